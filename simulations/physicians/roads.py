"""The minutes between towns as the replay finds them: by driving the policy's routes, or over the roads that hold."""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import simpy
from scipy.sparse.csgraph import dijkstra
from simpy.events import ProcessGenerator

from simulations.arrays import Floats, Ints
from simulations.network import Network
from simulations.physicians.world import Roads, Route, Routes, World
from simulations.tallies import Breach

# `road_failure` is the chance for a road of this many minutes.
STANDARD_ROAD = 10.0
# Without rounding, 0.1 + 0.2 would miss a step of the survival table at 0.3.
DECIMALS = 9


class Fault(Enum):
    """What is wrong with the routes between two towns."""

    NOT_CONNECTED = auto()
    SHARED_ROAD = auto()
    NOT_SHORTEST = auto()
    MISSED_ROUTE = auto()


class Drives(NamedTuple):
    minutes: Floats  # [route, town, staffed town], the fastest first; infinite where there are no more
    journeys: int
    breach: Breach | None


def streets(network: Network) -> Ints:
    """A number for each road. Opposite one-way links are one street: the nth fastest each way between two nodes."""
    pairs = np.minimum(network.tails, network.heads) * network.nodes + np.maximum(network.tails, network.heads)
    # 0 for a two-way road, and 1 or 2 for the direction of a one-way link.
    directions = np.where(network.oneway, 1 + (network.tails < network.heads), 0)
    kinds = 3 * pairs + directions
    order = np.lexsort((network.minutes, kinds))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
    return np.unique((2 * pairs + network.oneway) * (ranks.max() + 1) + ranks, return_inverse=True)[1]


# The replays of one plan, with each assumption dropped in turn, share their drives.
@lru_cache(maxsize=2)
def drive_routes(world: World, routes: Routes | None, staffed: tuple[int, ...]) -> Drives:
    """Each route to a staffed town is driven once, road by road. Without roads, the case's table has the minutes."""
    if not isinstance(roads := world.travel, Roads):
        return Drives(roads[None][:, :, staffed], 0, None)
    assert routes is not None
    most = max(np.bincount(each.origins, minlength=1).max() for each in routes)
    minutes = np.full((max(most, 1), world.towns, len(staffed)), np.inf)
    minutes[0][world.together[:, staffed]] = 0
    driver, breach, journeys = _Driver(roads.network), None, 0
    for column, destination in enumerate(staffed):
        for origin, own in routes[destination].by_origin().items():
            times = [driver.minutes(route, roads.towns[origin], roads.towns[destination]) for route in own]
            minutes[: len(own), origin, column] = sorted(times)
            journeys += len(own)
            if breach is None and np.inf in times:
                breach = Breach(Fault.NOT_CONNECTED, (origin, destination))
    return Drives(minutes.round(DECIMALS), journeys, breach)


class _Driver:
    def __init__(self, network: Network) -> None:
        tails, heads, links = network.links()
        self.links = dict(zip(links.tolist(), zip(tails.tolist(), heads.tolist(), strict=True), strict=True))
        self.road_minutes, self.terminals = network.minutes.tolist(), set(network.terminals.tolist())

    def minutes(self, route: Route, origin: int, destination: int) -> float:
        """Infinite if the route cannot be driven."""
        env = simpy.Environment()
        has_arrived = env.run(env.process(self.drive(env, route.tolist(), origin, destination)))
        return env.now if has_arrived else np.inf

    def drive(self, env: simpy.Environment, route: list[int], origin: int, destination: int) -> ProcessGenerator:
        node = origin
        for link in route:
            if link not in self.links or self.links[link][0] != node or (node in self.terminals and node != origin):
                return False
            yield env.timeout(self.road_minutes[link // 2])
            node = self.links[link][1]
        return node == destination


def fastest_after_failures(world: World, staffed: Ints, chance: float, stream: np.random.Generator) -> Floats:
    """The fastest minutes as [town, staffed town] once each road has failed or held, by itself and by its length."""
    travel = world.travel
    if not isinstance(travel, Roads):
        draws = np.triu(stream.random(travel.shape))
        return np.where(np.maximum(draws, draws.T) < _holds(travel, chance), travel, np.inf)[:, staffed]
    network, street = travel.network, streets(travel.network)
    standing = np.flatnonzero(stream.random(street.max() + 1)[street] < _holds(network.minutes, chance))
    backwards = network.only(standing).graph().T
    return dijkstra(backwards, indices=network.arrivals(travel.towns[staffed]))[:, travel.towns].T.round(DECIMALS)


def _holds(minutes: Floats, chance: float) -> Floats:
    return (1 - chance) ** (minutes / STANDARD_ROAD)
