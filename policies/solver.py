"""The one place that runs PuLP's solver and reads its status."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pulp
from highspy import HighsModelStatus, SolutionStatus

from policies import highs_program
from policies.decisions import Effort
from policies.highs_process import solved_elsewhere
from policies.interrupts import handlers, interrupts_held
from simulations.arrays import Ints

NO_SOLUTION = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
STOPPED_EARLY = (HighsModelStatus.kTimeLimit, HighsModelStatus.kInterrupt)
# With fewer terms than this, HiGHS asks often enough whether to stop, and needs no process of its own.
SMALL_MODEL = 2_000


class SolverFailure(Exception):
    """HiGHS ended with neither an answer nor a proof that there is none."""

    def __init__(self, model: str, status: str) -> None:
        super().__init__(model, status)
        self.model, self.status = model, status


@dataclass(frozen=True)
class Outcome:
    """`found` says that the variables hold a solution, and `proved` that none is better, or that there is none.

    No solution has an objective below `bound`. `nodes` measures the work done.
    """

    found: bool
    proved: bool
    gap: float | None = None
    bound: float = -math.inf
    nodes: int = 0

    @property
    def infeasible(self) -> bool:
        return self.proved and not self.found


OUT_OF_TIME = Outcome(found=False, proved=False)


class _HiGHS(pulp.HiGHS):  # type: ignore[misc]
    def __init__(self, effort: Effort, most_nodes: float, relaxed: bool) -> None:
        super().__init__(mip=not relaxed, msg=False)
        self.effort, self.most_nodes = effort, most_nodes

    def callSolver(self, lp: pulp.LpProblem, **_: object) -> None:
        highs = lp.solverModel
        if handlers() and highs.getNumNz() >= SMALL_MODEL and (solved := solved_elsewhere(highs, self.limits())):
            lp.solverModel = solved
            return
        # Python sees Ctrl-C only inside a callback, and HiGHS would turn an exception there into a failed solve.
        with interrupts_held() as held:
            highs_program.run(highs, self.limits(), lambda: bool(held))

    def limits(self) -> highs_program.Limits:
        """Read at the last moment, since handing a large model over takes a while."""
        return highs_program.Limits(self.effort.seconds_left, self.most_nodes)


def solve(problem: pulp.LpProblem, effort: Effort, most_nodes: float = math.inf, relaxed: bool = False) -> Outcome:
    """Minimise with HiGHS, and ask HiGHS how it went: PuLP 3 calls a run that hit its time limit "Optimal".

    It stops after `most_nodes`, once it has a solution. With `relaxed`, integer
    variables may be fractions. The objective has no constant.
    """
    if effort.spent:
        return OUT_OF_TIME
    try:
        problem.solve(_HiGHS(effort, most_nodes, relaxed))
    except (IndexError, pulp.PulpSolverError):
        # This is how PuLP 3 and PuLP 4 say that HiGHS refused a row.
        raise SolverFailure(problem.name, "a row was refused") from None
    is_mip = problem.isMIP() and not relaxed
    highs = problem.solverModel
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in NO_SOLUTION:
        return Outcome(found=False, proved=True, bound=math.inf)
    if status not in (HighsModelStatus.kOptimal, *STOPPED_EARLY):
        raise SolverFailure(problem.name, highs.modelStatusToString(status))
    finished, nodes = status == HighsModelStatus.kOptimal, max(info.mip_node_count, 0)
    if finished:
        return Outcome(found=True, proved=True, gap=0.0, bound=info.objective_function_value, nodes=nodes)
    found = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
    if not is_mip:
        return Outcome(found, proved=False)
    return Outcome(
        found, False, info.mip_gap if found and math.isfinite(info.mip_gap) else None, info.mip_dual_bound, nodes
    )


def linear(terms: Iterable[tuple[pulp.LpVariable, float]]) -> pulp.LpAffineExpression:
    """The sum of variables times coefficients, each variable once. PuLP 4 has its own way to build one."""
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(list(terms))


def whole_values(variables: Iterable[pulp.LpVariable]) -> Ints:
    """The values of integer variables, without the solver's rounding noise."""
    return np.array([round(variable.value() or 0) for variable in variables], dtype=np.int64)
