"""Replay a plan with the model's assumptions dropped: all together, and then each alone on the same random events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from policies.decisions import Progress
from simopt.cases.realism import Assumption, Realism
from simopt.metrics import Metric
from simopt.studies.intervals import Interval, difference, interval
from simopt.studies.options import Options
from simulations.streams import Streams
from simulations.tallies import Overload, Replication

# Work is counted in simulated journeys. A first look has more replications where they are cheap. Paired ones need few.
FIRST_LOOK, FEWEST_PAIRED, FIRST_WORK, MOST_AT_FIRST = 10, 6, 100_000, 1_000
ENOUGH_WORK, MOST_REPLICATIONS = 3_000_000, 100_000

Replayer = Callable[[Any], Callable[[Streams], Replication]]


@dataclass(frozen=True)
class Effect:
    """How far dropping one assumption moves a metric. `change` is None if the service is then overloaded."""

    assumption: Assumption
    metric: str
    change: Interval | None


@dataclass(frozen=True, eq=False)
class Realistic:
    intervals: dict[str, Interval] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    replications: int = 0
    events: int = 0
    warnings: tuple[str, ...] = ()


def replay_realistically(
    replayer: Replayer, realism: Realism, metrics: Mapping[str, Metric], options: Options, progress: Progress
) -> Realistic:
    """Go on until the first metric of `ranked_by` is known to within the tolerance."""
    arm, name = _Arm(replayer(realism.whole), options.seed, progress, "Replaying [reality]"), realism.ranked_by[0]
    unit, warnings = metrics[name].unit, []
    try:
        goal = options.replications or arm.first_look(FIRST_LOOK)
        while True:
            found = interval(_tallies(arm.up_to(goal), name), unit.is_share)
            width = max(found.high - found.mean, found.mean - found.low)
            if options.replications or width <= max(options.tolerance * found.mean, unit.negligible):
                break
            if goal >= MOST_REPLICATIONS or sum(run.effort for run in arm.runs) >= ENOUGH_WORK:
                warnings.append(
                    f"The realistic {name} is known only to within {metrics[name].show(width)}, after {goal:,} "
                    "replications. More (--replications) would narrow that."
                )
                break
            goal = min(2 * goal, MOST_REPLICATIONS)
    except Overload as overload:
        return Realistic(warnings=(f"{overload} So there are no realistic figures.",))
    runs = arm.runs
    shared = [name for name in runs[0].tallies if all(name in run.tallies for run in runs)]
    intervals = {name: interval(_tallies(runs, name), metrics[name].unit.is_share) for name in shared}
    details = {key: np.array([run.details[key] for run in runs]) for key in runs[0].details}
    tables = {name: tabulate(details) for name, tabulate in realism.tables.items()}
    return Realistic(intervals, tables, len(runs), sum(run.events for run in runs), tuple(warnings))


def attribute(replayer: Replayer, realism: Realism, options: Options, progress: Progress) -> list[Effect]:
    """Each assumption's effect on each metric of `ranked_by`, the largest first."""
    neutral = _Arm(replayer(realism.neutral), options.seed, progress, "Replaying the model's world")
    effects = []
    for assumption, reality in realism.alone.items():
        arm = _Arm(replayer(reality), options.seed, progress, f"Dropping {', '.join(assumption.keys)} alone")
        try:
            count = options.replications or arm.first_look(FEWEST_PAIRED)
            for name in realism.ranked_by:
                change = difference(_tallies(arm.up_to(count), name), _tallies(neutral.up_to(count), name))
                effects.append(Effect(assumption, name, change))
        except Overload:
            effects += [Effect(assumption, name, None) for name in realism.ranked_by]

    def rank(effect: Effect) -> tuple[int, float]:
        return realism.ranked_by.index(effect.metric), -abs(effect.change.mean) if effect.change else -np.inf

    return sorted(effects, key=rank)


def _tallies(runs: Sequence[Replication], name: str) -> list[Any]:
    return [run.tallies[name] for run in runs]


class _Arm:
    """The replications of one reality, run as they are asked for."""

    def __init__(self, replicate: Callable[[Streams], Replication], seed: int, progress: Progress, stage: str) -> None:
        self.replicate, self.seed, self.progress, self.stage = replicate, seed, progress, stage
        self.runs: list[Replication] = []

    def up_to(self, count: int) -> list[Replication]:
        while len(self.runs) < count:
            self.progress(self.stage, len(self.runs), count)
            self.runs.append(self.replicate(Streams(self.seed, len(self.runs))))
        return self.runs[:count]

    def first_look(self, fewest: int) -> int:
        effort = sum(run.effort for run in self.up_to(fewest)) / fewest
        return int(np.clip(FIRST_WORK / max(effort, 1), fewest, MOST_AT_FIRST))
