"""Time and memory of reading each kind of file, at a usual size and at ten times that."""

from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from measure import Cost, Row, growth, in_own_process

import simopt

USUAL = {"CSV": 90_000, "CSV with decimal commas, UTF-16": 90_000, "Excel": 20_000, "TNTP": 90_000, "GraphML": 20_000}


def write_roads(folder: Path, form: str, count: int) -> Path:
    """An invented chain of roads."""
    minutes = np.random.default_rng(0).uniform(0.001, 0.01, count).round(5)
    roads = pd.DataFrame({"from": np.arange(count), "to": np.arange(count) + 1, "minutes": minutes})
    path = folder / ("roads.xlsx" if form == "Excel" else "roads")
    if form == "Excel":
        roads.to_excel(path, index=False)
    elif form == "TNTP":
        path.write_text(
            "<END OF METADATA>\n" + "".join(f"{a} {b} 1 1 {c} 0 0 0 0 1 ;\n" for a, b, c in roads.itertuples(False))
        )
    elif form == "GraphML":
        edges = [(a, b, {"length": str(1000 * c), "maxspeed": "30 mph"}) for a, b, c in roads.itertuples(False)]
        nx.write_graphml(nx.MultiDiGraph(edges), path)
    else:
        roads.to_csv(path, index=False, **{} if form == "CSV" else {"sep": ";", "decimal": ",", "encoding": "utf-16"})
    return path


def load(key: str, path: Path, stations: int, zones: int) -> None:
    tables = {
        "stations": pd.DataFrame({"id": range(stations)}),
        "zones": pd.DataFrame({"id": range(zones), "population": 1}),
    }
    simopt.load(
        {"problem": "ambulances", "vehicles": 1, "service_minutes": 9, "calls_per_hour": 1, key: path, **tables}
    )


def tenfold(folder: Path) -> Iterator[Row]:
    def row(name: str, costs: list[Cost]) -> Row:
        most = max(large / small for small, large in zip(costs[0][:2], costs[1][:2], strict=True))
        return Row(f"Reading {name}, and ten times that", "about ×10", growth(*costs), most < 12.5)

    for form, count in USUAL.items():
        costs = [in_own_process(load, "roads", write_roads(folder, form, times * count), 1, 9) for times in (1, 10)]
        yield row(f"{form}, {count:,} roads", costs)
    costs = []
    for zones in (2_000, 20_000):
        pd.DataFrame(np.random.default_rng(0).uniform(1, 30, (60, zones)).round(2)).to_csv(folder / "matrix")
        costs.append(in_own_process(load, "travel", folder / "matrix", 60, zones))
    yield row("a matrix of 60 × 2,000", costs)
