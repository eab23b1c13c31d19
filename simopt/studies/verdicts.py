"""Whether a replay bears a prediction out."""

from typing import Literal

from simopt.metrics import Unit
from simopt.studies.intervals import Interval

Verdict = Literal["confirmed", "refuted", "inconclusive"]


def margin(predicted: float, unit: Unit, tolerance: float) -> float:
    """Half the width of a prediction's band."""
    return max(tolerance * abs(predicted), unit.negligible)


def verdict(predicted: float, replayed: Interval, unit: Unit, tolerance: float, is_worst: bool = False) -> Verdict:
    """Confirmed if the interval lies inside the prediction's band, and refuted if it misses the band.

    An interval that merely contains the prediction confirms nothing: with few runs every interval does. A worst
    case has no band above it, since one value that is worse refutes it.
    """
    width = margin(predicted, unit, tolerance)
    low, high = predicted - width, predicted + width
    if is_worst and replayed.low > predicted + unit.negligible:
        return "refuted"
    if low <= replayed.low and replayed.high <= high:
        return "confirmed"
    return "refuted" if replayed.high < low or high < replayed.low else "inconclusive"
