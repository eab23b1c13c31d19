"""The limits that bind every plan, as the start of a PuLP model."""

import numpy as np
import pulp
from scipy.optimize import brentq

from policies.constraints import Constraints, NoPlanAllowed, rows_of
from policies.decisions import Effort
from policies.solver import linear, solve
from simulations.arrays import Bools, Floats
from simulations.physicians.world import Plan, World


class Staffing:
    """A variable for each town's physicians. They are the x of the user's `constraints`."""

    def __init__(self, world: World, name: str, constraints: Constraints | None = None) -> None:
        self.world = world
        problem = self.problem = pulp.LpProblem(name, pulp.LpMinimize)
        kind = "Integer" if world.whole else "Continuous"

        # Each town's least and most.
        self.most = np.minimum(world.most, world.physicians)
        bounds = zip(world.least.tolist(), self.most.tolist(), strict=True)
        self.physicians = [problem.add_variable(f"d{town}", *each, kind) for town, each in enumerate(bounds)]

        # (13) The total.
        problem += pulp.lpSum(self.physicians) == world.physicians

        # The moves from today's staffing. If the total falls, that many leave without moving.
        if world.max_moves is not None and world.current is not None:
            leaving = {town: problem.add_variable(f"out{town}", 0) for town in np.flatnonzero(world.current).tolist()}
            for town, count in leaving.items():
                problem += self.physicians[town] + count >= world.current[town]
            if leaving:
                problem += pulp.lpSum(leaving.values()) <= world.max_moves + max(
                    sum(world.current) - world.physicians, 0
                )

        for row in rows_of(constraints, self.physicians):
            problem += row

    def total(self, weights: Floats) -> pulp.LpAffineExpression:
        """Σ_j weights_j · physicians_j"""
        used = np.flatnonzero(weights)
        terms = zip((self.physicians[town] for town in used.tolist()), weights[used].tolist(), strict=True)
        return linear(terms)

    def keep_to(self, towns: Bools) -> None:
        """Allow physicians only in these towns."""
        for variable, most in zip(self.physicians, (self.most * towns).tolist(), strict=True):
            variable.upBound = most

    def solved(self, whole: bool) -> Floats:
        """The physicians as last solved, without the solver's rounding noise."""
        values = np.array([each.value() for each in self.physicians], dtype=float)
        values = values.round() if whole else np.where(values > 1e-3, values.round(10), values * (values > 1e-13))
        return np.clip(values, self.world.least, self.most) + 0.0


def largest_remainder(shares: Floats) -> Floats:
    """Whole numbers with the same sum: each share is rounded down, and the largest remainders are rounded up."""
    counts = np.floor(shares + 1e-9)
    counts[np.argsort(counts - shares, kind="stable")[: round(shares.sum() - counts.sum())]] += 1
    return counts


def within_limits(world: World, weights: Floats) -> Floats:
    """In proportion to the weights, as nearly as each town's least and most allow."""
    # A town of no weight gets physicians only when all others are full.
    weights = np.maximum(weights / (weights.sum() or 1), 1e-30)

    def shares(scale: float) -> Floats:
        return np.clip(np.exp(scale) * weights, world.least, world.most)

    def excess(scale: float) -> float:
        return float(shares(scale).sum() - world.physicians)

    scale = -100 if excess(-100) >= 0 else 100 if excess(100) <= 0 else brentq(excess, -100, 100, xtol=1e-14)
    exact = shares(scale).round(12)
    return largest_remainder(exact) if world.whole else exact


def as_plan(physicians: Floats) -> Plan:
    return tuple(physicians.tolist())


def any_allowed_plan(world: World, constraints: Constraints) -> Floats:
    staffing = Staffing(world, "first_plan", constraints)
    staffing.problem += pulp.lpSum(staffing.physicians)
    if not solve(staffing.problem, Effort()).found:
        raise NoPlanAllowed
    return staffing.solved(world.whole)
