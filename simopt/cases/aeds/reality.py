"""The `[reality]` of an AED case."""

import numbers
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from policies.aeds.metrics import OBJECTIVES
from simopt.cases.realism import Assumption, Minutes, Realism, Variation, given, realism
from simopt.cases.settings import Number, Section, Share
from simulations.aeds.reality import Reality
from simulations.aeds.world import World

ASSUMPTIONS = [
    Assumption("two arrests wanting one device", ("arrests_per_year", "in_use_minutes")),
    Assumption("finding a device locked or broken", ("unavailable",)),
    Assumption("closing time", ("open_hours",)),
    Assumption("variation in speed", ("speed_cv",)),
    Assumption("searching", ("search_minutes",)),
    Assumption("not knowing the nearest device", ("knows_nearest",)),
    Assumption("the ambulance", ("ambulance_minutes",)),
]


def _hours_a_day(value: Any) -> Any:
    """Either so many hours, or the hours of opening and of closing."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2 or not all(isinstance(hour, numbers.Real) and 0 <= float(hour) <= 24 for hour in value):
        raise ValueError("should be a number of hours, or when the day opens and closes, such as [8, 18]")
    return value[1] - value[0] + 24 * (value[1] < value[0])


class RealitySettings(Section):
    arrests_per_year: Annotated[Number, Field(ge=1e-3, le=1e9)] | None = None
    in_use_minutes: Minutes | None = None
    unavailable: Share | None = None
    open_hours: Annotated[Number, Field(ge=0, le=24), BeforeValidator(_hours_a_day)] | None = None
    speed_cv: Variation | None = None
    search_minutes: Minutes | None = None
    knows_nearest: (
        Annotated[Share, BeforeValidator(lambda value: float(value) if isinstance(value, bool) else value)] | None
    ) = None
    ambulance_minutes: Minutes | None = None


def read_reality(settings: RealitySettings, world: World) -> Realism | None:
    # The longest of random walks grows with their number, and delays change no distance, so survival is always ranked.
    ranked_by = [OBJECTIVES[world.objective]] * (world.objective != "worst") + ["survival"]
    return realism(Reality(), given(settings), ASSUMPTIONS, ranked_by)
