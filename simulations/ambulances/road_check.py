"""The model and the replay share a table of travel times, so the replay first proves it on the case's own roads."""

from enum import Enum, auto

import numpy as np

from simulations.ambulances.world import Plan, World
from simulations.tallies import Breach

# Minutes. The table is rounded.
SLACK = 1e-6


class Fault(Enum):
    NOT_THE_FASTEST_TIME = auto()


def check_times(world: World, plan: Plan) -> Breach | None:
    """Bellman's equations: a node's time is the least, over the links into it, of the time to their start and along.

    Only the fastest times meet them all, so it does not matter how the times that are tested were found.
    """
    if (roads := world.roads) is None:
        return None
    network = roads.network
    tails, heads, links = network.links()
    lengths, may_pass = network.minutes[links // 2], ~np.isin(tails, network.terminals)
    for station in np.flatnonzero(plan).tolist():
        base = roads.stations[station]
        (times,) = network.minutes_between(np.array([base]), np.arange(network.nodes))
        usable, by_last_link = may_pass | (tails == base), np.full(network.nodes, np.inf)
        np.minimum.at(by_last_link, heads[usable], (times[tails] + lengths)[usable])
        by_last_link[base] = 0
        is_solution = np.allclose(times, by_last_link, rtol=1e-12, atol=SLACK)
        if not (is_solution and np.allclose(world.minutes[station], times[roads.zones], rtol=1e-12, atol=SLACK)):
            return Breach(Fault.NOT_THE_FASTEST_TIME, (station,))
    return None
