from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from policies.ambulances.compiled_replay import DECLINED, SUPPORTED, CompiledReplay, left_out
from policies.ambulances.rules import Reserve
from simulations.ambulances.calls import draw_calls
from simulations.ambulances.reality import Log, Reality
from simulations.ambulances.service import LOST, Service
from simulations.keys import keys_of
from simulations.streams import Streams
from tests.ambulance_worlds import deployed, world_of
from tests.simulations.ambulances.test_reality import line
from tests.support import ROOT

LEGS = {"scene_minutes": 15, "transport_share": 0.6, "handover_minutes": 10, "service_cv": 0.5, "drive_back": True}
TRAFFIC = {"travel_scale": 1.2, "travel_cv": 0.3, "turnout_minutes": 1.5, "hourly_demand": [1] * 12 + [3] * 12}


LOG = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=300, freq="11min"), "zone": list("abc") * 100})
RESERVE = {"urgent_share": 0.4, "dispatch": "reserve"}
# For each key of [reality]: a value, and the other keys with which that value makes a difference.
TRIALS = {
    "demand_scale": (1.5, {}),
    "hourly_demand": (TRAFFIC["hourly_demand"], {}),
    "calls": (LOG, {}),
    "queue": (True, {}),
    "urgent_share": (0.4, {"queue": True}),
    "service_cv": (0.5, {}),
    "travel_scale": (1.2, {}),
    "travel_cv": (0.3, {}),
    "turnout_minutes": (1.5, {}),
    "scene_minutes": (15, {}),
    "transport_share": (0.6, {"scene_minutes": 15}),
    "handover_minutes": (10, {"scene_minutes": 15, "transport_share": 0.6}),
    "drive_back": (True, {}),
    "dispatch": ("reserve", {"urgent_share": 0.4}),
    "reserve_vehicles": (2, RESERVE),
    "relocation": ("expected_cover", {"drive_back": True}),
}


def assert_the_same_calls(world, plan, reality, count=1500):
    calls = draw_calls(world, count, Streams(0, 0), reality)
    service, compiled = Service(world, plan, calls, reality), CompiledReplay(world, reality)
    service.run()
    answers = compiled.run(plan, compiled.jobs(calls))
    served = np.array(service.answered_by) != LOST
    assert served.any() and answers.station.tolist() == service.answered_by
    response = np.array(service.waited) + reality.turnout_minutes + service.drove
    np.testing.assert_allclose(answers.response[served], response[served], atol=1e-6)
    return response[served].sum()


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


def test_each_key_of_reality_is_supported_or_declined():
    assert sorted([*SUPPORTED, *DECLINED]) == sorted(keys_of(Reality))


@pytest.mark.parametrize("key", sorted(SUPPORTED))
def test_a_supported_key_changes_the_answers_as_it_does_in_simpy(key):
    value, others = TRIALS[key]
    totals = []
    for keys in (others, others | {key: value}):
        problem = line("metric", **keys).record.problem
        assert left_out(problem.assumptions.all_dropped) == []
        totals.append(assert_the_same_calls(problem.world, (1, 2), problem.assumptions.all_dropped, 300))
    assert totals[0] != pytest.approx(totals[1])


@pytest.mark.parametrize("key", sorted(DECLINED))
def test_a_declined_key_is_named(key):
    value, others = TRIALS[key]
    assert left_out(line("metric", **others, **{key: value}).record.problem.assumptions.all_dropped) == [key]
