from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from policies.ambulances import optimal
from policies.ambulances.enumeration import all_plans, count_plans
from policies.ambulances.independent_servers import IndependentServers
from policies.ambulances.prediction import predict
from policies.decisions import Effort
from simopt.errors import InfeasibleError
from simopt.problems.ambulances import model
from simulations.ambulances.saturation import saturation
from simulations.ambulances.world import dispatch_ranks
from tests.ambulance_worlds import erlang_b, every_plan, paper_chain, world_of, worlds

LOSSES = {
    "response": lambda metrics: metrics["response_minutes"],
    "late": lambda metrics: metrics["late_share"],
    "survival": lambda metrics: -metrics["survival"],
}


def best(world):
    return model.optimal(world, Effort())


def loss(world, plan):
    return LOSSES[world.objective](predict(world, plan).metrics)


def city(seed, stations, zones, vehicles, **keys):
    rng = np.random.default_rng(seed)
    minutes = 25 * np.linalg.norm(rng.random((stations, 1, 2)) - rng.random((zones, 2)), axis=2)
    return world_of(rng.dirichlet(np.ones(zones)) * 0.6 * vehicles, minutes, vehicles, target_minutes=8, **keys)


@given(worlds(most_vehicles=6, most_stations=5, limits=True))
def test_enumeration_gives_each_allowed_plan_once(world):
    assert sorted(all_plans(world)) == sorted(every_plan(world))
    assert count_plans(world) == len(list(every_plan(world)))


@pytest.mark.parametrize("objective", LOSSES)
@given(world=worlds(limits=True, ranks=True, gaps=True), max_blocking=st.sampled_from([None, 0.03, 0.3]))
def test_the_optimum_equals_brute_force(objective, world, max_blocking):
    world = replace(world, objective=objective, max_blocking=max_blocking)
    zones = (world.calls > 0).sum()
    scored = {plan: paper_chain(world, plan) for plan in every_plan(world) if len(world.out_of_reach(plan)) < zones}
    allowed = [plan for plan in scored if scored[plan]["blocking"] <= (max_blocking or 1)]
    if not allowed:
        assert not optimal.best_plan(world, Effort()).score.feasible
        return
    if objective == "response":
        stranded = {plan: world.calls[world.out_of_reach(plan)].sum() for plan in allowed}
        allowed = [plan for plan in allowed if stranded[plan] == approx(min(stranded.values()))]
    decision = best(world)
    assert (decision.status, decision.gap) == ("optimal", 0)
    assert decision.plan in allowed
    assert loss(world, decision.plan) == approx(min(LOSSES[objective](scored[plan]) for plan in allowed), abs=1e-7)


@given(worlds(limits=True, calls_wait=True))
def test_the_optimum_with_a_queue_is_the_best_of_all_plans(world):
    stable = [plan for plan in every_plan(world) if saturation(world, plan).load < 1]
    assume(stable)
    assert loss(world, best(world).plan) == approx(min(loss(world, plan) for plan in stable))


@given(worlds(), st.data())
def test_reordering_rows_changes_no_optimum(world, data):
    # Ties go to the station listed first, so they are broken before the shuffle.
    minutes = world.minutes + 1e-3 * np.arange(world.stations)[:, None]
    world = replace(world, minutes=minutes, rank=dispatch_ranks(minutes))
    stations, zones = (data.draw(st.permutations(range(size))) for size in minutes.shape)
    minutes = minutes[np.ix_(stations, zones)]
    shuffled = replace(world, calls=world.calls[zones], minutes=minutes, rank=dispatch_ranks(minutes))
    assert loss(shuffled, best(shuffled).plan) == approx(loss(world, best(world).plan), abs=1e-7)


@given(worlds(objective="survival"))
def test_another_vehicle_never_costs_lives(world):
    larger = replace(world, vehicles=world.vehicles + 1, capacity=world.capacity + 1)
    assert loss(larger, best(larger).plan) <= loss(world, best(world).plan) + 1e-9


@pytest.mark.solver
@given(worlds(most_vehicles=4, limits=True), st.sampled_from(list(LOSSES)), st.booleans())
def test_no_baseline_beats_optimal(world, objective, enumerates):
    world = replace(world, objective=objective)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimal, "ENUMERATION_SECONDS", optimal.ENUMERATION_SECONDS * enumerates)
        decision = best(world)
    assert decision.plan in every_plan(world)
    assert decision.status == ("optimal" if enumerates else "feasible")
    for baseline in (model.p_median, model.p_center, model.max_cover, model.expected_cover):
        assert loss(world, decision.plan) <= loss(world, baseline(world, Effort()).plan) + 1e-9


@given(worlds(most_vehicles=8, most_stations=5, limits=True, gaps=True))
def test_the_greedy_plan_is_allowed(world):
    assert IndependentServers(world).greedy() in every_plan(world)


@pytest.mark.slow
@pytest.mark.solver
@pytest.mark.parametrize("keys", [{}, {"max_stations": 3}, {"objective": "late"}, {"calls_wait": True}])
def test_local_search_comes_near_the_optimum_and_claims_no_proof(keys, monkeypatch):
    world = city(1, stations=7, zones=40, vehicles=5, **keys)
    proved = best(world)
    monkeypatch.setattr(optimal, "ENUMERATION_SECONDS", 0)
    found = best(world)
    assert (proved.status, found.status, found.gap) == ("optimal", "feasible", None)
    assert loss(world, found.plan) == approx(loss(world, proved.plan), rel=0.005)


@pytest.mark.parametrize("size", [(8, 30, 4), (40, 200, 25)])
def test_a_time_limit_gives_an_allowed_plan_and_says_so(size):
    world = city(0, *size)
    decision = model.optimal(world, Effort(time_limit=1e-9))
    assert world.allows(decision.plan)
    assert decision.status == "feasible" and "time limit" in decision.basis


def test_the_mean_response_is_not_improved_by_giving_up_on_a_zone():
    world = world_of([0.6, 0.1], [[1, np.inf], [20, 25]], 2)
    assert loss(world, (2, 0)) < loss(world, (1, 1))
    assert best(world).plan == (1, 1)


@given(st.integers(1, 3), st.sampled_from([0.5, 2.0, 4.0]), st.sampled_from([0.001, 0.05]))
def test_a_blocking_that_cannot_be_met_names_the_least_fleet_that_would_do(vehicles, load, limit):
    assume(erlang_b(vehicles, load) > limit)
    world = world_of([2 * load], [[0]], vehicles, capacity=[100], max_blocking=limit)
    needed = next(count for count in range(1, 50) if erlang_b(count, load) <= limit)
    with pytest.raises(InfeasibleError, match=rf"{erlang_b(vehicles, load):.4g}\. {needed} vehicles would do"):
        best(world)


def test_a_load_that_cannot_be_carried_names_the_fleet_that_could():
    with pytest.raises(InfeasibleError, match=r"can carry the load.*175\.0%.* 4 vehicles would do"):
        best(world_of([7], [[0]], 2, capacity=[9], calls_wait=True))


def test_a_blocking_that_no_capacity_can_meet_says_so():
    with pytest.raises(InfeasibleError, match="No fleet of up to 3"):
        best(world_of([7], [[0]], 2, capacity=[3], max_blocking=0.01))
