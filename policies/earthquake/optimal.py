"""The policy `optimal`, and the baselines that are `optimal` with less to choose from."""

from collections.abc import Iterable
from dataclasses import replace

from policies.decisions import Decision, Effort
from policies.earthquake.decomposition import Decomposition
from policies.earthquake.routing import slack
from simulations.earthquake.world import Plan, World


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    """The plan of least risk, and among those the cheapest."""
    return _best(world, effort, range(len(world.costs)), "all plans")


def roads_only(world: World, effort: Effort) -> Decision[Plan]:
    return _best(world, effort, set(world.roads.asset.tolist()), "the plans that retrofit only roads and bridges")


def hospitals_only(world: World, effort: Effort) -> Decision[Plan]:
    return _best(world, effort, world.hospitals.asset.tolist(), "the plans that retrofit only hospitals")


def current(world: World, effort: Effort) -> Decision[Plan]:
    """No retrofit. The teams are where the hospitals table has them, or else where they do most good."""
    if world.current_teams is not None:
        return Decision(Plan(frozenset(), world.current_teams), "given", "Today's teams, from the hospitals table.")
    basis = (
        "The hospitals table has no teams, so they are based where they do most good." if world.teams else "As today."
    )
    return Decision(with_best_bases(world, effort, frozenset()), "given", basis)


def with_best_bases(world: World, effort: Effort, retrofits: frozenset[int]) -> Plan:
    if not world.teams:
        return Plan(retrofits, (0,) * len(world.hospitals.node))
    return replace(Decomposition(world, effort, retrofits, fixed=True).best_plan(), retrofits=retrofits)


def _best(world: World, effort: Effort, allowed: Iterable[int], among: str) -> Decision[Plan]:
    search = Decomposition(world, effort, allowed)
    plan = search.best_plan()
    risk = search.risks[plan]
    if search.bound + slack(risk) >= risk:
        plan = search.cheapest(plan)
        # The master sees no saving in dropping a retrofit that is free, or next to free.
        trifles = [asset for asset in plan.retrofits if world.costs[asset] <= 1e-9 * world.cost(search.allowed)]
        plan = search.router.without_waste(plan, trifles, effort)
        cut_short = " The time limit came before cheaper plans of equal risk were ruled out." * effort.spent
        return Decision(plan, "optimal", f"Proved best of {among}.{cut_short}", gap=0.0)
    plan = search.router.without_waste(plan, plan.retrofits, effort)
    stop = "the time limit came" if effort.spent else "the search stopped"
    basis = f"The best found when {stop}. None of {among} has a risk below {search.bound:,.4f}."
    return Decision(plan, "feasible", basis, gap=max(1 - search.bound / risk, 0.0))
