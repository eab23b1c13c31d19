"""The policy `benefit_per_cost`: fund retrofits one at a time, as a ranking by benefit and cost would."""

from policies.decisions import Effort
from policies.earthquake.decomposition import Decomposition
from policies.earthquake.optimal import with_best_bases
from policies.earthquake.recourse import point_of
from policies.earthquake.routing import slack
from simulations.earthquake.world import Plan, World


def benefit_per_cost(world: World, effort: Effort) -> Plan:
    """Take the retrofit that saves most risk for its cost, while one fits and saves any. Then base the teams again."""
    plan = with_best_bases(world, effort, frozenset())
    search = Decomposition(world, effort, range(len(world.costs)))
    risk = search.cut_at(point_of(world, plan), effort)
    while risk is not None and (step := _best_step(search, plan, risk)):
        plan, risk = step
        effort.progress("Funding retrofits", len(plan.retrofits), None)
    if plan.retrofits and not effort.spent:
        rebased = with_best_bases(world, effort, plan.retrofits)
        # A search for bases that was cut short may not have got as far as those that the plan has.
        return min(rebased, plan, key=search.router.risk) if effort.spent else rebased
    return plan


def _best_step(search: Decomposition, plan: Plan, risk: float) -> tuple[Plan, float] | None:
    """The cuts never overstate a risk, so most retrofits are ruled out without being routed."""
    world = search.world
    steps = {asset: Plan(plan.retrofits | {asset}, plan.teams) for asset in sorted(search.allowed - plan.retrofits)}
    points = {asset: point_of(world, step) for asset, step in steps.items() if world.affords(step.retrofits)}
    routed: dict[int, float] = {}

    def ratio(asset: int) -> float:
        after = routed[asset] if asset in routed else world.over_scenarios(search.master.estimates(points[asset]))
        # A retrofit that is free comes before all others.
        return (risk - after) / max(world.costs[asset], 1e-100) if risk - after > slack(risk) else 0.0

    while points and ratio(best := max(points, key=ratio)) > 0:
        if best in routed:
            return steps[best], routed[best]
        if (after := search.cut_at(points[best], search.effort)) is None:
            return None
        routed[best] = after
    return None
