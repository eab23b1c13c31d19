import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from simulations.network import Network

node = st.integers(0, 5)


@given(st.lists(st.tuples(node, node, st.integers(0, 9), st.booleans()), min_size=1, max_size=14))
def test_fastest_times_equal_networkx_with_parallel_one_way_and_free_roads(roads):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(6))
    for tail, head, minutes, oneway in roads:
        graph.add_weighted_edges_from([(tail, head, minutes)] + [(head, tail, minutes)] * (not oneway))
    expected = dict(nx.all_pairs_dijkstra_path_length(graph))
    tails, heads, minutes, oneway = map(np.array, zip(*roads, strict=True))
    origins = np.arange(40) % 6
    found = Network(6, tails, heads, minutes.astype(float), oneway).minutes_between(origins, np.arange(6))
    assert found.tolist() == [[expected[start].get(end, np.inf) for end in range(6)] for start in origins]
