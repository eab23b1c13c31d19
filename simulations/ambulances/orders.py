"""What a policy or a user hands the dispatcher: rules that choose a vehicle or a station, and what they are shown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from simulations.ambulances.vehicles import Vehicle


class Offer(NamedTuple):
    """A vehicle that could take a call."""

    minutes: float
    vehicle: Vehicle


class Seen(NamedTuple):
    """A vehicle on duty, or finishing its last call."""

    vehicle: Vehicle
    minutes: float  # to the call, at the case's own speeds; infinite if it is at work or has no way there
    may_go: bool


class Situation(NamedTuple):
    """For a relocation, the call is the one that `vehicle` has just finished."""

    minute: float  # from a Monday at midnight
    zone: int
    priority: int
    vehicles: list[Seen]
    is_transport: bool = False  # whether the vehicle is wanted only to carry the patient
    vehicle: Vehicle | None = None
    with_room: dict[int, float] | None = None  # the minutes to each station that it may drive to


OfferRule = Callable[[bool, int, Sequence[Offer]], Offer | None]
"""From whether a call is urgent, how many vehicles are free and the offers, to the one to send, if any."""

StationRule = Callable[[tuple[int, ...], tuple[int, ...]], int]
"""From the free vehicles at or heading for each station, and the stations with room, to the station to drive to."""


@dataclass(frozen=True)
class SeesAll:
    """A rule that is shown the whole situation. It returns the number of a vehicle to send, or of a station."""

    choose: Callable[[Situation], int | None]


class Compliance(NamedTuple):
    """With k vehicles free, they should stand at the first k posts. A station may be several posts.

    A vehicle that comes free drives to an empty one of those. When a post is left empty, a vehicle that is at none of
    them moves up to it, if it is within `longest_move`.
    """

    posts: tuple[int, ...]
    longest_move: float = 0.0
    minutes_per_post: float = 0.0  # of driving, that it is worth to fill a post one place earlier in the list


class Tuner(Protocol):
    def compliance(self) -> Compliance:
        """The same table each time. It takes a while, so it is made only when it is first needed."""


@dataclass(frozen=True)
class Tuned:
    tuner: Tuner
