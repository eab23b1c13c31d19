"""The one place that runs PuLP's solver and reads its status."""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from signal import SIGINT, default_int_handler, getsignal, signal

import numpy as np
import pulp
from highspy import Highs, HighsModelStatus, SolutionStatus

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


OUT_OF_TIME = Outcome(found=False, proved=False)


class _HiGHS(pulp.HiGHS):  # type: ignore[misc]
    def __init__(self, effort: Effort) -> None:
        # HiGHS's default gaps would let it call a slightly worse plan optimal.
        super().__init__(msg=False, gapRel=0, gapAbs=1e-9)
        self.effort = effort

    def callSolver(self, lp: pulp.LpProblem, **_: object) -> None:
        highs = lp.solverModel
        # Set only now, since handing a large model over takes a while.
        highs.setOptionValue("time_limit", self.effort.seconds_left)
        with _interruptible(highs):
            highs.run()


@contextmanager
def _interruptible(highs: Highs) -> Iterator[None]:
    """Python sees Ctrl-C only inside a callback, and HiGHS would turn an exception there into a failed solve."""
    if threading.current_thread() is not threading.main_thread() or getsignal(SIGINT) is not default_int_handler:
        yield
        return
    pressed = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(pressed.is_set()))
    signal(SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal(SIGINT, default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt


def solve(problem: pulp.LpProblem, effort: Effort) -> Outcome:
    """Solve with HiGHS, and ask HiGHS how it went: PuLP 3 calls a run that hit its time limit "Optimal"."""
    if effort.spent:
        return OUT_OF_TIME
    problem.solve(_HiGHS(effort))
    status, info = problem.solverModel.getModelStatus(), problem.solverModel.getInfo()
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
