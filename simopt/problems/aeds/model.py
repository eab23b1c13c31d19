"""The AED policies, and what is said of their answers."""

from policies.aeds import aloc as papers_aloc
from policies.aeds import baselines
from policies.aeds.campus import best_on_campus
from policies.aeds.floors_as_sites import MOST_FLOORS, best_floors
from policies.aeds.spots import best_spots
from policies.decisions import Effort, Found
from simopt.core.decisions import PROVED, best_when_stopped, decided
from simopt.core.problem import Decision
from simopt.errors import InputError
from simulations.aeds.world import Campus, Plan, World

# The basis lists ALOC's first allocation if it is no longer than this.
MOST_LISTED = 20


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    """The best plan that uses every device that fits. Under `worst`, ties go to the least mean distance."""
    if not isinstance(shape := world.shape, Campus):
        return _by_solver(best_spots(world, shape, effort), effort)
    if effort.constraints:
        _check_it_takes_constraints(shape)
        return _by_solver(best_floors(world, shape, effort), effort)
    found, step = best_on_campus(world, shape, effort)
    if not step:
        return decided(found, PROVED)
    on_a_grid = f"positions were tried every {step:.2g} m or less"
    if found.proved:
        return decided(found, f"The worst distance is proved least, in the model's world. For the mean, {on_a_grid}.")
    return decided(found, f"Proved best in the model's world, except that {on_a_grid}.")


def _by_solver(found: Found[Plan], effort: Effort) -> Decision[Plan]:
    if not found.is_fallback:
        return decided(found, PROVED if found.proved else best_when_stopped(effort))
    if effort.constraints:
        return decided(found, "The time limit came, so this is just a plan that is allowed.")
    return decided(found, "The time limit came, so devices were added one at a time where best.")


def _check_it_takes_constraints(campus: Campus) -> None:
    if campus.anywhere:
        raise InputError('The policy optimal cannot take constraints with placement = "anywhere". Use "stairs".')
    if campus.room > MOST_FLOORS:
        raise InputError(
            f"The policy optimal takes constraints on up to {MOST_FLOORS:,} floors, and the case has {campus.room:,}. "
            "Plan part of the campus."
        )


def current(world: World, effort: Effort) -> Decision[Plan]:
    if not world.installed:
        raise InputError("The policy current needs today's devices: a table installed, or that column in spots.")
    return Decision(world.installed, "given", "The devices that are installed today.")


def aloc(world: World, effort: Effort) -> Decision[Plan]:
    if not isinstance(campus := world.shape, Campus) or world.kept:
        reason = "it cannot keep installed devices" if world.kept else "it is for a table of buildings"
        raise InputError(f"The policy aloc does not apply: {reason}. Use the policy optimal.")
    first = papers_aloc.first_allocation(campus, world.placeable)
    start = f", from a first allocation of {', '.join(map(str, first))}" if len(first) <= MOST_LISTED else ""
    return Decision(papers_aloc.aloc(world, campus), "feasible", f"Mohri and Ishii's ALOC{start}. Not proved.")


def by_usage(world: World, effort: Effort) -> Decision[Plan]:
    if isinstance(shape := world.shape, Campus):
        return Decision(baselines.busiest_buildings(world, shape), "given", "Shared out in proportion to usage.")
    return Decision(baselines.busiest_points(world, shape), "given", "At the spots nearest to the busiest points.")


def lobbies(world: World, effort: Effort) -> Decision[Plan]:
    if not isinstance(world.shape, Campus):
        raise InputError("The policy lobbies does not apply: it is for a table of buildings. Use the policy by_usage.")
    basis = "One device on each ground floor, the busiest building first."
    return Decision(baselines.lobbies(world, world.shape), "given", basis)
