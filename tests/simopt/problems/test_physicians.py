from pathlib import Path

import pytest
from pytest import approx

import simopt
from simopt.problems.physicians import plans
from tests.support import CASES, ROOT, command, edited

REGION = CASES / "physicians-region"
UPLANDS = ROOT / "examples" / "physicians-uplands"
TOWNS = "id,node,population,physicians,min_physicians,max_physicians\n"


@pytest.mark.parametrize(
    ("towns", "setting", "code", "words"),
    [
        (TOWNS + "a,n0,10,1.5,,", "alpha=1", 2, "row 2, physicians: 1.5 is not a whole number. For fractions"),
        (TOWNS + "a,n0,0,1,,", "alpha=1", 2, "every town has 0"),
        (TOWNS + "a,n0,10,0,,", "alpha=1", 2, "no physicians to count"),
        (TOWNS + "a,n0,10,1,2,1", "alpha=1", 2, "row 2, min_physicians"),
        (TOWNS + "a,nowhere,10,1,,", "alpha=1", 2, "row 2, node"),
        (TOWNS + "a,n0,10,1,2,", "alpha=1", 3, "--set physicians=2"),
        (TOWNS + "a,n0,10,3,,1\nb,n1,10,0,,1", "alpha=1", 3, "max_physicians"),
        (TOWNS + "a,n0,10,3,,1\nb,n1,10,0,,", "max_moves=1", 3, "--set max_moves=2"),
        ("id,node,population\na,n0,10", "max_moves=1", 2, "no column physicians"),
        (None, "physicians=2.5", 2, "not a whole number"),
        (None, "alpha=-1", 2, "alpha"),
        (None, "survival=[1, 0.5]", 2, "pairs of minutes"),
        (None, "survival=[[10, 0.5], [20, 0.9]]", 2, "survival must not"),
        (None, "survival=[[10, 92]]", 2, "less than or equal to 1"),
        (None, "routes=fastest", 2, "shortest_first"),
    ],
)
def test_a_faulty_case_is_refused_with_its_cause(towns, setting, code, words):
    ran = command("plan", edited(REGION, **({"towns": towns} if towns else {})), "--set", setting)
    assert ran.code == code and words in ran.err, ran.err


@pytest.mark.parametrize(
    ("staff", "overrides", "words"),
    [
        ({"Marketon": 18}, {}, "--set physicians=18"),
        ({"Marketon": 18.5, "Eastmere": 0.5}, {}, "not a whole number"),
        ({"Marketon": 10, "Eastmere": 9}, {}, "max_physicians is 8"),
        ({"Marketon": 2, "Eastmere": 8, "Lowfield": 6, "Fernside": 3}, {}, "min_physicians is 3"),
        ({"Marketon": 19}, {"max_moves": 8}, "moves 9 physicians"),
        ({"Market": 19}, {}, 'Did you mean "Marketon"'),
    ],
)
def test_a_plan_that_breaks_the_case_is_refused(staff, overrides, words):
    with pytest.raises(simopt.InputError, match=words):
        simopt.validate(simopt.load(UPLANDS, **overrides), {"physicians": staff})


def test_a_plan_below_the_service_levels_is_scored_with_warnings():
    result = simopt.plan(simopt.load(UPLANDS, min_physicians_per_person=0.00018), "current")
    assert ["min_accessibility" in result.warnings[0], "per_person" in result.warnings[1]] == [True, True]


@pytest.mark.parametrize("whole", [True, False])
def test_saved_plans_read_back_and_the_moves_lead_from_today_to_them(whole):
    case = simopt.load(UPLANDS, whole_physicians=whole)
    result = simopt.run(case, out="out", replications=2)
    for name in ("plan.csv", "result.json"):
        again = simopt.validate(case, f"out/{name}", replications=2)
        assert (again.plan, again.metrics) == (result.plan, result.metrics)
    staff = simopt.plan(case, "current").tables["towns"].set_index("id").physicians.astype(float)
    for origin, destination, count in result.tables["moves"].itertuples(index=False):
        staff[origin] -= count
        staff[destination] += count
    assert staff.tolist() == approx(result.tables["towns"].physicians.tolist(), abs=1e-5)
    assert "Who moves where" in Path("out/report.html").read_text()


def test_a_travel_table_runs_from_the_patient_to_the_physician():
    case = edited(REGION, towns="id,population,physicians\na,1,1\nb,1,1", travel="from,to,minutes\na,b,25")
    result = simopt.plan(simopt.load(case, roads=None, travel="travel.csv", alpha=50), "current")
    assert result.tables["towns"].accessibility.tolist() == approx([1.5, 1]) and "only one way" in result.warnings[0]


def test_a_long_table_of_routes_is_cut_to_the_nearest_physicians_with_a_warning(monkeypatch):
    monkeypatch.setattr(plans, "MOST_ROUTES_LISTED", 10)
    result = simopt.plan(REGION, "current")
    assert set(result.tables["routes"].to) <= {"t0", "t1", "t2"} and "lists only" in result.warnings[0]
