"""The modelled replay: an arrest, a bystander's run to the nearest device and back, and a shock."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.aeds.world import GUIDELINE_MINUTES, HAIR, Campus, Device, Layout, Plan, World
from simulations.arrays import Floats
from simulations.streams import Streams
from simulations.tallies import Longest, Replication, Tally

ARRESTS = 5_000
# Drills between the stairs and a device that is past mid-corridor, where the longest walk need not be at an end.
DRILLS_A_STRETCH = 200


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
        self.from_hub: dict[int, float] = {}
        for group in campus.groups:
            lobbies = [device for place in group for device in self.inside[place] if device.floor == 0]
            walks = [campus.buildings[device.place].hub_distance + device.position for device in lobbies]
            self.from_hub |= dict.fromkeys(group, min(walks, default=math.inf))

    def metres(self, arrest: Arrest) -> float:
        """To the nearest device."""
        building = self.campus.buildings[arrest.place]
        down_and_out = arrest.position + arrest.floor * building.floor_height + building.hub_distance
        nearest = down_and_out + self.from_hub[arrest.place]
        for device in self.inside[arrest.place]:
            if device.floor == arrest.floor:
                nearest = min(nearest, abs(device.position - arrest.position))
            else:
                stairs = abs(device.floor - arrest.floor) * building.floor_height
                nearest = min(nearest, arrest.position + stairs + device.position)
        return nearest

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
                step = position / DRILLS_A_STRETCH
                yield from ((Arrest(place, floor, step * number), step / 2) for number in range(DRILLS_A_STRETCH))


class Spots:
    """Finds the way between points and spots."""

    def __init__(self, layout: Layout, plan: Plan) -> None:
        self.layout = layout
        self.nearest: list[float] = layout.metres[[device.place for device in plan]].min(axis=0).tolist()

    def metres(self, arrest: Arrest) -> float:
        return self.nearest[arrest.place]

    def draw(self, count: int, streams: Streams) -> list[Arrest]:
        places = streams.named("arrest places").choice(len(self.nearest), count, p=self.layout.usage)
        return list(map(Arrest, places.tolist()))

    def drills(self) -> Iterable[tuple[Arrest, float]]:
        return ((Arrest(place), 0.0) for place in range(len(self.nearest)))


class Bystanders:
    """Each arrest has the devices to itself, so all can start at minute 0."""

    def __init__(self, world: World, ways: Corridors | Spots, arrests: list[Arrest]) -> None:
        self.env = simpy.Environment()
        self.rescue, self.ways = world.rescue, ways
        self.walked: Floats = np.empty(len(arrests))
        self.shocked_at: Floats = np.empty(len(arrests))
        for number, arrest in enumerate(arrests):
            self.env.process(self.help(number, arrest))
        self.env.run()

    def help(self, number: int, arrest: Arrest) -> ProcessGenerator:
        """One arrest, from the collapse until the shock."""
        yield self.env.timeout(self.rescue.recognition_minutes)
        metres = self.ways.metres(arrest)
        for _ in ("there", "back"):
            yield self.env.timeout(metres / self.rescue.walk_speed)
        yield self.env.timeout(self.rescue.aed_minutes)
        self.walked[number], self.shocked_at[number] = metres, self.env.now


def replayer(world: World, plan: Plan) -> Callable[[Streams], Replication]:
    """Random arrests would seldom fall on the worst place, and never in an unused one, so drills are run there once."""
    ways = Corridors(world.shape, plan) if isinstance(world.shape, Campus) else Spots(world.shape, plan)
    drills, margins = zip(*ways.drills(), strict=True)
    drilled = Bystanders(world, ways, list(drills)).walked
    at_most = float((drilled + margins).max())

    def replicate(streams: Streams) -> Replication:
        run = Bystanders(world, ways, ways.draw(ARRESTS, streams))
        chances = world.rescue.survival(np.minimum(world.rescue.cpr_minutes, run.shocked_at), run.shocked_at)
        tallies: dict[str, Tally | Longest] = {
            "worst_distance": Longest(float(max(run.walked.max(), drilled.max())), at_most),
            "mean_distance": Tally(run.walked.sum(), ARRESTS, at_most),
            "survival": Tally((streams.named("survival").random(ARRESTS) < chances).sum(), ARRESTS),
            "shock_within_5_minutes": Tally((run.shocked_at <= GUIDELINE_MINUTES + HAIR).sum(), ARRESTS),
        }
        if world.cover_metres is not None:
            tallies["covered_share"] = Tally((run.walked <= world.cover_metres + HAIR).sum(), ARRESTS)
        return Replication(tallies, ARRESTS)

    return replicate
