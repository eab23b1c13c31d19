"""Replay a plan with the model's assumptions dropped: all together, and then each alone on the same random events."""

from collections.abc import Mapping, Sequence

import numpy as np

from simopt.core.metrics import Metric
from simopt.core.reality import Assumptions
from simopt.core.records import Effect, Realistic
from simopt.errors import OverloadError
from simopt.studies.intervals import difference, interval
from simopt.studies.replications import Replay, Replications, Variant, metrics_in_all, tallies_of
from simulations.tallies import Replication, events_and_draws

# Work is counted in simulated journeys. A first look has more replications where they are cheap. Paired ones need few.
FIRST_LOOK, FEWEST_PAIRED, FIRST_WORK, MOST_AT_FIRST = 10, 6, 100_000, 1_000
ENOUGH_WORK, MOST_REPLICATIONS = 3_000_000, 100_000


def replay_realistically(
    plan: Replications, assumptions: Assumptions[object], metrics: Mapping[str, Metric], also_known: str | None = None
) -> Realistic:
    """Go on until the first metric of `ranked_by`, and `also_known`, are known to within the tolerance."""
    options = plan.work.options

    def too_wide(runs: Sequence[Replication], name: str) -> str | None:
        found, unit = interval(tallies_of(runs, name), metrics[name].unit.is_share), metrics[name].unit
        width = max(found.high - found.mean, found.mean - found.low)
        message = f"The realistic {name} is known only to within {unit.show(width)}."
        return None if width <= unit.margin(found.mean, options.tolerance) else message

    warnings: list[str] = []
    try:
        runs = plan.up_to(Replay.REALISTIC, options.replications or first_look(plan, Replay.REALISTIC, FIRST_LOOK))
        while not options.replications:
            watched = [name for name in (assumptions.ranked_by[0], also_known) if name and name in metrics_in_all(runs)]
            if not (doubts := [doubt for name in watched if (doubt := too_wide(runs, name))]):
                break
            if len(runs) >= MOST_REPLICATIONS or sum(run.effort for run in runs) >= ENOUGH_WORK:
                warnings.append(f"{doubts[0]} More than {len(runs):,} --replications would narrow that.")
                break
            runs = plan.up_to(Replay.REALISTIC, min(2 * len(runs), MOST_REPLICATIONS))
    except OverloadError as overload:
        return Realistic(warnings=(f"{overload} So there are no realistic figures.",))
    intervals = {name: interval(tallies_of(runs, name), metrics[name].unit.is_share) for name in metrics_in_all(runs)}
    details = {key: np.array([run.details[key] for run in runs]) for key in runs[0].details}
    tables = {name: tabulate(details) for name, tabulate in assumptions.tables.items()}
    return Realistic(intervals, tables, len(runs), *events_and_draws(runs), tuple(warnings))


def attribute(plan: Replications, assumptions: Assumptions[object]) -> tuple[Effect, ...]:
    """Each assumption's effect on each metric of `ranked_by`, the largest first."""
    effects = []
    for assumption in assumptions.each_dropped:
        # The only assumption is the whole of reality, whose replications are already there.
        variant = Replay.REALISTIC if len(assumptions.each_dropped) == 1 else assumption
        try:
            count = plan.work.options.replications or max(first_look(plan, variant, FEWEST_PAIRED), plan.done(variant))
            dropped, kept = plan.up_to(variant, count), plan.up_to(Replay.BASELINE, count)
        except OverloadError:
            effects += [Effect(assumption, name, None) for name in assumptions.ranked_by]
            continue
        for name in assumptions.ranked_by:
            effects.append(Effect(assumption, name, difference(tallies_of(dropped, name), tallies_of(kept, name))))

    def rank(effect: Effect) -> tuple[int, float]:
        return assumptions.ranked_by.index(effect.metric), -abs(effect.change.mean) if effect.change else -np.inf

    return tuple(sorted(effects, key=rank))


def first_look(plan: Replications, variant: Variant, fewest: int) -> int:
    effort = sum(run.effort for run in plan.up_to(variant, fewest)) / fewest
    return int(np.clip(FIRST_WORK / max(effort, 1), fewest, MOST_AT_FIRST))
