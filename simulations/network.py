"""A road network as arrays, and the fastest times across it."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Bools, Floats, Ints

# Dijkstra returns a full row for each origin, so origins go in batches to bound the memory.
BATCH = 32


@dataclass(frozen=True, eq=False)
class Network:
    """Roads between nodes numbered from 0. A road that is not `oneway` can also be driven from head to tail.

    A route may start or end at one of the `terminals`, but never pass it. Their roads are one-way.
    """

    nodes: int
    tails: Ints
    heads: Ints
    minutes: Floats
    oneway: Bools
    terminals: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def arrivals(self, nodes: Ints) -> Ints:
        """Where routes to these nodes end in `split` and `graph`: a terminal has a twin that no road leaves."""
        twins = np.arange(self.nodes)
        twins[self.terminals] = self.nodes + np.arange(len(self.terminals))
        return twins[nodes]

    def split(self) -> "Network":
        """The same roads, with those into a terminal led to its twin."""
        return Network(
            self.nodes + len(self.terminals), self.tails, self.arrivals(self.heads), self.minutes, self.oneway
        )

    def only(self, roads: Ints) -> "Network":
        """The same nodes with just these roads, numbered afresh."""
        return replace(
            self,
            tails=self.tails[roads],
            heads=self.heads[roads],
            minutes=self.minutes[roads],
            oneway=self.oneway[roads],
        )

    def links(self) -> tuple[Ints, Ints, Ints]:
        """The tails, heads and numbers of all links. Link 2r is road r from tail to head, and 2r + 1 the way back."""
        back = np.flatnonzero(~self.oneway)
        numbers = np.concatenate([2 * np.arange(len(self.minutes)), 2 * back + 1])
        return np.concatenate([self.tails, self.heads[back]]), np.concatenate([self.heads, self.tails[back]]), numbers

    def fastest_links(self) -> tuple[Ints, Ints, Ints]:
        """As `links`, with only the fastest from each node to each neighbour, in order of tail and then head."""
        tails, heads, numbers = self.links()
        fastest_first = np.argsort(self.minutes[numbers // 2], kind="stable")
        _, first = np.unique((tails * self.nodes + heads)[fastest_first], return_index=True)
        keep = fastest_first[first]
        return tails[keep], heads[keep], numbers[keep]

    def graph(self) -> csr_array:
        """Minutes as a sparse matrix, which would add parallel roads together if it were given them all."""
        split = self.split()
        tails, heads, numbers = split.fastest_links()
        # A terminal is no time from its twin.
        kept = heads != self.arrivals(tails) if len(self.terminals) else slice(None)
        ends = np.append(tails[kept], self.terminals), np.append(heads[kept], self.arrivals(self.terminals))
        minutes = np.append(self.minutes[numbers[kept] // 2], np.zeros(len(self.terminals)))
        # Before SciPy 1.15, csgraph takes only 32-bit indices.
        return csr_array((minutes, tuple(end.astype(np.int32) for end in ends)), shape=(split.nodes, split.nodes))

    def minutes_between(self, origins: Ints, destinations: Ints) -> Floats:
        """Fastest minutes as [origin, destination], infinite where there is no route."""
        graph, destinations = self.graph(), self.arrivals(destinations)
        batches = (origins[start : start + BATCH] for start in range(0, len(origins), BATCH))
        return np.vstack([dijkstra(graph, indices=batch)[:, destinations] for batch in batches])
