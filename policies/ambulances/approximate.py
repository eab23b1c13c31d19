"""The model for fleets of any size: `pairs` says who answers a call, and Erlang or `jarvis` how often nobody can."""

import numpy as np

from policies.ambulances import jarvis, pairs
from policies.ambulances.deployment import Deployment, Dispatches
from simulations.ambulances.world import World

# The correlations take a matrix of vehicles by vehicles, and matter little where every station is a large pool.
MOST_PAIRED, MOST_PER_STATION = 400, 8
# With more blocking than this the whole fleet fills at times, which a linear regression follows less well.
ACCURATE_BLOCKING = 0.005


def uses_pairs(world: World) -> bool:
    """This depends on the case alone, so that all of its plans are scored alike."""
    return world.vehicles <= min(MOST_PAIRED, MOST_PER_STATION * world.most_stations)


def evaluate(deployment: Deployment, precision: pairs.Precision = pairs.FINE) -> Dispatches:
    shares = pairs.shares(deployment, precision) if uses_pairs(deployment.world) else None
    if shares is None:
        return jarvis.evaluate(deployment)
    if not deployment.reaches_all:
        apart = jarvis.evaluate(deployment)
        return Dispatches(shares * apart.direct.sum(axis=0), apart.queued, apart.wait)
    load = float(np.einsum("sz,sz,z", shares, deployment.busy_minutes, deployment.calls))
    if not deployment.world.calls_wait:
        return Dispatches.without_queue(shares * (1 - deployment.erlang(load)[-1]))
    # While nobody waits the fleet is Erlang's loss system. A queue drains at the pace of the longer jobs that it makes.
    queued, calls = deployment.saturation.shares, deployment.calls.sum()
    queued_load = min(
        float(np.einsum("sz,sz,z", queued, deployment.busy_minutes, deployment.calls)) / deployment.vehicles, 1 - 1e-9
    )
    full = deployment.erlang(load, calls_wait=False)[-1]
    blocked = full / (1 - queued_load * (1 - full))
    wait = np.full(len(deployment.calls), queued_load / calls / (1 - queued_load))
    return Dispatches(shares * (1 - blocked), queued * blocked, wait)
