"""What a policy is given besides its world, and what it gives back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from simulations.arrays import Floats

PlanT = TypeVar("PlanT")
Status = Literal["optimal", "feasible", "given"]
MISS = "This plan's"

Progress = Callable[[str, int, int | None], None]
"""Called with the name of a stage, the steps done, and the steps in all where that is known."""


def silent(stage: str, done: int, total: int | None) -> None:
    """The progress of work that nobody watches."""


@dataclass(frozen=True)
class Effort:
    """How long an optimiser may go on, and whom it tells how far it is.

    A policy that replays plans itself also gets the seed, and the case's reality if it has one.
    """

    time_limit: float | None = None
    progress: Progress = silent
    seed: int = 0
    reality: Any = None
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(0.0, self.started + self.time_limit - time.monotonic())

    @property
    def spent(self) -> bool:
        return self.seconds_left == 0


@dataclass(frozen=True)
class Decision(Generic[PlanT]):
    """A plan, and how much is known of its quality. `basis` says in a sentence how it was found."""

    plan: PlanT
    status: Status
    basis: str
    gap: float | None = None


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a model expects of a plan: the metrics, and whatever else the problem's tables need.

    `orders` is what the policy will have people do once the event has happened. The replay carries them out.
    A warning of a service level that the plan misses starts with MISS, so that a report can say whose it is.
    """

    method: str
    metrics: dict[str, float]
    details: dict[str, Floats]
    warnings: tuple[str, ...] = ()
    orders: Any = None
