"""A user's own linear constraints on a plan, as numbers that any optimiser can take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pulp
from numpy.typing import ArrayLike

from simulations.arrays import Bools, Floats

# A solver keeps a constraint only to within about this.
SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Constraints:
    """least ≤ matrix · x ≤ most, where x is a plan as a vector. Each problem says what its entries are."""

    matrix: Floats  # [constraint, entry of x]
    least: Floats
    most: Floats

    @property
    def mentioned(self) -> Bools:
        """The entries of x that some constraint has."""
        return (self.matrix != 0).any(axis=0)

    def allow(self, plan: ArrayLike) -> bool:
        return bool(self.are_met(self.matrix @ np.asarray(plan, dtype=float)))

    def are_met(self, sums: Floats) -> Bools:
        """From matrix · x as [constraint], or for several plans as [plan, constraint]."""
        return np.asarray(((sums >= self.least - SLACK) & (sums <= self.most + SLACK)).all(axis=-1))

    def on(self, variables: Sequence[pulp.LpVariable]) -> list[pulp.LpConstraint]:
        """For a PuLP model in which these variables are x."""
        rows = []
        for weights, least, most in zip(self.matrix, self.least.tolist(), self.most.tolist(), strict=True):
            total = pulp.lpSum(weights.item(at) * variables[at] for at in np.flatnonzero(weights).tolist())
            if least > -np.inf:
                rows.append(total >= least)
            if most < np.inf:
                rows.append(total <= most)
        return rows


class NoPlanAllowed(Exception):
    """No plan keeps both to the user's constraints and to the case's totals and limits."""


def allow(constraints: Constraints | None, plan: ArrayLike) -> bool:
    return constraints is None or constraints.allow(plan)


def rows_of(constraints: Constraints | None, variables: Sequence[pulp.LpVariable]) -> list[pulp.LpConstraint]:
    return [] if constraints is None else constraints.on(variables)
