"""Every plan that a case allows."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from simulations.ambulances.world import Plan, World


def count_plans(world: World) -> float:
    """How many plans there are, or some huge number if there are more than a float holds."""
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
