"""What one replication reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """A metric as a total over events. `span` is how far apart two events' values could be, seen or not."""

    total: float
    count: float
    span: float = 1.0


@dataclass(frozen=True)
class Replication:
    """One independent run. `doubt` says why its figures cannot settle a verdict, if they cannot."""

    tallies: dict[str, Tally]
    events: int
    doubt: str | None = None
