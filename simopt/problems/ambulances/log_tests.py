"""Statistical tests of a log against what the ambulance model assumes."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simulations.arrays import Floats, sums_by

LEVEL = 0.01
MOST_TESTED = 5_000


class Test(NamedTuple):
    p_value: float
    holds: bool
    finding: str


def _judged(p_value: float, if_it_holds: str, if_not: str) -> Test:
    holds = bool(p_value >= LEVEL)
    evidence = "p < 0.002" if p_value < 0.002 else f"p = {p_value:.2g}"
    return Test(float(p_value), holds, f"{if_it_holds if holds else if_not} ({evidence}).")


class HourlyCounts:
    """The calls in each hour of the clock, and their mean for each hour of a day or a week."""

    def __init__(self, minutes: Floats, cycle: int) -> None:
        hours = np.arange(minutes[0] // 60, minutes[-1] // 60 + 1).astype(np.int64)
        self.counts = np.bincount((minutes // 60).astype(np.int64) - hours[0]).astype(float)
        # The log covers only a part of its first and last hours.
        self.lengths = np.minimum(hours + 1, minutes[-1] / 60) - np.maximum(hours, minutes[0] / 60)
        self.slots = hours % cycle
        self.calls, self.exposure = sums_by(self.slots, self.counts, cycle), sums_by(self.slots, self.lengths, cycle)
        self.rates = self.calls / self.exposure
        self.factors = self.rates / self.rates.mean()

    def steady_rate(self) -> Test:
        expected = self.exposure * self.calls.sum() / self.exposure.sum()
        spread = f"from {self.factors.min():.2f} to {self.factors.max():.2f} times its mean"
        return _judged(
            stats.chisquare(self.calls, expected).pvalue,
            "The rate of calls could be the same in every hour",
            f"The rate of calls is not steady: by the hour it goes {spread}",
        )

    def poisson(self) -> Test:
        """Whether the counts vary about their hour's mean as much as Poisson counts do, and no more."""
        used = (self.lengths == 1) & (self.rates[self.slots] > 0)
        expected = self.rates[self.slots][used]
        freedom = used.sum() - len(np.unique(self.slots[used]))
        if freedom < 1:
            return Test(1.0, True, "The log is too short to test whether calls are Poisson.")
        statistic = ((self.counts[used] - expected) ** 2 / expected).sum()
        return _judged(
            2 * min(stats.chi2.sf(statistic, freedom), stats.chi2.cdf(statistic, freedom)),
            "Given the hour, calls could be Poisson",
            f"Even given the hour, calls are not Poisson: counts have {statistic / freedom:.2f} times the variance",
        )


def exponential(minutes: Floats) -> Test:
    """Kolmogorov and Smirnov's test, by simulation since the mean is fitted."""
    sample = minutes[:: -(-len(minutes) // MOST_TESTED)]
    found = stats.goodness_of_fit(
        stats.expon, sample, known_params={"loc": 0}, statistic="ks", n_mc_samples=999, random_state=0
    )
    return _judged(found.pvalue, "The busy time could be exponential", "The busy time is not exponential")
