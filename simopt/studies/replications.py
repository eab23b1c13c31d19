"""Replay until the verdicts are settled, without spoiling the intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from policies.decisions import Progress, silent
from simopt.metrics import Metric
from simopt.studies.intervals import Interval, interval
from simopt.studies.verdicts import Verdict, verdict
from simulations.tallies import Replication

FIRST_LOOK = 40
MOST_REPLICATIONS = 640
ENOUGH_EVENTS = 5_000_000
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


def replay_until_settled(
    replicate: Callable[[int], Replication],
    predicted: Mapping[str, float],
    metrics: Mapping[str, Metric],
    tolerance: float,
    replications: int | None = None,
    progress: Progress = silent,
) -> Replayed:
    """Run `replicate(0)`, `replicate(1)` and so on: a fixed number, or else as many as the verdicts need."""
    runs: list[Replication] = []

    def judge(level: float) -> Replayed:
        doubt = next((run.doubt for run in runs if run.doubt), None)
        intervals = {
            name: interval([run.tallies[name] for run in runs], metrics[name].unit.is_share, level)
            for name in runs[0].tallies
        }
        verdicts = {
            name: "inconclusive" if doubt else verdict(predicted[name], replayed, metrics[name].unit, tolerance)
            for name, replayed in intervals.items()
        }
        return Replayed(intervals, verdicts, len(runs), sum(run.events for run in runs), doubt)

    goal, level = replications or FIRST_LOOK, 0.95
    while True:
        while len(runs) < goal:
            progress("Replaying", len(runs), goal)
            runs.append(replicate(len(runs)))
        look = judge(STOPPING_LEVEL)
        capped = len(runs) >= MOST_REPLICATIONS or look.events >= ENOUGH_EVENTS
        if replications or capped or look.doubt or "inconclusive" not in look.verdicts.values():
            return judge(level)
        goal, level = 2 * goal, LEVEL_AFTER_SEVERAL_LOOKS
