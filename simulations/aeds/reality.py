"""The assumptions that an AED replay can drop. The defaults are the world that the model assumes."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Reality:
    arrests_per_year: float | None = None  # by default each arrest has the devices to itself
    in_use_minutes: float = 60.0  # from a device's being taken until it hangs ready again
    unavailable: float = 0.0
    open_hours: float = 24.0
    speed_cv: float = 0.0
    search_minutes: float = 0.0
    knows_nearest: float = 1.0
    ambulance_minutes: float = math.inf


AS_MODELLED = Reality()
