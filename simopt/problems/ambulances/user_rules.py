"""A user's dispatch and relocation rules, which see stations by their ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simopt.core.user_code import UserFunction
from simulations.ambulances.reality import Offer


class NamedOffer(NamedTuple):
    minutes: float
    station: str
    is_driving_back: bool


@dataclass(frozen=True)
class UserDispatch:
    function: UserFunction
    stations: list[str]

    def __call__(self, urgent: bool, free: int, offers: Sequence[Offer]) -> Offer | None:
        named = [NamedOffer(each.minutes, self.stations[each.station], each.returning is not None) for each in offers]
        chosen = self.function(urgent, free, list(named))
        if chosen is not None and not (isinstance(chosen, tuple) and chosen in named):
            raise self.function.returned_wrongly(chosen, "one of the offers, or None")
        return None if chosen is None else offers[named.index(chosen)]


@dataclass(frozen=True)
class UserRelocation:
    function: UserFunction
    stations: list[str]

    def __call__(self, bound_for: tuple[int, ...], with_room: tuple[int, ...]) -> int:
        allowed = {self.stations[station]: station for station in with_room}
        chosen = self.function(dict(zip(self.stations, bound_for, strict=True)), list(allowed))
        if not isinstance(chosen, str) or chosen not in allowed:
            raise self.function.returned_wrongly(chosen, "the id of one of the stations with room")
        return allowed[chosen]
