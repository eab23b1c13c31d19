"""Confidence intervals from independent replications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, stdtrit

from simulations.tallies import Tally


@dataclass(frozen=True)
class Interval:
    mean: float
    low: float
    high: float


def interval(tallies: Sequence[Tally], is_share: bool, level: float = 0.95) -> Interval:
    """Student's interval for the ratio of total to count, widened where rare events make it too narrow.

    Metrics are never negative, and a share is at most 1.
    """
    totals, counts = np.array([(tally.total, tally.count) for tally in tallies], dtype=float).T
    runs, events, span = len(tallies), counts.sum(), max(tally.span for tally in tallies)
    if events == 0:
        return Interval(span / 2, 0.0, span)
    tail = (1 - level) / 2
    mean = float(totals.sum() / events)
    variance = float(np.var(totals - mean * counts, ddof=1) * runs / events**2)
    # A kind of event that was never seen may still happen this often.
    unseen = -math.log(tail) / events
    half_width = max(stdtrit(runs - 1, 1 - tail) * math.sqrt(variance), unseen * span)
    low, high = mean - half_width, mean + half_width
    if is_share:
        high = max(high, _skewed_upper(mean, variance, events, tail))
        low = min(low, 1 - _skewed_upper(1 - mean, variance, events, tail))
    return Interval(mean, float(max(low, 0)), float(min(high, 1) if is_share else high))


def _skewed_upper(share: float, variance: float, events: float, tail: float) -> float:
    """Fay and Feuer's gamma bound (1997): as if one more cluster of a rare event had been seen."""
    if not 0 < share < 0.5:
        return share
    # Twice the typical cluster, since a sample with few of them has probably missed the largest.
    cluster = 2 * max(variance / share, 1 / events)
    mean, variance = share + cluster, variance + cluster**2
    return float(gammaincinv(mean**2 / variance, 1 - tail) * variance / mean)
