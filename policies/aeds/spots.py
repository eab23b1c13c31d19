"""The best spots for devices, by the textbook siting models."""

from dataclasses import replace

import numpy as np
import pulp

from policies import siting
from policies.aeds.distances import metres_in
from policies.aeds.metrics import OBJECTIVES, loss
from policies.aeds.prediction import measure, next_device
from policies.constraints import allow, rows_of
from policies.decisions import Effort, Found
from simulations.aeds.world import ROUNDING, Device, Layout, Plan, World
from simulations.arrays import Bools, Ints


def islands(layout: Layout) -> Bools:
    """[island, spot]: the spots of each part of the layout that has points, and no way to any other part."""
    return siting.alike(np.isfinite(metres_in(layout)), layout.usage)[0]


def best_spots(world: World, layout: Layout, effort: Effort) -> Found[Plan]:
    """The x of the user's constraints is 1 for each chosen spot."""
    parts, metres = islands(layout), metres_in(layout)

    def rules(chosen: list[pulp.LpVariable]) -> list[pulp.LpConstraint]:
        return [*(siting.any_of(chosen, spots) >= 1 for spots in parts), *rows_of(effort.constraints, chosen)]

    def is_allowed(plan: Plan) -> bool:
        return allow(effort.constraints, as_vector(layout, plan))

    choice, fullest = siting.Choice(metres, layout.usage, world.placeable, as_vector(layout, world.kept), rules), None
    if effort.constraints:
        fullest = _at_spots(siting.most_allowed(choice))
        choice = replace(choice, count=len(fullest))
    effort.progress("Choosing spots", 0, None)
    outcome, chosen = _site(world, choice, effort)
    plan = _at_spots(chosen)
    if outcome.found and world.objective == "cover":
        tidied = _filled(world, _without_idle(world, layout, plan, parts))
        plan = tidied if is_allowed(tidied) else plan
    if outcome.proved:
        return Found(plan, proved=True, gap=0.0)
    # A solver's early plans can be far worse than a greedy one.
    fallback = _filled(world, one_on_each(world, layout))
    if fullest is not None and not is_allowed(fallback):
        fallback = fullest
    if not outcome.found or _loss_of(world, fallback) < _loss_of(world, plan):
        return Found(fallback, is_fallback=True)
    # The solver's gap for survival is relative to the deaths.
    return Found(plan, gap=None if world.objective == "survival" else outcome.gap)


def as_vector(layout: Layout, plan: Plan) -> Bools:
    return np.isin(np.arange(layout.room), [device.place for device in plan])


def _at_spots(chosen: Ints) -> Plan:
    return tuple(map(Device, np.flatnonzero(chosen).tolist()))


def _site(world: World, choice: siting.Choice, effort: Effort) -> siting.Answer:
    if world.objective == "worst":
        return siting.p_center(choice, effort)
    if world.objective == "cover":
        assert world.cover_metres is not None
        return siting.max_cover(choice, world.cover_metres + ROUNDING, effort)
    reach = np.isfinite(choice.distances)
    losses = np.where(reach, loss(world).value(np.where(reach, choice.distances, 0)), np.inf)
    return siting.p_median(replace(choice, distances=losses), effort)


def _loss_of(world: World, plan: Plan) -> tuple[float, ...]:
    """Under `worst`, ties go to the least mean."""
    metrics = measure(world, plan)[0]
    value = metrics[OBJECTIVES[world.objective]]
    if world.objective == "worst":
        return value, metrics[OBJECTIVES["mean"]]
    return (value if world.objective == "mean" else -value,)


def one_on_each(world: World, layout: Layout) -> Plan:
    """The devices that are kept, and the most central spot of each island that has none."""
    plan = list(world.kept)
    for spots in islands(layout):
        if not any(spots[device.place] for device in plan):
            metres = metres_in(layout)[spots]
            plan.append(
                Device(np.flatnonzero(spots).item((np.where(np.isfinite(metres), metres, 0) @ layout.usage).argmin()))
            )
    return tuple(sorted(plan))


def _without_idle(world: World, layout: Layout, plan: Plan, parts: Bools) -> Plan:
    """Take back devices that cover nobody new, which the solver hangs just anywhere."""
    assert world.cover_metres is not None
    spots = [device.place for device in plan]
    needs = np.hstack(
        [(metres_in(layout)[spots] <= world.cover_metres + ROUNDING) & (layout.usage > 0), parts.T[spots]]
    )
    met, busy = needs.sum(axis=0), []
    for device, meets in zip(plan, needs, strict=True):
        if device in world.kept or (met[meets] == 1).any():
            busy.append(device)
        else:
            met -= meets
    return tuple(busy)


def _filled(world: World, plan: Plan) -> Plan:
    while len(plan) < world.placeable and (device := next_device(world, plan)):
        plan = (*plan, device)
    return tuple(sorted(plan))
