from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad

from policies.ambulances import jarvis
from policies.ambulances.deployment import Deployment
from policies.ambulances.metrics import FORMULAS
from policies.ambulances.phases import phases
from policies.ambulances.prediction import EVALUATORS, obstacle
from simopt.errors import InfeasibleError, InputError
from simopt.problems.ambulances.model import predict
from simulations.ambulances.saturation import saturation
from tests.ambulance_worlds import deployed, erlang_b, erlang_c, paper_chain, queueing_chain, world_of

each_method = pytest.mark.parametrize("method", EVALUATORS)


@given(deployed(most_vehicles=4, gaps=True, ranks=True, method="chain"))
def test_the_chain_equals_the_papers_chain_built_state_by_state(case):
    assert predict(*case).metrics == approx(paper_chain(*case), abs=1e-7)


def test_merging_many_regions_into_a_few_phases_keeps_six_decimals():
    rng = np.random.default_rng(0)
    world = world_of(rng.uniform(0, 1, 14), rng.uniform(1, 20, (4, 14)), 4, 5.0, target_minutes=8)
    assert len({tuple(ranks) for ranks in world.rank.T}) > 7
    assert predict(world, (1, 1, 1, 1)).metrics == approx(paper_chain(world, (1, 1, 1, 1)), abs=1e-6)


@given(deployed(most_vehicles=2, most_zones=3, ranks=True, calls_wait=True, method="chain"))
def test_the_chain_with_a_queue_equals_one_built_state_by_state(case):
    assume(saturation(*case).load < 0.75)
    metrics = predict(*case).metrics
    for name, value in queueing_chain(*case).items():
        assert metrics[name] == approx(value, rel=1e-6, abs=1e-9)


@given(st.lists(st.tuples(st.floats(5, 60), st.floats(0.01, 1)), min_size=1, max_size=12), st.integers(3, 6))
def test_phases_keep_each_jobs_mean_and_variance(jobs, most):
    means, rates = np.array(jobs).T
    nodes, weights = phases(means, rates, most)
    assert len(nodes) <= most
    for power in range(3):
        assert nodes**power @ weights == approx(means**power, rel=1e-3)


@each_method
@given(case=deployed(most_vehicles=5, ranks=True))
def test_with_no_travel_blocking_is_erlangs_b(method, case):
    world, plan = case
    world = replace(world, minutes=np.zeros_like(world.minutes), method=method)
    prediction, load = predict(world, plan), world.calls.sum() * world.service_minutes
    assert prediction.metrics["blocking"] == approx(erlang_b(world.vehicles, load), abs=1e-7)
    carried = np.nansum(prediction.details["workload"] * plan)
    assert carried == approx(load * (1 - erlang_b(world.vehicles, load)), rel=1e-6)


@each_method
@given(case=deployed(most_vehicles=5, calls_wait=True))
def test_with_no_travel_waiting_is_erlangs_c(method, case):
    world, plan = case
    world = replace(world, minutes=np.zeros_like(world.minutes), method=method)
    metrics, load = predict(world, plan).metrics, world.calls.sum() * world.service_minutes
    waits, drain = erlang_c(world.vehicles, load), (world.vehicles - load) / world.service_minutes
    assert metrics["blocking"] == approx(waits, abs=1e-7)
    assert metrics["response_minutes"] == approx(waits / drain, rel=1e-5, abs=1e-7)
    assert metrics["late_share"] == approx(waits * np.exp(-8 * drain), abs=1e-7)
    queued, _ = quad(lambda wait: world.survival(wait) * drain * np.exp(-drain * wait), 0, np.inf)
    assert metrics["survival"] == approx((1 - waits) * world.survival(0) + waits * queued, abs=1e-6)


@pytest.mark.parametrize("method", ["hypercube", "approximate"])
@pytest.mark.parametrize(("calls_wait", "formula"), [(False, erlang_b), (True, erlang_c)])
@pytest.mark.parametrize("plan", [(40, 0, 0), (25, 10, 5), (3, 3, 3)])
def test_erlang_holds_for_large_stations(method, calls_wait, formula, plan):
    vehicles = sum(plan)
    ranks = [[1, 3], [2, 2], [3, 1]]
    world = world_of([0.8 * vehicles] * 2, np.zeros((3, 2)), vehicles, rank=ranks, calls_wait=calls_wait, method=method)
    assert predict(world, plan).metrics["blocking"] == approx(formula(vehicles, 0.8 * vehicles), abs=1e-6)


