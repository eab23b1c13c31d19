"""Local search: move vehicles between stations while that improves the plan."""

from collections.abc import Callable, Iterator

import numpy as np

from policies.ambulances.judge import Judge
from policies.ambulances.rough import RoughModel
from policies.decisions import Effort
from simulations.ambulances.world import Plan, World

Move = tuple[int, int, int]
"""From a station, to a station, so many vehicles."""


class Descent:
    """Improves plans under one judge, until its share of the work or the time limit is used up."""

    def __init__(self, judge: Judge, effort: Effort, stage: str, seconds: float, patience: int) -> None:
        self.judge = judge
        self.effort = effort
        self.stage = stage
        self.seconds = seconds
        self.patience = patience

    @property
    def exhausted(self) -> bool:
        return self.seconds <= 0 or self.effort.spent

    def consider(self, plan: Plan) -> None:
        if plan not in self.judge.scores:
            self.seconds -= self.judge.seconds(plan)
            self.judge(plan)
            self.effort.progress(self.stage, len(self.judge.scores), None)

    def improve(self, plan: Plan, moves: Callable[[Plan], list[Move]]) -> Plan:
        """Take each move that helps, likeliest first, and give up on a list after `patience` misses in a row."""
        self.consider(plan)
        start = None
        while plan != start and not self.exhausted:
            start, misses = plan, 0
            for move in moves(start):
                if misses >= self.patience or self.exhausted:
                    break
                if (moved := apply(self.judge.world, plan, move)) is None:
                    continue
                self.consider(moved)
                if self.judge(moved) < self.judge(plan):
                    plan, misses = moved, 0
                else:
                    misses += 1
        return plan


def apply(world: World, plan: Plan, move: Move) -> Plan | None:
    """The plan after the move, if the case allows it."""
    origin, destination, vehicles = move
    counts = list(plan)
    counts[origin] -= vehicles
    counts[destination] += vehicles
    return tuple(counts) if world.allows(tuple(counts)) else None


def likely_moves(rough: RoughModel, plan: Plan) -> list[Move]:
    """The moves that the case allows, the best by the rough model first."""
    return [move for _, move in sorted(_moves(rough, plan), key=lambda pair: -pair[0])]


def _moves(rough: RoughModel, plan: Plan) -> Iterator[tuple[float, Move]]:
    world = rough.world
    at_limit = np.count_nonzero(plan) == world.max_stations
    for origin in np.flatnonzero(plan).tolist():
        # At max_stations a new station opens only if an old one closes, with all its vehicles.
        for vehicles in sorted({1, plan[origin] if at_limit else 1}):
            counts = np.array(plan)
            counts[origin] -= vehicles
            gains = rough.gains(counts)
            can_open = np.count_nonzero(counts) < world.most_stations
            allowed = (counts + vehicles <= world.capacity) & ((counts > 0) | can_open)
            allowed[origin] = False
            for destination in np.flatnonzero(allowed).tolist():
                yield gains[destination] - gains[origin], (origin, destination, vehicles)
