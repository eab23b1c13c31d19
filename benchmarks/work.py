"""The clock beside the estimates of seconds that the searches spend in its place."""

import time
from collections.abc import Iterator
from pathlib import Path

from cities import write_city
from measure import Row
from regions import write_region

import simopt
from policies.ambulances.scoring import Scorer
from policies.decisions import Effort
from policies.earthquake.decomposition import Decomposition

# Method, zones, stations and vehicles.
FLEETS = ("chain", 100, 6, 4), ("hypercube", 500, 14, 12), ("approximate", 2_000, 60, 30)
# Towns and scenarios.
REGIONS = (24, 3), (80, 8)


def estimates(folder: Path) -> Iterator[Row]:
    for method, zones, stations, vehicles in FLEETS:
        world = simopt.load(write_city(folder / method, zones, stations, vehicles)).record.problem.world
        plan, times = (1,) * vehicles + (0,) * (stations - vehicles), []
        for _ in range(6):  # The first loads the compiled code.
            scorer, started = Scorer(world, method), time.perf_counter()
            scorer(plan)
            times.append(time.perf_counter() - started)
        yield _row(f"Scoring {vehicles} vehicles by `{method}`", sorted(times[1:])[2], scorer.seconds(plan))

    simopt.plan(write_region(folder / "first", towns=12, scenarios=2, narrow=0.3))
    for towns, scenarios in REGIONS:
        world = simopt.load(write_region(folder / str(towns), towns, scenarios, narrow=0.3)).record.problem.world
        search, started = Decomposition(world, Effort(), range(len(world.costs))), time.perf_counter()
        search.best_plan()
        yield _row(f"The retrofits of {towns} towns", time.perf_counter() - started, search.seconds)


def _row(what: str, clock: float, estimate: float) -> Row:
    measured = f"{clock / estimate:.1f} ({clock:.3g} s against {estimate:.3g} s)"
    return Row(f"{what}: the clock as a multiple of the estimate", "", measured)
