"""The policy `cheapest`: the roster of least cost that meets every priority's standard in the realistic replay.

It starts from a covering of the hours, and takes vehicles away for as long as moving the others makes up for them.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from policies.ambulances.halving import best_of
from policies.ambulances.rosters.covering import Covering
from policies.ambulances.rosters.guide import Guide, aims_of
from policies.ambulances.rosters.moves import Steps, below, every_roster, fullest
from policies.ambulances.rosters.prediction import Periods
from policies.ambulances.rosters.trials import Trials
from policies.constraints import NoPlanAllowed, allow
from policies.decisions import Effort
from simulations.ambulances.reality import Reality
from simulations.ambulances.standards import Measured
from simulations.ambulances.world import MOST_VEHICLES, Plan, World

# The search's work in calls that SimPy could answer, and its share of a time limit. The rest is for the confirmation.
WORK, SHARE_OF_TIME = 2_200_000, 0.6
# The rosters in a race, and the replications in each of its rounds.
FIELD, ROUNDS = 32, (1, 4, 12)
# Races in a row that find nothing better, and cheaper rosters that could not be mended, before the search ends.
PATIENCE, TRIES = 2, 4
# The replications in which the nearest roster is measured, if none meets the standards.
SHOWS_HOW_NEAR = 10
# After so many rosters that SimPy could not confirm, it falls back on those that it has.
MOST_UNCONFIRMED = 3
# A case is small if so few rosters are cheaper than the best, and so few of those have no room for another vehicle.
MOST_LISTED, MOST_TRIED, MOST_TRIED_IN_SIMPY = 60_000, 4_000, 160


@dataclass(frozen=True)
class Cheapest:
    """If the standards are not all met, the plan is the nearest. `found` is empty if even that will not do at all."""

    plan: Plan
    found: list[Measured]
    calls: int  # that those were measured on
    rosters: int  # that were replayed
    is_exhaustive: bool
    was_stopped: bool
    unconfirmed_cost: float | None  # of a cheaper roster that SimPy could not confirm

    @property
    def is_met(self) -> bool:
        return bool(self.found) and all(each.is_met() for each in self.found)


def cheapest(world: World, reality: Reality, effort: Effort) -> Cheapest:
    search = _Search(world, reality, effort)
    search.run()
    while search.met:
        found, calls = search.trials.confirmed_twice_over(plan := search.met.pop())
        if found and all(each.is_met() for each in found):
            break
        search.unconfirmed.append(plan)
        search.run()
    else:
        plan, found, calls = search.nearest, [], 0
        if search.is_allowed(plan) and search.keeps_blocking(plan):
            found, calls = search.trials.confirmed(plan, SHOWS_HOW_NEAR)
    cheaper = [cost for cost in map(world.cost, search.unconfirmed) if cost < below(world.cost(plan))]
    is_exhaustive = search.is_exhaustive and not cheaper
    return Cheapest(
        plan, found, calls, search.trials.rosters, is_exhaustive, search.effort.spent, min(cheaper, default=None)
    )


class _Search:
    def __init__(self, world: World, reality: Reality, effort: Effort) -> None:
        self.world, self.trials, self.model = world, Trials(world, reality, effort), Periods(world)
        self.effort = replace(effort, time_limit=effort.time_limit and SHARE_OF_TIME * effort.time_limit)
        priorities = reality.priorities or ()
        weights = np.array([each.has_standard / (1 - each.target_share) for each in priorities])
        self.guide = Guide(
            world, reality, aims_of(world, reality, [each.target_minutes for each in priorities], weights)
        )
        self.covering = Covering(world, reality, self.guide, effort.constraints)
        self.field = FIELD // 4 if self.trials.is_slow else FIELD
        self.met: list[Plan] = []  # each is cheaper than the one before
        self.unconfirmed: list[Plan] = []
        self.nearest: Plan = ()
        self.is_exhaustive = False

    @property
    def is_over(self) -> bool:
        return self.effort.spent or self.trials.work > WORK

    def run(self) -> None:
        """It can go on from where it was, and what it has replayed is not replayed again."""
        self.is_exhaustive = False
        if not self.met:
            self._start()
        if len(self.unconfirmed) >= MOST_UNCONFIRMED:
            return
        today = self.world.current
        if today and self.world.fits(today) and self.is_allowed(today):
            self._offer(today)
        if not self.met:
            self.nearest = self._mended(self.nearest, np.inf)
        while self.met and not self.is_over and self._descend():
            pass
        while not self.effort.spent and self._try_every_cheaper_roster():
            while self._descend():
                pass

    def _offer(self, plan: Plan) -> bool:
        """Whether it meets the standards for less than any so far."""
        self.effort.progress("Seeking the cheapest roster", self.trials.rosters, None)
        if plan in self.unconfirmed or (self.met and self.world.cost(plan) > below(self.world.cost(self.met[-1]))):
            return False
        if is_met := self.is_allowed(plan) and self.trials.meets(plan) and self.keeps_blocking(plan):
            self.met.append(plan)
        return is_met

    def is_allowed(self, plan: Plan) -> bool:
        """A plan that overloads the model could not be given its predictions."""
        return allow(self.effort.constraints, plan) and max(map(self.model.load, self.world.fleets(plan))) < 1

    def keeps_blocking(self, plan: Plan) -> bool:
        return self.world.max_blocking is None or self.model.score(plan).feasible

    def _start(self) -> None:
        """Double the spare vehicles until the standards are met, and then bisect."""
        too_few, spare = self.covering.fewest_spare - 1, 0
        most = min(4 * self.world.stations + 2 * int(self.guide.loads.max()) + 8, MOST_VEHICLES)
        while True:
            self.nearest, is_whole = self.covering.roster(spare)
            if self._offer(self.nearest):
                break
            if not is_whole or spare >= most:
                return
            too_few, spare = spare, min(2 * spare + 1, most)
        while spare - too_few > 1:
            middle, is_enough = (too_few + spare) // 2, False
            with suppress(NoPlanAllowed):
                is_enough = self._offer(self.covering.roster(middle)[0])
            too_few, spare = (too_few, middle) if is_enough else (middle, spare)

    def _descend(self) -> bool:
        """Whether a cheaper roster was found. Each try takes away vehicles of other shifts or types than the last."""
        best, tried = self.met[-1], list[object]()
        cost, strain = self.world.cost(best), partial(self.trials.strain, best)

        def loss_per_saving(plan: Plan, count: int) -> float:
            return (self.trials.strain(plan, count) - strain(count)) / (cost - self.world.cost(plan))

        def crews(plan: Plan) -> object:
            return self.world.roster(plan).sum(axis=2).tolist()

        cheaper = list(islice(self._allowed(Steps(self.guide, best).cheaper()), self.field))
        while cheaper and len(tried) < TRIES and not self.is_over:
            plan = best_of(cheaper, loss_per_saving, ROUNDS)
            if self._offer(plan):
                return True
            self._mended(plan, below(cost))
            if self.met[-1] != best:
                return True
            tried.append(crews(plan))
            cheaper = [each for each in cheaper if crews(each) not in tried]
        return False

    def _mended(self, plan: Plan, budget: float) -> Plan:
        """Local search within the budget, until the roster meets the standards or gets no better."""
        steps, misses = self._allowed(Steps(self.guide, plan).within(budget)), 0
        while misses < PATIENCE and not self.is_over and (field := list(islice(steps, self.field))):
            leader = best_of(field, self.trials.strain, ROUNDS)
            if self.trials.strain(leader, ROUNDS[-1]) >= self.trials.strain(plan, ROUNDS[-1]):
                misses += 1
                continue
            plan, misses = leader, 0
            if self._offer(plan):
                break
            steps = self._allowed(Steps(self.guide, plan).within(budget))
        return plan

    def _allowed(self, plans: Iterable[Plan]) -> Iterator[Plan]:
        return filter(self.is_allowed, plans)

    def _try_every_cheaper_roster(self) -> bool:
        """Whether one of them meets the standards. A roster that does still would with one more vehicle."""
        budget = below(self.world.cost(self.met[-1])) if self.met else np.inf
        if (listed := every_roster(self.world, budget, MOST_LISTED)) is None:
            return False
        plans = fullest([plan for plan in listed if self.world.fits(plan) and allow(self.effort.constraints, plan)])
        if len(plans) > (MOST_TRIED_IN_SIMPY if self.trials.is_slow else MOST_TRIED):
            return False
        for plan in sorted(plans, key=self.world.cost):
            if self.effort.spent:
                return False
            if self._offer(plan):
                return True
        self.is_exhaustive = True
        return False
