"""The assumptions that a physician replay can drop. The defaults are the world that the model assumes."""

from dataclasses import dataclass
from typing import Annotated

from simulations.keys import Key

QUEUEING = "queueing"


@dataclass(frozen=True)
class Reality:
    # By default whole routes fail, as the index has it.
    road_failure: Annotated[float | None, Key("share", "failure road by road")] = None
    patients_per_thousand: Annotated[float, Key("positive", QUEUEING)] = 1.0
    surge_minutes: Annotated[float, Key("minutes", QUEUEING)] = 0.0
    treatment_minutes: Annotated[float, Key("minutes", QUEUEING, requires=("patients_per_thousand",))] = 0.0
    travel_cv: Annotated[float, Key("variation", "variation in travel")] = 0.0
    absence: Annotated[float, Key("share", "absence")] = 0.0
