"""Whether a replay bears a prediction out."""

from simopt.core.metrics import Interval, Unit, Verdict


def verdict(predicted: float, replayed: Interval, unit: Unit, tolerance: float, is_worst: bool = False) -> Verdict:
    """Confirmed if the interval lies inside the prediction's band, and refuted if it misses the band.

    An interval that merely contains the prediction confirms nothing: with few runs every interval does. A worst
    case has no band above it, since one value that is worse refutes it.
    """
    width = unit.margin(predicted, tolerance)
    low, high = predicted - width, predicted + width
    if is_worst and replayed.low > predicted + unit.negligible:
        return "refuted"
    if low <= replayed.low and replayed.high <= high:
        return "confirmed"
    return "refuted" if replayed.high < low or high < replayed.low else "inconclusive"
