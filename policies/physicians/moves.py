"""Who moves where, to get from today's staffing to a plan."""

import numpy as np

from simulations.arrays import Floats
from simulations.physicians.world import TOLERANCE, Plan, World


def who_moves(world: World, plan: Plan, route_minutes: Floats) -> list[tuple[int, int, float]]:
    """From a town, to a town, so many physicians. Any pairing gives the same plan, so the nearest towns pair first."""
    change = np.subtract(plan, world.current or plan)
    losing, gaining = np.flatnonzero(change < -TOLERANCE), np.flatnonzero(change > TOLERANCE)
    nearest_first = np.argsort(route_minutes[0][np.ix_(losing, gaining)], axis=None, kind="stable")
    origins, destinations = np.divmod(nearest_first, len(gaining) or 1)
    left, moves = np.abs(change).tolist(), []
    for origin, destination in zip(losing[origins].tolist(), gaining[destinations].tolist(), strict=True):
        if (count := min(left[origin], left[destination])) > TOLERANCE:
            moves.append((origin, destination, count))
            left[origin] -= count
            left[destination] -= count
    return sorted(moves)
