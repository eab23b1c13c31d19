"""Roads from TNTP, GraphML and NetworkX."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt.files.graphs import speed_kph
from simulations.ambulances.travel import RoadTrips
from simulations.network import Network
from tests.support import ROOT, predicted

TNTP = ROOT / "tests" / "data" / "small_net.tntp"


def ambulances(roads, stations, zones):
    stations, zones = (each if isinstance(each, dict) else {"id": each} for each in (stations, zones))
    tables = {"stations": pd.DataFrame(stations), "zones": pd.DataFrame(zones).assign(calls_per_hour=1)}
    return simopt.load({"problem": "ambulances", "vehicles": 1, "service_minutes": 5, "roads": roads, **tables})


def test_no_tntp_route_passes_a_zone():
    case = ambulances(TNTP, [1, 3], [1, 3])
    assert case.record.problem.world.minutes.tolist() == [[0, 9], [4, 0]]
    assert "minutes are assumed" in case.warnings[0]
    in_hours = ambulances({"path": TNTP, "time_unit": "hours"}, [1], [3])
    assert in_hours.record.problem.world.minutes.item() == 540
    assert [warning[:22] for warning in in_hours.warnings] == ["A call is 540 minutes "]


def test_nor_does_a_physicians_route():
    towns = pd.DataFrame({"id": [1, 2, 3], "population": 10, "physicians": 1})
    for routes in ("shortest_first", "min_cost_flow"):
        result = simopt.plan({"problem": "physicians", "towns": towns, "roads": TNTP, "routes": routes}, "current")
        assert result.tables["routes"].to_numpy().tolist() == [
            ["1", "2", 1],
            ["1", "3", 9],
            ["2", "3", 1],
            ["3", "1", 4],
        ]


@pytest.mark.parametrize("policy", ["optimal", "paper"])
@pytest.mark.parametrize(("beds", "teams", "minutes"), [(10, 0, 9), (0, 1, 4)])
def test_nor_does_a_patient_or_a_team(policy, beds, teams, minutes):
    hospitals = pd.DataFrame({"id": [3], "capacity": [beds]})
    injured = pd.DataFrame({"scenario": "s", "zone": [1], "injured": [10]})
    case = {"problem": "earthquake", "roads": TNTP, "hospitals": hospitals, "injured": injured, "budget": 0}
    result = simopt.validate(case | {"teams": teams}, policy, replications=2)
    assert predicted(result)["death_risk"] == pytest.approx(10 * minutes / 125)
    assert result.record.modelled.breach is None


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 9)), min_size=1), st.integers(0, 4))
def test_times_with_terminals_are_those_of_a_search_that_avoids_them(links, count):
    tails, heads, minutes = np.array(links).T
    network, nodes = Network(6, tails, heads, 1.0 * minutes, tails >= 0, np.arange(count)), np.arange(6)
    expected = np.full((6, 6), np.inf)
    for start in range(6):
        graph = nx.empty_graph(6, nx.MultiDiGraph)
        graph.add_weighted_edges_from(link for link in links if link[0] >= count or link[0] == start)
        for end, time in nx.single_source_dijkstra_path_length(graph, start).items():
            expected[start, end] = time
    assert network.minutes_between(nodes, nodes).tolist() == expected.tolist()
    trips = RoadTrips(network, expected, nodes, nodes, nodes)
    assert trips.back[:6].tolist() == trips.to_hospitals.tolist() == expected.tolist()
    for origin, station in np.argwhere(np.isfinite(expected)).tolist():
        assert (
            trips.minutes_to_zone(trips.towards_station(trips.at_origin[origin], station, 99), 0)
            == expected[station, 0]
        )
        assert trips.towards_zone(trips.at_station[origin], station, 99) == trips.at_origin[station]


def test_tntps_own_file_of_nodes_places_a_zone():
    Path("nodes.tntp").write_text("Node\tX\tY\t;\n1\t0\t0\t;\n3 10 0 ;\n")
    zones = pd.DataFrame({"id": ["z"], "x": 9, "y": 0, "calls_per_hour": 1})
    case = simopt.core.loading.changed(ambulances(TNTP, [1], [1]).record, {"nodes": "nodes.tntp", "zones": zones})
    assert case.problem.world.minutes.item() == 9


def test_a_tntp_file_that_is_cut_short_is_refused():
    Path("net.tntp").write_text(TNTP.read_text().strip().rsplit("\n", 1)[0])
    with pytest.raises(simopt.InputError, match="it has 5 links, and its NUMBER OF LINKS is 6"):
        ambulances("net.tntp", [1], [3])


@pytest.mark.parametrize(
    ("text", "kph"),
    [
        ("30 mph", 48.28032),
        ("50", 50),
        ("['30 mph', '20 mph']", 40.2336),
        ("50|30", 40),
        ("RO:urban", None),
        ("0", None),
    ],
)
def test_speeds_as_openstreetmap_has_them(text, kph):
    assert speed_kph(text) == pytest.approx(kph)


def street():
    """Invented: 30 corners a kilometre apart, and a stub that leads into them and cannot be reached."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((corner, {"x": str(10 + corner / 100), "y": "50.0"}) for corner in range(30))
    for corner in range(29):
        for ends in ((corner, corner + 1), (corner + 1, corner)):
            graph.add_edge(*ends, length="1000", highway="primary", maxspeed="60", oneway="False")
    del graph.edges[0, 1, 0]["maxspeed"]
    graph.add_edge(1, 2, length="1000", travel_time="30")
    graph.add_node("stub", x="10.03", y="50.001")
    graph.add_edge("stub", 3, length="100", maxspeed="20", oneway="True")
    return graph


@pytest.mark.parametrize("as_file", [False, True])
def test_an_osmnx_graph_is_read_by_its_rules(as_file):
    nx.write_graphml(street(), "town.graphml")
    zones = {"id": ["by the stub", "at sea"], "lat": [50.001, 49.5], "lon": [10.03, 10.0]}
    case = ambulances("town.graphml" if as_file else street(), [0], zones)
    assert case.record.problem.world.minutes.tolist() == [[2.5, 0]]
    warnings = "\n".join(case.warnings)
    assert "1 of 60 roads has no speed" in warnings
    assert '"by the stub" is on a cut-off fragment' in warnings and 'of "at sea" is over 2 km away' in warnings
    assert "1-2-1" in case.tables["roads"]["id"].tolist()


def test_a_plain_graph_is_two_way_and_says_which_attribute_it_needs():
    graph = nx.Graph([("a", "b", {"weight": 120})])
    with pytest.raises(simopt.InputError, match='minutes = "weight"'):
        ambulances(graph, ["b"], ["a"])
    roads = {"path": graph, "columns": {"minutes": "weight"}, "time_unit": "seconds"}
    assert ambulances(roads, ["b"], ["a"]).record.problem.world.minutes.item() == 2


def test_a_changed_graph_is_another_case():
    first, second = (ambulances(nx.Graph([(1, 2, {"minutes": each})]), [1], [2]) for each in (1, 2))
    assert first.sha256 != second.sha256


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_graphml_with_entities_is_refused(encoding):
    Path("a.graphml").write_text('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', encoding=encoding)
    with pytest.raises(simopt.InputError, match="entity definitions"):
        ambulances("a.graphml", [1], [2])
