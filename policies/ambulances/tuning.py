"""`relocation = "tuned"`: a compliance table that is improved on the compiled replay."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from policies.ambulances.halving import best_of
from policies.ambulances.independent_servers import IndependentServers, gains_by_station
from policies.ambulances.rosters.covering import Covering
from policies.ambulances.rosters.guide import Guide, aims_of
from policies.ambulances.screen import QuickReplay, tally
from simulations.ambulances.orders import Compliance
from simulations.ambulances.reality import Reality
from simulations.ambulances.world import MOST_VEHICLES, Plan, World
from simulations.streams import Streams
from simulations.tallies import Overload

# The table is the case's own, so it is tuned on the same calls under every seed, and on none that a result counts.
TUNED_FROM = 6 * 10**9
# A first table adds each post where it covers most, if the vehicles at the earlier ones are away with such a chance.
CHANCES = (0.1, 0.3, 0.5)
# As multiples of the mean trip from a call's nearest station.
LONGEST_MOVES, MINUTES_PER_POST = (0, 1, 2, 3, 5, 10), (0.1, 0.5)
# The tables in a race and the replications in its rounds; the races in all, and in a row that find nothing better.
FIELD, ROUNDS, RACES, PATIENCE = 24, (1, 3, 12), 10, 3


class TableTuner:
    """It tunes for today's plan, or else a rough one. Vehicles soon leave their own stations, so either will do."""

    def __init__(self, world: World, reality: Reality, metric: str) -> None:
        self.world, self.reality, self.metric = world, reality, metric
        self.table: Compliance | None = None

    def compliance(self) -> Compliance:
        self.table = self.table or self._tuned()
        return self.table

    def _tuned(self) -> Compliance:
        world, reality, sign = self.world, self.reality, -1 if self.metric == "survival" else 1
        target = world.target_minutes if self.metric == "late_share" else None
        guide = Guide(
            world,
            reality,
            [
                each._replace(types=None)
                for each in aims_of(world, reality, [target] * len(reality.shares), reality.shares)
            ],
        )
        plan, random = self._plan(guide), np.random.default_rng(0)
        quick = QuickReplay(world, replace(reality, relocation=Compliance(())))

        @cache
        def replicate(table: Compliance, number: int) -> float:
            try:
                found = tally(world, self.metric, quick.answers(plan, Streams(0, TUNED_FROM + number), table)[0])
            except Overload:
                return math.inf
            return sign * found.total / (found.count or 1)

        def loss(table: Compliance, count: int) -> float:
            return sum(replicate(table, number) for number in range(count))

        trip = np.average(world.minutes[:, world.calls > 0].min(axis=0), weights=world.calls[world.calls > 0]) or 1
        settings = [
            (math.ceil(trip * move), round(float(trip * per_post), 1))
            for move, per_post in product(LONGEST_MOVES, MINUTES_PER_POST)
        ]
        lists = dict.fromkeys(self._greedy(guide, chance) for chance in CHANCES)
        best, misses = best_of([Compliance(posts, *each) for posts in lists for each in settings], loss, ROUNDS), 0
        used = int(world.on_duty(plan).sum(axis=1).max())
        for _ in range(RACES):
            near = list(dict.fromkeys(_near(best, used)))
            field = [near[at] for at in random.permutation(len(near))[:FIELD]]
            leader = best_of(field, loss, ROUNDS) if field else best
            best, misses = (leader, 0) if loss(leader, ROUNDS[-1]) < loss(best, ROUNDS[-1]) else (best, misses + 1)
            if misses == PATIENCE:
                break
        return best_of([best, *(Compliance(best.posts, *each) for each in settings)], loss, ROUNDS)

    def _plan(self, guide: Guide) -> Plan:
        world = self.world
        if world.current and any(world.current) and (world.has_roster or sum(world.current) == world.vehicles):
            return world.current
        if not world.has_roster:
            return IndependentServers(world).greedy()
        if world.crews is not None:
            return tuple(guide.placed(world.crews).ravel().tolist())
        return Covering(world, self.reality, guide, None).roster(world.stations // 2)[0]

    def _greedy(self, guide: Guide, chance: float) -> tuple[int, ...]:
        """Long enough for a far larger fleet than the case's, such as `cheapest` may find."""
        world = self.world
        room = np.where(world.new, 0, world.capacity) if world.new is not None else world.capacity
        counts, posts = np.zeros(world.stations, dtype=np.int64), []
        for _ in range(min(room.sum(), 4 * world.vehicles + 8, MOST_VEHICLES)):
            gains = sum(gains_by_station(guide.order, values, chance**counts) for values in guide.values.values())
            posts.append(int(np.where(counts < room, gains, -np.inf).argmax()))
            counts[posts[-1]] += 1
        return tuple(posts)


def _near(table: Compliance, used: int) -> Iterator[Compliance]:
    """With one post moved to another place among those that a fleet of so many can fill, or out of them."""
    for old, new in product(range(min(2 * used, len(table.posts))), range(min(used + 1, len(table.posts)))):
        posts = list(table.posts)
        posts.insert(new, posts.pop(old))
        if posts[:used] != list(table.posts[:used]):
            yield table._replace(posts=tuple(posts))
