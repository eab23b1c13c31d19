"""The textbook location models, as baselines. They know travel times, and nothing of queues."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pulp

from policies import siting
from policies.ambulances.fleet_model import add_fleet, nearest_allowed, staffing_rules
from policies.ambulances.independent_servers import IndependentServers, busy_chance
from policies.decisions import Effort, Found
from policies.solver import Outcome, linear, solve, whole_values
from simulations.ambulances.world import Plan, World
from simulations.arrays import Ints

Loss = Callable[[siting.Choice, Ints], Any]
"""What a model minimises, of the vehicles at each station."""


def p_median(world: World, effort: Effort) -> Found[Plan]:
    """Hakimi (1964): the least mean time from the nearest chosen station."""
    return _by_rounds(world, effort, "p-median", siting.p_median, siting.Choice.mean)


def p_center(world: World, effort: Effort) -> Found[Plan]:
    """Hakimi (1964): the least worst time from the nearest chosen station, and among those the least mean time."""
    return _by_rounds(world, effort, "p-center", siting.p_center, siting.Choice.worst)


def max_cover(world: World, effort: Effort) -> Found[Plan]:
    """Church and ReVelle (1974): the most calls within `target_minutes` of a chosen station."""
    target = _target(world)
    return _by_rounds(
        world,
        effort,
        "maximal covering",
        lambda choice, effort: siting.max_cover(choice, target, effort),
        lambda choice, counts: -choice.covered(counts, target),
    )


def expected_cover(world: World, effort: Effort) -> Found[Plan]:
    """Daskin (1983): the most calls within `target_minutes` of a free vehicle, each being busy with chance q.

    max Σ_i Σ_k w_i (1 − q) q^k z_ik   subject to   Σ_k z_ik ≤ Σ_{j covers i} x_j,   Σ_j x_j = vehicles
    """
    covers, weights = siting.alike(world.minutes <= _target(world), world.calls / world.calls.sum())
    busy = busy_chance(world)
    problem = pulp.LpProblem("expected_cover", pulp.LpMinimize)
    vehicles = add_fleet(problem, world, effort.constraints)

    # A zone counts each vehicle that covers it, each for less than the one before.
    worth = []
    for zone, (cover, weight) in enumerate(zip(covers, weights, strict=True)):
        if effort.spent:
            break
        depth = min(world.vehicles, world.capacity[cover].sum())
        layers = [problem.add_variable(f"z{zone}_{k}", 0, 1) for k in range(depth)]
        problem += pulp.lpSum(layers) <= pulp.lpSum(vehicles[j] for j in np.flatnonzero(cover))
        worth += [(layer, -float(siting.SCALE * weight * (1 - busy) * busy**k)) for k, layer in enumerate(layers)]
    problem += linear([*worth, (vehicles[0], 0.0)])

    def loss(_: siting.Choice, counts: Ints) -> float:
        return -float(weights @ (1 - busy ** (covers @ counts)))

    outcome = solve(problem, effort)
    return _found(world, effort, whole_values(vehicles), [outcome], loss)


def _by_rounds(
    world: World, effort: Effort, name: str, model: Callable[[siting.Choice, Effort], siting.Answer], loss: Loss
) -> Found[Plan]:
    """One vehicle to a station. When the stations run out, the model is solved again for the vehicles that are left."""
    has_calls = world.calls > 0
    counts = np.zeros(world.stations, dtype=np.int64)
    outcomes = []
    while left := world.vehicles - int(counts.sum()):
        room = world.capacity - counts
        candidates = np.flatnonzero((room > 0) & ((counts > 0) | (not counts.any())))
        count = min(left, len(candidates), world.most_stations)
        rules = partial(_enough_room, room[candidates], left)
        if world.limits_change and not counts.any():
            rules = partial(staffing_rules, world, candidates)
            most = siting.Choice(world.minutes[candidates], world.calls, count, rules=rules)
            count = int(siting.most_allowed(most).sum())
        if count < len(candidates):
            effort.progress(f"Solving the {name} model", 0, None)
            minutes = world.minutes[np.ix_(candidates, has_calls)]
            outcome, chosen = model(siting.Choice(minutes, world.calls[has_calls], count, rules=rules), effort)
            outcomes.append(outcome)
            if not outcome.found:
                break
            candidates = candidates[chosen > 0]
        counts[candidates] += 1
    if world.limits_change and counts.sum() == world.vehicles:
        # The stations are settled, and only the further vehicles may still break a limit.
        settled = replace(
            world, min_vehicles=np.maximum(world.least, counts > 0), capacity=world.capacity * (counts > 0)
        )
        counts = np.array(nearest_allowed(settled, tuple(counts.tolist()), None))
    return _found(world, effort, counts, outcomes, loss)


def _enough_room(room: Ints, needed: int, chosen: list[pulp.LpVariable]) -> list[pulp.LpConstraint]:
    return [pulp.lpDot(room.tolist(), chosen) >= needed]


def _found(world: World, effort: Effort, counts: Ints, outcomes: list[Outcome], loss: Loss) -> Found[Plan]:
    plan = tuple(counts.tolist())
    if all(outcome.found and outcome.proved for outcome in outcomes):
        return Found(plan, proved=True, gap=0.0)
    # A solver's early plans can be far worse than a greedy one.
    greedy = nearest_allowed(world, IndependentServers(world).greedy(), effort.constraints)
    has_calls = world.calls > 0
    whole = siting.Choice(world.minutes[:, has_calls], world.calls[has_calls], world.vehicles)
    if not all(outcome.found for outcome in outcomes) or loss(whole, np.array(greedy)) < loss(whole, counts):
        return Found(greedy, is_fallback=True)
    gaps = [outcome.gap for outcome in outcomes]
    return Found(plan, gap=None if None in gaps else max(gap or 0.0 for gap in gaps))


def _target(world: World) -> float:
    assert world.target_minutes is not None
    return world.target_minutes
