"""Each mean metric as a function of the distance to a device, with its integral for averaging along a corridor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulations.aeds.world import GUIDELINE_MINUTES, ROUNDING, Objective, Rescue, World
from simulations.arrays import Floats

OBJECTIVES: dict[Objective, str] = {
    "worst": "worst_distance",
    "mean": "mean_distance",
    "survival": "survival",
    "cover": "covered_share",
}


@dataclass(frozen=True)
class OfDistance:
    """A metric as a function of the metres to the device."""

    value: Callable[[Floats], Floats]
    integral: Callable[[Floats], Floats]  # from 0


DISTANCE = OfDistance(lambda metres: metres, lambda metres: metres**2 / 2)


def mean_metrics(world: World) -> dict[str, OfDistance]:
    found = {
        "mean_distance": DISTANCE,
        "survival": _survival(world.rescue),
        "shock_within_5_minutes": _within(_reach(world.rescue, GUIDELINE_MINUTES)),
    }
    return found if world.cover_metres is None else found | {"covered_share": _within(world.cover_metres)}


def loss(world: World) -> OfDistance:
    """What `optimal` makes as small as it can on average. Under `worst` that is the distance, to break ties."""
    if world.objective in ("worst", "mean"):
        return DISTANCE
    gain = mean_metrics(world)[OBJECTIVES[world.objective]]
    # A trace of distance, so that devices which cover nobody new still go where they shorten walks.
    trace = 1e-11
    return OfDistance(lambda d: 1 - gain.value(d) + trace * d, lambda d: d - gain.integral(d) + trace * d**2 / 2)


def _reach(rescue: Rescue, minute: float) -> float:
    """The distance at which the shock comes at this minute. It is negative if none can come so soon."""
    return (minute - rescue.recognition_minutes - rescue.aed_minutes) * rescue.walk_speed / 2


def _within(radius: float) -> OfDistance:
    return OfDistance(
        lambda metres: (metres <= radius + ROUNDING) * 1.0, lambda metres: np.clip(metres, 0, max(radius, 0))
    )


def _survival(rescue: Rescue) -> OfDistance:
    curve, pace = rescue.survival, 2 / rescue.walk_speed
    # Nearer than this, the shock comes before CPR would have started.
    bend = max(_reach(rescue, rescue.cpr_minutes), 0)

    def minutes(metres: Floats) -> tuple[Floats, Floats]:
        shock = rescue.recognition_minutes + pace * metres + rescue.aed_minutes
        return np.minimum(shock, rescue.cpr_minutes), shock

    def area(start: float, end: Floats, slope: float) -> Floats:
        """The integral of a logistic curve is a softplus."""
        first, last = (np.logaddexp(0, curve.log_odds(*minutes(np.asarray(each)))) for each in (start, end))
        return (first - last) / (slope * pace)

    def integral(metres: Floats) -> Floats:
        near = area(0, np.minimum(metres, bend), curve.cpr_slope + curve.shock_slope)
        return near + area(bend, np.maximum(metres, bend), curve.shock_slope)

    return OfDistance(lambda metres: curve(*minutes(metres)), integral)
