"""Survival as a function of the minutes until help arrives."""

from dataclasses import dataclass

import numpy as np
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


@dataclass(frozen=True)
class StepSurvival:
    """Each chance holds up to and including its minute. After the last, nobody survives."""

    minutes: tuple[float, ...]
    chances: tuple[float, ...]

    def __call__(self, minutes: Floats) -> Floats:
        return np.array([*self.chances, 0.0])[np.searchsorted(self.minutes, minutes)]

    @property
    def horizon(self) -> float:
        return self.minutes[-1]


# Cara's curve for massive bleeding, as given in Seto, Uno and Shiomi's table 1.
CARA_STEPS = StepSurvival((10, 20, 30, 40, 50, 60), (1, 0.92, 0.50, 0.31, 0.17, 0.07))
