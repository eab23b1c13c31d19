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

    def graph(self) -> csr_array:
        """The fastest link from each node to each neighbour."""
        back = ~self.oneway
        tails = np.concatenate([self.tails, self.heads[back]])
        heads = np.concatenate([self.heads, self.tails[back]])
        minutes = np.concatenate([self.minutes, self.minutes[back]])
        # A sparse matrix would add parallel roads together.
        fastest_first = np.argsort(minutes, kind="stable")
        _, first = np.unique((tails * self.nodes + heads)[fastest_first], return_index=True)
        keep = fastest_first[first]
        return csr_array((minutes[keep], (tails[keep], heads[keep])), shape=(self.nodes, self.nodes))

    def minutes_between(self, origins: Ints, destinations: Ints) -> Floats:
        """Fastest minutes as [origin, destination], infinite where there is no route."""
        graph = self.graph()
        batches = (origins[start : start + BATCH] for start in range(0, len(origins), BATCH))
        return np.vstack([dijkstra(graph, indices=batch)[:, destinations] for batch in batches])
