import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simopt
from tests.support import CLEAN, FAULTS, edited, predicted

ROADS = FAULTS / "parallel-roads"


def minutes(case, **keys):
    return simopt.load(case, **keys).record.problem.world.minutes


def placed(stations, zones, **keys):
    zones = pd.DataFrame(zones).assign(calls_per_hour=1)
    return {
        "problem": "ambulances",
        "vehicles": 1,
        "service_minutes": 9,
        "stations": pd.DataFrame(stations),
        "zones": zones,
        **keys,
    }


@pytest.mark.parametrize(
    ("zones", "keys"),
    [
        ("id,mean_gap_minutes\nnorth,100\nsouth,150\n", {}),
        ("id,population\nnorth,3000\nsouth,2000\n", {"calls_per_hour": 1}),
        ("id,population,calls_per_hour\nnorth,1,0.6\nsouth,9,0.4\n", {}),
        ('\ufeffID, Calls per hour ,note\r\n\r\n north ,6e-1,"a, b"\r\n,,\r\nsouth,.4\r\n', {}),
    ],
)
def test_each_way_to_write_the_demand_gives_the_same_figures(zones, keys):
    assert predicted(simopt.plan(simopt.load(edited(CLEAN, zones=zones), **keys))) == approx(
        predicted(simopt.plan(CLEAN))
    )


def test_dataframes_give_the_figures_of_their_files():
    tables = {name: pd.read_csv(CLEAN / f"{name}.csv") for name in ("zones", "stations", "travel")}
    tables["zones"] = tables["zones"].set_index("id")
    case = simopt.load({"problem": "ambulances", "service_minutes": 30, **tables}, vehicles=np.int64(2))
    assert predicted(simopt.plan(case)) == predicted(simopt.plan(CLEAN))


@pytest.mark.parametrize(("metric", "expected"), [("manhattan", 15), ("euclidean", 11)])
def test_metrics_on_the_plane(metric, expected):
    case = placed({"id": ["s"], "x": 0, "y": 0}, {"id": ["z"], "x": 3, "y": -4})
    assert minutes(case, metric=metric, minutes_per_unit=2, start_minutes=1) == approx(expected)


def test_haversine_takes_the_short_way_over_the_date_line():
    case = placed({"id": ["s"], "lat": 0, "lon": 179.5}, {"id": ["z"], "lat": 0, "lon": -179.5})
    assert minutes(case, metric="haversine", minutes_per_unit=1) == approx(6371 * np.pi / 180)


def test_a_place_sits_on_its_node_else_its_own_id_else_the_nearest_node_on_a_road():
    roads = pd.DataFrame({"from": ["a", "b", "c"], "to": ["b", "c", "d"], "minutes": [1, 2, 4]})
    nodes = pd.DataFrame({"id": ["a", "b", "c", "d", "no road"], "x": [0, 1, 2, 3, 2.9], "y": 0})
    zones = {"id": ["d", "c", "loose"], "node": ["b", None, None], "x": [3, 0, 2.9], "y": 0}
    assert minutes(placed({"id": ["a"]}, zones, roads=roads, nodes=nodes)).tolist() == [[1, 3, 7]]


def test_the_nearest_node_is_nearest_on_the_ground_not_in_degrees():
    roads = pd.DataFrame({"from": "s", "to": ["east", "north"], "minutes": [1, 2]})
    nodes = pd.DataFrame({"id": ["east", "north"], "lat": [70, 70.02], "lon": [20.03, 20]})
    assert minutes(placed({"id": ["s"]}, {"id": ["z"], "lat": 70, "lon": 20}, roads=roads, nodes=nodes)) == 1


def test_equal_times_tie_whatever_the_rounding_and_go_to_the_station_listed_first():
    roads = pd.DataFrame({"from": ["a", "m", "b"], "to": ["m", "z", "z"], "minutes": [0.1, 0.2, 0.3]})
    case = simopt.load(placed({"id": ["a", "b"], "vehicles": 1}, {"id": ["z"]}, roads=roads), vehicles=2)
    first, second = simopt.plan(case, "current").tables["stations"].workload
    assert first > second


