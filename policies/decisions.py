"""What a policy is given besides its world, and what it gives back."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, cast

from typing_extensions import TypeVar

from policies.constraints import Constraints
from simulations.arrays import Floats

PlanT = TypeVar("PlanT")
OrdersT = TypeVar("OrdersT", default=None)

Progress = Callable[[str, int, int | None], None]
"""Called with the name of a stage, the steps done, and the steps in all where that is known."""


def silent(stage: str, done: int, total: int | None) -> None:
    """The progress of work that nobody watches."""


@dataclass(frozen=True)
class Effort:
    """How long an optimiser may go on, whom it tells how far it is, and what the user adds to its model."""

    time_limit: float | None = None
    progress: Progress = silent
    seed: int = 0
    constraints: Constraints | None = None
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.started + self.time_limit - time.monotonic())

    @property
    def spent(self) -> bool:
        return self.seconds_left == 0


@dataclass(frozen=True)
class Found(Generic[PlanT]):
    """An optimiser's plan, and how much is known of its quality."""

    plan: PlanT
    proved: bool = False
    gap: float | None = None
    bound: float | None = None  # that no plan beats
    is_fallback: bool = False  # the time limit came first, so a simple rule made the plan


@dataclass(frozen=True, eq=False)
class Prediction(Generic[OrdersT]):
    """What a model expects of a plan. A problem's `predict` returns one.

    Parameters
    ----------
    metrics : dict
        The value of each metric that the model predicts.
    method : str
        The model's name, for the result.
    details : dict of arrays
        Whatever else the problem's tables and figures need.
    orders : object
        Instructions that the replay is to carry out, such as routes. Never a time or a chance, since the replay
        would then agree with the model by construction.

    Examples
    --------
    >>> simopt.Prediction({"wait_minutes": 7.5}, method="erlang").metrics
    {'wait_minutes': 7.5}
    """

    metrics: Mapping[str, float]
    method: str = "formula"
    details: Mapping[str, Floats] = field(default_factory=dict)
    orders: OrdersT = cast("OrdersT", None)  # noqa: RUF009 (only a cast)
