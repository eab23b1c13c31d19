"""Simple rules to compare `optimal` with. They know nothing of the index, but keep to every town's limits."""

import numpy as np
import pulp

from policies import siting
from policies.decisions import Effort, Found
from policies.physicians.staffing import Staffing, as_plan, within_limits
from policies.solver import solve
from simulations.arrays import Floats, sums_by
from simulations.physicians.world import Plan, Roads, World


def by_population(world: World) -> Plan:
    return _share_out(world, world.population)


def median_towns(world: World) -> int:
    """As many as are staffed today."""
    sites = np.count_nonzero(world.most > 0)
    return int(min(np.count_nonzero(world.current or ()) or sites, sites, np.ceil(world.physicians)))


def p_median(world: World, effort: Effort) -> Found[Plan]:
    """Choose towns for the shortest mean trip, and staff each by its catchment. Only the choice can be proved."""
    sites, homes = np.flatnonzero(world.most > 0), np.flatnonzero(world.population)
    minutes = _fastest(world)[np.ix_(homes, sites)].T

    effort.progress("Solving the p-median model", 0, None)
    choice = siting.Choice(minutes, world.population[homes], median_towns(world))
    outcome, chosen = siting.p_median(choice, effort)
    is_fallback = False
    if not (outcome.found and outcome.proved):
        # A solver's early choices can be far worse than a greedy one.
        greedy = siting.greedy_median(choice)
        if is_fallback := not outcome.found or choice.mean(greedy) < choice.mean(chosen):
            chosen = greedy
    nearest = minutes[chosen > 0].argmin(axis=0)
    reached = np.isfinite(minutes[chosen > 0]).any(axis=0)
    catchments = sums_by(sites[chosen > 0][nearest[reached]], world.population[homes[reached]], world.towns)
    return Found(_share_out(world, catchments), outcome.proved and not is_fallback, is_fallback=is_fallback)


def _fastest(world: World) -> Floats:
    travel = world.travel
    minutes = travel.network.minutes_between(travel.towns, travel.towns) if isinstance(travel, Roads) else travel.copy()
    np.fill_diagonal(minutes, 0)
    return minutes


def _share_out(world: World, weights: Floats) -> Plan:
    """In proportion to the weights, as nearly as the limits allow."""
    wanted = within_limits(world, weights)
    return as_plan(wanted if world.allows(wanted) else _nearest_allowed(world, wanted))


def _nearest_allowed(world: World, wanted: Floats) -> Floats:
    """Spend `max_moves` on the towns that are furthest from what they should have."""
    staffing, today = Staffing(world, "nearest"), np.array(world.current)
    misses = [staffing.problem.add_variable(f"miss{town}", 0) for town in range(world.towns)]
    for miss, physicians, target in zip(misses, staffing.physicians, wanted.tolist(), strict=True):
        staffing.problem += miss >= physicians - target
        staffing.problem += miss >= target - physicians
    staffing.problem += pulp.lpDot((1 + np.abs(wanted - today)).tolist(), misses)
    solve(staffing.problem, Effort())
    return staffing.solved(world.whole)
