"""What one replication reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from simulations.arrays import Floats


@dataclass(frozen=True)
class Tally:
    """A metric as a total over events. `span` is how far apart two events' values could be, seen or not."""

    total: float
    count: float
    span: float = 1.0


@dataclass(frozen=True, eq=False)
class TallyByGroup:
    """A metric such as the worst scenario's mean: each group is averaged over the replications first, and only then
    are the groups combined, with the weights that `emphasis` gives to their means."""

    values: Floats
    emphasis: Callable[[Floats], Floats]
    span: float = 1.0


@dataclass(frozen=True)
class Longest:
    """A worst case: the largest value that was seen, and one that no other could exceed."""

    seen: float
    at_most: float


def on_least(means: Floats) -> Floats:
    """The emphasis that gives the least of the groups' means."""
    return np.eye(1, len(means), int(means.argmin()))[0]


@dataclass(frozen=True)
class Replication:
    """One independent run. `doubt` says why it can settle no verdict, and `breach` why it refutes every prediction."""

    tallies: Mapping[str, Tally | TallyByGroup | Longest]
    events: int
    doubt: str | None = None
    breach: str | None = None
    work: float | None = None  # in journeys simulated one by one; by default each event is one
    details: Mapping[str, Floats] = field(default_factory=dict)  # for the realistic replay's tables

    @property
    def effort(self) -> float:
        return self.events if self.work is None else self.work


class Overload(Exception):
    """The demand is more than the service can carry, so there is no steady state to measure."""
