"""Routes that share no road, between every pair of towns."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from policies.compiled import compiled
from policies.decisions import Progress, silent
from simulations.arrays import Bools, Floats, Ints
from simulations.network import Network
from simulations.physicians.world import Roads, Route, Routes, RoutesTo, World

# Searches add whole ticks, so that equal times tie exactly. To keep the sums exact, no road counts as longer than
# LONGEST minutes.
TICKS_PER_MINUTE, LONGEST = 1e9, 1e4
DECIMALS = 9
# With more towns, pairs that are too far apart for any patient to survive are not searched.
ALL_PAIRS_UP_TO = 100
NONE = -1


class _Links(NamedTuple):
    """In an order that depends only on what the roads are. Node n's links are `starts[n]` up to `starts[n + 1]`."""

    starts: Ints
    tails: Ints
    heads: Ints
    ticks: Ints
    minutes: Floats
    number: Ints  # in the network
    twin: Ints  # the same road in the other direction, or NONE
    entry_starts: Ints
    entries: Ints  # links by their head
    is_terminal: Bools  # by node


def find_routes(world: World, progress: Progress = silent) -> tuple[Routes | None, Floats]:
    """The routes, if the case has roads; and their minutes as [route, from, to], the fastest first."""
    if not isinstance(world.travel, Roads):
        return None, world.travel[None]
    links, nodes = _links(world.travel.network), world.travel.towns
    backwards = Network(len(links.starts) - 1, links.heads, links.tails, links.ticks.astype(float), links.heads >= 0)
    graph: csr_array = backwards.graph()
    horizon = np.inf if world.towns <= ALL_PAIRS_UP_TO else (world.survival.horizon + 1e-3) * TICKS_PER_MINUTE
    minutes = np.full((1, world.towns, world.towns), np.inf)
    routes = []
    for destination, goal in enumerate(nodes.tolist()):
        progress("Finding routes that share no road", destination, world.towns)
        ahead = dijkstra(graph, indices=goal)
        to_goal = np.where(np.isfinite(ahead), ahead, NONE).astype(np.int64)
        found = {}
        for origin in np.flatnonzero((to_goal[nodes] > 0) & (ahead[nodes] <= horizon)).tolist():
            times, ends, driven = _disjoint(links, nodes[origin], goal, to_goal, world.route_finder == "min_cost_flow")
            found[origin] = np.split(driven, ends)[:-1]
            if len(times) > len(minutes):
                minutes = np.pad(minutes, ((0, len(times) - len(minutes)), (0, 0), (0, 0)), constant_values=np.inf)
            minutes[: len(times), origin, destination] = np.sort(times)
        routes.append(RoutesTo.packed(found))
    minutes[0][world.together] = 0
    return tuple(routes), minutes.round(DECIMALS)


def _links(network: Network) -> _Links:
    tails, heads, numbers = network.links()
    minutes, oneway = network.minutes[numbers // 2], network.oneway[numbers // 2]
    order = np.lexsort((numbers // 2, minutes, oneway, heads, tails))
    order = order[(tails != heads)[order]]
    tails, heads, minutes, oneway = tails[order], heads[order], minutes[order], oneway[order]
    # Of the links of one kind between two nodes, the nth fastest each way are one road.
    group = 2 * (tails * network.nodes + heads) + oneway  # sorted
    opposite_group = 2 * (heads * network.nodes + tails) + oneway
    rank_in_group = np.arange(len(group)) - np.searchsorted(group, group)
    twin = np.searchsorted(group, opposite_group) + rank_in_group
    twin[twin >= np.searchsorted(group, opposite_group, side="right")] = NONE
    # No link is free, so no best flow has a cycle or takes a road both ways.
    ticks = np.maximum(np.minimum(minutes, LONGEST) * TICKS_PER_MINUTE, 1).round().astype(np.int64)
    bounds, entries = np.arange(network.nodes + 1), np.argsort(heads, kind="stable")
    entry_starts = np.searchsorted(heads[entries], bounds)
    is_terminal = np.isin(bounds[:-1], network.terminals)
    return _Links(
        np.searchsorted(tails, bounds),
        tails,
        heads,
        ticks,
        minutes,
        numbers[order],
        twin,
        entry_starts,
        entries,
        is_terminal,
    )


@compiled
def _disjoint(links: _Links, origin: int, goal: int, to_goal: Ints, by_flow: bool) -> tuple[Floats, Ints, Route]:
    """Take the shortest route and remove its roads, until none is left.

    Returns the minutes of each route, and where each ends in one list of all their links.
    With `by_flow` the roads are first narrowed to a least-cost largest flow, found by successive shortest paths.
    """
    most = min(links.starts[origin + 1] - links.starts[origin], links.entry_starts[goal + 1] - links.entry_starts[goal])
    taken = np.zeros(len(links.heads), np.bool_)
    if by_flow:
        potential = to_goal.copy()
        for _ in range(most):
            for link in _shortest(links, origin, goal, potential, to_goal, taken, True):
                taken[link] = not taken[link]
        taken = ~taken
    potential, times, ends = to_goal.copy(), np.zeros(most), np.zeros(most, np.int64)
    routes, driven = 0, [0 for _ in range(0)]
    while routes < most:
        backwards = _shortest(links, origin, goal, potential, to_goal, taken, False)
        if not backwards:
            break
        for link in backwards:
            times[routes] += links.minutes[link]
            taken[link] = True
            if links.twin[link] != NONE:
                taken[links.twin[link]] = True
        driven.extend(backwards[::-1])
        ends[routes] = len(driven)
        routes += 1
    return times[:routes], ends[:routes], links.number[np.array(driven, np.int64)].astype(np.int32)


@compiled
def _shortest(
    links: _Links, origin: int, goal: int, potential: Ints, to_goal: Ints, taken: Bools, may_undo: bool
) -> list[int]:
    """The links of a shortest path that avoids those taken, or with `may_undo` goes back along them; empty if none.

    This is A*, with `potential` as its estimate of the ticks left. That is then sharpened for the next search.
    """
    distance, via = np.full(len(potential), NONE), np.empty(len(potential), np.int64)
    distance[origin] = 0
    heap, settled, path = [(0, origin)], [0 for _ in range(0)], [0 for _ in range(0)]
    while heap and heap[0][1] != goal:
        so_far, node = heapq.heappop(heap)
        if so_far > distance[node]:
            continue
        settled.append(node)
        exits = links.starts[node + 1] - links.starts[node]
        for step in range(exits + may_undo * (links.entry_starts[node + 1] - links.entry_starts[node])):
            back = step >= exits
            link = links.entries[links.entry_starts[node] + step - exits] if back else links.starts[node] + step
            onward = links.tails[link] if back else links.heads[link]
            if taken[link] != back or to_goal[onward] == NONE or (links.is_terminal[onward] and onward != goal):
                continue
            reach = so_far + (-links.ticks[link] if back else links.ticks[link]) + potential[onward] - potential[node]
            if distance[onward] == NONE or reach < distance[onward]:
                distance[onward], via[onward] = reach, link
                heapq.heappush(heap, (reach, onward))
    if heap:
        for node in settled:
            potential[node] += distance[goal] - distance[node]
        node = goal
        while node != origin:
            path.append(via[node])
            node = links.tails[via[node]] + links.heads[via[node]] - node
    return path
