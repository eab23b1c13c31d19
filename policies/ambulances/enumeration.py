"""Every plan that a case allows."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from simulations.ambulances.world import Plan, World


def count_plans(world: World) -> float:
    """How many plans `all_plans` has, or some huge number if there are more than a float holds."""
    # [stations staffed, vehicles placed]
    ways = np.zeros((world.most_stations + 1, world.vehicles + 1))
    ways[0, 0] = 1
    for room in np.minimum(world.capacity, world.vehicles):
        before = ways.copy()
        for count in range(1, room + 1):
            ways[1:, count:] += before[:-1, :-count]
        np.minimum(ways, 1e300, out=ways)
    return float(ways[:, -1].sum())


def all_plans(world: World) -> Iterator[Plan]:
    """Those that keep to the capacities and `max_stations`."""
    usable = np.flatnonzero(world.capacity).tolist()
    capacity = world.capacity.tolist()
    largest = np.cumsum(sorted(capacity, reverse=True))
    for size in range(world.most_stations, 0, -1):
        if largest[size - 1] < world.vehicles:
            return
        for staffed in combinations(usable, size):
            spare = [(station, capacity[station] - 1) for station in staffed if capacity[station] > 1]
            for extras in _spreads(spare, world.vehicles - size):
                counts = Counter(staffed) + extras
                yield tuple(counts[station] for station in range(world.stations))


def _spreads(rooms: list[tuple[int, int]], vehicles: int) -> Iterator[Counter[int]]:
    """Every way to put the vehicles in these (station, room) pairs."""
    if vehicles == 0:
        yield Counter()
        return
    left = sum(room for _, room in rooms)
    for index, (station, room) in enumerate(rooms):
        left -= room
        for count in range(max(1, vehicles - left), min(room, vehicles) + 1):
            for rest in _spreads(rooms[index + 1 :], vehicles - count):
                yield rest + Counter({station: count})


class _Partial(NamedTuple):
    """What the stations before this one have used up."""

    station: int = 0
    vehicles: int = 0
    staffed: int = 0
    opened: int = 0
    leaving: int = 0


def limited_plans(world: World) -> Iterator[Plan]:
    """As `all_plans`, where the world `limits_change`. It fills the stations in turn, and remembers dead ends."""
    choices, dead_ends, found = _Choices(world), set[_Partial](), 0
    path = [(_Partial(), choices.after(_Partial()), found)]
    while path:
        state, onward, found_before = path[-1]
        if state.station == world.stations:
            found += 1
            yield tuple(later.vehicles - earlier.vehicles for (earlier, *_), (later, *_) in pairwise(path))
            path.pop()
        elif (following := next(onward, None)) is None:
            if found == found_before:
                dead_ends.add(state)
            path.pop()
        elif following not in dead_ends:
            path.append((following, choices.after(following), found))


class _Choices:
    def __init__(self, world: World) -> None:
        self.world, self.least, self.room = world, world.least.tolist(), world.capacity.tolist()
        self.today = list(world.current) if world.current and world.max_moves is not None else [0] * world.stations
        self.most_leaving = 0 if world.max_moves is None else world.most_leaving
        self.is_new = [False] * world.stations
        if world.max_new_stations is not None and world.new is not None:
            self.is_new = world.new.tolist()
        # For each station, the sum over those after it.
        self.least_after, self.room_after, self.today_after = (
            (sum(each) - np.cumsum(each)).tolist() for each in (self.least, self.room, self.today)
        )

    def after(self, state: _Partial) -> Iterator[_Partial]:
        world, at = self.world, state.station
        left = world.vehicles - state.vehicles
        fewest, most = max(self.least[at], left - self.room_after[at]), min(self.room[at], left - self.least_after[at])
        for count in range(fewest, most + 1):
            staffed = state.staffed + (count > 0 and world.max_stations is not None)
            opened = state.opened + (count > 0 and self.is_new[at])
            leaving = state.leaving + max(self.today[at] - count, 0)
            must_yet_leave = max(self.today_after[at] - (left - count), 0)
            if (
                staffed <= world.most_stations
                and opened <= (world.max_new_stations or 0)
                and leaving + must_yet_leave <= self.most_leaving
            ):
                yield _Partial(at + 1, state.vehicles + count, staffed, opened, leaving)
