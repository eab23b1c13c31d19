"""The earthquake policies, and what is said of their answers."""

from collections.abc import Iterable

from policies.decisions import Effort
from policies.earthquake import greedy
from policies.earthquake import paper as papers_milp
from policies.earthquake.optimal import best_plan, with_best_bases
from simopt.core.decisions import best_when_stopped, decided
from simopt.core.problem import Decision
from simopt.errors import InputError
from simulations.earthquake.world import Plan, World


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    return _best(world, effort, range(len(world.costs)), "all plans")


def roads_only(world: World, effort: Effort) -> Decision[Plan]:
    return _best(world, effort, set(world.roads.asset.tolist()), "the plans that retrofit only roads and bridges")


def hospitals_only(world: World, effort: Effort) -> Decision[Plan]:
    return _best(world, effort, world.hospitals.asset.tolist(), "the plans that retrofit only hospitals")


def _best(world: World, effort: Effort, allowed: Iterable[int], among: str) -> Decision[Plan]:
    found = best_plan(world, effort, allowed)
    if not found.proved:
        return decided(found, f"{best_when_stopped(effort)} None of {among} has a risk below {found.bound:,.4f}.")
    basis = f"Proved best of {among}, in the model's world."
    if effort.spent:
        basis += " The time limit came before cheaper plans of equal risk were ruled out."
    return decided(found, basis)


def current(world: World, effort: Effort) -> Decision[Plan]:
    """No retrofit. The teams are where the hospitals table has them, or else where they do most good."""
    if world.current_teams is not None:
        return Decision(Plan(frozenset(), world.current_teams), "given", "Today's teams, from the hospitals table.")
    basis = "The hospitals table has no teams, so they are based where they do most good."
    return Decision(with_best_bases(world, effort, frozenset()), "given", basis if world.teams else "As today.")


def benefit_per_cost(world: World, effort: Effort) -> Decision[Plan]:
    plan = greedy.benefit_per_cost(world, effort)
    stop = ", until the time limit came" if effort.spent else ""
    return Decision(plan, "feasible", f"Retrofits were chosen one at a time by risk saved for cost{stop}. Not proved.")


def paper(world: World, effort: Effort) -> Decision[Plan]:
    if reason := _why_not_paper(world):
        raise InputError(f"The policy paper does not apply: {reason}. Use the policy optimal.")
    found, finished = papers_milp.paper(world, effort)
    if found.proved:
        return decided(found, "The optimum of the papers' MILP, whose value is the plan's true risk.")
    if found.is_fallback:
        instead = "this is just one that is allowed" if effort.constraints else "the teams were spread evenly"
        return decided(found, f"The time limit came before the papers' MILP had a better plan, so {instead}.")
    opening = "The optimum of the papers' MILP" if finished else "The papers' MILP's best plan at the time limit"
    bound = f"The MILP shows only that no plan is below {found.bound:,.4f}."
    return decided(found, f"{opening}, scored by its true risk. {bound}")


def _why_not_paper(world: World) -> str | None:
    (safe, hopeless), roads = world.cara_minutes, world.roads
    if safe > 0:
        return f"its risk is linear in time, and cara_minutes starts at {safe:g}, not 0"
    if roads.opens_at.any() or (roads.closes_at < hopeless).any() or world.hospitals.opens_at.any():
        return "it has no clock, and this case has time windows (opens_at or closes_at)"
    if (variables := papers_milp.count_variables(world)) > papers_milp.MOST_VARIABLES:
        return f"it would need {variables:,} variables, and the limit is {papers_milp.MOST_VARIABLES:,}"
    return None
