"""Where today's vehicles of each shift and type should stand, by the queueing model or by a location model."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice, product

import numpy as np

from policies.ambulances.deployment import Deployment
from policies.ambulances.enumeration import all_plans, count_plans
from policies.ambulances.optimal import ENUMERATION_SECONDS, Best, best_plan
from policies.ambulances.prediction import choose_method
from policies.ambulances.rosters.guide import Aim, Guide
from policies.ambulances.rosters.milp import nearest_to_fleets
from policies.ambulances.rosters.moves import Steps
from policies.ambulances.rosters.prediction import Periods
from policies.ambulances.scoring import Scorer
from policies.constraints import allow
from policies.decisions import Effort, Found
from simulations.ambulances.reality import AS_MODELLED
from simulations.ambulances.world import Plan, World
from simulations.arrays import Ints

MOST_ENUMERATED = 20_000
# The work of the local search in the estimated seconds of `Scorer.seconds`, and the misses in a row that end it.
SEARCH_SECONDS, PATIENCE = 20.0, 60


def by_periods(world: World, effort: Effort, policy: Callable[[World, Effort], Found[Plan]]) -> Found[Plan]:
    """The roster that comes nearest to the policy's plan for each period. It is proved if it has them all."""
    assert world.crews is not None
    sizes = (world.staffing.periods[0] @ world.crews.sum(axis=1)).tolist()
    found, left = {0: Found((0,) * world.stations, proved=True)}, sorted(set(sizes) - {0})
    for done, size in enumerate(left):
        seconds = None if effort.time_limit is None else effort.seconds_left / (len(left) - done + 1)
        found[size] = policy(world.with_fleet_of(size), Effort(seconds, effort.progress, effort.seed))
    fleets = np.array([found[size].plan for size in sizes])
    plan = nearest_to_fleets(world, world.crews, fleets, effort.constraints)
    is_proved = (world.on_duty(plan) == fleets).all() and all(each.proved for each in found.values())
    return Found(_with_types_spread(world, plan, effort), bool(is_proved))


def best_roster(world: World, effort: Effort) -> Best:
    assert world.crews is not None
    sizes = set((world.staffing.periods[0] @ world.crews.sum(axis=1)).tolist()) - {0}

    def best_fleet(own: World, effort: Effort) -> Found[Plan]:
        best = best_plan(own, effort, 1 / len(sizes))
        return Found(best.plan, best.proved)

    start, model = by_periods(world, effort, best_fleet), Periods(world)
    plans = [start.plan]
    if world.current and (world.roster(world.current).sum(axis=2) == world.crews).all():
        plans += [world.current] if world.fits(world.current) and allow(effort.constraints, world.current) else []
    if (every := _every_placing(world, start.plan, sizes, effort)) is not None:
        for done, plan in enumerate(every):
            effort.progress("Trying every plan", done, len(every))
            if effort.spent:
                break
            plans.append(plan)
            model.score(plan)
    elif not start.proved:
        plans += [_improved(world, plan, effort) for plan in plans]
    best = min(plans, key=model.score)
    is_whole = every is not None and not effort.spent
    # Only the mean of the calls that are served, and a limit on all blocking, tie one period to another.
    are_apart = len(sizes) == 1 or (world.max_blocking is None and (world.calls_wait or world.objective != "response"))
    proved = is_whole or (start.proved and are_apart)
    return Best(
        _with_types_spread(world, best, effort),
        model.score(best),
        len(plans),
        len(every or ()) if is_whole else None,
        proved,
    )


def _every_placing(world: World, like: Plan, sizes: set[int], effort: Effort) -> list[Plan] | None:
    """None if they would take too long. To the model all types are alike, so they count only where a limit does."""
    assert world.crews is not None
    by_type = effort.constraints is not None or world.max_moves is not None
    counts = world.crews.ravel() if by_type else world.crews.sum(axis=1)
    worlds = [replace(world.with_fleet_of(count), min_vehicles=None) for count in counts.tolist()]
    fleets = sum(count_plans(world.with_fleet_of(size)) * _seconds(world, like) for size in sizes)
    if (
        math.prod(count_plans(each) for each in worlds if each.vehicles) > MOST_ENUMERATED
        or fleets > ENUMERATION_SECONDS
    ):
        return None
    choices = [list(all_plans(each)) if each.vehicles else [(0,) * world.stations] for each in worlds]
    rosters = (np.array(rows) if by_type else _typed(np.array(rows), world.crews) for rows in product(*choices))
    plans = (tuple(roster.ravel().tolist()) for roster in rosters)
    return [plan for plan in plans if world.fits(plan) and allow(effort.constraints, plan)]


def _typed(totals: Ints, crews: Ints) -> Ints:
    """Any roster that has those vehicles as [shift, station], and these as [shift, type]."""
    roster = np.zeros((*crews.shape, totals.shape[1]), dtype=np.int64)
    for shift, (stations, kinds) in enumerate(zip(totals, crews, strict=True)):
        np.add.at(roster[shift], (np.repeat(range(len(kinds)), kinds), np.repeat(range(len(stations)), stations)), 1)
    return roster


def _seconds(world: World, plan: Plan) -> float:
    """To predict the largest of its fleets."""
    fleet = max(world.fleets(plan), key=sum)
    own = replace(world.with_fleet_of(sum(fleet)), method="auto")
    return Scorer(own, choose_method(Deployment(own, fleet)) if world.method == "auto" else world.method).seconds(fleet)


def _improved(world: World, plan: Plan, effort: Effort) -> Plan:
    """Move one vehicle at a time, by the approximation, for as long as that helps."""
    rough = replace(world, method="approximate")
    model, target = Periods(rough), world.target_minutes if world.objective == "late" else None
    guide, most_fleets = Guide(world, AS_MODELLED, [Aim(1, None, target)]), SEARCH_SECONDS / _seconds(rough, plan)
    while True:
        to_beat = model.score(plan)
        for moved in islice(
            (each for each in Steps(guide, plan).in_place() if allow(effort.constraints, each)), PATIENCE
        ):
            effort.progress("Fitting the shifts together", len(model.known), None)
            if effort.spent or len(model.known) > most_fleets:
                return plan
            if model.score(moved) < to_beat:
                plan = moved
                break
        else:
            return plan


def _with_types_spread(world: World, plan: Plan, effort: Effort) -> Plan:
    """The model is the same for any, so each type in turn, the rarest first, takes the places that spread it best."""
    before = world.roster(plan)
    crews, places = before.sum(axis=2), before.sum(axis=1)
    if crews.shape[1] == 1:
        return plan
    guide = Guide(world, AS_MODELLED, [Aim(1, frozenset({kind})) for kind in range(crews.shape[1])])
    roster, busy = np.zeros_like(before), guide.busy(crews)
    for kind in np.argsort(crews.sum(axis=0), kind="stable").tolist():
        for shift in np.repeat(range(len(crews)), crews[:, kind]).tolist():
            gains = guide.gains(roster, busy, shift)[shift, kind]
            roster[shift, kind, np.where(places[shift] > roster[shift].sum(axis=0), gains, -np.inf).argmax()] += 1
    spread = tuple(roster.ravel().tolist())
    return spread if world.fits(spread) and allow(effort.constraints, spread) else plan