def test_a_rank_replaces_nearest():
    travel = "from,to,minutes,rank\na,north,3,2\nb,north,8,1\na,south,9,1\nb,south,4,\n"
    case = edited(
        CLEAN, travel=travel, stations="id,vehicles\na,1\nb,1\n", zones="id,calls_per_hour\nnorth,1e-5\nsouth,1e-5\n"
    )
    assert simopt.plan(case, "current").tables["zones"].response_minutes.tolist() == approx([8, 9], abs=1e-3)


def test_the_survival_curve_can_be_replaced():
    metrics = predicted(simopt.plan(simopt.load(CLEAN, survival_intercept=0, survival_slope=1e-9)))
    assert metrics["survival"] == approx((1 - metrics["blocking"]) / 2)


def test_the_digest_follows_the_keys_and_the_tables():
    changed = edited(CLEAN, zones="id,calls_per_hour\nnorth,0.6\nsouth,0.5\n")
    cases = [simopt.load(CLEAN), simopt.load(CLEAN / "case.toml"), simopt.load(CLEAN, vehicles=3), simopt.load(changed)]
    assert cases[0].sha256 == cases[1].sha256 and len({case.sha256 for case in cases}) == 3


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"zones": "id,calls_per_hour\nnorth,n/a\nsouth,1"}, 'zones.csv, row 2, calls_per_hour: "n/a" is not a number'),
        ({"zones": "id,calls_per_hour\n\nnorth,1\nsouth,-1"}, "row 4, calls_per_hour: -1 is negative"),
        ({"zones": "id,calls_per_hour\nnorth,inf\nsouth,1"}, '"inf" is not a number'),
        ({"zones": "id,calls_per_hour\nnorth,1e999\nsouth,1"}, "too large"),
        ({"zones": "id,calls_per_hour\nnorth,\nsouth,1"}, "row 2, calls_per_hour: the cell is empty"),
        ({"zones": "id,calls_per_hour\nnorth,0,6\nsouth,1"}, "row 2: it has 3 cells"),
        ({"zones": "id,calls_per_hour\nnorth,0\nsouth,0"}, "no calls"),
        ({"zones": "id,calls_per_hour\nnorth,1\nnorth,1"}, '"north" is already in row 2'),
        ({"zones": "id,calls_per_hour\nnorth,1e9\nsouth,1"}, "Check the units"),
        ({"zones": "id,mean_gap_minutes\nnorth,0\nsouth,1"}, "row 2, mean_gap_minutes"),
        ({"zones": "id,calls\nnorth,1"}, "exactly one of the columns"),
        ({"zones": "id,population\nnorth,1"}, "calls_per_hour: the key is missing"),
        ({"zones": 'id,calls_per_hour\n"north,1\nsouth,1'}, "not valid CSV"),
        ({"zones": ""}, "has no rows"),
        ({"stations": "name\na\nb"}, 'no column "id"'),
        ({"stations": "id,capacity\na,1.5\nb,1"}, "1.5 is not a whole number"),
        ({"stations": "id,capacity,capacity\na,1,2\nb,1,2"}, "more than one column"),
        ({"stations": "id,lat,lon\na,95,200\nb,1,2"}, "95 is not between -90 and 90"),
        ({"travel": "from,to,minutes\na,north,3\na,north,4\na,south,1"}, "row 2 gives other figures"),
        ({"stations": "id,capacity\na,2\nb,0", "travel": "from,to,minutes\na,north,3\nb,south,1"}, "with room"),
        ({"stations": "id,capacity\na,1\nb,0"}, "hold at most 1"),
    ],
)
def test_a_fault_in_a_table_is_named(tables, message):
    assert message in "\n".join(simopt.check(edited(CLEAN, **tables)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vehicels": 3}, 'Did you mean "vehicles"?'),
        ({"reality.queu": True}, 'Did you mean "queue"?'),
        ({"reality.vehicles": 2}, "above the first [section]"),
        ({"reality": 3}, "should be a section"),
        ({"vehicles.x": 3}, "not a section"),
        ({"vehicles": True}, "vehicles: true should be a number"),
        ({"vehicles": 2.5}, "should be a whole number"),
        ({"vehicles": 0}, "greater than or equal to 1"),
        ({"vehicles": 10**6}, "over the limit"),
        ({"vehicles": None}, "vehicles: the key is missing"),
        ({"service_minutes": float("nan")}, "service_minutes: nan"),
        ({"service_minutes": None}, "service_minutes is missing"),
        ({"max_blocking": 5}, "less than or equal to 1"),
        ({"objective": "fast"}, '"response", "late" or "survival"'),
        ({"objective": "late"}, "needs target_minutes"),
        ({"calls_per_hour": 3}, "goes with a population column"),
        ({"problem": "ambulance"}, 'Did you mean "ambulances"?'),
        ({"problem": None}, "problem is missing"),
        ({"zones": "nowhere.csv"}, "nowhere.csv: there is no such file"),
        ({"zones": 3}, "should be the path"),
        ({"travel": None}, "exactly one of the keys"),
        ({"metric": "euclidean"}, "It has travel and metric"),
        ({"travel": None, "metric": "euclidean", "minutes_per_unit": 1}, "needs the columns x, y"),
        ({"start_minutes": 1}, "only goes with metric"),
    ],
)
def test_a_fault_in_a_key_is_named(keys, message):
    assert message in "\n".join(simopt.check(CLEAN, **keys))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"roads": "from,to,minutes,oneway\na,north,1,maybe\nb,south,1,"}, '"maybe" is neither true nor false'),
        ({"stations": "id,node\na,a\nb,nowhere"}, 'row 3, node: no road in roads.csv starts or ends at "nowhere"'),
        ({"stations": "id\na\nfar"}, '"far" is on no road'),
        ({"roads": "from,to,minutes,oneway\na,north,1,\nsouth,b,1,true"}, 'no station reaches "south"'),
    ],
)
def test_a_fault_in_the_roads_is_named(tables, message):
    assert message in "\n".join(simopt.check(edited(ROADS, **tables)))


