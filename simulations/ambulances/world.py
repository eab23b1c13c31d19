"""The data of an ambulance case, and the type of its plans."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simulations.arrays import Floats, Ints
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

    @property
    def stations(self) -> int:
        return len(self.capacity)

    @property
    def most_stations(self) -> int:
        """The most stations that a plan can staff."""
        return min(self.vehicles, self.max_stations or self.stations, int(np.count_nonzero(self.capacity)))

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps to the fleet's size, the capacities and `max_stations`."""
        counts = np.array(plan)
        fits = (counts >= 0).all() and (counts <= self.capacity).all()
        return bool(fits and counts.sum() == self.vehicles and np.count_nonzero(counts) <= self.most_stations)

    def out_of_reach(self, plan: Plan) -> Ints:
        """The zones with calls that no staffed station reaches."""
        reached = np.isfinite(self.minutes[np.array(plan) > 0]).any(axis=0)
        return np.flatnonzero((self.calls > 0) & ~reached)


def dispatch_ranks(minutes: Floats, own_rank: Floats | None = None) -> Ints:
    """Each station's place in each zone's order: by the city's own rank, then by minutes, then as listed."""
    own = np.zeros_like(minutes) if own_rank is None else np.nan_to_num(own_rank, nan=np.inf)
    order = np.lexsort((minutes, own, np.isinf(minutes)), axis=0)
    return np.argsort(order, axis=0)
