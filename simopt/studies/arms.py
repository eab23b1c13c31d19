"""The replications of one plan in one world, run as they are asked for and wherever the pool runs them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from policies.decisions import Progress
from simopt.cases.loading import Case
from simopt.studies.pools import Pool
from simulations.streams import Streams
from simulations.tallies import Replication

# Several batches to a worker, so that none is left waiting for the slowest.
BATCHES_A_WORKER = 5


@dataclass(eq=False)
class Subject:
    """What a worker needs to replay a plan. It builds each replay once."""

    case: Case
    plan: Any
    orders: Any
    replays: dict[object, Callable[[Streams], Replication]] = field(default_factory=dict)

    def replicate(self, job: tuple[object, int, range]) -> list[Replication]:
        """The world is "modelled", "whole", "neutral", or the one assumption to drop."""
        world, seed, numbers = job
        if world not in self.replays:
            named = self.case._named
            worlds: dict[Any, Any] = {"modelled": None}
            if realism := named.realism:
                worlds |= {"whole": realism.whole, "neutral": realism.neutral}
                worlds |= realism.alone
            self.replays[world] = self.case._problem.replayer(named.world, self.plan, self.orders, worlds[world])
        return [self.replays[world](Streams(seed, number)) for number in numbers]


class Arms:
    """One plan's arms, by their world."""

    def __init__(self, subject: Subject, pool: Pool, seed: int, progress: Progress) -> None:
        self.handle, self.pool, self.seed, self.progress = pool.share(subject), pool, seed, progress
        self.runs: dict[object, list[Replication]] = {}

    def up_to(self, world: object, count: int) -> list[Replication]:
        runs = self.runs.setdefault(world, [])
        stage = {"modelled": "Replaying", "whole": "Replaying [reality]"}.get(str(world), "Ranking the assumptions")
        done, step = len(runs), max((count - len(runs)) // (BATCHES_A_WORKER * max(self.pool.size, 4)), 1)
        jobs = [(self.handle, (world, self.seed, range(at, min(at + step, count)))) for at in range(done, count, step)]
        batches = {}
        self.progress(stage, min(done, count), count)
        for number, batch in self.pool.run(Subject.replicate, jobs):
            batches[number], done = batch, done + len(batch)
            self.progress(stage, done, count)
        runs += [run for number in sorted(batches) for run in batches[number]]
        return runs[:count]
