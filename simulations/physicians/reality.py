"""The assumptions that a physician replay can drop. The defaults are the world that the model assumes."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Floats, Ints
from simulations.physicians.world import Roads, World

# `road_failure` is the chance for a road of this many minutes.
STANDARD_ROAD = 10.0


@dataclass(frozen=True)
class Reality:
    road_failure: float | None = None  # by default whole routes fail, as the index has it
    patients_per_thousand: float = 1.0
    surge_minutes: float = 0.0
    treatment_minutes: float = 0.0
    travel_cv: float = 0.0
    absence: float = 0.0


def ways_left(world: World, staffed: Ints, chance: float, stream: np.random.Generator) -> Floats:
    """The fastest minutes as [town, staffed town] once each road has failed or held, by itself and by its length."""
    travel = world.travel
    if not isinstance(travel, Roads):
        draws = np.triu(stream.random(travel.shape))
        return np.where(np.maximum(draws, draws.T) < _holds(travel, chance), travel, np.inf)[:, staffed]
    network = travel.network
    # Opposite one-way links are one road: the nth fastest each way between two nodes.
    pairs = np.minimum(network.tails, network.heads) * network.nodes + np.maximum(network.tails, network.heads)
    kinds = 3 * pairs + network.oneway * (1 + (network.tails < network.heads))
    order = np.lexsort((network.minutes, kinds))
    ranks = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
    _, road = np.unique((2 * pairs + network.oneway)[order] * (ranks.max() + 1) + ranks, return_inverse=True)
    standing = order[stream.random(road.max() + 1)[road] < _holds(network.minutes[order], chance)]
    backwards = network.only(standing).graph().T
    return dijkstra(backwards, indices=network.arrivals(travel.towns[staffed]))[:, travel.towns].T.round(9)


def _holds(minutes: Floats, chance: float) -> Floats:
    return (1 - chance) ** (minutes / STANDARD_ROAD)
