from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import simopt
from policies.decisions import Effort
from simopt.problems.ambulances.model import search
from simulations.ambulances.reality import AS_MODELLED, Log, Reality
from tests.ambulance_worlds import world_of
from tests.policies.ambulances.test_compiled_replay import LEGS
from tests.simulations.ambulances.test_reality import line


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
