"""The textbook location models, as baselines. They know travel times, and nothing of queues."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pulp

from policies.ambulances.rough import RoughModel, busy_chance
from policies.decisions import Decision, Effort
from policies.errors import InputError
from policies.medians import medians
from policies.solver import OUT_OF_TIME, Outcome, solve, whole_values
from simulations.ambulances.world import Plan, World
from simulations.arrays import Bools, Floats, Ints, sums_by


@dataclass(frozen=True, eq=False)
class _Round:
    """Choose `count` of the stations, with `room` for `needed` vehicles between them. Only zones with calls appear."""

    minutes: Floats
    weights: Floats
    room: Ints
    count: int
    needed: int

    def start(self, name: str) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
        problem = pulp.LpProblem(name, pulp.LpMinimize)
        chosen = [problem.add_variable(f"y{station}", 0, 1, "Integer") for station in range(len(self.room))]
        problem += pulp.lpSum(chosen) == self.count
        problem += pulp.lpSum(int(room) * y for room, y in zip(self.room, chosen, strict=True)) >= self.needed
        return problem, chosen


_Answer = tuple[Outcome, Ints]


def p_median(world: World, effort: Effort) -> Decision[Plan]:
    """Hakimi (1964): the least mean time from the nearest chosen station."""
    return _by_rounds(world, effort, "p-median", _median)


def p_center(world: World, effort: Effort) -> Decision[Plan]:
    """Hakimi (1964): the least worst time from the nearest chosen station, and among those the least mean time."""
    return _by_rounds(world, effort, "p-center", _center)


def max_cover(world: World, effort: Effort) -> Decision[Plan]:
    """Church and ReVelle (1974): the most calls within `target_minutes` of a chosen station."""
    target = _target(world, "max_cover")
    return _by_rounds(world, effort, "maximal covering", lambda round_, effort: _cover(round_, effort, target))


def expected_cover(world: World, effort: Effort) -> Decision[Plan]:
    """Daskin (1983): the most calls within `target_minutes` of a free vehicle, each being busy with chance q.

    max Σ_i Σ_k w_i (1 − q) q^k z_ik   subject to   Σ_k z_ik ≤ Σ_{j covers i} x_j,   Σ_j x_j = vehicles
    """
    covers, weights = _alike(world.minutes <= _target(world, "expected_cover"), world.calls / world.calls.sum())
    busy = busy_chance(world)
    problem = pulp.LpProblem("expected_cover", pulp.LpMinimize)
    vehicles = [problem.add_variable(f"x{j}", 0, int(room), "Integer") for j, room in enumerate(world.capacity)]
    staffed = [problem.add_variable(f"y{j}", 0, 1, "Integer") for j in range(world.stations)]

    # The fleet, on no more than max_stations.
    problem += pulp.lpSum(vehicles) == world.vehicles
    problem += pulp.lpSum(staffed) <= world.most_stations
    for x, y, room in zip(vehicles, staffed, world.capacity, strict=True):
        problem += x <= int(room) * y

    # A zone counts each vehicle that covers it, each for less than the one before.
    worth = []
    for zone, (cover, weight) in enumerate(zip(covers, weights, strict=True)):
        if effort.spent:
            break
        depth = min(world.vehicles, world.capacity[cover].sum())
        layers = [problem.add_variable(f"z{zone}_{k}", 0, 1) for k in range(depth)]
        problem += pulp.lpSum(layers) <= pulp.lpSum(vehicles[j] for j in np.flatnonzero(cover))
        worth += [(layer, -float(_SCALE * weight * (1 - busy) * busy**k)) for k, layer in enumerate(layers)]
    problem += pulp.LpAffineExpression([*worth, (vehicles[0], 0.0)])

    outcome = solve(problem, effort)
    return _decision(world, "expected covering", whole_values(vehicles), [outcome])


# Weights that sum to 1 would fall below the solver's tolerances in a city of many zones.
_SCALE = 1e4


def _by_rounds(world: World, effort: Effort, name: str, model: Callable[[_Round, Effort], _Answer]) -> Decision[Plan]:
    """One vehicle to a station. When the stations run out, the model is solved again for the vehicles that are left."""
    has_calls = world.calls > 0
    weights = _SCALE * world.calls[has_calls] / world.calls.sum()
    counts = np.zeros(world.stations, dtype=np.int64)
    outcomes = []
    while left := world.vehicles - int(counts.sum()):
        room = world.capacity - counts
        candidates = np.flatnonzero((room > 0) & ((counts > 0) | (not counts.any())))
        count = min(left, len(candidates), world.most_stations)
        if count < len(candidates):
            effort.progress(f"Solving the {name} model", 0, None)
            minutes = world.minutes[np.ix_(candidates, has_calls)]
            outcome, chosen = model(_Round(minutes, weights, room[candidates], count, left), effort)
            outcomes.append(outcome)
            if not outcome.found:
                break
            candidates = candidates[chosen > 0]
        counts[candidates] += 1
    return _decision(world, name, counts, outcomes)


def _decision(world: World, name: str, counts: Ints, outcomes: list[Outcome]) -> Decision[Plan]:
    if not all(outcome.found for outcome in outcomes):
        basis = f"The time limit came before the {name} model had a plan, so the vehicles were placed greedily."
        return Decision(RoughModel(world).greedy(), "feasible", basis)
    plan = tuple(counts.tolist())
    if all(outcome.proved for outcome in outcomes):
        basis = f"Proved optimal for the {name} model only. The policy `optimal` may do better on the case's objective."
        return Decision(plan, "optimal", basis, gap=0.0)
    gaps = [outcome.gap for outcome in outcomes]
    gap = None if None in gaps else max(gap or 0.0 for gap in gaps)
    return Decision(plan, "feasible", f"The best plan of the {name} model when the time limit stopped the solver.", gap)


def _median(round_: _Round, effort: Effort, radius: float = np.inf) -> _Answer:
    minutes = np.where(round_.minutes <= radius, round_.minutes, np.inf)
    return medians(partial(round_.start, "p_median"), minutes, round_.weights, round_.count, effort)


def _center(round_: _Round, effort: Effort) -> _Answer:
    """Bisect on the radius, asking each time whether `count` stations can cover every zone within it."""
    radii = np.unique(round_.minutes)
    radii = radii[radii >= round_.minutes.min(axis=0).max()]
    low, high, best = 0, len(radii) - 1, None
    while low < high:
        middle = (low + high) // 2
        problem, chosen = round_.start("set_cover")
        for cover in _alike(round_.minutes <= radii[middle], round_.weights)[0]:
            problem += pulp.lpSum(chosen[station] for station in np.flatnonzero(cover)) >= 1
        problem += pulp.lpSum(chosen)
        outcome = solve(problem, effort)
        if outcome.found:
            high, best = middle, whole_values(chosen)
        elif outcome.infeasible:
            low = middle + 1
        else:
            break
    outcome, median = _median(round_, effort, radii[high]) if low == high else (OUT_OF_TIME, round_.room)
    if outcome.proved or best is None:
        return outcome, median
    gap = float(1 - radii[low] / radii[high]) if low < high else 0.0
    return Outcome(found=True, proved=False, gap=gap), median if outcome.found else best


def _cover(round_: _Round, effort: Effort, target: float) -> _Answer:
    """max Σ w_i z_i   subject to   z_i ≤ Σ_{j covers i} y_j"""
    problem, chosen = round_.start("max_cover")
    worth = []
    for zone, (cover, weight) in enumerate(zip(*_alike(round_.minutes <= target, round_.weights), strict=True)):
        if effort.spent:
            break
        covered = problem.add_variable(f"z{zone}", 0, 1)
        problem += covered <= pulp.lpSum(chosen[station] for station in np.flatnonzero(cover))
        worth.append((covered, -float(weight)))
    problem += pulp.LpAffineExpression([*worth, (chosen[0], 0.0)])
    return solve(problem, effort), whole_values(chosen)


def _alike(covers: Bools, weights: Floats) -> tuple[Bools, Floats]:
    """Merge the zones that the same stations cover, and drop those that none does. Returns [zone, station]."""
    patterns, group = np.unique(covers.T, axis=0, return_inverse=True)
    covered = patterns.any(axis=1)
    return patterns[covered], sums_by(group.ravel(), weights)[covered]


def _target(world: World, policy: str) -> float:
    if world.target_minutes is None:
        raise InputError(f"The policy {policy} needs target_minutes. Add it to the case, or --set target_minutes=8.")
    return world.target_minutes
