"""What may be driven or walked, which links are one street, and which way it runs."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import simopt
from simopt.files.access import barrier
from tests.support import FAULTS, edited, follow, predicted

STATION, ZONE = pd.DataFrame({"id": ["A"], "vehicles": 1}), pd.DataFrame({"id": ["C"], "calls_per_hour": 0.1})


def ambulances(roads, **keys):
    if isinstance(roads, str) and "\n" in roads:
        Path("roads.csv").write_text(roads)
        roads = "roads.csv"
    return {"problem": "ambulances", "service_minutes": 30, "roads": roads, "stations": STATION, "zones": ZONE} | keys


def minutes(case, **overrides):
    return simopt.load(case, **overrides).record.problem.world.minutes.squeeze().tolist()


@pytest.mark.parametrize(
    ("tags", "driven", "walked"),
    [
        ({"highway": "residential"}, True, True),
        ({"highway": "service", "access": "private"}, True, True),
        ({"highway": "track", "emergency": "no"}, True, True),
        ({"highway": "Footway"}, False, True),
        ({"fclass": "cycleway"}, False, True),
        ({"highway": "['residential', 'steps']"}, False, True),
        ({"highway": "['residential', 'steps']", "motor_vehicle": "yes"}, False, True),
        ({"highway": "pedestrian", "emergency": "designated"}, True, True),
        ({"highway": "residential", "motor_vehicle": "no"}, False, True),
        ({"highway": "service", "access": "no", "foot": "yes"}, False, True),
        ({"highway": "motorway_link"}, True, False),
        ({"highway": "trunk", "foot": "no"}, True, False),
        ({"highway": "construction"}, False, False),
        ({"railway": "rail"}, False, False),
        ({"highway": "primary", "railway": "tram"}, True, True),
    ],
)
def test_tags_say_who_may_pass(tags, driven, walked):
    assert (not barrier(tags, is_driven=True), not barrier(tags, is_driven=False)) == (driven, walked)


@pytest.mark.parametrize(
    ("forward", "backward", "both"),
    [("true", "-1", "false"), ("1", "-1", "2"), ("F", "T", "B"), ("FT", "TF", ""), ("YES", "REVERSED", "UNKNOWN")],
)
def test_each_set_of_codes_gives_the_same_directions(forward, backward, both):
    roads = f"from,to,minutes,oneway\nC,A,2,{forward}\nA,C,1,{backward}\nB,A,4,{both}\nC,B,5,{backward}"
    assert minutes(ambulances(roads)) == 9


def test_f_and_t_are_settled_by_the_setting_that_the_refusal_names():
    case = FAULTS / "roads-oneway-f-t"
    assert minutes(case, **follow(simopt.check(case)[0])) == 9
    assert minutes(case, **{"roads.oneway_codes": "true_false"}) == 2
    assert minutes(ambulances("from,to,minutes,oneway\nC,A,2,f\nA,B,4,t")) == 2


def test_pgroutings_costs_say_the_direction_with_no_oneway():
    Path("r.csv").write_text("source,target,cost,reverse_cost\nA,C,-2,2\nB,A,1000000,4\nB,C,5,7")
    case = ambulances({"path": "r.csv", "columns": {"from": "source", "to": "target", "minutes": "cost"}})
    assert minutes(case) == 9 and "reverse_cost is another time on 1 road" in simopt.load(case).warnings[0]


def test_a_roundabout_is_one_way_unless_it_says_not():
    roads = "from,to,minutes,oneway,junction\nC,A,2,{},roundabout\nA,B,4,,\nB,C,5,,"
    assert (minutes(ambulances(roads.format(""))), minutes(ambulances(roads.format("no")))) == (9, 2)


def test_a_table_of_directions_with_their_own_times_keeps_each():
    case = ambulances("from,to,minutes\nA,B,4\nB,A,3\nC,B,2\nB,C,5")
    assert minutes(case) == 9 and "listed both ways" in simopt.load(case).warnings[0]


def test_rows_with_no_mirror_among_rows_that_have_one_are_pointed_out():
    case = ambulances("from,to,minutes\nA,B,4\nB,A,4\nC,B,5\nB,C,5\nC,A,2")
    assert (minutes(case), minutes(case, **follow(simopt.load(case).warnings[0]))) == (2, 9)


def test_a_link_that_takes_forever_is_closed():
    Path("net.tntp").write_text("<END OF METADATA>\n1 3 9 1 inf ;\n1 2 9 1 4 ;\n2 3 9 1 5 ;")
    case = ambulances(
        {"path": "net.tntp", "time_unit": "minutes"}, stations=STATION.assign(id=1), zones=ZONE.assign(id=3)
    )
    assert minutes(case) == 9 and "closed (1)" in simopt.load(case).warnings[0]
    assert "9999 looks like a code" in simopt.load(ambulances("from,to,minutes\nA,B,4\nB,C,9999")).warnings[0]


@pytest.mark.parametrize("header", ["", "NodeID Xcoord Ycoord\n", "~ node x y ;\n", "Node\tX\tY\t;\n"])
def test_tntps_nodes_have_any_header_or_none(header):
    folder = edited(FAULTS / "tntp-node-file-other-header", zones="id,calls_per_hour,x,y\nHarbour,0.1,890,200")
    (folder / "nodes.tntp").write_text(f"{header}1 100.0 200.0 ;\n2 900.0 200.0 ;\n")
    assert minutes(folder) == 3


def street(corners=4, **about):
    """Invented: corners a minute and 357 m apart."""
    graph = nx.MultiDiGraph(**about)
    graph.add_nodes_from((corner, {"x": 8 + corner / 200, "y": 50.0}) for corner in range(corners))
    for corner in range(corners - 1):
        graph.add_edges_from(
            [(corner, corner + 1), (corner + 1, corner)], length=360, travel_time=60, highway="primary"
        )
    return graph


WEST, EAST = STATION.assign(lat=50, lon=8), ZONE.assign(lat=50, lon=8.015)


@pytest.mark.parametrize(
    "crs", [None, "WGS84", "4326", "urn:ogc:def:crs:EPSG::4326", "EPSG:4269", "+proj=latlong", 'GEOGCS["WGS 84",DATUM']
)
def test_a_graph_is_in_degrees_however_it_says_so(crs):
    graph = street(**{"crs": crs} if crs else {})
    assert minutes(ambulances(graph, stations=WEST, zones=EAST)) == 3
    as_x_y = {"lon": "x", "lat": "y"}
    assert minutes(ambulances(graph, stations=WEST.rename(columns=as_x_y), zones=EAST.rename(columns=as_x_y))) == 3


def test_a_place_is_never_put_on_a_footway():
    graph = street(crs="epsg:4326")
    graph.add_node("gate", x=8.015, y=50.001)
    graph.add_edges_from([(0, "gate"), ("gate", 0)], highway="footway")
    for zones in (EAST.assign(lat=50.001), ZONE.assign(node="gate")):
        assert minutes(ambulances(graph, stations=WEST, zones=zones)) == 3


def test_many_numbered_places_go_by_their_coordinates_and_not_by_the_nodes_numbers():
    zones = pd.DataFrame(
        {"id": range(8), "lat": 50, "lon": [8 + (7 - at) / 200 for at in range(8)], "calls_per_hour": 0.1}
    )
    case = ambulances(street(8), stations=WEST, zones=zones)
    assert minutes(case) == [7, 6, 5, 4, 3, 2, 1, 0] and "the coordinates are used" in simopt.load(case).warnings[0]


def test_walks_keep_footways_leave_motorways_and_start_at_the_place():
    graph = street(crs="epsg:4326")
    graph.add_edge(0, 3, length=1072, highway="motorway")
    graph.add_edge(0, 2, length=716, highway="footway")
    case = {"problem": "aeds", "devices": 1, "walkways": graph, "spots": WEST, "points": EAST.assign(lat=50.0005)}
    result = simopt.validate(case, replications=2)
    assert predicted(result)["worst_distance"] == approx(716 + 360 + 55.6, abs=0.01)
    assert result.metrics["worst_distance"]["verdict"] == "confirmed" and "motorway (1)" in result.warnings[0]


def test_walkways_in_feet_are_warned_of():
    graph = street(crs="epsg:4326")
    nx.set_edge_attributes(graph, 1181, "length")
    case = {"problem": "aeds", "devices": 1, "walkways": graph, "spots": WEST, "points": WEST}
    assert "3.3 times the metres between its ends" in simopt.load(case).warnings[0]


def test_damage_to_one_direction_of_a_street_is_warned_of_and_a_bridge_mends_it():
    roads = "from,to,minutes,oneway\n1,2,5,true\n2,1,5,true\n1,3,25,\n3,2,25,"
    folder = edited(FAULTS / "damage-road-listed-both-ways", roads=roads, bridges="id,roads\nford,1-2 2-1")
    assert '"1-2" is damaged, its twin "2-1"' in simopt.load(folder).warnings[0]
    assert predicted(simopt.plan(simopt.load(folder, bridges="bridges.csv")))["death_risk"] == approx(4)


def test_either_row_of_a_street_names_it_and_it_is_retrofitted_once():
    roads = "from,to,minutes,retrofit_cost\n1,2,5,3\n2,1,5,3\n1,3,25,\n3,2,25,"
    case = simopt.load(edited(FAULTS / "damage-road-listed-both-ways", roads=roads), budget=3)
    result = simopt.validate(case, {"retrofit_roads": ["2-1"]}, replications=2)
    assert result.plan == simopt.plan(case).plan and predicted(result)["death_risk"] == approx(0.4)


def as_graph(roads):
    Path("roads.csv").write_text(roads)
    table = pd.read_csv("roads.csv", dtype={"oneway": str}, keep_default_na=False)
    return nx.from_pandas_edgelist(table, "from", "to", edge_attr=True, create_using=nx.MultiDiGraph)


def as_graphml(roads):
    nx.write_graphml(as_graph(roads), "roads.graphml")
    return "roads.graphml"


FORMS = pytest.mark.parametrize("form", [str, as_graph, as_graphml])


@FORMS
@pytest.mark.parametrize(("forward", "backward", "both", "more"), [("F", "T", "B", ""), ("FT", "TF", "B", "A,C,1,N")])
def test_a_graph_takes_the_codes_that_a_table_does(form, forward, backward, both, more):
    roads = f"from,to,minutes,oneway\nC,A,2,{forward}\nA,C,1,{backward}\nB,A,4,{both}\nC,B,5,{backward}\n{more}"
    assert minutes(ambulances(form(roads))) == 9


def test_f_and_t_in_a_graph_are_settled_by_the_setting_or_by_reverse_edges():
    case = ambulances(as_graphml("from,to,minutes,oneway\nC,A,2,F\nA,B,4,F\nC,B,5,T"))
    assert minutes(case, **follow(simopt.check(case)[0])) == 9
    assert minutes(case, **{"roads.oneway_codes": "true_false"}) == 2
    assert minutes(ambulances(as_graph("from,to,minutes,oneway\nA,B,4,F\nB,A,4,F\nB,C,5,T"))) == 9


@FORMS
def test_attributes_are_read_in_any_case(form):
    roads = "from,to,Minutes,HIGHWAY,One_Way\nA,C,1,steps,no\nB,A,4,primary,no\nB,C,5,primary,yes"
    assert minutes(ambulances(form(roads))) == 9


@FORMS
def test_inf_closes_a_link_in_any_form(form):
    case = ambulances(form("from,to,minutes\nA,C,inf\nA,B,4\nB,C,5"))
    assert minutes(case) == 9 and "closed (1)" in simopt.load(case).warnings[0]


@pytest.mark.parametrize("form", [str, as_graphml])
@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("is_oneway", "C,A,2,yes\nA,B,4,no\nB,C,5,no"),
        ("direction", "C,A,2,one-way\nA,B,4,two-way\nB,C,5,two-way"),
        ("flow", "A,C,2,TF\nA,B,4,FT\nB,C,5,FT"),
        ("type", "A,C,2,steps\nA,B,4,primary\nB,C,5,primary"),
        ("road_class", "A,C,2,Footway\nA,B,4,A\nB,C,5,B"),
    ],
)
def test_a_column_of_directions_or_kinds_under_another_name_is_pointed_out(form, title, rows):
    case = ambulances(form(f"from,to,minutes,{title}\n{rows}"))
    (warning,) = simopt.load(case).warnings
    assert f'"{title}" is ignored' in warning and minutes(case, **follow(warning)) == 9


def test_other_columns_are_not_taken_for_directions_or_kinds():
    roads = "from,to,minutes,lit,direction,type,is_oneway\nA,B,4,yes,N,crossing,no\nB,C,5,no,SW,primary,no"
    assert not simopt.load(ambulances(roads)).warnings


def test_one_row_with_no_mirror_leaves_the_others_their_own_directions():
    case = simopt.load(ambulances("from,to,minutes\nA,B,4\nB,A,3\nC,B,2\nB,C,5\nC,D,1"))
    assert case.record.problem.world.minutes.item() == 9
    assert "each run one way" in case.warnings[0] and "once" not in case.warnings[0]
    assert "second row" not in case.understood["Left out"]


def test_the_two_directions_of_a_street_are_not_called_one_way():
    graph = street()
    graph.add_edge(0, 2, travel_time=100, highway="primary")
    line = simopt.load(ambulances(graph, stations=WEST, zones=EAST)).understood["Roads"]
    assert "with 6 as the two directions of 3 streets, and 1 one-way." in line


@pytest.mark.parametrize("twin", ["1,2,5.2,", "2,1,5,true\n2,1,5,true", "1,2,5,true"])
def test_twins_that_count_as_two_routes_are_warned_of(twin):
    roads = f"from,to,minutes,oneway\n1,2,5,\n{twin}\n1,3,25,\n3,2,25,"
    folder = edited(FAULTS / "damage-road-listed-both-ways", roads=roads)
    assert '"1-2" is damaged, its twin' in simopt.load(folder).warnings[0]
    towns = pd.DataFrame({"id": [1, 2, 3], "population": 100, "physicians": 1})
    case = {"problem": "physicians", "towns": towns, "roads": str(folder / "roads.csv")}
    assert "counts as a further route" in simopt.load(case).warnings[0]
    (folder / "roads.csv").write_text(roads.replace(twin, "1,2,8,"))
    assert not simopt.load(case).warnings and not simopt.load(folder).warnings


def test_advice_on_a_graphs_unit_fits_where_its_times_come_from():
    graph = street(crs="epsg:4326")
    nx.set_edge_attributes(graph, 1, "travel_time")
    nx.write_graphml(graph, "roads.graphml")
    case = ambulances("roads.graphml", stations=WEST, zones=EAST)
    assert minutes(case, **follow(simopt.load(case).warnings[0])) == 3
    for *_, edge in graph.edges(data=True):
        edge.update(travel_time=None, length=0.36, maxspeed=30)
    said = simopt.load(case, roads=graph).warnings
    assert said and all("If it is in km" in each and "time_unit" not in each for each in said)


@st.composite
def towns(draw):
    """Streets that join five nodes, no two between the same pair."""
    ends = {(draw(st.integers(0, node - 1)), node) for node in range(1, 5)}
    ends |= draw(st.sets(st.tuples(st.integers(0, 4), st.integers(0, 4)).filter(lambda pair: pair[0] < pair[1])))
    rows = [(tail, head, draw(st.integers(1, 20)), draw(st.integers(1, 9))) for tail, head in sorted(ends)]
    return pd.DataFrame(rows, columns=["from", "to", "minutes", "capacity"]).assign(highway="primary")


@pytest.mark.parametrize("problem", ["ambulances", "physicians", "earthquake"])
@given(roads=towns(), footways=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6))), both_ways=st.booleans())
def test_mirrors_and_footways_change_no_figure(problem, roads, footways, both_ways):
    places = pd.DataFrame({"id": range(5)})
    keys = {
        "ambulances": {
            "service_minutes": 30,
            "stations": places[:2].assign(vehicles=1),
            "zones": places.assign(calls_per_hour=0.1),
        },
        "physicians": {"towns": places.assign(population=100, physicians=[2, 0, 0, 1, 0])},
        "earthquake": {
            "budget": 0,
            "hospitals": places[:1].assign(capacity=50),
            "injured": pd.DataFrame({"scenario": "s", "zone": [1, 4], "injured": 8}),
            "road_damage": pd.DataFrame({"scenario": ["s"], "road": "0-1", "capacity": 0}),
        },
    }[problem]
    extra = [roads.rename(columns={"from": "to", "to": "from"})] if both_ways else []
    if footways:
        extra.append(pd.DataFrame(footways, columns=["from", "to"]).assign(minutes=0.1, highway="steps"))
    plain, changed = (
        simopt.plan({"problem": problem, "roads": table, **keys}, "current")
        for table in (roads, pd.concat([roads, *extra]))
    )
    assert predicted(changed) == approx(predicted(plain))
    assert len(changed.warnings) - len(plain.warnings) == len(extra)
