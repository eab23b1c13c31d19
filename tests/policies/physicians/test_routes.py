import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import simopt
from tests.physician_cases import everywhere, largest_flow, load, networks, routes_of, shortest_first

FINDERS = ["shortest_first", "min_cost_flow"]
TRAP = [("s", "a", 1, False), ("a", "b", 1, False), ("b", "t", 1, False), ("s", "b", 5, False), ("a", "t", 5, False)]


def pairs(roads):
    return itertools.permutations({node for road in roads for node in road[:2]}, 2)


@given(networks(oneways=False))
def test_shortest_first_equals_networkx(roads):
    found = routes_of(everywhere(roads))
    for pair in pairs(roads):
        assert found.get(pair, []) == approx(shortest_first(roads, *pair))


@given(networks() | networks(ties=True))
def test_min_cost_flow_finds_as_many_routes_as_the_edge_connectivity_and_the_quickest_such(roads):
    found = routes_of(everywhere(roads, routes="min_cost_flow"))
    for pair in pairs(roads):
        assert (len(found.get(pair, [])), sum(found.get(pair, []))) == approx(largest_flow(roads, *pair))


@pytest.mark.parametrize("finder", FINDERS)
@given(roads=networks())
def test_routes_share_no_road(finder, roads):
    # Road n takes 2^n minutes, so the bits of a route's time name its roads.
    roads = [(tail, head, 2**number, oneway) for number, (tail, head, _, oneway) in enumerate(roads)]
    for times in routes_of(everywhere(roads, routes=finder)).values():
        assert not any(int(first) & int(second) for first, second in itertools.combinations(times, 2))


@pytest.mark.parametrize("finder", FINDERS)
@given(roads=networks(ties=True), random=st.randoms())
def test_equal_times_do_not_make_the_order_of_rows_matter(finder, roads, random):
    turned = {pair for pair in sorted(pairs(roads)) if random.random() < 0.5}
    shuffled = [(b, a, *rest) if not rest[1] and (a, b) in turned else (a, b, *rest) for a, b, *rest in roads]
    random.shuffle(shuffled)
    assert routes_of(everywhere(shuffled, routes=finder)) == routes_of(everywhere(roads, routes=finder))


def test_shortest_first_is_trapped_and_min_cost_flow_is_not():
    assert [routes_of(everywhere(TRAP, routes=finder))["s", "t"] for finder in FINDERS] == [[3], [6, 6]]


def test_opposite_one_way_links_are_one_road():
    links = [(tail, head, minutes, True) for a, b, minutes, _ in TRAP for tail, head in ((a, b), (b, a))]
    assert routes_of(everywhere(links))["s", "t"] == [3]


def accessibility(case):
    return simopt.plan(case, "current").tables["towns"].accessibility.tolist()


def test_a_step_of_the_survival_table_includes_its_last_minute():
    roads = [(str(node), str(node + 1), 0.1, False) for node in range(3)]
    towns = {"id": ["0", "3"], "population": 1, "physicians": [1, 0]}
    case = load(roads, towns, alpha=1, survival=[[0.3, 0.8], [1, 0.1]])
    assert accessibility(case) == approx([1, 0.8 * (1 - math.exp(-1))])


def test_towns_on_one_node_have_no_road_between_them_to_fail():
    towns = {"id": ["x", "y"], "node": "a", "population": 1, "physicians": [2, 0]}
    assert accessibility(load([("a", "b", 1, False)], towns)) == [2, 2]
