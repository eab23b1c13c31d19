"""Each problem's `validate`, on an invented case of a usual size and on one ten times that."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from cities import write_city
from measure import Row, growth, in_own_process
from regions import write_region

import simopt


def write_case(folder: Path, key: str, table: pd.DataFrame, **keys: object) -> Path:
    folder.mkdir(parents=True)
    table.to_csv(folder / "table.csv", index_label="id")
    (folder / "case.toml").write_text("".join(f"{k} = {v!r}\n" for k, v in (keys | {key: "table.csv"}).items()))
    return folder


def write_province(folder: Path, towns: int) -> Path:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((towns, 2)) * 8 * np.sqrt(towns), columns=["x", "y"])
    table["population"] = rng.lognormal(8, 0.7, towns).round()
    table["max_physicians"] = 12
    keys = {"physicians": 4 * towns, "min_physicians_per_person": 0.0005, "metric": "euclidean", "minutes_per_unit": 1}
    return write_case(folder, "towns", table, problem="physicians", **keys)


def write_campus(folder: Path, buildings: int) -> Path:
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"floors": rng.integers(1, 12, buildings), "floor_height": 12})
    table = table.assign(corridor_length=rng.integers(10, 90, buildings), usage=rng.integers(1, 900, buildings))
    return write_case(folder, "buildings", table, problem="aeds", devices=int(1.5 * buildings), objective="mean")


SIZES = {
    "Ambulances: 1,000 zones, 20 stations, 10 vehicles": lambda at, n: write_city(at, 1_000 * n, 20 * n, 10 * n),
    "Earthquake: 24 towns, 3 scenarios": lambda at, n: write_region(at, towns=24 * n, scenarios=3, narrow=0.3),
    "Physicians: 200 towns": lambda at, n: write_province(at, 200 * n),
    "AEDs: 440 buildings": lambda at, n: write_campus(at, 440 * n),
}


def validate(folder: Path) -> str:
    """Returns what planning took, since that is the part that outgrows the case."""
    case, started = simopt.load(folder), time.perf_counter()
    plan = simopt.plan(case)
    planning = f"{time.perf_counter() - started:.1f} s" + (f" (gap {plan.gap:.1%})" if plan.gap else "")
    simopt.validate(case, plan)
    return planning


def tenfold(folder: Path) -> Iterator[Row]:
    for number, (name, write) in enumerate(SIZES.items()):
        # A first run compiles code, which would add to the usual size's cost and so hide the growth.
        in_own_process(validate, write(folder / f"{number}-first", 1))
        costs = [in_own_process(validate, write(folder / f"{number}-{times}", times)) for times in (1, 10)]
        yield Row(
            f"{name}, and ten times that", "", f"{growth(*costs)}; planning {costs[0].returned} to {costs[1].returned}"
        )
