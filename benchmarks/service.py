"""The cheapest roster and tuned relocation on Auckland. Its priorities, standards, shifts and hours are invented."""

from collections.abc import Iterator
from pathlib import Path

from measure import REAL_DATA, Row, interval, measure

import simopt
from simopt.core.run import Run
from simopt.studies.intervals import by_replication, difference
from simulations.streams import Streams

PRIORITIES = """id,share,target_minutes,target_share,travel_scale
critical,0.15,12,0.8,1
urgent,0.42,20,0.9,1
routine,0.43,45,0.9,1.4
"""
SHIFTS = "id,start,hours\nearly,7,8\nlate,15,8\nnight,23,8\n"
HOURS = [7, 6, 5, 5, 4, 5, 7, 9, 12, 13, 14, 14, 13, 13, 12, 12, 12, 13, 13, 12, 11, 10, 9, 8]
PAIRS = 10


def cheapest(folder: Path) -> Iterator[Row]:
    if not REAL_DATA.is_dir():
        return
    (folder / "priorities.csv").write_text(PRIORITIES)
    (folder / "shifts.csv").write_text(SHIFTS)
    reality = {
        "priorities": folder / "priorities.csv",
        "hourly_demand": HOURS,
        "handling_minutes": 1,
        "redispatch": "true",
    }
    keys = [f"--set=reality.{key}={value}" for key, value in reality.items()]
    flat, rostered = (
        measure("plan", REAL_DATA / "auckland", "--policy=cheapest", *keys, *more)
        for more in ([], [f"--set=shifts={folder / 'shifts.csv'}"])
    )
    before, after = (each.result["metrics"]["cost"]["predicted"] for each in (flat, rostered))
    for name, run in (("the same fleet all day", flat), ("three shifts", rostered)):
        yield Row(
            f"`plan auckland --policy=cheapest`, three priorities and {name}",
            "< 300 s",
            f"{run.seconds:.0f} s",
            run.seconds < 300,
        )
    saving = f"{before:.0f} to {after:.0f} vehicle hours a day: {1 - after / before:.1%} less"
    yield Row("What that roster saves against the smallest fleet that is the same all day", "", saving)


def relocation(_: Path) -> Iterator[Row]:
    if not REAL_DATA.is_dir():
        return
    runs = {}
    for rule in ("home", "expected_cover", "tuned"):
        problem = simopt.load(REAL_DATA / "auckland", objective="late", **{"reality.relocation": rule}).record.problem
        replicate = problem.replayer(problem.world.current, None, problem.reality)
        runs[rule] = [replicate(Run(Streams(0, number))).tallies for number in range(PAIRS)]

    def tallies(rule: str, metric: str) -> list:
        return [each[metric] for each in runs[rule]]

    late = {rule: 100 * by_replication(tallies(rule, "late_share")).mean() for rule in runs}
    measured = ", ".join(f"`{rule}` {share:.1f}%" for rule, share in late.items())
    yield Row(
        "Late calls on Auckland under today's plan, by the rule of relocation",
        "`tuned` ≤ 38%",
        measured,
        late["tuned"] <= 38,
    )
    gap = difference(tallies("tuned", "late_share"), tallies("expected_cover", "late_share"))
    points = interval({key: 100 * value for key, value in vars(gap).items()}, "+")
    yield Row(f"`tuned` less `expected_cover` in points, over {PAIRS} paired replications", "< 0", points, gap.high < 0)
    yield Row(
        "Its price: move-ups for each call", "", f"{by_replication(tallies('tuned', 'move_ups_per_call')).mean():.2f}"
    )
