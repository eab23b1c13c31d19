"""How near rosters come to the standards: on a quick replay while one is sought, and in SimPy once it is found."""

import math
from collections.abc import Sequence

import numpy as np

from policies.ambulances.compiled_service import left_out
from policies.ambulances.screen import QuickReplay
from policies.decisions import Effort
from simulations.ambulances.outcomes import in_time, own_targets
from simulations.ambulances.reality import Reality
from simulations.ambulances.replay import replay
from simulations.ambulances.standards import Measured, measure, measure_replays
from simulations.ambulances.vehicles import LOST
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats, sums_by
from simulations.streams import Streams
from simulations.tallies import Overload

# A result counts its replications from 0, so these are fresh to it and to each other.
COMPARED_FROM, CHECKED_FROM, CONFIRMED_FROM = 3 * 10**9, 4 * 10**9, 5 * 10**9
# The calls of a replication under a rule that is not compiled, and the replications at each look of a check.
SLOW_CALLS, LOOKS = 2_000, (1, 6, 24, 96)
# A roster must clear each limit by so many standard errors of so many calls, or a later replay might not show it met.
MARGIN, SHOWN_ON = 3, 1_000_000
# A check ends early on a roster that is so many standard errors short of that, or so many clear of it.
CLEARLY_SHORT, CLEARLY_AHEAD = 3, 4
# On a log, this interval takes the margin's place.
LEVEL_ON_A_LOG = 0.98
# One replication has no error to go by, so it rules a roster out only at this multiple of a limit, and only if
# the limit allows so many late calls, or minutes, in all.
HOPELESS, ENOUGH_TO_TELL = 1.6, 100
# The confirmation is made long enough for the roster to clear each limit by so many of its standard errors.
CLEARS_BY, FEWEST_TO_CONFIRM, MOST_TO_CONFIRM = 4, 12, 1_500_000
# An interval is never narrower than about 4 calls, so it also gets enough calls for that room to hold so many.
CALLS_OF_ROOM = 8
# Between the worst of the ratios of figure to limit, which hides gains in the others, and their sum.
POWER = 6


class Trials:
    def __init__(self, world: World, reality: Reality, effort: Effort) -> None:
        self.world, self.reality, self.effort = world, reality, effort
        self.targets = own_targets(world, reality)
        self.is_slow = bool(left_out(reality))
        self.quick = QuickReplay(world, reality, may_leave_out=False, calls=SLOW_CALLS if self.is_slow else None)
        self.sums: dict[tuple[Plan, int], list[Floats]] = {}
        self.overloaded: set[Plan] = set()
        self.work, self.confirmations = 0.0, 0

    @property
    def rosters(self) -> int:
        return len({plan for plan, _ in self.sums})

    def strain(self, plan: Plan, count: int) -> float:
        """About the worst ratio of a figure to its limit, on the same calls for every roster."""
        if (found := self._measured(plan, COMPARED_FROM, count)) is None:
            return math.inf
        return float(np.linalg.norm([_ratio(each) for each in found], POWER))

    def meets(self, plan: Plan) -> bool:
        """With the margin, and on calls that it was not chosen on."""
        for count in LOOKS:
            if (found := self._measured(plan, CHECKED_FROM, count)) is None:
                return False
            if count == 1:
                if any(_ratio(each) > HOPELESS and each.calls * each.goal.limit > ENOUGH_TO_TELL for each in found):
                    return False
                continue
            if self.reality.calls is not None:
                # More replications would tell little more of the same calls.
                return all(each.is_met(LEVEL_ON_A_LOG) for each in found)
            scale = math.sqrt(count * self.quick.counted / SHOWN_ON)
            room = [(each.goal.limit - each.mean - MARGIN * scale * each.error, each.error) for each in found]
            if any(left < -CLEARLY_SHORT * error for left, error in room):
                return False
            if all(left > CLEARLY_AHEAD * error for left, error in room):
                break
        return all(left >= 0 for left, _ in room)

    def confirmed_twice_over(self, plan: Plan) -> tuple[list[Measured], int]:
        """A longer second try if the first is too close to call. Each has half of the 5% chance of a lucky pass."""
        count = self._enough_to_confirm(plan)
        found, calls = self.confirmed(plan, count)
        if {each.is_met() for each in found} - {True} == {None}:
            return self.confirmed(plan, max(min(4 * count, MOST_TO_CONFIRM // self.quick.counted), count))
        return found, calls

    def confirmed(self, plan: Plan, count: int) -> tuple[list[Measured], int]:
        """In SimPy, on calls that nothing else has met, and how many. With none, it is overloaded."""
        first, runs = CONFIRMED_FROM + 10**6 * self.confirmations, []
        self.confirmations += 1
        for number in range(count):
            self.effort.progress("Confirming on fresh calls", number, count)
            streams = Streams(self.effort.seed, first + number)
            try:
                runs.append(replay(self.world, plan, streams, self.reality, self.quick.counted))
            except Overload:
                return [], 0
        found = measure_replays(self.reality, np.array([run.details["priorities"] for run in runs]))
        return found, sum(run.events for run in runs)

    def _enough_to_confirm(self, plan: Plan) -> int:
        if self.reality.calls is not None:
            return FEWEST_TO_CONFIRM
        found = self._measured(plan, CHECKED_FROM, len(self.sums[plan, CHECKED_FROM])) or []
        needs = [float(FEWEST_TO_CONFIRM)]
        for each in (each for each in found if each.mean < each.goal.limit):
            room, span = each.goal.limit - each.mean, each.goal.limit if each.goal.is_mean else 1
            for_noise = (CLEARS_BY * each.error / room) ** 2
            for_rare_calls = CALLS_OF_ROOM * span / room / max(each.calls, 1)
            needs.append(each.replications * max(for_noise, for_rare_calls))
        return math.ceil(min(max(needs), max(MOST_TO_CONFIRM / self.quick.counted, FEWEST_TO_CONFIRM)))

    def _measured(self, plan: Plan, first: int, count: int) -> Sequence[Measured] | None:
        """None if it is overloaded."""
        sums, size = self.sums.setdefault((plan, first), []), len(self.targets)
        while len(sums) < count and plan not in self.overloaded:
            self.work += self.quick.work
            try:
                answers, priorities = self.quick.answers(plan, Streams(self.effort.seed, first + len(sums)))
            except Overload:
                self.overloaded.add(plan)
                break
            served = answers.station != LOST
            response, own = answers.response[served], priorities[served]
            counts = (np.bincount(each, minlength=size) for each in (priorities[~answers.is_cancelled], own))
            totals = (sums_by(own, each, size) for each in (response, 1.0 * in_time(response, self.targets[own])))
            sums.append(np.array([*counts, *totals]))
        return None if plan in self.overloaded else measure(self.reality, *np.array(sums[:count]).transpose(1, 0, 2))


def _ratio(found: Measured) -> float:
    return found.mean / max(found.goal.limit, 1e-9)
