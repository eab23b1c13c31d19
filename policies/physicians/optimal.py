"""The best staffing."""

from dataclasses import replace

from policies.decisions import Effort
from policies.physicians.allocation import Allocation, allocate
from policies.physicians.index import index_of
from policies.physicians.staffing import any_allowed_plan
from simulations.physicians.world import World


def best_allocation(world: World, effort: Effort) -> Allocation:
    start = any_allowed_plan(world, effort.constraints) if effort.constraints else None
    index = index_of(world, effort.progress)
    found = allocate(world, index, effort, start)
    if found.physicians is None or not found.proved or world.objective != "min":
        return found
    # Many plans share the best least accessibility, and some of them waste physicians.
    floor = max(found.value * (1 - 1e-9), world.min_accessibility)
    better = allocate(replace(world, objective="mean", min_accessibility=floor), index, effort, found.physicians)
    return found if better.physicians is None else replace(found, physicians=better.physicians)


def highest_floor(world: World, effort: Effort, with_crowding: bool) -> Allocation:
    """The plan whose worst-placed town does best."""
    crowding = world.min_physicians_per_person if with_crowding else 0.0
    fairest = replace(world, objective="min", min_accessibility=0.0, min_physicians_per_person=crowding)
    return allocate(fairest, index_of(world), effort)
