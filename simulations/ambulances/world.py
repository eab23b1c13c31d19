"""The data of an ambulance case, and the type of its plans."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from simulations.ambulances.staffing import ALWAYS_ON, Staffing
from simulations.arrays import Bools, Floats, Ints
from simulations.network import Network
from simulations.survival import DE_MAIO, LogisticSurvival

Plan = tuple[int, ...]
"""The number of vehicles at each station. With shifts or types it is a roster: those of each shift and type in turn."""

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
    staffing: Staffing = ALWAYS_ON  # with a roster, `vehicles` is the most that are on duty at once today
    crews: Ints | None = None  # [shift, type]: the vehicles that a policy is to place in a roster
    is_sized: bool = True  # or else the case leaves the fleet to a policy, and `vehicles` is only a likely number
    budget: float | None = None

    @property
    def has_roster(self) -> bool:
        return bool(self.staffing.given_shifts or self.staffing.given_types)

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
        """The vehicles that change station from today. Those that join or leave a shift or a type do not count."""
        change = np.subtract(plan, self.current or plan).reshape(-1, self.stations)
        return int(np.minimum(change.clip(min=0).sum(axis=1), -change.clip(max=0).sum(axis=1)).sum())

    def staffed(self, plan: Plan) -> Bools:
        """By station, at any time."""
        return np.asarray(np.reshape(plan, (-1, self.stations)).any(axis=0))

    def opened(self, plan: Plan) -> Ints:
        """The stations that the plan would have to build."""
        return np.flatnonzero(self.staffed(plan) & (False if self.new is None else self.new))

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps to the fleet's size, and to every limit on stations and moves."""
        return sum(plan) == self.vehicles and self.fits(plan)

    def fits(self, plan: Plan) -> bool:
        """Whether it keeps to those limits whenever any shift is on duty, with a fleet of any size."""
        counts = self.on_duty(plan)[self.staffing.periods[0].any(axis=1)] if self.has_roster else np.array(plan)
        if not ((counts >= self.least).all() and (counts <= self.capacity).all()):
            return False
        if self.max_stations is not None and self.staffed(plan).sum() > self.max_stations:
            return False
        if self.max_moves is not None and self.moves(plan) > self.max_moves:
            return False
        return self.max_new_stations is None or len(self.opened(plan)) <= self.max_new_stations

    def roster(self, plan: Plan) -> Ints:
        """The plan as [shift, type, station]."""
        return np.array(plan, dtype=np.int64).reshape(*self.staffing.costs.shape, self.stations)

    def cost(self, plan: Plan) -> float:
        """Vehicle hours a day, each at its type's cost."""
        return float((self.roster(plan).sum(axis=2) * self.staffing.costs).sum())

    def on_duty(self, plan: Plan) -> Ints:
        """The vehicles of any type, as [period, station]."""
        return self.staffing.periods[0].astype(np.int64) @ self.roster(plan).sum(axis=1)

    def fleets(self, plan: Plan) -> dict[Plan, float]:
        """Each fleet that the plan has on duty at some time, and its share of the week."""
        shares: dict[Plan, float] = {}
        for fleet, share in zip(
            map(tuple, self.on_duty(plan).tolist()), self.staffing.periods[1].tolist(), strict=True
        ):
            shares[fleet] = shares.get(fleet, 0) + share
        return shares

    def with_fleet_of(self, vehicles: int) -> "World":
        """The world of one period, in which so many vehicles are alike and always on duty."""
        if not self.has_roster:
            return self if vehicles == self.vehicles else replace(self, vehicles=vehicles)
        return replace(
            self, vehicles=vehicles, staffing=ALWAYS_ON, current=None, crews=None, is_sized=True, max_moves=None
        )

    def out_of_reach(self, plan: Plan) -> Ints:
        """The zones with calls that no staffed station ever reaches."""
        reached = np.isfinite(self.minutes[self.staffed(plan)]).any(axis=0)
        return np.flatnonzero((self.calls > 0) & ~reached)


def dispatch_ranks(minutes: Floats, own_rank: Floats | None = None) -> Ints:
    """Each station's place in each zone's order: by the city's own rank, then by minutes, then as listed."""
    own = np.zeros_like(minutes) if own_rank is None else np.nan_to_num(own_rank, nan=np.inf)
    order = np.lexsort((minutes, own, np.isinf(minutes)), axis=0)
    return np.argsort(order, axis=0)
