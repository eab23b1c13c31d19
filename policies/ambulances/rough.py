"""A rough model that scores every station at once: each vehicle is busy by itself, with one and the same chance.

It builds a first plan and says which moves to try first. No reported figure comes from it.
"""

import numpy as np

from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats, Ints, sums_by


def busy_chance(world: World) -> float:
    """The share of time that a vehicle is busy if each call has its nearest station, and Erlang's share is lost."""
    has_calls = world.calls > 0
    load = world.calls[has_calls] @ (world.minutes[:, has_calls].min(axis=0) + world.service_minutes)
    lost = 1.0
    for vehicles in range(1, world.vehicles + 1):
        lost = load * lost / (vehicles + load * lost)
    return float(load * (1 - lost) / world.vehicles)


class RoughModel:
    def __init__(self, world: World) -> None:
        self.world = world
        self.busy = busy_chance(world)
        # These are [place in the order, zone].
        self.order = np.argsort(world.rank, axis=0)
        minutes = np.take_along_axis(world.minutes, self.order, axis=0)
        self.values = _values(world, minutes) * world.calls

    def gains(self, counts: Ints) -> Floats:
        """What one more vehicle would be worth at each station."""
        here = counts[self.order]
        powers = self.busy ** np.arange(counts.sum() + 1)
        asked = powers[np.cumsum(here, axis=0) - here] * self.values
        # The new vehicle answers in place of those from its station onwards.
        displaced = np.cumsum((asked * (1 - powers[here]))[::-1], axis=0)[::-1]
        return (1 - self.busy) * sums_by(self.order.ravel(), (asked - displaced).ravel(), len(counts))

    def greedy(self) -> Plan:
        """Add the vehicles one by one where each gains most, leaving room for the rest."""
        world = self.world
        counts = np.zeros(world.stations, dtype=np.int64)
        for _ in range(world.vehicles):
            best_first = np.argsort(-self.gains(counts), kind="stable")
            counts[next(station for station in best_first if self._has_room(counts, station))] += 1
        return tuple(counts.tolist())

    def _has_room(self, counts: Ints, station: int) -> bool:
        world = self.world
        used = counts > 0
        used[station] = True
        unopened = world.most_stations - used.sum()
        if counts[station] == world.capacity[station] or unopened < 0:
            return False
        return bool(
            world.capacity[used].sum() + np.sort(world.capacity[~used])[::-1][:unopened].sum() >= world.vehicles
        )


def _values(world: World, minutes: Floats) -> Floats:
    """What an answer after so many minutes is worth, above no answer at all."""
    if world.objective == "survival":
        return world.survival(minutes)
    longest = minutes[np.isfinite(minutes)].max() + 1
    promptness = np.maximum(2 * longest - minutes, 0)
    if world.objective == "late" and world.target_minutes is not None:
        # Promptness only breaks ties.
        return (minutes <= world.target_minutes) + 1e-3 * promptness / longest
    return promptness
