"""A road network as arrays, and the fastest times across it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Bools, Floats, Ints

# Dijkstra returns a full row for each origin, so origins go in batches to bound the memory.
BATCH = 32


@dataclass(frozen=True, eq=False)
class Network:
    """Roads between nodes numbered from 0. A road that is not `oneway` can also be driven from head to tail."""

    nodes: int
    tails: Ints
    heads: Ints
    minutes: Floats
    oneway: Bools

    def only(self, roads: Ints) -> "Network":
        """The same nodes with just these roads, numbered afresh."""
        return Network(self.nodes, self.tails[roads], self.heads[roads], self.minutes[roads], self.oneway[roads])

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
        tails, heads, numbers = self.fastest_links()
        return csr_array((self.minutes[numbers // 2], (tails, heads)), shape=(self.nodes, self.nodes))

    def minutes_between(self, origins: Ints, destinations: Ints) -> Floats:
        """Fastest minutes as [origin, destination], infinite where there is no route."""
        graph = self.graph()
        batches = (origins[start : start + BATCH] for start in range(0, len(origins), BATCH))
        return np.vstack([dijkstra(graph, indices=batch)[:, destinations] for batch in batches])
