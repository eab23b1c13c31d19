"""Survival as a function of the minutes until help arrives."""

from dataclasses import dataclass

from scipy.special import expit

from simulations.arrays import Floats


@dataclass(frozen=True)
class LogisticSurvival:
    """1 / (1 + exp(intercept + slope × minutes))."""

    intercept: float
    slope: float

    def __call__(self, minutes: Floats) -> Floats:
        return expit(-(self.intercept + self.slope * minutes))


# De Maio et al. (2003), as given in later work: all treated cardiac arrests, timed from the call.
DE_MAIO = LogisticSurvival(intercept=0.679, slope=0.262)
