"""The policy `optimal`, and what to say when no plan meets the constraints."""

import math
from dataclasses import replace

from policies.decisions import Decision, Effort
from policies.errors import InfeasibleError
from policies.physicians.allocation import Allocation, allocate
from policies.physicians.index import Index, index_of
from policies.physicians.staffing import as_plan
from simulations.physicians.world import Plan, World


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    index = index_of(world, effort.progress)
    found = allocate(world, index, effort)
    if found.physicians is None:
        raise InfeasibleError(_shortfall(world, index, found, effort))
    if not found.proved:
        stop = "the time limit came" if effort.spent else "the search stopped"
        bounded = math.isfinite(found.bound) and found.value > 0
        basis = f"The best found when {stop}." + f" No plan has more than {found.bound:,.4f}." * bounded
        return Decision(
            as_plan(found.physicians), "feasible", basis, found.bound / found.value - 1 if bounded else None
        )
    physicians = found.physicians
    if world.objective == "min":
        # Many plans share the best least accessibility, and some of them waste physicians.
        floor = max(found.value * (1 - 1e-9), world.min_accessibility)
        better = allocate(replace(world, objective="mean", min_accessibility=floor), index, effort, start=physicians)
        physicians = physicians if better.physicians is None else better.physicians
    return Decision(as_plan(physicians), "optimal", "Proved best of all plans.", gap=0.0)


def _shortfall(world: World, index: Index, found: Allocation, effort: Effort) -> str:
    """Name the constraint that fails, and give the highest floor that can be reached."""
    floor = f"min_accessibility = {world.min_accessibility:g}"
    crowding = f"min_physicians_per_person = {world.min_physicians_per_person:g}"
    if not found.proved:
        asked = [floor] * bool(world.min_accessibility) + [crowding] * bool(world.min_physicians_per_person)
        return f"The search stopped with no plan that meets {' and '.join(asked)}, though one may exist. Ease that."

    fairest = replace(world, objective="min", min_accessibility=0.0)
    uncrowded = allocate(replace(fairest, min_physicians_per_person=0.0), index, effort)
    within = "" if world.max_moves is None else f" within max_moves = {world.max_moves:g}"
    if not world.min_physicians_per_person:
        return f"No plan{within} meets {floor}. {_highest(uncrowded)}."
    both = allocate(fairest, index, effort)
    if both.physicians is None and both.proved:
        average = world.physicians / world.population.sum()
        return (
            f"No plan{within} meets {crowding}. The region as a whole has {_rounded_down(average)} physicians a "
            f"person. {_highest(uncrowded)}, without that constraint."
        )
    if uncrowded.bound < world.min_accessibility:
        with_crowding = "" if both.physicians is None else f", and {_rounded_down(both.value)} with {crowding}"
        return f"No plan{within} meets {floor}. {_highest(uncrowded)} by itself{with_crowding}."
    together = "" if both.physicians is None else f" {_highest(both)} with that limit on crowding."
    return f"No plan{within} meets both {floor} and {crowding}.{together}"


def _highest(fairest: Allocation) -> str:
    if fairest.proved:
        return f"The highest floor that can be reached is {_rounded_down(fairest.value)}"
    ceiling = f" (none is above {fairest.bound:.5g})" * math.isfinite(fairest.bound)
    return f"The highest floor found{ceiling} is {_rounded_down(fairest.value)}"


def _rounded_down(value: float) -> str:
    """To five figures, so that a user who asks for it can have it."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4) if value > 0 else 1.0
    return f"{math.floor(value / step + 1e-6) * step:.5g}"
