"""Rules that act during a replay: which vehicle to send, and where a free one should wait."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policies.ambulances.independent_servers import busy_chance
from simulations.ambulances.orders import Offer
from simulations.ambulances.world import World

MOST_REMEMBERED = 50_000


@dataclass(frozen=True)
class Reserve:
    """Send the quickest vehicle, but keep the last few that are free for urgent calls."""

    vehicles: int

    def __call__(self, urgent: bool, free: int, offers: Sequence[Offer]) -> Offer | None:
        return min(offers, key=lambda offer: offer.minutes) if urgent or free > self.vehicles else None


class ExpectedCover:
    """Jagtenberg, Bhulai and van der Mei's dynamic MEXCLP: drive to where one more vehicle adds most expected cover."""

    def __init__(self, world: World, reach_minutes: float) -> None:
        self.covers = (world.minutes <= reach_minutes).astype(float)
        self.calls, self.busy = world.calls, busy_chance(world)
        self._chosen: dict[tuple[tuple[int, ...], ...], int] = {}

    def __call__(self, bound_for: tuple[int, ...], with_room: tuple[int, ...]) -> int:
        if len(self._chosen) > MOST_REMEMBERED:
            self._chosen.clear()
        if (station := self._chosen.get((bound_for, with_room))) is None:
            station = self._chosen[bound_for, with_room] = self._best(bound_for, with_room)
        return station

    def _best(self, bound_for: tuple[int, ...], with_room: tuple[int, ...]) -> int:
        gains = self.covers @ (self.calls * self.busy ** (np.array(bound_for) @ self.covers))
        return with_room[int(gains[list(with_room)].argmax())]
