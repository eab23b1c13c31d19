import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import simopt
from policies.earthquake import contraction, decomposition, whole_teams
from tests.earthquake_cases import cases, every_plan, load, risk, risk_of, rows
from tests.support import CASES, predicted

pytestmark = pytest.mark.solver
CLOSE = {"abs": 2e-5}
BASELINES = ["current", "roads_only", "hospitals_only", "benefit_per_cost"]


def death_risk(case, policy="optimal", **overrides):
    return predicted(simopt.plan(load(case, **overrides), policy))["death_risk"]


@pytest.mark.parametrize(
    "kind",
    [{"capacities": False, "windows": False}, {"windows": False}, {}, {"whole_teams": True}],
    ids=["plain", "capacities", "windows", "whole teams"],
)
@given(data=st.data())
def test_the_optimum_is_the_cheapest_of_the_best_plans(kind, data):
    case = data.draw(cases(**kind))
    scored = [(risk(case, retrofits, teams), cost) for retrofits, teams, cost in every_plan(case)]
    least = min(scored)[0]
    result = simopt.plan(load(case))
    assert (result.status, result.gap) == ("optimal", 0)
    assert predicted(result)["death_risk"] == approx(least, **CLOSE) == risk_of(case, result)
    assert predicted(result)["cost"] == min(cost for value, cost in scored if value <= least + 1e-5)


@given(cases() | cases(whole_teams=True), st.integers(0, 3), st.integers(0, 1))
def test_more_budget_or_teams_never_raises_the_risk(case, budget, teams):
    assert death_risk(case, budget=case["budget"] + budget, teams=case["teams"] + teams) <= death_risk(case) + 1e-6


@given(cases() | cases(whole_teams=True))
def test_baselines_are_scored_truly_and_never_beat_optimal(case):
    loaded, least = load(case), death_risk(case)
    results = {policy: simopt.plan(loaded, policy) for policy in BASELINES}
    for result in results.values():
        assert least - 1e-6 <= predicted(result)["death_risk"] == approx(risk_of(case, result), **CLOSE)
    assert not results["roads_only"].plan["retrofit_hospitals"] and not results["hospitals_only"].plan["retrofit_roads"]
    unretrofitted = min(risk(case, retrofits, teams) for retrofits, teams, _ in every_plan(case) if not retrofits)
    assert predicted(results["current"]) == approx(
        {**predicted(results["current"]), "death_risk": unretrofitted}, **CLOSE
    )


@given(cases(capacities=False, windows=False))
def test_the_papers_milp_agrees_where_no_flow_is_split(case):
    result = simopt.plan(load(case), "paper")
    assert result.status == "optimal"
    assert predicted(result)["death_risk"] == approx(death_risk(case), **CLOSE)


@given(cases(windows=False))
def test_the_papers_milp_brackets_the_optimum(case):
    result = simopt.plan(load(case), "paper")
    value = predicted(result)["death_risk"]
    assert value * (1 - result.gap) - 1e-4 <= death_risk(case) <= value + 1e-6


@given(cases(), st.randoms())
def test_the_order_of_rows_changes_no_optimum(case, random):
    shuffled = {
        key: random.sample(rows, len(rows)) for key, rows in case.items() if key in ("roads", "injured", "hospitals")
    }
    assert death_risk(case | shuffled) == approx(death_risk(case), **CLOSE)


@given(cases() | cases(whole_teams=True))
def test_every_patient_is_accounted_for(case):
    tables = simopt.plan(load(case)).tables
    moved = tables["transports"].groupby(["scenario", "zone"]).patients.sum().to_dict()
    assert moved == approx(
        {(row["scenario"], row["zone"]): row["injured"] for row in case["injured"] if row["injured"]}
    )
    by_scenario = tables["transports"].groupby("scenario").death_risk.sum().to_dict()
    for scenario in tables["scenarios"].itertuples():
        assert by_scenario.get(scenario.id, 0) == approx(scenario.death_risk, abs=1e-6)
    assert not case["whole_teams"] or not (tables["dispatches"].teams % 1).any()


