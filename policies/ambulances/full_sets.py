"""Sums over the sets of stations that have no vehicle free, each set written as a bit mask.

A call's fate depends on that set alone, so the chain and the hypercube share this bookkeeping.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from policies.ambulances.deployment import Deployment
from simulations.arrays import Bools, Floats, Ints, sums_by


class FullSets:
    def __init__(self, deployment: Deployment) -> None:
        self.reach = deployment.reach
        self.size = 1 << len(deployment.counts)
        self.bits: Ints = 1 << np.arange(len(deployment.counts))[:, None]
        in_order = 1 << deployment.order
        # [station, zone]: the stations that the zone asks before this one.
        self.ahead = deployment.by_station(np.cumsum(in_order, axis=0) - in_order).astype(np.int64)
        # By zone: all the stations that reach it.
        self.reaching: Ints = (self.bits * self.reach).sum(axis=0)

    @staticmethod
    def masks(is_full: Iterable[Bools]) -> Ints:
        """Each state's set, from whether each station in turn is full in it."""
        return reduce(np.add, (full.astype(np.int64) << station for station, full in enumerate(is_full)))

    def sent_to(self, station: int, weights: Floats) -> Floats:
        """For each set, the sum of `weights` over the zones whose calls then go to `station`."""
        sums = self.within(self.ahead[station], weights * self.reach[station])
        sums[np.arange(self.size) & (1 << station) > 0] = 0
        return sums

    def sent(self, weights: Floats) -> Floats:
        """For each set, the sum of `weights[station, zone]` over the zones and the stations that they then get."""
        weights = (weights * self.reach).ravel()
        return self.within(self.ahead.ravel(), weights) - self.within((self.ahead | self.bits).ravel(), weights)

    def within(self, masks: Ints, weights: Floats) -> Floats:
        """For each set, the sum of the weights whose masks lie within it."""
        return _subset_sums(sums_by(masks, weights, self.size))

    def at_least(self, chances: Floats) -> Floats:
        """For each set, the sum of `chances` over the sets that contain it."""
        return _subset_sums(chances[::-1].copy())[::-1]

    def direct(self, chances: Floats) -> Floats:
        """From the chance of each set, the chance that a zone's call goes to each station at once."""
        full = self.at_least(np.maximum(chances, 0))
        return (full[self.ahead] - full[self.ahead | self.bits]) * self.reach


def _subset_sums(values: Floats) -> Floats:
    for bit in range(len(values).bit_length() - 1):
        pairs = values.reshape(-1, 2, 1 << bit)
        pairs[:, 1] += pairs[:, 0]
    return values
