"""The rosters that are one step from another, and all the rosters of a small case."""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations_with_replacement, islice, product, zip_longest

import numpy as np

from policies.ambulances.rosters.guide import Guide
from simulations.ambulances.world import Plan, World

Cell = tuple[int, int, int]
"""A shift, a type and a station."""
Step = tuple[float, tuple[Cell, ...], tuple[Cell, ...]]
"""What it is expected to gain, the vehicles that it takes away, and those that it adds."""

# Costs are sums of products of decimals.
ROUNDING = 1e-9
# Of the stations for a vehicle that changes its shift or its type, only so many of the best are tried.
CHOICES = 2
# With more pairs of shift and type, the steps of three vehicles would be too many to list.
MOST_CREWS_FOR_THREE = 24


class Steps:
    def __init__(self, guide: Guide, plan: Plan) -> None:
        self.world, self.guide, self.roster = guide.world, guide, guide.world.roster(plan)
        self.cost, self.busy = self.world.cost(plan), guide.busy(self.roster.sum(axis=2))
        self.gains = np.where(guide.has_room(self.roster)[:, None], guide.gains(self.roster, self.busy), -np.inf)
        self.losses: dict[Cell, float] = {}
        self.to_other_stations: list[Step] = []
        for shift, kind, station in np.argwhere(self.roster).tolist():
            self._weigh((shift, kind, station))

    def _weigh(self, cell: Cell) -> None:
        (shift, kind, origin), without = cell, self.roster.copy()
        without[cell] -= 1
        gains = self.guide.gains(without, self.busy, shift)[shift, kind]
        self.losses[cell] = gains[origin]
        for station in np.flatnonzero(self.guide.has_room(without)[shift]).tolist():
            if station != origin:
                self.to_other_stations.append((gains[station] - gains[origin], (cell,), ((shift, kind, station),)))

    def in_place(self) -> Iterator[Plan]:
        """With the same vehicles of each shift and type."""
        return self._taken([self.to_other_stations, self._exchanges()], np.inf)

    def within(self, budget: float) -> Iterator[Plan]:
        """The guide cannot weigh one kind of step against another, so the best of each kind take turns."""
        kinds = [self._trades(0, 1), self._trades(1, 1), self._trades(1, 2), self._trades(2, 1), self._exchanges()]
        stations = sorted(self.to_other_stations, reverse=True)
        return self._taken([*kinds, *(stations[turn::4] for turn in range(4))], budget)

    def cheaper(self) -> Iterator[Plan]:
        without = [(-loss, (cell,), ()) for cell, loss in self.losses.items()]
        by_crew = [[step for step in without if step[1][0][:2] == crew] for crew in np.ndindex(self.roster.shape[:2])]
        return self._taken([*by_crew, self._trades(1, 1), self._trades(2, 1), self._trades(1, 2)], below(self.cost))

    def _trades(self, out: int, into: int) -> Iterator[Step]:
        """So many vehicles for so many of other shifts or types."""
        crews = list(np.ndindex(self.roster.shape[:2]))
        if out + into > 2 and len(crews) > MOST_CREWS_FOR_THREE:
            return
        choices = CHOICES if out + into < 3 else 1
        spare = [
            sorted((cell for cell in self.losses if cell[:2] == crew), key=self.losses.__getitem__) for crew in crews
        ]
        wanted = [[(*crew, at) for at in np.argsort(-self.gains[crew])[:CHOICES].tolist()] for crew in crews]
        for olds in combinations_with_replacement([at for at, cells in enumerate(spare) if cells], out):
            for news in combinations_with_replacement([at for at in range(len(crews)) if at not in olds], into):
                for first, second in product(range(choices if out else 1), range(choices + bool(out))):
                    taken = _nth(spare, olds, first)
                    added = _nth(wanted, news, second)
                    if second == choices:  # at the station that has just been left
                        added = ((*added[0][:2], taken[0][2]), *added[1:])
                    gain = sum(max(self.gains[cell], 0) for cell in added) - sum(map(self.losses.__getitem__, taken))
                    yield gain, taken, added

    def _exchanges(self) -> Iterator[Step]:
        """Two vehicles of one shift and of different types change places."""
        for first, second in product(self.losses, repeat=2):
            if first[0] == second[0] and first[1] < second[1] and first[2] != second[2]:
                added = (*first[:2], second[2]), (*second[:2], first[2])
                gain = sum(max(self.gains[cell], 0) for cell in added) - self.losses[first] - self.losses[second]
                yield gain, (first, second), added

    def _taken(self, kinds: Iterable[Iterable[Step]], budget: float) -> Iterator[Plan]:
        costs, seen = self.world.staffing.costs, set()

        def is_affordable(step: Step) -> bool:
            saved, spent = (sum(costs[cell[:2]] for cell in cells) for cells in step[1:])
            return bool(self.cost - saved + spent <= budget * (1 + ROUNDING))

        best_first = (sorted(filter(is_affordable, steps), reverse=True) for steps in kinds)
        for _, taken, added in filter(None, chain.from_iterable(zip_longest(*best_first))):
            roster = self.roster.copy()
            for cell, change in chain(product(taken, [-1]), product(added, [1])):
                roster[cell] += change
            plan = tuple(roster.ravel().tolist())
            if plan not in seen and min(plan) >= 0 and any(plan) and self.world.fits(plan):
                seen.add(plan)
                yield plan


def _nth(cells: list[list[Cell]], crews: tuple[int, ...], first: int) -> tuple[Cell, ...]:
    """For each of those crews its best cell from `first` on, and the next best if the crew comes twice."""
    return tuple(
        cells[crew][min(first + crews[:at].count(crew), len(cells[crew]) - 1)] for at, crew in enumerate(crews)
    )


def below(cost: float) -> float:
    """A budget that only cheaper rosters keep to."""
    return cost * (1 - 10 * ROUNDING)


def every_roster(world: World, budget: float, most: int) -> list[Plan] | None:
    """All that the budget and the stations' capacities allow, or None if they are more than `most`."""
    periods, costs = world.staffing.periods[0], world.staffing.costs
    rosters = np.zeros((1, 0), dtype=np.int16)
    spent, standing = np.zeros(1), np.zeros((1, len(periods)), dtype=np.int16)
    cells = list(product(range(world.stations), *map(range, costs.shape)))
    for station, shift, kind in cells:
        if shift == kind == 0:
            standing = np.zeros_like(standing)
        room = world.capacity[station] - standing[:, periods[:, shift]].max(axis=1)
        counts = 1 + np.minimum(room, np.floor((budget - spent) / costs[shift, kind] + ROUNDING)).astype(np.int64)
        if counts.sum() > most:
            return None
        parents = np.repeat(np.arange(len(rosters)), counts)
        added = (np.arange(len(parents)) - np.repeat(counts.cumsum() - counts, counts)).astype(np.int16)
        rosters, spent = np.column_stack([rosters[parents], added]), spent[parents] + added * costs[shift, kind]
        standing = standing[parents] + added[:, None] * periods[:, shift]
    in_order = rosters.reshape(-1, world.stations, *costs.shape).transpose(0, 2, 3, 1).reshape(len(rosters), -1)
    return list(islice(map(tuple, in_order.tolist()), 1, None))


def fullest(plans: list[Plan]) -> list[Plan]:
    """Those of the rosters that are not another of them less a vehicle."""
    smaller = {(*plan[:at], count - 1, *plan[at + 1 :]) for plan in plans for at, count in enumerate(plan) if count}
    return [plan for plan in plans if plan not in smaller]
