"""The PuLP models of a roster. x is the vehicles of each shift and type at each station."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pulp

from policies.constraints import Constraints, NoPlanAllowed, allow, rows_of
from policies.decisions import Effort
from policies.solver import linear, solve, whole_values
from simulations.ambulances.world import MOST_VEHICLES, Plan, World
from simulations.arrays import Floats, Ints

# These models only make starts, so a good answer will do.
MOST_NODES = 2_000
# A vehicle that is missing in a period counts for this many times the dearest vehicle.
SHORTFALL = 10


class RosterModel:
    """Every limit but `max_moves`, which is linear only once the vehicles of each shift and type are counted."""

    def __init__(self, name: str, world: World, constraints: Constraints | None) -> None:
        self.world, self.problem = world, pulp.LpProblem(name, pulp.LpMinimize)
        shape = (*world.staffing.costs.shape, world.stations)
        rooms = np.broadcast_to(world.capacity, shape).ravel().tolist()
        self.x = [self.problem.add_variable(f"x{at}", 0, room, "Integer") for at, room in enumerate(rooms)]
        self.places = np.arange(len(self.x)).reshape(shape)
        staffed = [self.problem.add_variable(f"y{station}", 0, 1, "Integer") for station in range(world.stations)]
        for on in filter(np.any, world.staffing.periods[0]):
            self.problem += self.total(self.places[on]) <= MOST_VEHICLES
            for station, (least, room) in enumerate(zip(world.least.tolist(), world.capacity.tolist(), strict=True)):
                self.problem += self.total(self.places[on, :, station]) <= room * staffed[station]
                self.problem += self.total(self.places[on, :, station]) >= least
        self.problem += pulp.lpSum(staffed) <= (world.max_stations or world.stations)
        if world.max_new_stations is not None and world.new is not None and world.new.any():
            self.problem += pulp.lpSum(staffed[at] for at in np.flatnonzero(world.new)) <= world.max_new_stations
        for row in rows_of(constraints, self.x):
            self.problem += row

    def total(self, places: Ints) -> pulp.LpAffineExpression:
        return linear((self.x[at], 1.0) for at in places.ravel().tolist())

    def cost(self) -> pulp.LpAffineExpression:
        return linear(zip(self.x, np.repeat(self.world.staffing.costs, self.world.stations).tolist(), strict=True))

    def short_of(self, name: str, places: Ints, wanted: float) -> pulp.LpVariable:
        """At least how many fewer vehicles those places have than are wanted."""
        short = self.problem.add_variable(name, 0)
        self.problem += self.total(places) + short >= wanted
        return short

    def leaving(self, name: str, plan: Plan) -> list[pulp.LpVariable]:
        return [self.short_of(f"{name}{at}", np.array([at]), plan[at]) for at in np.flatnonzero(plan).tolist()]

    def with_crews(self, crews: Ints) -> "RosterModel":
        world = self.world
        for row in np.ndindex(crews.shape):
            self.problem += self.total(self.places[row]) == int(crews[row])
        if world.max_moves is not None and world.current is not None and any(world.current):
            stood_down = np.maximum(world.roster(world.current).sum(axis=2) - crews, 0).sum()
            self.problem += pulp.lpSum(self.leaving("moved", world.current)) <= world.max_moves + int(stood_down)
        return self

    def least(self, objective: Any) -> Plan:
        self.problem += objective + linear([(self.x[0], 0.0)])
        if not solve(self.problem, Effort(), MOST_NODES).found:
            raise NoPlanAllowed
        return tuple(whole_values(self.x).tolist())


def nearest_allowed(world: World, plan: Plan, constraints: Constraints | None) -> Plan:
    """The same vehicles of each shift and type, within the limits and the constraints, with the fewest moved."""
    if world.fits(plan) and allow(constraints, plan):
        return plan
    model = RosterModel("nearest_roster", world, constraints).with_crews(world.roster(plan).sum(axis=2))
    return model.least(pulp.lpSum(model.leaving("out", plan)))


def nearest_to_fleets(world: World, crews: Ints, fleets: Ints, constraints: Constraints | None) -> Plan:
    """Shifts overlap, so the fleet that each period would like, as [period, station], may not be had in all."""
    model, (periods, shares) = RosterModel("fit_periods", world, constraints).with_crews(crews), world.staffing.periods
    misses = [
        (
            model.short_of(
                f"miss{period}_{station}", model.places[periods[period], :, station], int(fleets[period, station])
            ),
            float(shares[period]),
        )
        for period, station in np.argwhere(fleets).tolist()
    ]
    return model.least(linear(misses))


def cheapest_cover(
    world: World, needed: Mapping[tuple[int, ...], Floats], constraints: Constraints | None, budget: float = np.inf
) -> tuple[Plan, float]:
    """Dantzig's covering of the hours by shifts. `needed` has the vehicles of each set of types, by period.

    min Σ c_st x_stj + M Σ u_gp   subject to   Σ_{s on duty in p} Σ_{t in g} Σ_j x_stj + u_gp ≥ needed_gp

    The shortfall u is returned too. It is there since the stations or the budget may not have room for all.
    """
    model, periods = RosterModel("cover_hours", world, constraints), world.staffing.periods[0]
    short = [
        model.short_of(f"short{number}_{period}", model.places[on][:, kinds], float(counts[period]))
        for number, (kinds, counts) in enumerate(needed.items())
        for period, on in enumerate(periods)
        if on.any()
    ]
    if budget < np.inf:
        model.problem += model.cost() <= budget
    plan = model.least(model.cost() + SHORTFALL * float(world.staffing.costs.max()) * pulp.lpSum(short))
    return plan, sum(each.value() or 0 for each in short)