@pytest.mark.parametrize("swapped", [[0], [0, 1]])
def test_swapped_degrees_are_found_even_when_both_are_in_range(swapped):
    points = np.array([[40.71, -73.99], [40.78, -73.94]])
    points[swapped] = points[swapped, ::-1]
    zones = {"id": ["x", "y", "z"], "lat": [40.7, 40.8, 40.9], "lon": -73.95}
    case = placed({"id": ["a", "b"], "lat": points[:, 0], "lon": points[:, 1]}, zones)
    (fault,) = simopt.check(case, metric="haversine", minutes_per_unit=1)
    assert "stations, row 2" in fault and "look swapped" in fault


def test_the_faults_of_all_tables_come_at_once():
    case = edited(
        CLEAN, zones="id,calls_per_hour\nnorth,x\n,y", stations="id\na\na", travel="from,to,minutes\na,north,?"
    )
    assert len(simopt.check(case)) == 5


def test_rows_that_are_not_used_and_stations_that_reach_nothing_are_warned_of():
    case = edited(CLEAN, travel="from,to,minutes\na,north,3\na,south,9\nB,north,8")
    unknown, missing, idle = simopt.load(case).warnings
    assert '"B"' in unknown and "no time for 2 pairs" in missing and '"b"' in idle


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"roads": "from,to,minutes\na,north,3\nb,south,3\nnorth,South,1"}, '"south" and "South" look alike'),
        ({"roads": "from,to,minutes\na,north,3\nb,south,3\nSouth,north,1"}, '"South" and "south" look alike'),
        ({"roads": "from,to,minutes\na,north,3\nb,south,3\nGate,a,1\nb,gate.,1"}, '"Gate" and "gate." look alike'),
        (
            {"roads": "from,to,minutes\na,north,3\nb,south,3\nb,Total,1", "stations": "id\na\nb\nTotal"},
            "If it is a sum",
        ),
    ],
)
def test_a_likely_slip_in_an_id_is_warned_of(tables, words):
    assert words in simopt.load(edited(CLEAN, **tables), travel=None, roads="roads.csv").warnings[0]
