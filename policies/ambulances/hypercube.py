"""Larson's hypercube (1974): each vehicle is free or busy, and its mean busy time is iterated to a fixed point.

The vehicles of one station are alike, so a state only counts the busy ones at each station. The rates at which they
come free are then scaled by the count of all busy vehicles (see `congestion`).
"""

import math
from dataclasses import replace

import numpy as np

from policies.ambulances.congestion import congestion
from policies.ambulances.deployment import Deployment, Dispatches
from policies.ambulances.full_sets import FullSets
from policies.ambulances.markov import Moves
from policies.ambulances.phases import phases
from simulations.ambulances.world import Plan
from simulations.arrays import Floats, sums_by

MOST_STATES = 2**20
MOST_VEHICLES = 200
# Chances below this are the solver's noise.
NOISE = 1e-12


def states(plan: Plan) -> int:
    return math.prod(count + 1 for count in plan)


def evaluate(deployment: Deployment) -> Dispatches:
    cube = _Cube(deployment)
    chances = cube.first_guess()
    dispatches = cube.dispatches(chances, np.zeros(len(deployment.calls)))
    for rounds in range(60):
        wait = cube.set_releases(chances, dispatches)
        # The first rounds only move the busy times, and need no precision.
        chances = cube.moves.steady_state(chances, tolerance=max(1e-5 * 0.1**rounds, 1e-10))
        before, dispatches = dispatches, cube.dispatches(chances, wait)
        if rounds >= 2 and np.abs(dispatches.direct - before.direct).max() < 1e-6:
            break
    return replace(dispatches, states=chances.reshape(deployment.counts + 1))


class _Cube:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.sets = FullSets(deployment)
        counts = deployment.counts
        # [station, state]
        self.busy = np.indices(tuple(counts + 1), dtype=np.int16).reshape(len(counts), -1)
        self.level = self.busy.sum(axis=0)
        self.full = FullSets.masks(self.busy[station] == count for station, count in enumerate(counts))
        strides = [int(np.prod(counts[station + 1 :] + 1)) for station in range(len(counts))]
        self.moves = Moves(strides + [-stride for stride in strides], len(self.level))
        starts, self.releases = np.split(self.moves.rates, 2)
        for station in range(len(counts)):
            starts[station] = self.sets.sent_to(station, deployment.calls)[self.full]
        self.starts = starts.sum(axis=0)
        self.work = self.sets.sent(deployment.calls * deployment.busy_minutes)[self.full]

    def first_guess(self) -> Floats:
        """Erlang's count of busy vehicles, spread over the stations at random."""
        deployment = self.deployment
        ways = np.ones(len(self.level))
        for busy, count in zip(self.busy, deployment.counts, strict=True):
            ways *= np.array([float(math.comb(count, k)) for k in range(count + 1)])[busy]
        return ways * (deployment.erlang(deployment.least_load) / sums_by(self.level, ways))[self.level]

    def dispatches(self, chances: Floats, wait: Floats) -> Dispatches:
        direct = self.sets.direct(sums_by(self.full, chances, self.sets.size))
        if not self.deployment.world.calls_wait:
            return Dispatches.without_queue(direct)
        return Dispatches(direct, self.deployment.saturation.shares * np.maximum(1 - direct.sum(axis=0), 0), wait)

    def set_releases(self, chances: Floats, dispatches: Dispatches) -> Floats:
        """Set the rates at which vehicles come free, from the last round. Returns each zone's wait when it queues."""
        means = self.deployment.mean_busy_minutes(dispatches.served)
        np.divide(self.busy, means[:, None], out=self.releases)
        weights = np.maximum(chances, 0) + NOISE
        if self.deployment.world.calls_wait and not self.deployment.reaches_all:
            return self._hold_for_several_queues(weights)
        return np.full(len(self.deployment.calls), self._slow_with_congestion(weights, dispatches))

    def _slow_with_congestion(self, weights: Floats, dispatches: Dispatches) -> float:
        deployment = self.deployment
        at_level = sums_by(self.level, weights)
        starts, work, releases = (
            sums_by(self.level, weights * rate) / at_level
            for rate in (self.starts, self.work, self.releases.sum(axis=0))
        )
        starts = np.maximum(starts[:-1], NOISE * starts[0])
        means = work[:-1] / starts
        queued = deployment.saturation.shares * deployment.calls
        queued_mean = (queued * deployment.busy_minutes).sum() / queued.sum()
        # Two kinds of job with the spread of the real ones, moved apart until they can make up every mean that matters.
        jobs = dispatches.served * deployment.calls + queued
        kinds, _ = phases(deployment.busy_minutes.ravel(), jobs.ravel(), 2)
        spread = [*kinds, *means[at_level[:-1] * starts > 1e-6 * starts[0]], queued_mean]
        short, long = min(spread) * (1 - 1e-5), max(spread) * (1 + 1e-5)
        result = congestion(starts, means, short, long, queued_mean if deployment.world.calls_wait else None)
        factors = np.concatenate([[1], result.releases / releases[1:]])
        if not deployment.world.calls_wait:
            factors **= self._unseen_spread(dispatches)
        self.releases *= factors[self.level]
        return result.wait

    def _unseen_spread(self, dispatches: Dispatches) -> float:
        """The spread of job lengths within stations, as a share of all their spread. The states carry the rest."""
        deployment = self.deployment
        jobs, minutes = np.maximum(dispatches.served, 0) * deployment.calls, deployment.busy_minutes
        within = (jobs * (minutes - deployment.mean_busy_minutes(dispatches.served)[:, None]) ** 2).sum()
        in_all = (jobs * (minutes - np.average(minutes, weights=jobs)) ** 2).sum()
        return math.sqrt(min(within / in_all, 1)) if in_all > 0 else 0.0

    def _hold_for_several_queues(self, weights: Floats) -> Floats:
        """A zone queues while all that reach it are busy. A vehicle that then takes its call does not come free.

        This is Larson's queue where all reach all, and exact for districts that share no vehicle.
        """
        deployment, sets = self.deployment, self.sets
        work = deployment.saturation.shares * deployment.calls * deployment.busy_minutes / deployment.counts[:, None]
        for station, releases in enumerate(self.releases):
            releases *= 1 - sets.within(sets.reaching, work[station])[self.full]
        drain = np.zeros(len(deployment.calls))
        for station, releases in enumerate(self.releases):
            flows = sets.at_least(sums_by(self.full, weights * releases, sets.size))
            drain += flows[sets.reaching] * deployment.reach[station]
        blocked = sets.at_least(sums_by(self.full, weights, sets.size))[sets.reaching]
        return np.divide(blocked, drain, out=np.zeros_like(drain), where=drain > 0)
