"""Where arrests fall, and the ways from them to the nearest devices."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulations.aeds.world import Campus, Device, Layout, OpenGround, Plan, Walkways
from simulations.streams import Streams

# A bystander tries no more devices than this.
TRIES = 3
# Drills between the stairs and a device that is past mid-corridor, where the longest walk need not be at an end.
DRILLS_PER_STRETCH = 200
# So that 0.1 + 0.2 ties with 0.3.
DECIMALS = 9

Walks = list[tuple[float, Device]]
"""The nearest few devices in order, with the metres to each."""


class Arrest(NamedTuple):
    place: int
    floor: int = 0
    position: float = 0.0


class Corridors:
    """Finds the way through buildings."""

    def __init__(self, campus: Campus, plan: Plan) -> None:
        self.campus, self.plan = campus, plan
        self.inside: dict[int, list[Device]] = defaultdict(list)
        for device in plan:
            self.inside[device.place].append(device)
        # For each building, the other buildings' ground floor devices that are nearest to their hub.
        self.from_hub: dict[int, list[tuple[float, Device]]] = {}
        for group in campus.groups:
            lobbies = [device for place in group for device in self.inside[place] if device.floor == 0]
            walks = sorted(
                (campus.buildings[device.place].hub_distance + device.position, device) for device in lobbies
            )
            self.from_hub |= {place: [walk for walk in walks[: TRIES + 1] if walk[1].place != place] for place in group}

    def nearest(self, arrest: Arrest) -> Walks:
        building = self.campus.buildings[arrest.place]
        down_and_out = arrest.position + arrest.floor * building.floor_height + building.hub_distance
        walks = [(down_and_out + metres, device) for metres, device in self.from_hub[arrest.place]]
        for device in self.inside[arrest.place]:
            if device.floor == arrest.floor:
                walks.append((abs(device.position - arrest.position), device))
            else:
                stairs = abs(device.floor - arrest.floor) * building.floor_height
                walks.append((arrest.position + stairs + device.position, device))
        return sorted(walks)[:TRIES]

    def draw(self, count: int, streams: Streams) -> list[Arrest]:
        """By usage, and evenly over floors and along corridors."""
        buildings = self.campus.buildings
        places = streams.named("arrest places").choice(len(buildings), count, p=self.campus.usage)
        floors = streams.named("arrest floors").random(count) * np.array([each.floors for each in buildings])[places]
        along = (
            streams.named("arrest positions").random(count) * np.array([each.corridor for each in buildings])[places]
        )
        return list(map(Arrest, places.tolist(), floors.astype(int).tolist(), along.tolist()))

    def drills(self) -> Iterable[tuple[Arrest, float]]:
        """Wherever the longest walk could start, each with how much longer a walk from nearby could be."""
        for place, building in enumerate(self.campus.buildings):
            yield from ((Arrest(place, floor, building.corridor), 0.0) for floor in range(building.floors))
        for place, floor, position in self.plan:
            if 2 * position > self.campus.buildings[place].corridor:
                step = position / DRILLS_PER_STRETCH
                yield from ((Arrest(place, floor, step * number), step / 2) for number in range(DRILLS_PER_STRETCH))


class Spots:
    """Finds the way between points and spots."""

    def __init__(self, layout: Layout, plan: Plan) -> None:
        self.layout, self.plan = layout, plan
        self.walks = _nearest_devices(layout.ground, plan)

    def nearest(self, arrest: Arrest) -> Walks:
        return self.walks[arrest.place]

    def draw(self, count: int, streams: Streams) -> list[Arrest]:
        places = streams.named("arrest places").choice(len(self.walks), count, p=self.layout.usage)
        return list(map(Arrest, places.tolist()))

    def drills(self) -> Iterable[tuple[Arrest, float]]:
        return ((Arrest(place), 0.0) for place in range(len(self.walks)))


# The replays of one plan, with each assumption dropped in turn, share their walks.
@lru_cache(maxsize=2)
def _nearest_devices(ground: Walkways | OpenGround, plan: Plan) -> list[Walks]:
    """For each point. They are found from the ground itself, and never from the model's table of distances."""
    if isinstance(ground, Walkways):
        by_node = _walk_outwards(ground, plan)
        return [[(metres, device) for device, metres in by_node[node].items()] for node in ground.points.tolist()]
    lines = ground.metric(ground.spots[[device.place for device in plan]], ground.points)
    by_point = (ground.detour * lines).round(DECIMALS).T
    nearest = np.argsort(by_point, axis=1, kind="stable")[:, :TRIES].tolist()
    return [[(metres.item(at), plan[at]) for at in order] for metres, order in zip(by_point, nearest, strict=True)]


def _walk_outwards(walkways: Walkways, plan: Plan) -> list[dict[Device, float]]:
    """Set out from every device at once, walkway by walkway. The first few to arrive at a node are its nearest."""
    network = walkways.network
    leaving: list[list[tuple[int, float]]] = [[] for _ in range(network.nodes)]
    for tail, head, metres in zip(
        network.tails.tolist(), network.heads.tolist(), network.minutes.tolist(), strict=True
    ):
        leaving[tail].append((head, metres))
        leaving[head].append((tail, metres))
    arrived: list[dict[Device, float]] = [{} for _ in leaving]
    walkers = sorted((0.0, device, walkways.spots.item(device.place), 0.0) for device in plan)
    while walkers:
        rounded, device, node, walked = heapq.heappop(walkers)
        if len(arrived[node]) < TRIES and device not in arrived[node]:
            arrived[node][device] = rounded
            for onward, metres in leaving[node]:
                heapq.heappush(walkers, (round(walked + metres, DECIMALS), device, onward, walked + metres))
    return arrived
