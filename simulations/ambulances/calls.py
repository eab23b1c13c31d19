"""Every call of a replication, drawn before any is answered, so that the plan cannot change them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from simulations.ambulances.reality import AS_MODELLED, Reality
from simulations.ambulances.world import World
from simulations.arrays import Bools, Floats, Ints
from simulations.streams import Streams, lognormal


@dataclass(frozen=True, eq=False)
class Calls:
    """Each factor is a multiple of a mean."""

    gaps: Floats  # minutes since the call before
    zones: Ints
    service_factors: Floats  # the busy time, or with realistic service the time on scene
    urgent: Bools
    transported: Bools
    handover_factors: Floats
    travel_factors: Floats  # [call, (way out, way to hospital)]


def draw_calls(world: World, count: int, streams: Streams, reality: Reality = AS_MODELLED) -> Calls:
    urgent = streams.named("urgency").random(count) < reality.urgent_share
    if (log := reality.calls) is not None:
        gaps, zones = np.diff(log.minutes, prepend=0) / reality.demand_scale, log.zones
        urgent = urgent if log.urgent is None else log.urgent
    else:
        rate = world.calls.sum()
        gaps = streams.named("call times").exponential(1 / rate, count) / reality.demand_scale
        zones = streams.named("call zones").choice(len(world.calls), count, p=world.calls / rate)
        if reality.hourly_demand is not None:
            gaps = np.diff(_by_the_hour(np.cumsum(gaps), reality.hourly_demand), prepend=0)
    return Calls(
        gaps=gaps,
        zones=zones,
        service_factors=_factors(streams.named("busy times"), count, reality.service_cv),
        urgent=urgent,
        transported=streams.named("transports").random(count) < reality.transport_share,
        handover_factors=_factors(streams.named("handovers"), count, reality.service_cv),
        travel_factors=lognormal(streams.named("traffic").standard_normal((count, 2)), reality.travel_cv),
    )


def _by_the_hour(steady: Floats, factors: Floats) -> Floats:
    """Stretch the clock, so that the same calls come at a rate that follows the factors."""
    ends = 60 * np.cumsum(factors)
    cycles, within = np.divmod(steady, ends[-1])
    # From the right, so that an hour with no demand is never chosen.
    hours = np.searchsorted(ends, within, side="right")
    return 60 * (cycles * len(factors) + hours + 1) - (ends[hours] - within) / factors[hours]


def _factors(stream: np.random.Generator, count: int, cv: float | None) -> Floats:
    """Exponential, or else lognormal at the same quantiles, so that a long job stays long when the shape changes."""
    service_factors = stream.exponential(1, count)
    return service_factors if cv is None else lognormal(-ndtri(np.exp(-np.clip(service_factors, 1e-15, None))), cv)
