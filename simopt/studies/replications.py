"""Replay until the verdicts are settled, without spoiling the intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from simopt.metrics import Metric
from simopt.studies.intervals import Interval, interval
from simopt.studies.verdicts import Verdict, verdict
from simulations.tallies import Replication

# The first look needs both. A replication of a small earthquake has only a few events.
FIRST_LOOK, FIRST_EVENTS = 40, 50_000
MOST_REPLICATIONS, ENOUGH_WORK = 100_000, 5_000_000
# Stopping as soon as the 95% intervals settle every verdict would favour lucky runs. So there are few looks, each at
# twice the replications of the last, and they stop on a much wider interval. Each look is still one more chance to be
# lucky, so after several the reported interval needs a higher nominal level to cover 95% of the time.
STOPPING_LEVEL = 0.999
LEVEL_AFTER_SEVERAL_LOOKS = 0.97


@dataclass(frozen=True)
class Replayed:
    intervals: dict[str, Interval]
    verdicts: dict[str, Verdict]
    replications: int
    events: int
    doubt: str | None
    breach: str | None


def replay_until_settled(
    up_to: Callable[[int], Sequence[Replication]],
    predicted: Mapping[str, float],
    metrics: Mapping[str, Metric],
    tolerance: float,
    replications: int | None = None,
) -> Replayed:
    """`up_to` gives the first so many replications. Take a fixed number, or else as many as the verdicts need."""
    runs = up_to(replications or FIRST_LOOK)

    def judge(level: float) -> Replayed:
        doubt = next((run.doubt for run in runs if run.doubt), None)
        breach = next((run.breach for run in runs if run.breach), None)
        intervals = {
            name: interval([run.tallies[name] for run in runs], metrics[name].unit.is_share, level)
            for name in runs[0].tallies
        }
        foregone: Verdict | None = "refuted" if breach else "inconclusive" if doubt else None
        verdicts = {
            name: foregone or verdict(predicted[name], replayed, metrics[name].unit, tolerance, metrics[name].is_worst)
            for name, replayed in intervals.items()
        }
        return Replayed(intervals, verdicts, len(runs), sum(run.events for run in runs), doubt, breach)

    goal, level = replications or max(FIRST_LOOK, FIRST_EVENTS // max(runs[0].events, 10)), 0.95
    while True:
        runs = up_to(goal)
        look = judge(STOPPING_LEVEL)
        capped = len(runs) >= MOST_REPLICATIONS or sum(run.effort for run in runs) >= ENOUGH_WORK
        if replications or capped or look.doubt or "inconclusive" not in look.verdicts.values():
            return judge(level)
        goal, level = min(2 * goal, MOST_REPLICATIONS), LEVEL_AFTER_SEVERAL_LOOKS
