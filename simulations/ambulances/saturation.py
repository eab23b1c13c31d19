"""How much of a fleet's time the calls need when every one of them has to queue."""

from dataclasses import dataclass

import numpy as np

from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats


@dataclass(frozen=True, eq=False)
class Saturation:
    """`load` is that of the busiest station: from 1 up, a queue grows without end."""

    load: float
    shares: Floats  # [staffed station, zone]: who takes a zone's queued calls


def saturation(world: World, plan: Plan) -> Saturation:
    """Share out queued calls so that stations are as evenly loaded as their reach allows.

    A queued call goes to whichever vehicle comes free, however far away it is. So a fleet can fail to clear a queue
    even though it could carry the calls if each had its nearest vehicle.
    """
    counts = np.array(plan)
    minutes = world.minutes[counts > 0]
    reach = np.isfinite(minutes)
    work = np.where(reach, minutes + world.service_minutes, 0) * world.calls / counts[counts > 0, None]
    shares = reach.astype(float)
    busiest = np.inf
    for _ in range(500):
        shares /= np.maximum(shares.sum(axis=0), 1e-300)
        loads = (shares * work).sum(axis=1)
        if abs(busiest - loads.max()) <= 1e-7 * loads.max():
            break
        busiest = loads.max()
        shares /= np.maximum(loads, 1e-12)[:, None]
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    return Saturation(np.inf if len(world.out_of_reach(plan)) else float(loads.max()), shares)
