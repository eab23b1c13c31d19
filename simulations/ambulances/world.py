"""The data of an ambulance case, and the type of its plans."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simulations.arrays import Bools, Floats, Ints
from simulations.network import Network
from simulations.survival import DE_MAIO, LogisticSurvival

Plan = tuple[int, ...]
"""The number of vehicles at each station."""

MOST_VEHICLES = 1_000

Objective = Literal["response", "late", "survival"]
Method = Literal["auto", "chain", "hypercube", "approximate"]


@dataclass(frozen=True, eq=False)
class Roads:
    network: Network
    stations: Ints  # nodes
    zones: Ints


@dataclass(frozen=True, eq=False)
class World:
    """Zones that call, stations that answer, and what a plan is asked to do."""

    calls: Floats  # a minute, by zone
    minutes: Floats  # [station, zone]; infinite where the station cannot reach the zone
    rank: Ints  # [station, zone]; a zone asks its stations from the lowest rank up
    capacity: Ints  # by station
    vehicles: int
    service_minutes: float
    calls_wait: bool = False
    target_minutes: float | None = None
    survival: LogisticSurvival = DE_MAIO
    objective: Objective = "response"
    method: Method = "auto"
    max_blocking: float | None = None
    max_stations: int | None = None
    current: Plan | None = None
    roads: Roads | None = None  # if `minutes` was worked out from them
    min_vehicles: Ints | None = None  # by station
    max_moves: int | None = None  # from `current`
    new: Bools | None = None  # the stations that are not yet built
    max_new_stations: int | None = None

    @property
    def stations(self) -> int:
        return len(self.capacity)

    @property
    def most_stations(self) -> int:
        """The most stations that a plan can staff."""
        return min(self.vehicles, self.max_stations or self.stations, int(np.count_nonzero(self.capacity)))

    @property
    def least(self) -> Ints:
        """The fewest vehicles at each station."""
        return np.zeros_like(self.capacity) if self.min_vehicles is None else self.min_vehicles

    @property
    def limits_change(self) -> bool:
        """Whether a plan is tied to today's service, by `min_vehicles`, `max_moves` or `max_new_stations`."""
        return bool(self.least.any()) or self.max_moves is not None or self.max_new_stations is not None

    @property
    def most_leaving(self) -> int:
        """From today's stations: `max_moves`, and any by which the fleet shrinks."""
        assert self.max_moves is not None and self.current is not None
        return self.max_moves + max(sum(self.current) - self.vehicles, 0)

    def moves(self, plan: Plan) -> int:
        """The vehicles that change station from today. Those that join or leave the fleet do not count."""
        change = np.subtract(plan, self.current or plan)
        return int(min(change[change > 0].sum(), -change[change < 0].sum()))

    def opened(self, plan: Plan) -> Ints:
        """The stations that the plan would have to build."""
        return np.flatnonzero((np.array(plan) > 0) & (False if self.new is None else self.new))

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps to the fleet's size, and to every limit on stations and moves."""
        counts = np.array(plan)
        fits = (counts >= self.least).all() and (counts <= self.capacity).all()
        if not (fits and counts.sum() == self.vehicles and np.count_nonzero(counts) <= self.most_stations):
            return False
        if self.max_moves is not None and self.moves(plan) > self.max_moves:
            return False
        return self.max_new_stations is None or len(self.opened(plan)) <= self.max_new_stations

    def out_of_reach(self, plan: Plan) -> Ints:
        """The zones with calls that no staffed station reaches."""
        reached = np.isfinite(self.minutes[np.array(plan) > 0]).any(axis=0)
        return np.flatnonzero((self.calls > 0) & ~reached)


def dispatch_ranks(minutes: Floats, own_rank: Floats | None = None) -> Ints:
    """Each station's place in each zone's order: by the city's own rank, then by minutes, then as listed."""
    own = np.zeros_like(minutes) if own_rank is None else np.nan_to_num(own_rank, nan=np.inf)
    order = np.lexsort((minutes, own, np.isinf(minutes)), axis=0)
    return np.argsort(order, axis=0)