@each_method
@pytest.mark.parametrize("calls_wait", [False, True])
@given(data=st.data())
def test_chances_add_up(method, calls_wait, data):
    world, plan = data.draw(deployed(most_vehicles=5, gaps=True, ranks=True, calls_wait=calls_wait))
    deployment = Deployment(world, plan)
    assume(not obstacle(method, deployment) and not (calls_wait and deployment.saturation.load >= 1))
    dispatches = EVALUATORS[method](deployment)
    served = dispatches.served.sum(axis=0)[world.calls > 0]
    assert dispatches.direct.min() >= -1e-12 and dispatches.queued.min() >= 0 and dispatches.wait.min() >= 0
    assert not dispatches.served[~deployment.reach].any()
    assert served == approx(1, abs=1e-7) if calls_wait else (served <= 1 + 1e-9).all()
    assert np.nanmax(predict(replace(world, method=method), plan).details["workload"]) <= 1


@given(deployed(most_vehicles=4, gaps=True, ranks=True))
def test_the_hypercube_is_close_to_the_chain(case):
    world, plan = case
    exact, cube = (predict(replace(world, method=method), plan).metrics for method in ("chain", "hypercube"))
    assert cube == approx(exact, rel=0.05, abs=0.02)


@each_method
def test_a_vehicle_that_reaches_only_a_zone_without_calls_changes_nothing(method):
    world = world_of([0, 1], [[0, 0], [0, np.inf]], 2, method=method)
    assert predict(world, (1, 1)).metrics["blocking"] == approx(erlang_b(1, 0.5), abs=1e-6)


def test_the_hypercube_is_exact_where_each_vehicle_has_one_kind_of_job():
    world = world_of([4.5], [[14.5], [0]], 2, service_minutes=5.0)
    exact, cube = (predict(replace(world, method=method), (1, 1)).metrics for method in ("chain", "hypercube"))
    assert cube == approx(exact, abs=1e-6)


@each_method
@given(case=deployed(most_vehicles=4, gaps=True), data=st.data())
def test_the_order_of_zones_changes_nothing(method, case, data):
    world, plan = case
    order = data.draw(st.permutations(range(len(world.calls))))
    world = replace(world, method=method)
    shuffled = replace(world, calls=world.calls[order], minutes=world.minutes[:, order], rank=world.rank[:, order])
    assert predict(shuffled, plan).metrics == approx(predict(world, plan).metrics, abs=1e-5)


@pytest.mark.parametrize("calls_wait", [False, True])
def test_districts_that_share_no_vehicle_are_separate_queues(calls_wait):
    world = world_of([2, 1], [[0, np.inf], [np.inf, 0]], 5, calls_wait=calls_wait, method="hypercube")
    formula = erlang_c if calls_wait else erlang_b
    metrics = predict(world, (3, 2)).metrics
    assert metrics["blocking"] == approx((2 * formula(3, 1.0) + formula(2, 0.5)) / 3, abs=1e-6)
    wait = (2 * erlang_c(3, 1.0) * 30 / 2 + erlang_c(2, 0.5) * 30 / 1.5) / 3
    assert metrics["response_minutes"] == approx(wait * calls_wait, abs=1e-6)


@pytest.mark.parametrize(("plan", "method"), [((2, 2), "chain"), ((3, 2), "hypercube"), ((1,) * 21, "approximate")])
def test_auto_takes_the_most_exact_method_that_is_quick(plan, method):
    assert predict(world_of([1], np.ones((len(plan), 1)), sum(plan)), plan).method == method


@pytest.mark.parametrize(
    ("method", "plan", "limit"), [("chain", (9,), "8 vehicles"), ("hypercube", (1,) * 21, "states")]
)
def test_a_method_refuses_a_fleet_beyond_its_reach(method, plan, limit):
    with pytest.raises(InputError, match=limit):
        predict(world_of([1], np.ones((len(plan), 1)), sum(plan), method=method), plan)


def test_a_queue_that_is_served_from_afar_can_be_too_much_for_a_fleet_that_is_near():
    # From its own station each zone needs half a vehicle. Taken in turn, a call needs 10 + 15 minutes.
    world = world_of([3, 3], [[0, 30], [30, 0]], 2, service_minutes=10.0, calls_wait=True)
    with pytest.raises(InfeasibleError, match=r"125\.0%"):
        predict(world, (1, 1))


def test_the_correlations_of_pairs_mend_most_of_jarviss_error():
    rng = np.random.default_rng(0)
    zones, stations = rng.random((300, 2)) * 30, rng.random((12, 2)) * 30
    world = world_of(np.full(300, 0.02), np.linalg.norm(stations[:, None] - zones, axis=2), 12, 45.0)
    deployment = Deployment(world, (1,) * 12)
    exact, paired, plain = (
        FORMULAS["response_minutes"](deployment, evaluate(deployment))
        for evaluate in (EVALUATORS["hypercube"], EVALUATORS["approximate"], jarvis.evaluate)
    )
    assert abs(paired / exact - 1) < min(0.02, abs(plain / exact - 1) / 2)