def test_benefit_per_cost_falls_for_the_cheap_retrofit():
    case = {
        "budget": 10,
        "roads": rows("roads", ("cheap", "a", "h", 25, None, None, 1), ("dear", "b", "h", 25, None, None, 10)),
        "hospitals": rows("hospitals", ("h", "h", 100)),
        "injured": rows("injured", ("q", "a", 10), ("q", "b", 50)),
        "road_damage": rows("road_damage", ("q", "cheap", 0), ("q", "dear", 0)),
    }
    assert (death_risk(case, "benefit_per_cost"), death_risk(case)) == approx((2 + 50, 10 + 10))


@pytest.mark.parametrize(("costs", "budget", "count"), [((0.1, 0.2), 0.3, 2), ((5e8, 5e8 + 100), 1e9, 1)])
def test_the_budget_binds_exactly(costs, budget, count):
    case = {
        "budget": budget,
        "roads": rows("roads", *((end, end, "h", 1, None, None, cost) for end, cost in zip("ab", costs, strict=True))),
        "hospitals": rows("hospitals", ("h", "h", 100)),
        "injured": rows("injured", ("q", "a", 10), ("q", "b", 50)),
        "road_damage": rows("road_damage", ("q", "a", 0), ("q", "b", 0)),
    }
    assert len(simopt.plan(load(case)).plan["retrofit_roads"]) == count


@pytest.mark.parametrize("policy", ["optimal", "paper", *BASELINES])
def test_out_of_time_there_is_still_a_plan_and_its_bound_holds(policy):
    result = simopt.plan(CASES / "earthquake-narrow-roads", policy, time_limit=1e-9)
    value = predicted(result)["death_risk"]
    assert sum(result.plan["teams"].values()) == 3 and value >= 128.5505
    if policy == "optimal":
        assert result.status == "feasible" and 0 < value * (1 - result.gap) <= 128.5505


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr(decomposition, "MOST_SECONDS", 0)
    result = simopt.plan(CASES / "earthquake-narrow-roads")
    assert result.status == "feasible" and predicted(result)["death_risk"] * (1 - result.gap) <= 128.5505


def test_a_network_too_large_to_contract_gives_the_same_optimum(monkeypatch):
    monkeypatch.setattr(contraction, "MOST_KEY_NODES", 0)
    assert predicted(simopt.plan(CASES / "earthquake-time-windows"))["death_risk"] == approx(143.1246, abs=1e-4)


def test_whole_teams_on_a_shortened_list_of_routes_keep_an_honest_bound(monkeypatch):
    exact = simopt.plan(simopt.load(CASES / "earthquake-narrow-roads", whole_teams=True, team_capacity=25))
    monkeypatch.setattr(whole_teams, "MOST_COLUMNS", 2)
    rough = simopt.plan(simopt.load(CASES / "earthquake-narrow-roads", whole_teams=True, team_capacity=25))
    least, value = predicted(exact)["death_risk"], predicted(rough)["death_risk"]
    assert exact.status == "optimal" and rough.status == "feasible"
    assert value * (1 - rough.gap) - 1e-6 <= least <= value + 1e-6
    assert "not proved" in rough.warnings[0]


@pytest.mark.parametrize("budget", [9, 1e12])
def test_a_budget_of_any_size_buys_no_useless_retrofit(budget):
    case = {
        "budget": budget,
        "roads": rows("roads", *((f"r{cost}", "a", "h", 10, None, None, cost) for cost in (5, 1, 3))),
        "hospitals": rows("hospitals", ("h", "h", 100)),
        "injured": rows("injured", ("q", "a", 10)),
        "road_damage": rows("road_damage", *(("q", f"r{cost}", 0) for cost in (5, 1, 3))),
    }
    assert simopt.plan(load(case)).plan["retrofit_roads"] == ["r1"]


def test_a_whole_team_goes_even_for_a_sliver_of_its_capacity():
    case = {
        "roads": rows("roads", ("r", "a", "h", 25)),
        "hospitals": rows("hospitals", ("h", "h", 0)),
        "injured": rows("injured", ("q", "a", 0.0005)),
    }
    result = simopt.validate(load(case, budget=0, teams=1, team_capacity=1e6, whole_teams=True), replications=2)
    assert result.tables["dispatches"].teams.tolist() == [1] and not result.warnings
