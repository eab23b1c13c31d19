"""Time, memory and accuracy of the ambulance planner. Usage: python benchmarks/ambulances.py"""

import time
from collections.abc import Iterator

from measure import CASES, REAL_DATA, ROOT, has_real_data, measure, print_machine, print_table

import simopt

TOWN = ROOT / "examples" / "ambulances-town"


def whole_runs(real: bool) -> Iterator[list[str]]:
    for case in [TOWN, *([REAL_DATA / "auckland", REAL_DATA / "manhattan"] if real else [])]:
        run = measure("run", case, "--set=reality={}")
        yield [case.name, *run.cost, *run.objective()]


def grid_searches() -> Iterator[list[str]]:
    for number in range(1, 7):
        case = simopt.load(CASES / f"ambulances-grid-{number}", vehicles=4)
        started = time.perf_counter()
        result = simopt.plan(case)
        yield [str(number), f"{time.perf_counter() - started:.2f}", result.status]


def errors(real: bool) -> Iterator[list[str]]:
    """Each method against one long replay of today's plan."""
    for source in [TOWN, *([REAL_DATA / "auckland"] if real else [])]:
        for rule in ("lost", "wait"):
            case = simopt.load(source, when_all_busy=rule, reality=None)
            replayed = simopt.validate(case, "current", replications=100).metrics["response_minutes"]["modelled"]
            row = [source.name, rule, f"{replayed['mean']:.3f} ± {replayed['high'] / replayed['mean'] - 1:.2%}"]
            for method in ("hypercube", "approximate"):
                result = simopt.plan(simopt.load(source, when_all_busy=rule, method=method, reality=None), "current")
                row.append(f"{result.metrics['response_minutes']['predicted'] / replayed['mean'] - 1:+.2%}")
            yield row


if __name__ == "__main__":
    print_machine()
    real = has_real_data()
    print_table(["case", "seconds", "MB", "predicted", "replayed (95%)", "confirmed"], whole_runs(real))
    print_table(["grid example, 4 vehicles", "seconds", "status"], grid_searches())
    print_table(["case", "calls", "replayed response", "hypercube", "approximate"], errors(real))
