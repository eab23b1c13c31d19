"""The assumptions that an AED replay can drop. The defaults are the world that the model assumes."""

import math
from dataclasses import dataclass
from typing import Annotated

from simulations.keys import Key

CONTENTION = "two arrests wanting one device"


@dataclass(frozen=True)
class Reality:
    # By default each arrest has the devices to itself.
    arrests_per_year: Annotated[float | None, Key("yearly rate", CONTENTION)] = None
    # From a device's being taken until it hangs ready again.
    in_use_minutes: Annotated[float, Key("minutes", CONTENTION)] = 60.0
    unavailable: Annotated[float, Key("share", "finding a device locked or broken")] = 0.0
    open_hours: Annotated[float, Key("hours a day", "closing time")] = 24.0
    speed_cv: Annotated[float, Key("variation", "variation in speed")] = 0.0
    search_minutes: Annotated[float, Key("minutes", "looking for the device")] = 0.0
    knows_nearest: Annotated[float, Key("share or flag", "not knowing the nearest device")] = 1.0
    ambulance_minutes: Annotated[float, Key("minutes", "the ambulance")] = math.inf


AS_MODELLED = Reality()
