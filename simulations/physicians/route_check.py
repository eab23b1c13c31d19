"""Whether the policy's routes are what the index says they are. The searches here share nothing with the policy's."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Floats, Ints
from simulations.network import Network
from simulations.physicians.roads import Fault, streets
from simulations.physicians.world import Roads, Route, Routes, World
from simulations.tallies import Breach

# Minutes. Routes that are nearer than this tie.
TIE = 1e-6
ROUNDING = 1e-9


def check_routes(world: World, routes: Routes | None, staffed: Ints) -> Breach | None:
    """For routes that can be driven: they share no road, are as short as their method says, and none is missed."""
    if not isinstance(roads := world.travel, Roads) or routes is None:
        return None
    links = _Links(roads.network)
    for destination in staffed.tolist():
        check = _Check(links, roads.towns.item(destination), world.survival.horizon)
        by_origin = routes[destination].by_origin()
        for origin in np.flatnonzero(roads.towns != check.goal).tolist():
            own = [links.of(route) for route in by_origin.get(origin, [])]
            if fault := check.fault_in(own, roads.towns.item(origin), world.route_finder == "min_cost_flow"):
                return Breach(fault, (origin, destination))
    return None


class _Graph:
    """Arcs whose costs change from search to search. SciPy takes one arc for each pair of nodes, so the cheapest."""

    def __init__(self, nodes: int, tails: Ints, heads: Ints) -> None:
        self.order = np.lexsort((heads, tails))
        self.nodes, self.pairs = nodes, (tails * nodes + heads)[self.order]
        self.firsts = np.flatnonzero(np.diff(self.pairs, prepend=-1))
        kept = self.order[self.firsts]
        starts = np.searchsorted(tails[kept], np.arange(nodes + 1))
        entries = np.zeros(len(kept)), heads[kept].astype(np.int32), starts.astype(np.int32)
        self.matrix = csr_array(entries, shape=(nodes, nodes))

    def search(self, costs: Floats, origin: int, limit: float = np.inf) -> tuple[Floats, Ints]:
        """The least cost of reaching each node, and the node before it."""
        self.matrix.data = np.minimum.reduceat(costs[self.order], self.firsts)
        return dijkstra(self.matrix, indices=origin, limit=limit, return_predecessors=True)

    def cheapest_arc(self, costs: Floats, tail: int, head: int) -> int:
        pair = int(tail) * self.nodes + int(head)
        arcs = self.order[slice(*np.searchsorted(self.pairs, [pair, pair + 1]))]
        return int(arcs[costs[arcs].argmin()])


class _Links:
    """Each direction in which a road can be driven, numbered from 0."""

    def __init__(self, network: Network) -> None:
        self.tails, self.heads, numbers = network.links()
        self.minutes, self.street = network.minutes[numbers // 2], streets(network)[numbers // 2]
        self.into_terminal = np.isin(self.heads, network.terminals)
        self.by_number = np.zeros(2 * len(network.minutes), dtype=np.int64)
        self.by_number[numbers] = np.arange(len(numbers))
        # The same street the other way, or else the link itself.
        order = np.argsort(self.street, kind="stable")
        paired = np.flatnonzero(np.diff(self.street[order]) == 0)
        self.opposite = np.arange(len(numbers))
        self.opposite[order[paired]], self.opposite[order[paired + 1]] = order[paired + 1], order[paired]
        self.forwards = _Graph(network.nodes, self.tails, self.heads)
        self.backwards = _Graph(network.nodes, self.heads, self.tails)
        self.both_ways = _Graph(network.nodes, np.append(self.tails, self.heads), np.append(self.heads, self.tails))

    def of(self, route: Route) -> Ints:
        return self.by_number[route]


class _Check:
    """For the routes to one node. A link's cost is its detour: how much it adds to the fastest time to that node.

    A search then visits only the nodes that a short enough route could pass.
    """

    def __init__(self, links: _Links, goal: int, horizon: float) -> None:
        self.links, self.goal, self.horizon = links, goal, horizon
        minutes = np.where(links.into_terminal & (links.heads != goal), np.inf, links.minutes)
        self.fastest, _ = links.backwards.search(minutes, goal)
        onward = minutes + self.fastest[links.heads]
        leads_there = np.isfinite(onward)
        self.detours = np.full(len(minutes), np.inf)
        self.detours[leads_there] = np.maximum(onward[leads_there] - self.fastest[links.tails[leads_there]], 0)

    def fault_in(self, routes: list[Ints], origin: int, by_flow: bool) -> Fault | None:
        if self.fastest[origin] > self.horizon + ROUNDING:
            return None  # Nobody survives any of them.
        driven = np.concatenate([np.empty(0, dtype=np.int64), *routes])
        if len(np.unique(self.links.street[driven])) < len(driven):
            return Fault.SHARED_ROAD
        if not by_flow:
            return self._unless_shortest_first(routes, origin, self.detours.copy())
        # The flow's own links are then taken shortest first.
        within = np.full(len(self.detours), np.inf)
        within[driven] = self.detours[driven]
        return self._unless_cheapest_flow(routes, origin) or self._unless_shortest_first(routes, origin, within)

    def _unless_shortest_first(self, routes: list[Ints], origin: int, detours: Floats) -> Fault | None:
        """Each route is the shortest that those before it leave, and they leave none that anybody survives."""
        for route in routes:
            minutes = self.links.minutes[route].sum()
            if minutes > self.horizon + TIE:
                break
            if self._has_route(detours, origin, minutes - TIE):
                return Fault.NOT_SHORTEST
            detours[route] = detours[self.links.opposite[route]] = np.inf
        return Fault.MISSED_ROUTE if self._has_route(detours, origin, self.horizon + ROUNDING) else None

    def _has_route(self, detours: Floats, origin: int, within_minutes: float) -> bool:
        spare = within_minutes - self.fastest[origin]
        return bool(spare >= 0 and np.isfinite(self.links.forwards.search(detours, origin, spare)[0][self.goal]))

    def _unless_cheapest_flow(self, routes: list[Ints], origin: int) -> Fault | None:
        """No more routes share no road, and no as many take less time in all. By successive shortest paths."""
        links, reduced = self.links, self.detours.copy()
        in_flow = np.zeros(len(reduced), dtype=bool)
        for found in range(len(routes) + 1):
            # A link that is in the flow can only be taken back, which gives its cost back.
            costs = np.maximum(np.append(np.where(in_flow, np.inf, reduced), np.where(in_flow, -reduced, np.inf)), 0)
            reached, before = links.both_ways.search(costs, origin)
            if np.isinf(reached[self.goal]):
                break
            if found == len(routes):
                return Fault.MISSED_ROUTE
            node = self.goal
            while node != origin:
                in_flow[links.both_ways.cheapest_arc(costs, before[node], node) % len(in_flow)] ^= True
                node = before[node]
            # New potentials, so that no cost is negative in the next search.
            reached = np.minimum(reached, reached[self.goal])
            reduced += reached[links.tails] - reached[links.heads]
        total = sum(links.minutes[route].sum() for route in routes)
        return Fault.NOT_SHORTEST if links.minutes[in_flow].sum() < total - TIE else None
