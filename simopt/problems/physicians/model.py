"""The physician policies, and what is said of their answers."""

import math

from policies.decisions import Effort
from policies.physicians import baselines
from policies.physicians.allocation import Allocation
from policies.physicians.optimal import best_allocation, highest_floor
from policies.physicians.staffing import as_plan
from simopt.core.decisions import PROVED, best_when_stopped
from simopt.core.problem import Decision
from simopt.errors import InfeasibleError, InputError
from simulations.physicians.world import Plan, World


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    found = best_allocation(world, effort)
    if found.physicians is None:
        raise InfeasibleError(_shortfall(world, found, effort))
    plan = as_plan(found.physicians)
    if found.proved:
        return Decision(plan, "optimal", PROVED, gap=0.0)
    if not (math.isfinite(found.bound) and found.value > 0):
        return Decision(plan, "feasible", best_when_stopped(effort))
    basis = f"{best_when_stopped(effort)} No plan has more than {found.bound:,.4f}."
    return Decision(plan, "feasible", basis, found.bound / found.value - 1)


def current(world: World, effort: Effort) -> Decision[Plan]:
    if world.current is None:
        raise InputError("The policy current needs a column named physicians in the towns table.")
    return Decision(world.current, "given", "Today's staffing, from the towns table.")


def by_population(world: World, effort: Effort) -> Decision[Plan]:
    return Decision(baselines.by_population(world), "given", "Shared out in proportion to population.")


def p_median(world: World, effort: Effort) -> Decision[Plan]:
    found = baselines.p_median(world, effort)
    stop = "" if found.proved else ", as far as the time limit let it be solved"
    if found.is_fallback:
        stop = ", which were chosen greedily, since the time limit came before the solver had better"
    basis = (
        f"Shared out by the people nearest to each of the towns of the {baselines.median_towns(world)}-median{stop}."
    )
    return Decision(found.plan, "feasible", basis)


def _shortfall(world: World, found: Allocation, effort: Effort) -> str:
    """Name the constraint that fails, and give the highest floor that can be reached."""
    floor = f"min_accessibility = {world.min_accessibility:g}"
    crowding = f"min_physicians_per_person = {world.min_physicians_per_person:g}"
    if not found.proved:
        levels = {floor: world.min_accessibility, crowding: world.min_physicians_per_person}
        asked = " and ".join(level for level, value in levels.items() if value)
        return f"The search stopped with no plan that meets {asked}, though one may exist. Ease that."

    uncrowded = highest_floor(world, effort, with_crowding=False)
    no_plan = "No plan" if world.max_moves is None else f"No plan within max_moves = {world.max_moves:g}"
    if not world.min_physicians_per_person:
        return f"{no_plan} meets {floor}. {_highest(uncrowded)}."
    both = highest_floor(world, effort, with_crowding=True)
    if both.physicians is None and both.proved:
        average = world.physicians / world.population.sum()
        return (
            f"{no_plan} meets {crowding}. The region as a whole has {_rounded_down(average)} physicians a "
            f"person. {_highest(uncrowded)}, without that constraint."
        )
    if uncrowded.bound < world.min_accessibility:
        with_crowding = "" if both.physicians is None else f", and {_rounded_down(both.value)} with {crowding}"
        return f"{no_plan} meets {floor}. {_highest(uncrowded)} by itself{with_crowding}."
    together = "" if both.physicians is None else f" {_highest(both)} with that limit on crowding."
    return f"{no_plan} meets both {floor} and {crowding}.{together}"


def _highest(fairest: Allocation) -> str:
    if fairest.proved:
        return f"The highest floor that can be reached is {_rounded_down(fairest.value)}"
    ceiling = f" (none is above {fairest.bound:.5g})" if math.isfinite(fairest.bound) else ""
    return f"The highest floor found{ceiling} is {_rounded_down(fairest.value)}"


def _rounded_down(value: float) -> str:
    """To five figures, so that a user who asks for it can have it."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4) if value > 0 else 1.0
    return f"{math.floor(value / step + 1e-6) * step:.5g}"
