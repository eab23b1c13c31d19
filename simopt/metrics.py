"""What the shared code knows of a metric, and how its figures are written."""

import math
from dataclasses import dataclass

from simopt.studies.intervals import Interval


@dataclass(frozen=True)
class Unit:
    """`negligible` is an amount too small to matter, so that a prediction of zero can be confirmed too.

    The terminal shows a figure as the JSON has it, to `decimals`. The page shows it times `scale`, in `words`.
    """

    symbol: str
    negligible: float
    decimals: int
    scale: float = 1.0
    words: str = ""

    @property
    def is_share(self) -> bool:
        return self.words == "%"


SHARE = Unit("", 0.002, decimals=4, scale=100, words="%")
MINUTES = Unit("min", 0.01, decimals=3, words="min")
PEOPLE = Unit("people", 0.05, decimals=3, words="people")
PHYSICIANS = Unit("physicians", 0.01, decimals=4, words="physicians")
PER_PERSON = Unit("", 1e-9, decimals=7, scale=1e5, words="per 100,000")
METRES = Unit("m", 0.01, decimals=2, words="m")
MONEY = Unit("", 0.0, decimals=2)


@dataclass(frozen=True)
class Metric:
    label: str
    unit: Unit
    more_is_better: bool = False
    is_worst: bool = False  # the worst single event, and not a mean

    def show(self, value: float) -> str:
        return f"{value:,.{self.unit.decimals}f}"

    def say(self, value: float, like: float | None = None) -> str:
        """To three figures, or to the decimals that `like` would have, and with its unit."""
        return self._with_unit(self._number(value, value if like is None else like, 3))

    def say_from(self, before: float, after: float, between: str = "to") -> str:
        like = min(before, after) or max(before, after)
        return f"{self._number(before, like, 3)}{'%' * self.unit.is_share} {between} {self.say(after, like)}"

    def say_interval(self, found: Interval, like: float | None = None) -> str:
        like = found.mean if like is None else like
        return self.say(found.mean, like) + self._range((found.low, found.high), like, 3)

    def say_change(self, change: float, ends: tuple[float, float] | None = None) -> str:
        """A change in a share is in percentage points."""
        figures = 2 if self._range(ends, change, 2) or not ends else 3
        number = self._number(change, change, figures)
        return (f"{number} points" if self.unit.is_share else self._with_unit(number)) + self._range(
            ends, change, figures
        )

    def scaled(self, found: Interval) -> Interval:
        return Interval(*(self.unit.scale * each for each in (found.mean, found.low, found.high)))

    @property
    def axis(self) -> str:
        """The label as far as its first qualification, with the unit."""
        short = self.label.split(",")[0].split(" of the ")[0]
        return f"{short} ({self.unit.words})" if self.unit.words else short

    @property
    def change_unit(self) -> str:
        return " (percentage points)" if self.unit.is_share else f" ({self.unit.words})" * bool(self.unit.words)

    def _range(self, ends: tuple[float, float] | None, like: float, figures: int) -> str:
        low, high = (self._number(end, like, figures) for end in ends or (0, 0))
        return f" ({low}\u00a0to\u00a0{high})" * (low != high)

    def _number(self, value: float, like: float, figures: int) -> str:
        most = self.unit.decimals - round(math.log10(self.unit.scale))
        size = abs(like) * self.unit.scale
        decimals = min(max(figures - 1 - math.floor(math.log10(size)), 0), most) if size > 1e-12 else min(most, 1)
        return f"{value * self.unit.scale:z,.{decimals}f}".replace("-", "−")

    def _with_unit(self, number: str) -> str:
        return f"{number}%" if self.unit.is_share else f"{number}\u00a0{self.unit.words}".strip()
