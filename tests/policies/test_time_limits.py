"""More time never gives a worse plan than no time. A stub stands in for the clock, or for a solver that it stops."""

import itertools
from dataclasses import replace

import numpy as np
import pulp
import pytest
from pytest import approx

import simopt
from policies import siting, solver
from policies.ambulances import location
from policies.decisions import Effort
from policies.earthquake import first_stage
from policies.solver import Outcome
from simopt.problems.ambulances import model
from tests.ambulance_worlds import world_of
from tests.support import CASES, ROOT

pytestmark = pytest.mark.solver
NO_TIME, SOME_TIME = 1e-9, 600
STUB_GAP = 0.001


@pytest.fixture
def poor_solver(monkeypatch):
    """Under a time limit it gives a solution that has the last sites, and as few retrofits as it can."""

    def solve(problem, effort, **options):
        if effort.time_limit is None or effort.spent:
            return solver.solve(problem, effort, **options)
        bound = solver.solve(problem, effort, **options).bound
        whole = [each for each in problem.variables() if each.cat == pulp.LpInteger and each.name[1:].isdigit()]
        problem.setObjective(
            solver.linear((each, 1.0 if each.name[0] == "z" else -1.0 - int(each.name[1:])) for each in whole)
        )
        outcome = solver.solve(problem, effort, **options)
        return Outcome(found=True, proved=False, gap=STUB_GAP, bound=bound) if outcome.found else outcome

    for module in (siting, location, first_stage):
        monkeypatch.setattr(module, "solve", solve)


@pytest.mark.parametrize("policy", [model.p_median, model.p_center, model.max_cover, model.expected_cover])
def test_ambulances_keep_the_greedy_plan_over_a_poor_one(policy, poor_solver):
    world = world_of([1, 1], [[1, 3], [3, 1], [8, 9], [9, 8]], 2, target_minutes=2)
    hurried, later = (policy(world, Effort(seconds)) for seconds in (NO_TIME, SOME_TIME))
    assert later.plan == hurried.plan == (1, 1, 0, 0) and later.status == "feasible" and not later.gap


def test_a_stopped_solvers_plan_is_kept_if_it_is_better(poor_solver):
    # Greed takes the station in the middle first.
    world = world_of([1, 1], [[4, 4], [1, 9], [9, 1]], 2)
    assert model.p_median(world, Effort(NO_TIME)).plan[0] == 1
    later = model.p_median(world, Effort(SOME_TIME))
    assert (later.plan, later.status) == ((0, 1, 1), "feasible")


def test_the_gap_is_that_of_the_choice_that_is_returned(poor_solver):
    choice = siting.Choice(np.array([[1.0, 1], [1, 5], [2, 6]]), np.ones(2), 1)
    outcome, chosen = siting.p_median(choice, Effort(SOME_TIME))
    assert chosen.tolist() == [0, 0, 1] and not outcome.proved and outcome.gap == approx((4 - 1) / 4)
    outcome, chosen = siting.max_cover(choice, 2, Effort(SOME_TIME))
    assert chosen.tolist() == [0, 0, 1] and not outcome.proved and outcome.gap == approx((2 - 1) / 1)


def test_a_round_that_is_cut_short_does_not_undo_the_round_before(monkeypatch):
    # Zone 0 is too light to get a site near it, and so is offered more sites in a second round.
    places, zones = np.arange(40.0), np.array([0.0, 30, 32, 34, 36, 38, 39])
    choice = siting.Choice(np.abs(places[:, None] - zones), np.array([1e-3, *[1] * 6]), 6)
    rounds = []

    def solve(problem, effort):
        rounds.append(problem)
        if len(rounds) == 1:
            return solver.solve(problem, effort)
        problem += pulp.lpSum(each for each in problem.variables() if each.name in {f"y{j}" for j in range(6)}) == 6
        return replace(solver.solve(problem, effort), proved=False, bound=0.0)

    monkeypatch.setattr(siting, "solve", solve)
    outcome, chosen = siting.p_median(choice, Effort(SOME_TIME))
    assert len(rounds) > 1 and not outcome.proved and np.flatnonzero(chosen).tolist() == zones[1:].tolist()


def test_the_greedy_median_adds_the_best_site_each_time():
    random = np.random.default_rng(0)
    distances = np.where(random.random((12, 30)) < 0.2, np.inf, random.random((12, 30)))
    choice = siting.Choice(distances, random.random(30), 0)
    chosen = choice.nothing
    for count in range(1, 8):
        chosen = min((chosen | row for row in np.eye(12, dtype=int)[chosen == 0]), key=choice.mean)
        assert siting.greedy_median(replace(choice, count=count)).tolist() == chosen.tolist()


def test_physicians_keep_the_greedy_towns_over_poor_ones(poor_solver):
    case = simopt.load(CASES / "physicians-region")
    hurried, later = (simopt.plan(case, "p_median", time_limit=seconds) for seconds in (NO_TIME, SOME_TIME))
    assert later.plan == hurried.plan and "greedily" in later.to_dict()["basis"]


@pytest.mark.parametrize(
    ("case", "keys", "policy", "constraints"),
    [
        (ROOT / "examples" / "aeds-two-stairs", {"objective": "mean"}, "optimal", None),
        (CASES / "aeds-cluster", {"objective": "mean"}, "optimal", lambda x: [x["floors"]["b0"][1] <= 1]),
        (CASES / "earthquake-eight-towns", {}, "paper", None),
    ],
    ids=["spots", "floors", "paper"],
)
def test_a_poor_plan_gives_way_to_the_fallback(case, keys, policy, constraints, poor_solver):
    case = simopt.load(case, **keys)
    hurried, later = (
        simopt.plan(case, policy, constraints=constraints, time_limit=seconds) for seconds in (NO_TIME, SOME_TIME)
    )
    assert (later.plan, later.status) == (hurried.plan, "feasible") and later.gap != STUB_GAP


@pytest.mark.parametrize("policy", ["optimal", "benefit_per_cost"])
def test_wherever_the_limit_stops_the_earthquake_search_it_is_no_worse_than_at_once(policy, monkeypatch):
    case = simopt.load(ROOT / "examples" / "earthquake-coast")

    def risk(looks):
        left = itertools.count(looks, -1)
        monkeypatch.setattr(
            Effort, "seconds_left", property(lambda self: 600 * (not self.time_limit or next(left) > 0))
        )
        return simopt.plan(case, policy, time_limit=1).metrics["death_risk"]["predicted"]

    at_once = risk(0)
    assert max(map(risk, [20, 40, 80])) <= at_once
