"""First rosters: Erlang's formula says what each hour needs, and a covering model staffs the shifts at least cost."""

from contextlib import suppress

import numpy as np

from policies.ambulances.rosters.demand import busy_minutes, hourly_calls, hours_in_periods
from policies.ambulances.rosters.guide import Guide
from policies.ambulances.rosters.milp import cheapest_cover, nearest_allowed
from policies.constraints import Constraints, NoPlanAllowed
from simulations.ambulances.dispatcher import types_allowed
from simulations.ambulances.reality import Reality
from simulations.ambulances.world import MOST_VEHICLES, Plan, World
from simulations.arrays import Floats

SHARE_THAT_WAITS = 0.1


def erlang_vehicles(load: float) -> int:
    """The fewest with which at most `SHARE_THAT_WAITS` of the calls wait, by Erlang C."""
    lost = 1.0
    for vehicles in range(1, MOST_VEHICLES):
        lost = load * lost / (vehicles + load * lost)
        if vehicles > load and vehicles * lost / (vehicles - load * (1 - lost)) <= SHARE_THAT_WAITS:
            return vehicles
    return MOST_VEHICLES


class Covering:
    """Erlang knows nothing of distance, so a roster has some `spare` vehicles on top, which the replay is to settle."""

    def __init__(self, world: World, reality: Reality, guide: Guide, constraints: Constraints | None) -> None:
        self.world, self.guide, self.constraints = world, guide, constraints
        every = frozenset(range(len(world.staffing.types)))
        needs, carriers = types_allowed(world, reality)
        allowed, work = [each or every for each in needs], reality.shares * busy_minutes(world, reality)
        # The calls that only these types may take.
        minutes = {
            types: sum(own for own, others in zip(work, allowed, strict=True) if others <= types)
            for types in dict.fromkeys([every, *allowed])
        }
        self.answering = {tuple(sorted(types)) for types in minutes}
        if carriers and (carried := reality.by_priority(reality.own_transport_share, reality.transport_share) @ work):
            minutes[carriers] = max(minutes.get(carriers, 0), carried)
        busiest = np.where(hours_in_periods(world) > 0, hourly_calls(world, reality), 0).max(axis=1)
        self.needed: dict[tuple[int, ...], Floats] = {
            tuple(sorted(types)): np.array([erlang_vehicles(load) for load in busiest * each], dtype=float)
            for types, each in minutes.items()
            if each
        }

    @property
    def fewest_spare(self) -> int:
        """With which each period has one vehicle of each kind that it needs."""
        return 1 - int(max((each.max() for each in self.needed.values()), default=1))

    def roster(self, spare: int, budget: float = np.inf) -> tuple[Plan, bool]:
        """And whether it has all the vehicles that were asked for."""
        needed = {
            types: np.maximum(counts + (spare if types in self.answering else min(spare, 0)), 1)
            for types, counts in self.needed.items()
        }
        plan, shortfall = cheapest_cover(self.world, needed, self.constraints, budget)
        placed = tuple(self.guide.placed(self.world.roster(plan).sum(axis=2)).ravel().tolist())
        return nearest_allowed(self.world, placed, self.constraints), shortfall < 0.5

    def within(self, budget: float) -> Plan:
        """The roster with the most spare vehicles that the budget pays for."""
        fewest, too_many = self.fewest_spare, min(int(budget / self.world.staffing.costs.min()), MOST_VEHICLES) + 1
        best = self.roster(fewest, budget)[0]
        while too_many - fewest > 1:
            middle, is_whole = (fewest + too_many) // 2, False
            with suppress(NoPlanAllowed):
                plan, is_whole = self.roster(middle, budget)
            if is_whole:
                best, fewest = plan, middle
            else:
                too_many = middle
        return best
