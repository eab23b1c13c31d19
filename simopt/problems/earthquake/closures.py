"""Where to draw the closed roads, so that no route seems to cross one."""

from typing import NamedTuple

import numpy as np

from simopt.charts.geography import Geography
from simopt.problems.earthquake.plans import NamedEarthquake
from simulations.arrays import Floats, Ints

# How far aside the middle of a road is drawn, as a share of its length.
ASIDE = 0.18


class Closures(NamedTuple):
    names: list[str]  # of roads and bridges
    marks: Floats  # a point on each
    stretches: Floats  # [stretch, end, axis]


def closures_of(named: NamedEarthquake, geography: Geography, closed: Ints) -> Closures:
    """A closed road with an open one between the same nodes is bent away from that."""
    network, road_names = named.world.roads.network, list(named.assets.roads)
    pairs = np.minimum(network.tails, network.heads) * network.nodes + np.maximum(network.tails, network.heads)
    has_twin = np.isin(pairs[closed], np.delete(pairs, closed))
    starts, finishes = geography.nodes[network.tails[closed]], geography.nodes[network.heads[closed]]
    across = (finishes - starts)[:, ::-1] * [1, -1]
    middles = (starts + finishes) / 2 + ASIDE * across * has_twin[:, None]
    members: dict[str, list[int]] = {}
    for at, road in enumerate(closed.tolist()):
        members.setdefault(named.assets.bridge_of.get(road, road_names[road]), []).append(at)
    marks = middles[[own[len(own) // 2] for own in members.values()]]
    return Closures(list(members), marks, np.stack([starts, middles, middles, finishes], axis=1).reshape(-1, 2, 2))
