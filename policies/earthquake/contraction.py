"""A road network boiled down to the roads that need a decision.

A plain road has no damage, time window or binding capacity, so travellers only ever take the fastest way over plain
roads. Each such way between two key nodes (zones, hospitals and the ends of the other roads) becomes one shortcut.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import dijkstra

from policies.compiled import compiled
from simulations.arrays import Bools, Floats, Ints
from simulations.earthquake.world import NONE, Route, World
from simulations.network import BATCH, Network

# With more key nodes, the shortcuts between them would outnumber the roads that they replace.
MOST_KEY_NODES = 2_500


@dataclass(frozen=True, eq=False)
class ContractedGraph:
    """Arcs between key nodes, which are numbered from 0. An arc is one link, or a shortcut if its link is NONE."""

    nodes: Ints  # the network's node for each key node, in order
    tails: Ints
    heads: Ints
    minutes: Floats
    links: Ints
    plain: Network
    plain_roads: Ints
    whole: Network
    known: dict[int, Route] = field(default_factory=dict)

    def key(self, nodes: Ints) -> Ints:
        """Where routes from these nodes start."""
        return np.searchsorted(self.nodes, nodes)

    def goal(self, nodes: Ints) -> Ints:
        """Where routes to these nodes end."""
        return self.key(self.whole.arrivals(nodes))

    def expand(self, arcs: Iterable[int]) -> dict[int, Route]:
        """The links that each of these arcs stands for, among those of all the arcs asked about so far."""
        routes, wanted = self.known, np.array(sorted(set(arcs) - self.known.keys()), dtype=np.int64)
        routes |= {arc: (int(self.links[arc]),) for arc in wanted[self.links[wanted] != NONE].tolist()}
        shortcuts = wanted[self.links[wanted] == NONE]
        if not len(shortcuts):
            return routes
        graph, (tails, heads, links) = self.plain.graph(), self.plain.fastest_links()
        pairs = tails * self.plain.nodes + heads
        for tail in np.unique(self.tails[shortcuts]):
            leaving = shortcuts[self.tails[shortcuts] == tail]
            limit = self.minutes[leaving].max() * (1 + 1e-9) + 1e-9
            _, before = dijkstra(graph, indices=self.nodes[tail], limit=limit, return_predecessors=True)
            for arc in leaving.tolist():
                backwards = [self.nodes[self.heads[arc]]]
                while backwards[-1] != self.nodes[tail]:
                    backwards.append(before[backwards[-1]])
                path = np.array(backwards[::-1], dtype=np.int64)
                driven = links[np.searchsorted(pairs, path[:-1] * self.plain.nodes + path[1:])]
                routes[arc] = tuple((2 * self.plain_roads[driven // 2] + driven % 2).tolist())
        return routes


def most_traffic(world: World) -> float:
    """No road is asked to carry more than this in one direction."""
    return max(float(scenario.injured.sum()) for scenario in world.scenarios) + world.most_teams


def contract_roads(world: World, contract: bool = True) -> ContractedGraph:
    roads, whole, network = world.roads, world.roads.network, world.roads.network.split()
    special = (roads.capacity < most_traffic(world)) | (roads.opens_at > 0) | (roads.closes_at < world.cara_minutes[1])
    for scenario in world.scenarios:
        special[scenario.roads] = True
    is_open = roads.capacity > 0
    ends = network.tails[special & is_open], network.heads[special & is_open]
    places = np.concatenate([world.zones, world.hospitals.node])
    nodes = np.unique(np.concatenate([places, whole.arrivals(places), *ends]))
    if not contract or len(nodes) > MOST_KEY_NODES:
        special[:], nodes = True, np.arange(network.nodes)

    plain_roads = np.flatnonzero(~special & is_open)
    plain = network.only(plain_roads)
    tails, heads, links = network.links()
    kept = (special & is_open)[links // 2] & (tails != heads)
    starts, ends_at, minutes = _shortcuts(plain, nodes, world.cara_minutes[1])
    # Staying at a terminal is an arc to its twin, over no road. These come first.
    stays = np.intersect1d(places, whole.terminals)
    return ContractedGraph(
        nodes=nodes,
        tails=np.concatenate([np.searchsorted(nodes, np.append(stays, tails[kept])), starts]),
        heads=np.concatenate([np.searchsorted(nodes, np.append(whole.arrivals(stays), heads[kept])), ends_at]),
        minutes=np.concatenate([np.zeros(len(stays)), network.minutes[links[kept] // 2], minutes]),
        links=np.concatenate([np.full(len(stays), NONE), links[kept], np.full(len(minutes), NONE)]),
        plain=plain,
        plain_roads=plain_roads,
        whole=whole,
        known=dict.fromkeys(range(len(stays)), ()),
    )


def _shortcuts(plain: Network, nodes: Ints, hopeless: float) -> tuple[Ints, Ints, Floats]:
    if not len(plain.minutes):
        return nodes[:0], nodes[:0], np.empty(0)
    graph = plain.graph()
    batches = (nodes[start : start + BATCH] for start in range(0, len(nodes), BATCH))
    minutes = np.vstack([dijkstra(graph, indices=batch, limit=hopeless)[:, nodes] for batch in batches])
    tails, heads = np.nonzero(_direct(np.ascontiguousarray(minutes)))
    return tails, heads, minutes[tails, heads]


@compiled
def _direct(minutes: Floats) -> Bools:
    """The pairs whose fastest way passes no other key node. The others are chains of these."""
    direct = minutes < np.inf
    for start in range(len(minutes)):
        direct[start, start] = False
        for via in np.argsort(minutes[start]):
            if not direct[start, via]:
                continue
            first = minutes[start, via]
            for end in range(len(minutes)):
                whole, second = minutes[start, end], minutes[via, end]
                # Both parts must be shorter, or two nodes at no distance would each be dropped for the other.
                if first < whole and second < whole and first + second <= whole * (1 + 1e-13):
                    direct[start, end] = False
    return direct
