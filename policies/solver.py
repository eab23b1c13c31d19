"""The one place that runs PuLP's solver and reads its status."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pulp
from highspy import HighsModelStatus, SolutionStatus

from policies.decisions import Effort
from simulations.arrays import Ints

NO_SOLUTION = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
FINISHED = (HighsModelStatus.kOptimal, HighsModelStatus.kTimeLimit, *NO_SOLUTION)


@dataclass(frozen=True)
class Outcome:
    """`found` says that the variables hold a solution, and `proved` that none is better, or that there is none."""

    found: bool
    proved: bool
    gap: float | None = None

    @property
    def infeasible(self) -> bool:
        return self.proved and not self.found


def solve(problem: pulp.LpProblem, effort: Effort) -> Outcome:
    """Solve with HiGHS, and ask HiGHS how it went: PuLP 3 calls a run that hit its time limit "Optimal"."""
    if effort.spent:
        return Outcome(found=False, proved=False)
    time_limit = None if effort.time_limit is None else effort.seconds_left
    # HiGHS's default gaps would let it call a slightly worse plan optimal.
    problem.solve(pulp.HiGHS(msg=False, timeLimit=time_limit, gapRel=0, gapAbs=1e-9))
    status, info = problem.solverModel.getModelStatus(), problem.solverModel.getInfo()
    if status == HighsModelStatus.kInterrupt:
        raise KeyboardInterrupt
    if status not in FINISHED:
        raise RuntimeError(f"HiGHS stopped on {problem.name}: {problem.solverModel.modelStatusToString(status)}.")
    if status == HighsModelStatus.kTimeLimit:
        found = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        return Outcome(found, proved=False, gap=info.mip_gap if found and math.isfinite(info.mip_gap) else None)
    found = status == HighsModelStatus.kOptimal
    return Outcome(found, proved=True, gap=0.0 if found else None)


def whole_values(variables: Iterable[pulp.LpVariable]) -> Ints:
    """The values of integer variables, without the solver's rounding noise."""
    return np.array([round(variable.value() or 0) for variable in variables], dtype=np.int64)
