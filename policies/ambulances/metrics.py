"""The metrics of a deployment, from the chances of its dispatches."""

from collections.abc import Callable

import numpy as np

from policies.ambulances.deployment import Deployment, Dispatches
from simulations.ambulances.world import Objective
from simulations.arrays import Floats

Formula = Callable[[Deployment, Dispatches], float]

OBJECTIVES: dict[Objective, str] = {"response": "response_minutes", "late": "late_share", "survival": "survival"}


def _per_call(deployment: Deployment, values: Floats) -> float:
    """The mean over all calls of something summed over the stations."""
    return float(values.sum(axis=0) @ deployment.calls / deployment.calls.sum())


def _per_served_call(deployment: Deployment, dispatches: Dispatches, values: Floats) -> float:
    served = _per_call(deployment, dispatches.served)
    return _per_call(deployment, values) / served if served > 0 else np.inf


def _response(deployment: Deployment, dispatches: Dispatches) -> Floats:
    return dispatches.served * deployment.minutes + dispatches.queued * dispatches.wait


def response_minutes(deployment: Deployment, dispatches: Dispatches) -> float:
    return _per_served_call(deployment, dispatches, _response(deployment, dispatches))


def response_minutes_all_calls(deployment: Deployment, dispatches: Dispatches) -> float:
    return _per_call(deployment, _response(deployment, dispatches))


def blocking(deployment: Deployment, dispatches: Dispatches) -> float:
    return max(0.0, 1 - _per_call(deployment, dispatches.direct))


def nearest_share(deployment: Deployment, dispatches: Dispatches) -> float:
    from_nearest = np.take_along_axis(dispatches.served, deployment.order[:1], axis=0)
    return _per_served_call(deployment, dispatches, from_nearest)


def late_share(deployment: Deployment, dispatches: Dispatches) -> float:
    return max(0.0, 1 - _per_call(deployment, _in_time(deployment, dispatches)))


def survival(deployment: Deployment, dispatches: Dispatches) -> float:
    return _per_call(deployment, _survivors(deployment, dispatches))


def _in_time(deployment: Deployment, dispatches: Dispatches) -> Floats:
    """The wait of a call that queues is taken to be exponential, as it is when all vehicles are alike."""
    assert deployment.world.target_minutes is not None
    slack = deployment.world.target_minutes - deployment.minutes
    leaves_in_time = -np.expm1(-np.maximum(slack, 0) / np.maximum(dispatches.wait, 1e-12))
    return dispatches.direct * (slack >= 0) + dispatches.queued * leaves_in_time


def _survivors(deployment: Deployment, dispatches: Dispatches) -> Floats:
    curve = deployment.world.survival
    survivors = dispatches.direct * curve(deployment.minutes)
    if dispatches.queued.any():
        # Integrate over the exponential wait, as far as either it or the curve has any weight left.
        wait = np.maximum(dispatches.wait, 1e-12)
        horizon = np.minimum(20 * wait, (20 + max(-curve.intercept, 0)) / curve.slope)
        for node, weight in zip(*_GAUSS, strict=True):
            waited = horizon * (node + 1) / 2
            density = np.exp(-waited / wait) / wait * horizon * weight / 2
            survivors += dispatches.queued * density * curve(deployment.minutes + waited)
    return survivors


_GAUSS = np.polynomial.legendre.leggauss(24)

FORMULAS: dict[str, Formula] = {
    formula.__name__: formula
    for formula in (response_minutes, response_minutes_all_calls, blocking, nearest_share, survival, late_share)
}


def workloads(deployment: Deployment, dispatches: Dispatches) -> Floats:
    """The share of time that a vehicle is busy, by station of the case; NaN where there is none."""
    result = np.full(deployment.world.stations, np.nan)
    result[deployment.stations] = (dispatches.served * deployment.busy_minutes) @ deployment.calls / deployment.counts
    return np.minimum(result, 1)


def zone_response_minutes(deployment: Deployment, dispatches: Dispatches) -> Floats:
    """The mean response to each zone's served calls; NaN where none can be served."""
    served = dispatches.served.sum(axis=0)
    response = _response(deployment, dispatches).sum(axis=0)
    return np.divide(response, served, out=np.full_like(served, np.nan), where=served > 0)


def by_zone(deployment: Deployment, dispatches: Dispatches) -> dict[str, Floats]:
    found = {
        "zone_response_minutes": zone_response_minutes(deployment, dispatches),
        "zone_served": dispatches.served.sum(axis=0),
        "zone_survival": _survivors(deployment, dispatches).sum(axis=0),
    }
    if deployment.world.target_minutes is not None:
        found["zone_late_share"] = np.maximum(1 - _in_time(deployment, dispatches).sum(axis=0), 0)
    return found
