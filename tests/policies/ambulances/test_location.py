import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from policies.ambulances.independent_servers import busy_chance
from policies.decisions import Effort
from simopt.errors import InputError
from simopt.problems.ambulances import model as location
from tests.ambulance_worlds import every_plan, world_of, worlds

pytestmark = pytest.mark.solver
MODELS = [location.p_median, location.p_center, location.max_cover, location.expected_cover]
SPREAD = MODELS[:3]


def nearest(world, plan):
    return world.minutes[np.array(plan) > 0].min(axis=0)[world.calls > 0], world.calls[world.calls > 0]


def mean_minutes(world, plan):
    return np.dot(*nearest(world, plan))


def worst_minutes(world, plan):
    return nearest(world, plan)[0].max()


def uncovered(world, plan):
    minutes, calls = nearest(world, plan)
    return calls[minutes > world.target_minutes].sum()


def expected_uncovered(world, plan):
    return world.calls @ busy_chance(world) ** (np.array(plan) @ (world.minutes <= world.target_minutes))


@pytest.mark.parametrize(
    ("model", "cost"), list(zip(MODELS, [mean_minutes, worst_minutes, uncovered, expected_uncovered], strict=True))
)
@given(world=worlds(most_vehicles=5, most_stations=6, most_zones=6, limits=True, gaps=True))
def test_each_model_reaches_the_optimum_of_brute_force(model, cost, world):
    decision = model(world, Effort())
    assert decision.plan in every_plan(world)
    assert decision.status == "optimal"
    assert cost(world, decision.plan) == approx(min(cost(world, plan) for plan in every_plan(world)), abs=1e-9)


@pytest.mark.parametrize("model", SPREAD)
@given(world=worlds(most_vehicles=9))
def test_no_station_gets_a_second_vehicle_while_another_has_none(model, world):
    plan = model(world, Effort()).plan
    assert max(plan) - min(plan) <= 1


@pytest.mark.parametrize("model", MODELS)
def test_a_model_that_runs_out_of_time_does_not_claim_an_optimum(model):
    world = world_of([1, 2], [[1, 9], [9, 1], [5, 5]], 2, target_minutes=4)
    decision = model(world, Effort(time_limit=1e-9))
    assert world.allows(decision.plan)
    assert (decision.status, decision.gap) == ("feasible", None)


@pytest.mark.parametrize("model", MODELS[2:])
def test_the_covering_models_ask_for_a_target(model):
    with pytest.raises(InputError, match="target_minutes"):
        model(world_of([1], [[1], [2]], 1), Effort())
