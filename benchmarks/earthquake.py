"""Time and memory of the earthquake planner, and its speed against the papers' MILP.

Usage: python benchmarks/earthquake.py
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from measure import REAL_DATA, ROOT, has_real_data, measure, print_machine, print_table
from regions import write_region

import simopt

COAST = ROOT / "examples" / "earthquake-coast"
MOST_SECONDS = 200


def whole_runs(folder: Path, real: bool) -> Iterator[list[str]]:
    runs = {"earthquake-coast": [COAST, "--set=reality={}"]}
    if real:
        auckland = REAL_DATA / "auckland" / "earthquake.toml"
        runs |= {
            "auckland": [auckland],
            "auckland, `--time-limit 10`": [auckland, "--time-limit", "10"],
            "auckland, `objective = worst`": [auckland, "--set", "objective=worst"],
            "auckland, `whole_teams`": [auckland, "--set", "whole_teams=true"],
        }
    runs["240 invented towns"] = [write_region(folder / "large", towns=240, scenarios=3, narrow=0.3)]
    for name, arguments in runs.items():
        run = measure("run", *arguments)
        yield [name, *run.cost, f"{run.result['gap']:.2%}", *run.objective()]


def against_the_papers(folder: Path) -> Iterator[list[str]]:
    # Neither policy should pay for loading the compiled code.
    simopt.plan(COAST)
    for towns, narrow in ((10, 0), (10, 0.3), (24, 0.3)):
        region = write_region(folder / "small", towns=towns, scenarios=3, narrow=narrow)
        seconds, risks = [], []
        for policy in ("optimal", "paper"):
            case, started = simopt.load(region), time.perf_counter()
            result = simopt.plan(case, policy, time_limit=MOST_SECONDS)
            seconds.append(time.perf_counter() - started)
            risks.append(f"{result.metrics['death_risk']['predicted']:.4f}, {result.status}")
        ratio = "over " * (seconds[1] >= MOST_SECONDS) + f"{seconds[1] / seconds[0]:,.0f}"
        yield [str(towns), f"{narrow:.0%}", *(f"{each:.2f}" for each in seconds), ratio, *risks]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        header = ["case", "seconds", "MB", "gap", "predicted", "replayed (95%)", "confirmed"]
        print_table(header, whole_runs(Path(scratch), has_real_data()))
        header = [
            "towns",
            "roads with a capacity",
            "`optimal` (s)",
            "`paper` (s)",
            "ratio",
            "`optimal` risk",
            "`paper` risk",
        ]
        print_table(header, against_the_papers(Path(scratch)))
