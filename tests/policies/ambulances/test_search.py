from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import simopt
from policies.ambulances.compiled_replay import CompiledReplay
from policies.ambulances.rules import Reserve
from policies.decisions import Effort
from simopt.problems.ambulances.model import search
from simulations.ambulances.calls import draw_calls
from simulations.ambulances.reality import AS_MODELLED, Log, Reality
from simulations.ambulances.service import LOST, Service
from simulations.streams import Streams
from tests.ambulance_worlds import deployed, world_of
from tests.simulations.ambulances.test_reality import line
from tests.support import ROOT

LEGS = {"scene_minutes": 15, "transport_share": 0.6, "handover_minutes": 10, "service_cv": 0.5, "drive_back": True}
TRAFFIC = {"travel_scale": 1.2, "travel_cv": 0.3, "turnout_minutes": 1.5, "hourly_demand": [1] * 12 + [3] * 12}


def assert_the_same_calls(world, plan, reality, count=1500):
    calls = draw_calls(world, count, Streams(0, 0), reality)
    service, compiled = Service(world, plan, calls, reality), CompiledReplay(world, reality)
    service.run()
    answers = compiled.run(plan, compiled.jobs(calls))
    served = np.array(service.answered_by) != LOST
    assert served.any() and answers.station.tolist() == service.answered_by
    response = np.array(service.waited) + reality.turnout_minutes + service.drove
    np.testing.assert_allclose(answers.response[served], response[served], atol=1e-6)


@given(deployed(gaps=True, ranks=True, most_vehicles=5), st.booleans(), st.sampled_from([None, 0.5]), st.integers(0, 1))
def test_the_compiled_replay_answers_each_call_as_simpy_does(pair, queue, service_cv, held):
    reality = Reality(queue=queue, service_cv=service_cv, urgent_share=0.4, dispatch=Reserve(held) if held else None)
    assert_the_same_calls(*pair, reality, count=400)


@pytest.mark.parametrize("travel", ["metric", "table", "roads"])
@pytest.mark.parametrize("more", [{}, {"queue": True, "urgent_share": 0.3}, {"queue": True, **TRAFFIC}])
def test_and_on_the_way_to_hospital_and_back(travel, more):
    problem = line(travel, **LEGS, **more).record.problem
    assert_the_same_calls(problem.world, (1, 2), problem.assumptions.all_dropped)


def test_and_in_a_town_with_a_reserve():
    problem = simopt.load(ROOT / "examples" / "ambulances-town").record.problem
    assert_the_same_calls(
        problem.world, problem.world.current, replace(problem.assumptions.all_dropped, dispatch=Reserve(2)), 4000
    )


def test_and_on_a_log_with_calls_at_the_same_minute():
    log = Log(np.repeat(np.arange(100.0) * 70, 3), np.arange(300) % 2)
    world = world_of([1, 1], [[1, 9], [9, 1]], 2)
    assert_the_same_calls(world, (1, 1), Reality(calls=log, queue=True), 300)


def test_and_in_auckland(real_data):
    problem = simopt.load(real_data / "auckland").record.problem
    assert_the_same_calls(problem.world, problem.world.current, problem.assumptions.all_dropped, 20_000)


def test_search_follows_the_real_calls_where_the_model_expects_others():
    world = world_of([2, 0.1], [[1, 9], [9, 1]], 1)
    log = Log(np.arange(200.0) * 90, np.ones(200, dtype=np.int64))
    assert search(world, Effort(), AS_MODELLED).plan == (1, 0)
    found = search(world, Effort(), Reality(calls=log))
    assert (found.plan, found.status) == ((0, 1), "feasible")


def test_search_keeps_to_max_blocking():
    log = Log(np.arange(200.0) * 90, np.ones(200, dtype=np.int64))
    world = world_of([2, 0.1], [[1, 29], [29, 1]], 1, max_blocking=0.6)
    assert search(world, Effort(), Reality(calls=log)).plan == (1, 0)
    assert search(replace(world, max_blocking=None), Effort(), Reality(calls=log)).plan == (0, 1)


def test_search_with_no_time_still_has_a_plan():
    result = simopt.plan(line(**LEGS), "search", time_limit=1e-6)
    assert sum(result.plan["vehicles"].values()) == approx(3) and "time limit" in result.to_dict()["basis"]


@pytest.mark.parametrize("steps", [1, 10, 30, 40, 50, 70, 90])
def test_wherever_the_time_limit_comes_search_is_no_worse_than_its_start(steps):
    """The start is the best plan by far, so no other may be returned."""
    done = []

    class Counted(Effort):
        @property
        def spent(self):
            return len(done) >= steps

    effort = Counted(progress=lambda stage, *_: stage.startswith("Screening") and done.append(stage))
    assert search(world_of([0.2], [[1], [5], [9]], 1), effort).plan == (1, 0, 0)
