"""The policies `optimal` and `current`."""

from policies.aeds.campus import best_on_campus
from policies.aeds.spots import best_spots
from policies.decisions import Decision, Effort
from policies.errors import InputError
from simulations.aeds.world import Campus, Plan, World


def optimal(world: World, effort: Effort) -> Decision[Plan]:
    """The best plan that uses every device that fits. Under `worst`, ties go to the least mean distance."""
    if isinstance(world.shape, Campus):
        return best_on_campus(world, world.shape, effort)
    return best_spots(world, world.shape, effort)


def current(world: World, effort: Effort) -> Decision[Plan]:
    if not world.installed:
        raise InputError("The policy current needs today's devices: a table installed, or that column in spots.")
    return Decision(world.installed, "given", "The devices that are installed today.")
