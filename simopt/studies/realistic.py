"""Replay a plan with the model's assumptions dropped: all together, and then each alone on the same random events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simopt.cases.realism import Assumption, Realism
from simopt.cases.schema import Named
from simopt.metrics import Metric
from simopt.studies.arms import Arms
from simopt.studies.intervals import Interval, difference, interval
from simopt.studies.options import Options
from simulations.tallies import Overload, Replication

# Work is counted in simulated journeys. A first look has more replications where they are cheap. Paired ones need few.
FIRST_LOOK, FEWEST_PAIRED, FIRST_WORK, MOST_AT_FIRST = 10, 6, 100_000, 1_000
ENOUGH_WORK, MOST_REPLICATIONS = 3_000_000, 100_000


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
    arms: Arms, realism: Realism, metrics: Mapping[str, Metric], options: Options, also_known: str | None = None
) -> Realistic:
    """Go on until the first metric of `ranked_by`, and `also_known`, are known to within the tolerance."""

    def too_rough(runs: Sequence[Replication], name: str) -> str | None:
        found, unit = interval(tallies_of(runs, name), metrics[name].unit.is_share), metrics[name].unit
        width = max(found.high - found.mean, found.mean - found.low)
        message = f"The realistic {name} is known only to within {metrics[name].show(width)}."
        return None if width <= max(options.tolerance * found.mean, unit.negligible) else message

    warnings: list[str] = []
    try:
        runs = arms.up_to("whole", options.replications or first_look(arms, "whole", FIRST_LOOK))
        watched = [name for name in (realism.ranked_by[0], also_known) if name and name in runs[0].tallies]
        while not options.replications and (rough := [each for name in watched if (each := too_rough(runs, name))]):
            if len(runs) >= MOST_REPLICATIONS or sum(run.effort for run in runs) >= ENOUGH_WORK:
                warnings.append(f"{rough[0]} More than {len(runs):,} --replications would narrow that.")
                break
            runs = arms.up_to("whole", min(2 * len(runs), MOST_REPLICATIONS))
    except Overload as overload:
        return Realistic(warnings=(f"{overload} So there are no realistic figures.",))
    shared = [name for name in runs[0].tallies if all(name in run.tallies for run in runs)]
    intervals = {name: interval(tallies_of(runs, name), metrics[name].unit.is_share) for name in shared}
    details = {key: np.array([run.details[key] for run in runs]) for key in runs[0].details}
    tables = {name: tabulate(details) for name, tabulate in realism.tables.items()}
    return Realistic(intervals, tables, len(runs), sum(run.events for run in runs), tuple(warnings))


def attribute(arms: Arms, realism: Realism, options: Options) -> tuple[Effect, ...]:
    """Each assumption's effect on each metric of `ranked_by`, the largest first."""
    effects = []
    for assumption in realism.alone:
        # The only assumption is the whole of reality, whose replications are already there.
        world = "whole" if len(realism.alone) == 1 else assumption
        try:
            count = options.replications or max(first_look(arms, world, FEWEST_PAIRED), len(arms.runs[world]))
            for name in realism.ranked_by:
                dropped, kept = (tallies_of(arms.up_to(each, count), name) for each in (world, "neutral"))
                effects.append(Effect(assumption, name, difference(dropped, kept)))
        except Overload:
            effects += [Effect(assumption, name, None) for name in realism.ranked_by]

    def rank(effect: Effect) -> tuple[int, float]:
        return realism.ranked_by.index(effect.metric), -abs(effect.change.mean) if effect.change else -np.inf

    return tuple(sorted(effects, key=rank))


def compared_on(named: Named[Any]) -> tuple[str, str]:
    """The world and the metric by which two plans are compared."""
    return ("whole", named.realism.ranked_by[0]) if named.realism else ("modelled", named.objective)


def tallies_of(runs: Sequence[Replication], name: str) -> list[Any]:
    return [run.tallies[name] for run in runs]


def first_look(arms: Arms, world: object, fewest: int) -> int:
    effort = sum(run.effort for run in arms.up_to(world, fewest)) / fewest
    return int(np.clip(FIRST_WORK / max(effort, 1), fewest, MOST_AT_FIRST))
