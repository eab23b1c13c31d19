import pytest

import simopt
from tests.support import CASES, ROOT, command, edited

CLUSTER, SCHOOL = CASES / "aeds-cluster", ROOT / "examples" / "aeds-two-stairs"
BUILDINGS = "id,floors,floor_height,corridor_length,usage,cluster,hub_distance\n"
TODAY = "installed=installed.csv"


@pytest.mark.parametrize(
    ("source", "tables", "setting", "words"),
    [
        (CLUSTER, {"buildings": BUILDINGS + "a,0,3,10,1,,"}, "devices=4", "row 2, floors: 0 is less than 1"),
        (CLUSTER, {"buildings": BUILDINGS + "a,2.5,3,10,1,,"}, "devices=4", "not a whole number"),
        (CLUSTER, {"buildings": BUILDINGS + "a,201,3,10,1,,"}, "devices=4", "limit of 200"),
        (CLUSTER, {"buildings": BUILDINGS + "a,2,3,10,0,,"}, "devices=4", "every building has 0"),
        (CLUSTER, {"buildings": BUILDINGS + "a,2,3,10,1,c,5\nb,2,3,10,1,c,"}, "devices=4", "row 3, hub_distance"),
        (CLUSTER, {"installed": "building,floor\nb9,1"}, TODAY, 'row 2, building: there is no building "b9"'),
        (CLUSTER, {"installed": "building,floor\nb0,3"}, TODAY, "only 2 floors"),
        (CLUSTER, {"installed": "building,floor\nb0,0"}, TODAY, "The ground floor is 1"),
        (CLUSTER, {"installed": "building,floor\nb0,1\nb0,1"}, TODAY, "row 3, floor"),
        (CLUSTER, {}, "objective=cover", "needs cover_metres"),
        (CLUSTER, {}, "detour=1.3", "either buildings, or points"),
        (CLUSTER, {}, "walk_speed=0", "walk_speed"),
        (CLUSTER, {}, "devices=-1", "devices"),
        (SCHOOL, {}, "placement=anywhere", "only at a spot"),
        (SCHOOL, {}, "detour=1.3", "has walkways"),
        (
            SCHOOL,
            {"spots": "id\nattic"},
            "devices=4",
            'spots.csv, row 2, id: "attic" is on no walkway of walkways.csv',
        ),
        (
            SCHOOL,
            {"points": "id\na\nc", "spots": "id\nb", "walkways": "from,to,metres\na,b,1\nc,d,1"},
            "devices=4",
            '"c" to any',
        ),
        (SCHOOL, {"walkways": "from,to,minutes\na,b,1"}, "devices=4", 'no column "metres"'),
    ],
)
def test_a_faulty_case_is_refused_with_its_cause(source, tables, setting, words):
    ran = command("plan", edited(source, **tables), "--set", setting)
    assert ran.code == 2 and words in ran.err, ran.err


@pytest.mark.parametrize(
    ("points", "words"), [("id\na", "both need lat and lon"), ("id,x,y\na,1,", "row 2, y: the cell is empty")]
)
def test_straight_lines_need_coordinates(points, words):
    assert words in simopt.check(edited(SCHOOL, points=points), walkways=None)[0]


@pytest.mark.parametrize(
    ("source", "plan", "words"),
    [
        (CLUSTER, {"floors": {"b0": [1, 1], "b4": [1]}}, "two devices at b0, floor 1"),
        (CLUSTER, {"floors": {"b0": [0], "b4": [1]}}, "has no floor 0"),
        (CLUSTER, {"floors": {"b0": [1], "b4": [1, 2, 3, 4]}}, "--set devices=5"),
        (CLUSTER, {"floors": {"b0": [1], "b4": [1]}, "positions": {"b0": [5]}}, "anywhere"),
        (CLUSTER, {"floors": {"b0": [1], "b4": [1]}, "positions": {"b0": [51]}}, "corridors are 50 m"),
        (CLUSTER, {"floors": {"b0": [1], "b4": [1]}, "positions": {"b1": [0]}}, "0 floors and 1 positions"),
        (CLUSTER, {"floors": {"b0": 1}}, "has the form"),
        (CLUSTER, {"spots": ["b0"]}, "has the form"),
        (SCHOOL, {"spots": ["1 middle", "1 middle"]}, "two devices"),
        (SCHOOL, {"spots": ["hall door"]}, "drops the device at 1 middle"),
        (SCHOOL, {"spots": ["1 midle"]}, 'Did you mean "1 middle"'),
    ],
)
def test_a_plan_that_breaks_the_case_is_refused(source, plan, words):
    with pytest.raises(simopt.InputError, match=words):
        simopt.validate(source, plan)


def test_a_device_upstairs_serves_no_neighbour():
    with pytest.raises(simopt.InfeasibleError, match='"b1", "b2" and "b3"'):
        simopt.validate(CLUSTER, {"floors": {"b0": [2], "b4": [1]}})


@pytest.mark.parametrize(("source", "keys"), [(CLUSTER, {"placement": "anywhere", "devices": 9}), (SCHOOL, {})])
def test_saved_plans_read_back_with_the_same_figures(source, keys):
    case = simopt.load(source, **keys)
    result = simopt.run(case, out="out", replications=2)
    for name in ("plan.csv", "result.json"):
        again = simopt.validate(case, f"out/{name}", replications=2)
        assert (again.plan, again.metrics) == (result.plan, result.metrics)
