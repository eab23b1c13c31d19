"""Hakimi's p-median (1964), which several problems use as a baseline.

    min Σ w_i t_ji x_ji   subject to   Σ_j x_ji = 1,   x_ji ≤ y_j,   and the caller's constraints on y

Each zone is offered only its nearest few sites, and anywhere else at the price of the next nearest. That is a
relaxation, so it is exact once no zone has to go elsewhere; those that do are offered more.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pulp

from policies.decisions import Effort
from policies.solver import OUT_OF_TIME, Outcome, solve, whole_values
from simulations.arrays import Floats, Ints

Start = Callable[[], tuple[pulp.LpProblem, list[pulp.LpVariable]]]
"""Makes a problem with a binary variable for each site, and the constraints that choose `count` of them."""


def medians(start: Start, minutes: Floats, weights: Floats, count: int, effort: Effort) -> tuple[Outcome, Ints]:
    """`minutes` is [site, zone]. Returns 1 for each chosen site. If no choice reaches all zones, some count as far."""
    outcome, chosen = _within_reach(start, minutes, weights, count, effort)
    if not outcome.infeasible:
        return outcome, chosen
    reach = np.isfinite(minutes)
    far = 100 * (minutes[reach].max(initial=0) + 1)
    return _within_reach(start, np.where(reach, minutes, far), weights, count, effort)


def _within_reach(start: Start, minutes: Floats, weights: Floats, count: int, effort: Effort) -> tuple[Outcome, Ints]:
    sites, zones = minutes.shape
    if not np.isfinite(minutes).any(axis=0).all():
        return Outcome(found=False, proved=True), np.zeros(sites, dtype=np.int64)
    nearest = np.argsort(minutes, axis=0, kind="stable")
    ranked = np.take_along_axis(minutes, nearest, axis=0)
    # One of any zone's nearest (sites − count + 1) is always chosen.
    enough = np.minimum(np.isfinite(minutes).sum(axis=0), sites - count + 1)
    offered = np.minimum(enough, 3 * sites // count + 2)
    best = OUT_OF_TIME, np.zeros(sites, dtype=np.int64)
    while True:
        problem, sited = start()
        costs: list[tuple[pulp.LpVariable, float]] = []
        for zone, depth in enumerate(offered.tolist()):
            if effort.spent:
                return best
            shares = [problem.add_variable(f"x{rank}_{zone}", 0, 1) for rank in range(depth + (depth < enough[zone]))]
            problem += pulp.lpSum(shares) == 1
            for site, share in zip(nearest[:depth, zone].tolist(), shares, strict=False):
                problem += share <= sited[site]
            costs += zip(shares, (weights[zone] * ranked[: len(shares), zone]).tolist(), strict=True)
        problem += pulp.LpAffineExpression(costs)
        outcome, chosen = solve(problem, effort), whole_values(sited)
        if not outcome.found:
            return (outcome, chosen) if outcome.proved else best
        trips = minutes[chosen > 0].min(axis=0)
        elsewhere = trips > ranked[np.minimum(offered, enough - 1), np.arange(zones)]
        if not elsewhere.any():
            return outcome, chosen
        if np.isfinite(trips).all():
            best = replace(outcome, proved=False, gap=None), chosen
        offered = np.where(elsewhere, np.minimum(3 * offered, enough), offered)
