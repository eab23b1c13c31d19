"""The replications of one plan, run as they are asked for and wherever the pool runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from simopt.core.full_problem import SomeProblem
from simopt.core.reality import Assumption
from simopt.core.records import ResultRecord
from simopt.core.run import Run
from simopt.errors import InputError
from simopt.studies.intervals import has_events
from simopt.studies.work import Work, solver_failures_explained
from simulations.arrays import Floats
from simulations.events import EventLog
from simulations.streams import Streams
from simulations.tallies import AnyTally, Replication

# Several batches to a worker, so that none is left waiting for the slowest.
BATCHES_PER_WORKER = 5


class Replay(Enum):
    """Each with what the progress bar calls it."""

    MODELLED = "Replaying"
    REALISTIC = "Replaying [reality]"
    # The realistic replay with no assumption dropped, from which the effect of each is measured.
    BASELINE = "Ranking the assumptions"


@dataclass(frozen=True)
class Kept:
    """The replay from which one assumption's effect is measured, if that has other keys in place."""

    assumption: Assumption = field(compare=False)
    keys: frozenset[str]  # assumptions that have the same ones in place share its replications


Variant = Replay | Assumption | Kept
"""A replay, or the one assumption to drop."""


def compared_in(problem: SomeProblem) -> Replay:
    """The replay in which two plans are set side by side."""
    return Replay.REALISTIC if problem.assumptions else Replay.MODELLED


def tallies_of(runs: Sequence[Replication], name: str) -> list[AnyTally]:
    return [run.tallies[name] for run in runs]


def details_of(runs: Sequence[Replication]) -> dict[str, Floats]:
    """Each stacked as [replication, …]."""
    return {key: np.array([run.details[key] for run in runs]) for key in runs[0].details}


def work_of(runs: Sequence[Replication]) -> float:
    return sum(run.effort for run in runs)


def metrics_in_all(runs: Sequence[Replication]) -> list[str]:
    return [name for name in runs[0].tallies if all(name in run.tallies for run in runs)]


def metrics_with_figures(*plans: Sequence[Replication]) -> list[str]:
    """Those that each plan's replications had any event for. A mean walk is nothing if nobody walked."""
    names = metrics_in_all([run for runs in plans for run in runs])
    return [name for name in names if all(has_events(tallies_of(runs, name)) for runs in plans)]


@dataclass(eq=False)
class PlanToReplay:
    """What a worker needs. It sets each replay up once."""

    problem: SomeProblem
    plan: object
    orders: object
    replayers: dict[Variant, Callable[[Run], Replication]] = field(default_factory=dict)

    def replicate(self, variant: Variant, streams: Streams, log: EventLog | None = None) -> Replication:
        with solver_failures_explained():
            if variant not in self.replayers:
                self.replayers[variant] = self.problem.replayer(self.plan, self.orders, self._reality(variant))
            return self.replayers[variant](Run(streams, log))

    def batch(self, job: tuple[Variant, int, range]) -> list[Replication]:
        variant, seed, numbers = job
        return [self.replicate(variant, Streams(seed, number)) for number in numbers]

    def _reality(self, variant: Variant) -> object:
        if variant is Replay.MODELLED or (assumptions := self.problem.assumptions) is None:
            return None
        if isinstance(variant, Assumption):
            return assumptions.each_dropped[variant]
        if isinstance(variant, Kept):
            return assumptions.each_kept[variant.assumption]
        return assumptions.all_dropped if variant is Replay.REALISTIC else assumptions.none_dropped


class Replications:
    """One plan's, in each variant of the replay."""

    def __init__(self, subject: PlanToReplay, work: Work) -> None:
        self.problem, self.handle, self.work = subject.problem, work.pool.share(subject), work
        self.runs: dict[Variant, list[Replication]] = {}

    @classmethod
    def of(cls, result: ResultRecord, work: Work) -> "Replications":
        return cls(PlanToReplay(result.problem, result.decision.plan, result.prediction.orders), work)

    def done(self, variant: Variant) -> int:
        return len(self.runs.get(variant, ()))

    def up_to(self, variant: Variant, count: int) -> list[Replication]:
        runs, work = self.runs.setdefault(variant, []), self.work
        stage = variant.value if isinstance(variant, Replay) else Replay.BASELINE.value
        done, step = len(runs), max((count - len(runs)) // (BATCHES_PER_WORKER * max(work.pool.size, 4)), 1)
        numbers = [range(first, min(first + step, count)) for first in range(done, count, step)]
        jobs = [(self.handle, (variant, work.options.seed, each)) for each in numbers]
        batches = {}
        work.progress(stage, min(done, count), count)
        for number, batch in work.pool.run(PlanToReplay.batch, jobs):
            batches[number], done = batch, done + len(batch)
            work.progress(stage, done, count)
        runs += [run for number in sorted(batches) for run in batches[number]]
        if self.problem.must_measure_all and runs:
            _check_each_metric_has_events(runs)
        return runs[:count]


def _check_each_metric_has_events(runs: Sequence[Replication]) -> None:
    for name in runs[0].tallies:
        if not has_events(tallies_of(runs, name)):
            raise InputError(
                f"The replay gave no value for {name} in any of {len(runs):,} replications, so that has no mean.",
                advice="Make a replication longer.",
            )
