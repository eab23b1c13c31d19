"""A metric, its unit, and how its figures are written."""

import math
from dataclasses import dataclass
from typing import Literal

from simopt.errors import InputError

Verdict = Literal["confirmed", "refuted", "inconclusive"]


@dataclass(frozen=True)
class Interval:
    mean: float
    low: float
    high: float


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
    is_share: bool = False

    def margin(self, predicted: float, tolerance: float) -> float:
        """Half the width of a prediction's band."""
        return max(tolerance * abs(predicted), self.negligible)

    def show(self, value: float) -> str:
        return f"{value:z,.{self.decimals}f}"

    def say(self, value: float, like: float | None = None) -> str:
        """To three figures, or to the decimals that `like` would have, and with its unit."""
        return self._with_unit(self._number(value, value if like is None else like, 3))

    def say_from(self, before: float, after: float, between: str = "to") -> str:
        """With a fourth figure if three would be the same; and if four are too, just the one number."""
        like = min(before, after) or max(before, after)
        for figures in (3, 4):
            first, second = (self._number(value, like, figures) for value in (before, after))
            if first != second:
                return f"{self._with_unit(first) if self.is_share else first} {between} {self._with_unit(second)}"
        return f"{self.say(after, like)}, {'unchanged' if math.isclose(before, after) else 'about the same'}"

    def say_interval(self, found: Interval, like: float | None = None) -> str:
        like = found.mean if like is None else like
        return self.say(found.mean, like) + self._range((found.low, found.high), like, 3)

    def say_change(self, change: float, ends: tuple[float, float] | None = None) -> str:
        """To two figures, or three if two would hide the interval. A change in a share is in percentage points."""
        figures = 3 if ends and not self._range(ends, change, 2) else 2
        number = self._number(change, change, figures)
        amount = f"{number} points" if self.is_share else self._with_unit(number)
        return amount + self._range(ends, change, figures) if ends else amount

    def scaled(self, found: Interval) -> Interval:
        return Interval(*(self.scale * each for each in (found.mean, found.low, found.high)))

    def titled(self, title: str, is_change: bool = False) -> str:
        """For an axis."""
        words = "percentage points" if is_change and self.is_share else self.words
        return f"{title} ({words})" if words else title

    def _range(self, ends: tuple[float, float], like: float, figures: int) -> str:
        low, high = (self._number(end, like, figures) for end in ends)
        return "" if low == high else f" ({low}\u00a0to\u00a0{high})"

    def _number(self, value: float, like: float, figures: int) -> str:
        most = self.decimals - round(math.log10(self.scale))
        size = abs(like) * self.scale
        decimals = min(max(figures - 1 - math.floor(math.log10(size)), 0), most) if size > 1e-12 else min(most, 1)
        return f"{value * self.scale:z,.{decimals}f}".replace("-", "−")

    def _with_unit(self, number: str) -> str:
        return f"{number}%" if self.is_share else f"{number}\u00a0{self.words}".strip()


SHARE = Unit("", 0.002, decimals=4, scale=100, words="%", is_share=True)
MINUTES = Unit("min", 0.01, decimals=3, words="min")
PEOPLE = Unit("people", 0.05, decimals=2, words="people")
# Accessibility counts physicians who can be reached, but with that word a fall in it would read as a cut in staff.
INDEX = Unit("", 0.01, decimals=4)
PER_PERSON = Unit("", 1e-9, decimals=7, scale=1e5, words="per 100,000")
METRES = Unit("m", 0.01, decimals=2, words="m")
MONEY = Unit("", 0.0, decimals=2)
UNITS = {"share": SHARE, "minutes": MINUTES, "people": PEOPLE, "metres": METRES}


@dataclass(frozen=True, init=False)
class Metric:
    """A figure by which plans are judged. It is never negative.

    Parameters
    ----------
    label : str
        What the report calls it.
    unit : str
        "share" (from 0 to 1), "minutes", "people" or "metres". Any other word is shown as it is, and a thousandth of
        it counts as too small to matter.
    more_is_better : bool
        By default less is.

    Examples
    --------
    >>> simopt.Metric("Share seen in time", "share", more_is_better=True).label
    'Share seen in time'
    """

    label: str
    unit: Unit
    more_is_better: bool

    def __init__(self, label: str, unit: str | Unit, more_is_better: bool = False) -> None:
        if not (isinstance(label, str) and label and isinstance(unit, str | Unit)):
            raise InputError('A Metric takes a label and a unit, such as Metric("Mean wait", "minutes").')
        if isinstance(unit, str):
            unit = UNITS.get(unit) or Unit(unit, 0.001, decimals=3, words=unit)
        # The class is frozen.
        vars(self).update(label=label, unit=unit, more_is_better=more_is_better)


class WorstCase(Metric):
    """The worst single event, and not a mean."""


class Cost(Metric):
    """What a plan spends, within a budget that the user set."""


@dataclass(frozen=True)
class Standard:
    """A figure that some of the events must reach. `is_met` is None where the interval has the goal inside it."""

    name: str  # of those events
    goal: str  # such as "90% within 9 min"
    unit: Unit
    found: Interval
    is_met: bool | None
    can_narrow: bool = True  # whether more replications would settle it
