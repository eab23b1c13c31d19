"""The best spots for devices, by the textbook siting models."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pulp

from policies import siting
from policies.aeds.metrics import OBJECTIVES, loss
from policies.aeds.prediction import measure, next_device
from policies.decisions import Decision, Effort
from simulations.aeds.world import ROUNDING, Device, Layout, Plan, World
from simulations.arrays import Bools


def islands(layout: Layout) -> Bools:
    """[island, spot]: the spots of each part of the layout that has points, and no way to any other part."""
    return siting.alike(np.isfinite(layout.metres), layout.usage)[0]


def best_spots(world: World, layout: Layout, effort: Effort) -> Decision[Plan]:
    parts = islands(layout)

    def one_on_each_island(chosen: list[pulp.LpVariable]) -> Iterator[pulp.LpConstraint]:
        return (siting.any_of(chosen, spots) >= 1 for spots in parts)

    kept = np.isin(np.arange(layout.room), [device.place for device in world.kept])
    choice = siting.Choice(layout.metres, layout.usage, world.placeable, kept, one_on_each_island)
    effort.progress("Choosing spots", 0, None)
    if world.objective == "worst":
        outcome, chosen = siting.p_center(choice, effort)
    elif world.objective == "cover":
        assert world.cover_metres is not None
        outcome, chosen = siting.max_cover(choice, world.cover_metres + ROUNDING, effort)
    else:
        reach = np.isfinite(layout.metres)
        losses = np.where(reach, loss(world).value(np.where(reach, layout.metres, 0)), np.inf)
        outcome, chosen = siting.p_median(replace(choice, distances=losses), effort)
    plan = tuple(Device(spot) for spot in np.flatnonzero(chosen).tolist())
    if outcome.found and world.objective == "cover":
        plan = _filled(world, _without_idle(world, layout, plan, parts))
    if outcome.proved:
        return Decision(plan, "optimal", "Proved best of all plans.", gap=0.0)
    # A solver's early plans can be far worse than a greedy one.
    greedy, sign = _filled(world, one_on_each(world, layout)), 1 if world.objective in ("worst", "mean") else -1
    options = [plan, greedy] if outcome.found else [greedy]
    best = min(options, key=lambda each: sign * measure(world, each)[0][OBJECTIVES[world.objective]])
    if best is greedy:
        return Decision(greedy, "feasible", "The time limit came, so devices were added one at a time where best.")
    # The solver's gap for survival is relative to the deaths.
    gap = None if world.objective == "survival" else outcome.gap
    return Decision(plan, "feasible", "The best found when the time limit came.", gap)


def one_on_each(world: World, layout: Layout) -> Plan:
    """The devices that are kept, and the most central spot of each island that has none."""
    plan = list(world.kept)
    for spots in islands(layout):
        if not any(spots[device.place] for device in plan):
            metres = layout.metres[spots]
            plan.append(
                Device(np.flatnonzero(spots).item((np.where(np.isfinite(metres), metres, 0) @ layout.usage).argmin()))
            )
    return tuple(sorted(plan))


def _without_idle(world: World, layout: Layout, plan: Plan, parts: Bools) -> Plan:
    """Take back devices that cover nobody new, which the solver hangs just anywhere."""
    assert world.cover_metres is not None
    spots = [device.place for device in plan]
    needs = np.hstack([(layout.metres[spots] <= world.cover_metres + ROUNDING) & (layout.usage > 0), parts.T[spots]])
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
