"""The policy `search`, which optimises the realistic replay itself."""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from policies.ambulances.compiled_replay import CompiledReplay, Jobs
from policies.ambulances.deployment import Deployment
from policies.ambulances.independent_servers import IndependentServers
from policies.ambulances.metrics import OBJECTIVES
from policies.ambulances.prediction import choose_method
from policies.ambulances.scoring import Scorer
from policies.ambulances.swaps import apply, estimated_gains
from policies.constraints import allow
from policies.decisions import Effort
from simulations.ambulances.calls import draw_calls
from simulations.ambulances.reality import Reality
from simulations.ambulances.replay import longest_queue, replay, run_length
from simulations.ambulances.service import LOST
from simulations.ambulances.world import Plan, World
from simulations.streams import Streams
from simulations.tallies import Overload

# A race: so many of a plan's neighbours get so many replications, and the best of them go on.
ROUNDS = ((200, 1), (24, 4), (5, 24))
MOST_CALLS = 150_000_000
FINALISTS, FINAL_REPLICATIONS = 2, 5
# Verdicts count their replications from 0, so these are fresh to them and to each other.
SCREENING_FROM, FINAL_FROM = 10**9, 2 * 10**9


class Searched(NamedTuple):
    plan: Plan
    screened: int  # the plans that the compiled replay ran
    finalists: int  # those that SimPy then ran


def search(world: World, reality: Reality, start: Plan, effort: Effort) -> Searched:
    """Move vehicles from the start while the compiled replay gains, and let SimPy choose among the finalists."""
    race = _Race(world, reality, start, effort)
    race.descend()
    screened = sum(1 for scores in race.scores.values() if scores)
    finalists = list(dict.fromkeys([start, *race.leaders()[:FINALISTS]]))
    if len(finalists) > 1 and (means := _finals(world, reality, finalists, effort)):
        return Searched(finalists[int(np.argmin(means))], screened, len(finalists))
    return Searched(race.best, screened, 0)


class _Race:
    """Scores plans on the same calls. Less is better."""

    def __init__(self, world: World, reality: Reality, start: Plan, effort: Effort) -> None:
        self.world, self.reality, self.effort, self.best = world, reality, effort, start
        self.replay, self.servers = CompiledReplay(world, reality), IndependentServers(world, effort.constraints)
        self.scorer = Scorer(world, choose_method(Deployment(world, start)))
        self.stranded = world.calls[world.out_of_reach(start)].sum()
        self.warm_up, self.counted = run_length(world, start, reality)
        self.jobs: list[Jobs] = []
        self.scores: dict[Plan, list[float]] = {}
        self.calls_left = MOST_CALLS

    def descend(self) -> None:
        before = None
        while self.best != before and self.calls_left > 0 and not self.effort.spent:
            # First, so that a plan which the time limit cuts short is never the one that others must beat.
            before = self.best
            self.score(before, ROUNDS[-1][1])
            moved = (apply(self.world, before, move) for move in estimated_gains(self.servers, before))
            candidates = [*filter(None, [self.world.current]), *filter(None, moved)]
            for kept, replications in ROUNDS:
                # Only the last round is worth asking the queueing model about.
                admits = self.keeps_the_limits if kept == ROUNDS[-1][0] else self.is_allowed
                candidates = list(islice(filter(admits, candidates), kept))
                candidates.sort(key=partial(self.score, replications=replications))
            self.best = min([before, *candidates], key=lambda plan: self.score(plan, ROUNDS[-1][1]))

    def leaders(self) -> list[Plan]:
        ran = [plan for plan, scores in self.scores.items() if len(scores) == ROUNDS[-1][1]]
        return sorted(ran, key=lambda plan: sum(self.scores[plan]))

    def is_allowed(self, plan: Plan) -> bool:
        """Giving up on far zones would lower a mean over the calls that are served."""
        stranded = self.world.calls[self.world.out_of_reach(plan)].sum()
        return self.world.allows(plan) and allow(self.effort.constraints, plan) and stranded <= self.stranded

    def keeps_the_limits(self, plan: Plan) -> bool:
        world = self.world
        is_bound = world.max_blocking is not None or world.calls_wait or world.method != "auto"
        return not is_bound or self.scorer(plan).feasible

    def score(self, plan: Plan, replications: int) -> float:
        scores = self.scores.setdefault(plan, [])
        while len(scores) < replications and not self.effort.spent:
            scores.append(math.inf if math.inf in scores else self._replicate(plan, len(scores)))
            self.effort.progress("Screening plans on the replay", len(self.scores), None)
        return sum(scores[:replications]) if len(scores) >= replications else math.inf

    def _replicate(self, plan: Plan, number: int) -> float:
        world, calls = self.world, self.warm_up + self.counted
        if number == len(self.jobs):
            streams = Streams(self.effort.seed, SCREENING_FROM + number)
            self.jobs.append(self.replay.jobs(draw_calls(world, calls, streams, self.reality)))
        self.calls_left -= calls
        answers = self.replay.run(plan, self.jobs[number], longest_queue(calls, self.reality))
        response = answers.response[self.warm_up :][answers.station[self.warm_up :] != LOST]
        if not (answers.coped and len(response)):
            return math.inf
        if world.objective == "survival":
            return -float(world.survival(response).sum())
        if world.objective == "late":
            return -float((response.round(9) <= world.target_minutes).sum())
        return float(response.mean())


def _finals(world: World, reality: Reality, plans: list[Plan], effort: Effort) -> list[float]:
    """Each plan's objective, over as many rounds as the time allows; nothing if that is none."""
    metric, sign, rounds = OBJECTIVES[world.objective], -1 if world.objective == "survival" else 1, []

    def score(plan: Plan, number: int) -> float:
        try:
            tally = replay(world, plan, Streams(effort.seed, FINAL_FROM + number), reality).tallies[metric]
        except Overload:
            return math.inf
        return sign * tally.total / max(tally.count, 1)  # type: ignore[union-attr]

    for number in range(FINAL_REPLICATIONS):
        if not effort.spent:
            effort.progress("Replaying the finalists", number, FINAL_REPLICATIONS)
            rounds.append([score(plan, number) for plan in plans])
    return np.mean(rounds, axis=0).tolist() if rounds else []
