"""The limits that bind every ambulance plan, as the start of a PuLP model. x is the vehicles at each station."""

import numpy as np
import pulp

from policies.constraints import Constraints, NoPlanAllowed, allow, rows_of
from policies.decisions import Effort
from policies.siting import any_of
from policies.solver import linear, solve, whole_values
from simulations.ambulances.world import Plan, World
from simulations.arrays import Ints


def add_fleet(problem: pulp.LpProblem, world: World, constraints: Constraints | None) -> list[pulp.LpVariable]:
    """Returns the variable of each station's vehicles."""
    bounds = zip(world.least.tolist(), world.capacity.tolist(), strict=True)
    vehicles = [problem.add_variable(f"x{j}", least, room, "Integer") for j, (least, room) in enumerate(bounds)]
    staffed = [problem.add_variable(f"y{j}", 0, 1, "Integer") for j in range(world.stations)]
    problem += pulp.lpSum(vehicles) == world.vehicles
    problem += pulp.lpSum(staffed) <= world.most_stations
    for x, y, room in zip(vehicles, staffed, world.capacity, strict=True):
        problem += x <= int(room) * y
    if world.max_new_stations is not None and world.new is not None and world.new.any():
        problem += any_of(staffed, world.new) <= world.max_new_stations
    if world.max_moves is not None and world.current is not None:
        problem += pulp.lpSum(_leaving(problem, "moved", vehicles, world.current)) <= world.most_leaving
    for row in rows_of(constraints, vehicles):
        problem += row
    return vehicles


def _leaving(problem: pulp.LpProblem, name: str, vehicles: list[pulp.LpVariable], plan: Plan) -> list[pulp.LpVariable]:
    """For each station, at least how many fewer vehicles it has than in the plan."""
    leaving = [problem.add_variable(f"{name}{j}", 0) for j in range(len(plan))]
    for x, out, before in zip(vehicles, leaving, plan, strict=True):
        problem += x + out >= before
    return leaving


def staffing_rules(world: World, stations: Ints, staffed: list[pulp.LpVariable]) -> list[pulp.LpConstraint]:
    """The same limits for a model that only chooses which of these stations to staff, and has no x.

    The upper limits among them are nested. So any choice that is allowed can be added to until it has as many stations
    as any, and a model loses nothing by staffing that many.
    """
    least, room = world.least[stations], world.capacity[stations]
    fewest = np.maximum(least, 1)

    def total(weights: Ints) -> pulp.LpAffineExpression:
        return linear(zip(staffed, weights.astype(float).tolist(), strict=True))

    rules = [total(room) >= world.vehicles, total(fewest) <= world.vehicles]
    rules += [staffed[at] >= 1 for at in np.flatnonzero(least).tolist()]
    if world.max_new_stations is not None and world.new is not None and world.new[stations].any():
        rules.append(any_of(staffed, world.new[stations]) <= world.max_new_stations)
    if world.max_moves is not None and world.current is not None:
        today, leaving = np.array(world.current)[stations], world.most_leaving
        arriving = leaving + world.vehicles - sum(world.current)
        rules.append(total(np.minimum(today, room)) >= sum(world.current) - leaving)
        rules.append(total(np.maximum(fewest - today, 0)) <= arriving)
    return rules


def nearest_allowed(world: World, plan: Plan, constraints: Constraints | None) -> Plan:
    """The plan that keeps to the limits and the constraints with the fewest vehicles moved from this one."""
    if world.allows(plan) and allow(constraints, plan):
        return plan
    problem = pulp.LpProblem("nearest_allowed", pulp.LpMinimize)
    vehicles = add_fleet(problem, world, constraints)
    problem += pulp.lpSum(_leaving(problem, "out", vehicles, plan))
    if not solve(problem, Effort()).found:
        raise NoPlanAllowed
    return tuple(whole_values(vehicles).tolist())
