"""What the shared code knows of a metric."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """`negligible` is an amount too small to matter, so that a prediction of zero can be confirmed too."""

    symbol: str
    negligible: float
    decimals: int
    is_share: bool = False


SHARE = Unit("", 0.002, decimals=4, is_share=True)
MINUTES = Unit("min", 0.01, decimals=3)
PEOPLE = Unit("people", 0.05, decimals=3)
PHYSICIANS = Unit("physicians", 0.01, decimals=4)
PER_PERSON = Unit("", 1e-9, decimals=7)
METRES = Unit("m", 0.01, decimals=2)
MONEY = Unit("", 0.0, decimals=2)


@dataclass(frozen=True)
class Metric:
    label: str
    unit: Unit
    more_is_better: bool = False
    is_worst: bool = False  # the worst single event, and not a mean

    def show(self, value: float) -> str:
        return f"{value:,.{self.unit.decimals}f}"
