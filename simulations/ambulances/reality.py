"""The assumptions that an ambulance replay can drop. The defaults are the world that the model assumes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from simulations.ambulances.travel import Trips
from simulations.arrays import Bools, Floats, Ints
from simulations.keys import Key

QUEUEING, ON_SCENE = "queueing", "time on scene and at hospital"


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
    demand_scale: Annotated[float, Key("scale", "the level of demand", plannable=True)] = 1.0
    # With a mean of 1.
    hourly_demand: Annotated[Floats | None, Key("hourly factors", "demand by the hour")] = None
    calls: Annotated[Log | None, Key("table", "the real log of calls")] = None
    # By default as the model has it.
    queue: Annotated[bool | None, Key("flag", QUEUEING)] = None
    urgent_share: Annotated[float, Key("share", QUEUEING)] = 1.0
    service_cv: Annotated[float | None, Key("variation", "the shape of the service time")] = None
    travel_scale: Annotated[float, Key("scale", "the speed of travel", plannable=True)] = 1.0
    travel_cv: Annotated[float, Key("variation", "variation in travel")] = 0.0
    turnout_minutes: Annotated[float, Key("minutes", "turnout")] = 0.0
    scene_minutes: Annotated[float | None, Key("minutes", ON_SCENE)] = None
    transport_share: Annotated[float, Key("share", ON_SCENE, requires=("scene_minutes",))] = 0.0
    handover_minutes: Annotated[float, Key("minutes", ON_SCENE, requires=("scene_minutes", "transport_share"))] = 0.0
    drive_back: Annotated[bool, Key("flag", "driving back")] = False
    # By default the quickest offer.
    dispatch: Annotated[
        DispatchRule | None,
        Key("rule", "the dispatch rule", ranked_with=("urgent_share", "queue"), rules=("nearest", "reserve")),
    ] = None
    # The rule "reserve" is made with it.
    reserve_vehicles: Annotated[int | None, Key("count", None)] = None
    # By default the station that the vehicle came from.
    relocation: Annotated[
        RelocationRule | None, Key("rule", "relocation", ranked_with=("drive_back",), rules=("home", "expected_cover"))
    ] = None
    trips: Trips | None = None  # needed to reach hospitals and to drive back

    def minutes_back(self, origin: int, station: int) -> float:
        """From where a vehicle comes free to a station."""
        return self.trips.back.item(origin, station) * self.travel_scale if self.drive_back and self.trips else 0.0


AS_MODELLED = Reality()
