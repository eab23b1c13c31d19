"""A linear programme that is solved thousands of times as it grows, and so goes to HiGHS directly."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from highspy import Highs, HighsModelStatus

from policies.earthquake import work
from policies.interrupts import interrupts_held
from policies.solver import SolverFailure
from simulations.arrays import Floats, sums_by

# With fewer rows a solve is over in a moment, and asking at each iteration whether to stop would slow it.
MANY_ROWS = 1_000


class Packing:
    """max worth · x subject to A x ≤ limits and x ≥ 0, where each limit may grow with one coordinate of a point."""

    def __init__(self, dimensions: int) -> None:
        self._highs = Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_strategy": 0}
        for name, value in (
            options | {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-9}
        ).items():
            self._highs.setOptionValue(name, value)
        self._point: Floats = np.zeros(dimensions)
        self._bases: list[float] = []
        self._coordinates: list[int] = []
        self._gains: list[float] = []
        self.seconds = 0.0  # of work, estimated from counts

    def add_row(self, base: float, coordinate: int = -1, gain: float = 0.0) -> int:
        """A row with the limit `base + gain · point[coordinate]`, or just `base` if the coordinate is negative."""
        coordinate, gain = (coordinate, gain) if coordinate >= 0 else (0, 0.0)
        self._bases.append(base)
        self._coordinates.append(coordinate)
        self._gains.append(gain)
        self._highs.addRow(-np.inf, base + gain * self._point[coordinate], 0, [], [])
        return len(self._bases) - 1

    def add_columns(self, worths: Floats, entries: Sequence[Mapping[int, float]]) -> None:
        count, sizes = len(entries), [len(column) for column in entries]
        starts = np.cumsum([0, *sizes[:-1]], dtype=np.int32)
        rows = np.array([row for column in entries for row in column], dtype=np.int32)
        values = np.array([value for column in entries for value in column.values()], dtype=float)
        self._highs.addCols(count, -worths, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values)

    def move_to(self, point: Floats) -> None:
        self._point = point
        limits = self.limits()
        count = len(limits)
        self._highs.changeRowsBounds(count, np.arange(count, dtype=np.int32), np.full(count, -np.inf), limits)

    def limits(self) -> Floats:
        return np.add(self._bases, np.multiply(self._gains, self._point[self._coordinates]))

    def solve(self) -> tuple[float, Floats]:
        """The greatest worth, and the price of each row."""
        highs = self._highs
        if not highs.getNumCol():
            return 0.0, np.zeros(len(self._bases))
        self._run()
        if highs.getModelStatus() != HighsModelStatus.kOptimal:
            # A basis that has been updated many times can go bad.
            highs.clearSolver()
            self._run()
        if (status := highs.getModelStatus()) != HighsModelStatus.kOptimal:
            raise SolverFailure("routing", highs.modelStatusToString(status))
        self.seconds += work.lp_seconds(len(self._bases), highs.getInfo().simplex_iteration_count)
        return -highs.getObjectiveValue(), np.maximum(np.negative(highs.getSolution().row_dual), 0)

    def _run(self) -> None:
        highs = self._highs
        if len(self._bases) < MANY_ROWS:
            highs.run()
            return
        with interrupts_held() as held:

            def stop_if_told(event: Any) -> None:
                event.interrupt(bool(held))

            highs.cbSimplexInterrupt.subscribe(stop_if_told)
            highs.run()
            highs.cbSimplexInterrupt.unsubscribe(stop_if_told)

    def values(self) -> list[float]:
        return list(self._highs.getSolution().col_value) if self._highs.getNumCol() else []

    def worth(self, prices: Floats) -> tuple[float, Floats]:
        """What the limits are worth at these prices, as a constant and a slope for each coordinate."""
        return float(prices @ self._bases), sums_by(np.array(self._coordinates), prices * self._gains, len(self._point))
