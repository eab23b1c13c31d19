"""Jarvis's fixed point (1985), with Budge, Ingolfsson and Erkut's correction (2009) for stations of several vehicles.

A call passes over the stations ahead in its order with the product of their chances of being full, times a factor for
the dependence between vehicles. That factor assumes that the busy vehicles are a random sample of the fleet. In truth
neighbours are busy together, so the mean response comes out a few percent low in a large city.
"""

import numpy as np

from policies.ambulances.deployment import Deployment, Dispatches
from simulations.arrays import Floats, sums_by

TINY = 1e-300


def evaluate(deployment: Deployment) -> Dispatches:
    model = _Model(deployment)
    load = max(deployment.least_load, TINY)
    workloads = np.full(len(deployment.counts), _average(deployment.erlang(load)))
    step, last_change = 1.0, np.zeros_like(workloads)
    for _ in range(500):
        asked, blocked = model.ask(workloads, load)
        updated, load = model.answer(asked, blocked, workloads, load)
        change = updated - workloads
        if np.abs(change).max() < 1e-7:
            break
        # Full steps can swing between two answers, above all at stations of many vehicles.
        step = step / 2 if change @ last_change < 0 else min(1.0, 1.2 * step)
        workloads, last_change = workloads + step * change, change

    direct = deployment.by_station(asked * (1 - workloads**deployment.counts)[deployment.order])
    if not deployment.world.calls_wait:
        return Dispatches.without_queue(direct)
    queued = deployment.saturation.shares * blocked
    return Dispatches(direct, queued, _waits(deployment, direct + queued, model.queued_work))


class _Model:
    """The two halves of the fixed point. Arrays are [place in the order, zone]."""

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        order = deployment.order
        self.here = deployment.counts[order] * np.take_along_axis(deployment.reach, order, axis=0)
        self.through = np.cumsum(self.here, axis=0)
        self.ahead = self.through - self.here
        self.sample = sample_all_busy(deployment.vehicles)
        work = deployment.busy_minutes * deployment.calls
        self.work = np.take_along_axis(work, order, axis=0)
        # This one is [staffed station, zone].
        self.queued_work = deployment.saturation.shares * work if deployment.world.calls_wait else np.zeros_like(work)

    def ask(self, workloads: Floats, load: float) -> tuple[Floats, Floats]:
        """The chance that a call asks each station, and the chance that each zone finds no vehicle free."""
        deployment = self.deployment
        levels = deployment.erlang(load)
        average = _average(levels)
        all_busy = self.sample @ levels
        has_free = np.maximum(1 - average ** np.arange(len(levels)), TINY)
        correction = (all_busy[self.ahead] - all_busy[self.through]) / has_free[self.here]
        # The log of how much likelier the stations are to be full than at the average workload.
        excess = np.log(workloads / average)[deployment.order] * self.here
        passed = np.cumsum(excess, axis=0)
        asked = correction * np.exp(np.minimum(passed - excess, 600))
        # A zone that all reach is blocked just when the whole fleet is.
        tilt = np.exp(np.minimum(passed[-1], 600) * (self.through[-1] < deployment.vehicles))
        blocked = np.minimum(all_busy[self.through[-1]] * tilt, _least_full(deployment, workloads))
        answered = (asked * (1 - workloads**deployment.counts)[deployment.order]).sum(axis=0)
        return asked / np.maximum(answered, TINY) * (1 - blocked), blocked

    def answer(self, asked: Floats, blocked: Floats, workloads: Floats, load: float) -> tuple[Floats, float]:
        """The workloads and the offered load that follow from those chances."""
        deployment = self.deployment
        offered = sums_by(deployment.order.ravel(), (asked * self.work).ravel(), len(workloads))
        backlog = self.queued_work @ blocked
        carried = offered @ (1 - workloads**deployment.counts) + backlog.sum()
        admitted = 1.0 if deployment.world.calls_wait else max(1 - deployment.erlang(load)[-1], 1e-12)
        return _workloads(offered, backlog, deployment), max(carried / admitted, TINY)


def _average(levels: Floats) -> float:
    """The fleet's mean workload, from the chance of each count of busy vehicles."""
    return float(np.clip(levels @ np.linspace(0, 1, len(levels)), 1e-12, 1 - 1e-12))


def _least_full(deployment: Deployment, workloads: Floats) -> Floats | float:
    """A zone cannot be blocked more often than the idlest vehicle that reaches it is busy."""
    if deployment.reach.all():
        return 1.0
    idlest = np.where(deployment.reach, workloads[:, None], 1).min(axis=0)
    return np.where(deployment.reach.all(axis=0), 1, idlest)


def sample_all_busy(vehicles: int) -> Floats:
    """[m, k]: the chance that m given vehicles are all busy, when a random k of the fleet are."""
    drawn = np.arange(vehicles)[:, None]
    factors = np.maximum(np.arange(vehicles + 1) - drawn, 0) / (vehicles - drawn)
    return np.vstack([np.ones(vehicles + 1), np.cumprod(factors, axis=0)])


def _workloads(offered: Floats, backlog: Floats, deployment: Deployment) -> Floats:
    """Solve n × w = offered × (1 − w^n) + backlog for each station's workload w, by Newton's method from above."""
    counts = deployment.counts
    workloads = np.minimum((offered + backlog) / counts, 1)
    for _ in range(50):
        step = (counts * workloads - offered * (1 - workloads**counts) - backlog) / (
            counts * (1 + offered * workloads ** (counts - 1))
        )
        workloads = np.minimum(workloads - step, 1)
        if step.max() < 1e-10:
            break
    return np.clip(workloads, 1e-12, 1 - 1e-12)


def _waits(deployment: Deployment, served: Floats, queued_work: Floats) -> Floats:
    """A queue drains at the rate at which the vehicles that reach it finish, less what the queued calls take."""
    spare = (deployment.counts - queued_work.sum(axis=1)) / deployment.mean_busy_minutes(served)
    drain = spare @ deployment.reach
    return np.divide(1, drain, out=np.zeros_like(drain), where=drain > 0)
