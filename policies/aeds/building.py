"""The best placing of each number of devices in one building, by dynamic programming down its floors.

Each floor's stairs are nearest to one device, its source, and the floors of one source are consecutive. So the state is
the source in use and the number of devices so far. A device that is no source serves only its own floor, and its best
position is known in closed form. A source may also be another building's ground floor, by way of the hub.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from policies.aeds import corridors
from simulations.aeds.world import Building
from simulations.arrays import Floats

NO_DEVICE = np.array(np.inf)


@dataclass(frozen=True)
class Score:
    """A floor's cost from its length, `away`, `own` and usage; and how costs add up, as a sum or as a maximum."""

    cost: Callable[[float, Floats, Floats, float], Floats]
    combine: np.ufunc


class BuildingTable:
    """`positions` are those that a source may have, and `outside` the distances from the entrance to try.

    `served[outside, devices]` is the least cost with that help from outside, and `serving[position, devices]` the least
    with a device at that position on the ground floor.
    """

    def __init__(
        self, building: Building, score: Score, positions: Floats, outside: Floats, kept: set[int], anywhere: bool
    ) -> None:
        self.score, self.positions, self.floors = score, positions, building.floors
        floors, length, usage = building.floors, building.corridor, building.usage / building.floors
        # Sources: each position on each floor, and then each way in from outside, as if on floor −1.
        self.level = np.concatenate([np.repeat(np.arange(floors), len(positions)), np.full(len(outside), -1)])
        self.offset = np.concatenate([np.tile(positions, floors), outside])
        levels = np.arange(floors)[:, None]
        # Each of these is [floor, source].
        away = self.offset + building.floor_height * np.abs(levels - np.maximum(self.level, 0))
        is_source, is_kept = levels == self.level, np.isin(levels, list(kept))
        free = corridors.best_position(length, away) if anywhere else np.zeros_like(away)
        self.own = np.where(is_source, self.offset, np.where(is_kept, 0, free))
        self.with_device = np.where(is_kept & (self.own > 0), np.inf, score.cost(length, away, self.own, usage))
        self.without = np.where(is_source | is_kept, np.inf, score.cost(length, away, NO_DEVICE, usage))

        # `above[f][source, devices]` is the least cost of the floors above f, ready for f to use that source.
        self.above: list[Floats] = [np.empty(0)] * floors
        self.done: list[Floats] = [np.empty(0)] * floors
        costs, finished = np.full((len(self.level), floors + 1), np.inf), np.where(np.arange(floors + 1), np.inf, 0)
        for floor in reversed(range(floors)):
            self.above[floor] = costs = np.where((self.level <= floor)[:, None], np.minimum(costs, finished), costs)
            self.done[floor] = costs = np.minimum(
                score.combine(costs, self.without[floor, :, None]),
                score.combine(_one_more(costs), self.with_device[floor, :, None]),
            )
            finished = costs[self.level >= floor].min(axis=0)
        self.served = np.minimum(costs[self.level < 0], finished)

        # [position, source]: the ground floor's cost, with its device held at that position.
        fits = np.where(self.level == 0, self.offset == positions[:, None], self.level > 0)
        fits &= (positions == 0)[:, None] | (0 not in kept)
        self.lobby = np.where(fits, score.cost(length, away[0], positions[:, None], usage), np.inf)
        indoors = self.level >= 0
        before = _one_more(self.above[0])[indoors]
        self.serving = np.array([score.combine(before, row[indoors, None]).min(axis=0) for row in self.lobby])

    def place_served(self, outside: int, devices: int) -> dict[int, float]:
        """The position on each floor that has a device."""
        sources = np.append(np.flatnonzero(self.level >= 0), self.floors * len(self.positions) + outside)
        return self._trace(0, int(sources[self.done[0][sources, devices].argmin()]), devices)

    def place_serving(self, position: int, devices: int) -> dict[int, float]:
        source = int(self.score.combine(self.above[0][:, devices - 1], self.lobby[position]).argmin())
        upstairs = self._trace(1, self._source_above(0, source, devices - 1), devices - 1)
        return {0: float(self.positions[position])} | upstairs

    def _trace(self, lowest: int, source: int, devices: int) -> dict[int, float]:
        placed = {}
        for floor in range(lowest, self.floors):
            bare = self.score.combine(self.above[floor][source, devices], self.without[floor, source])
            if bare > self.done[floor][source, devices]:
                placed[floor], devices = float(self.own[floor, source]), devices - 1
            source = self._source_above(floor, source, devices)
        return placed

    def _source_above(self, floor: int, source: int, devices: int) -> int:
        if floor + 1 == self.floors or self.done[floor + 1][source, devices] <= self.above[floor][source, devices]:
            return source
        return int(np.where(self.level > floor, self.done[floor + 1][:, devices], np.inf).argmin())


def _one_more(costs: Floats) -> Floats:
    shifted = np.full_like(costs, np.inf)
    shifted[:, 1:] = costs[:, :-1]
    return shifted
