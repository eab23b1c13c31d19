"""The assumptions that an ambulance replay can drop. The defaults are the world that the model assumes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simulations.ambulances.travel import Trips
from simulations.arrays import Bools, Floats, Ints


class Offer(NamedTuple):
    """A free vehicle that could take a call."""

    minutes: float
    station: int
    returning: int | None = None  # its number among those driving back, if it is not at its station


DispatchRule = Callable[[bool, int, Sequence[Offer]], Offer | None]
"""From whether a call is urgent, how many vehicles are free and the offers, to the one to send, if any."""

RelocationRule = Callable[[tuple[int, ...], tuple[int, ...]], int]
"""From the free vehicles at or heading for each station, and the stations with room, to the station to drive to."""


@dataclass(frozen=True, eq=False)
class Log:
    """Real calls."""

    minutes: Floats  # from the first
    zones: Ints
    urgent: Bools | None = None


@dataclass(frozen=True, eq=False)
class Reality:
    demand_scale: float = 1.0
    hourly_demand: Floats | None = None  # with a mean of 1
    calls: Log | None = None
    queue: bool | None = None  # by default as the model has it
    urgent_share: float = 1.0
    service_cv: float | None = None
    travel_scale: float = 1.0
    travel_cv: float = 0.0
    turnout_minutes: float = 0.0
    scene_minutes: float | None = None
    transport_share: float = 0.0
    handover_minutes: float = 0.0
    drive_back: bool = False
    dispatch: DispatchRule | None = None  # by default the quickest offer
    relocation: RelocationRule | None = None  # by default the station that the vehicle came from
    trips: Trips | None = None  # needed to reach hospitals and to drive back


AS_MODELLED = Reality()
