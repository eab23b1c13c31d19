"""The limits that bind every ambulance plan, as the start of a PuLP model. x is the vehicles at each station."""

import pulp

from policies.constraints import Constraints, NoPlanAllowed, allow, rows_of
from policies.decisions import Effort
from policies.solver import solve, whole_values
from simulations.ambulances.world import Plan, World


def add_fleet(problem: pulp.LpProblem, world: World, constraints: Constraints | None) -> list[pulp.LpVariable]:
    """Returns the variable of each station's vehicles."""
    vehicles = [problem.add_variable(f"x{j}", 0, int(room), "Integer") for j, room in enumerate(world.capacity)]
    staffed = [problem.add_variable(f"y{j}", 0, 1, "Integer") for j in range(world.stations)]
    problem += pulp.lpSum(vehicles) == world.vehicles
    problem += pulp.lpSum(staffed) <= world.most_stations
    for x, y, room in zip(vehicles, staffed, world.capacity, strict=True):
        problem += x <= int(room) * y
    for row in rows_of(constraints, vehicles):
        problem += row
    return vehicles


def nearest_allowed(world: World, plan: Plan, constraints: Constraints | None) -> Plan:
    """The plan that meets the constraints with the fewest vehicles moved from this one."""
    if allow(constraints, plan):
        return plan
    problem = pulp.LpProblem("nearest_allowed", pulp.LpMinimize)
    vehicles = add_fleet(problem, world, constraints)
    leaving = [problem.add_variable(f"out{j}", 0) for j in range(world.stations)]
    for x, out, before in zip(vehicles, leaving, plan, strict=True):
        problem += x + out >= before
    problem += pulp.lpSum(leaving)
    if not solve(problem, Effort()).found:
        raise NoPlanAllowed
    return tuple(whole_values(vehicles).tolist())
