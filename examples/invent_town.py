"""Write the tables of the invented town, ambulances-town. Usage: python invent_town.py FOLDER"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

SIDE, BLOCK_KM, PEOPLE = 49, 0.35, 240_000
BRIDGES = (12, 24, 36)  # the streets that cross the river
# East, north and radius in km, and weight.
DISTRICTS = np.array([(8.0, 6.5, 2.0, 1.0), (9.5, 11.5, 1.6, 0.55), (3.0, 12.0, 1.3, 0.4), (14.0, 3.5, 1.3, 0.4)])
STATIONS = pd.DataFrame(
    [
        ("Central", 8.3, 6.3, 4, 3),
        ("Harbour", 11.0, 7.6, 2, 2),
        ("Old Town", 6.3, 7.4, 2, 2),
        ("North Bank", 8.5, 10.7, 3, 1),
        ("College", 10.6, 12.6, 2, 0),
        ("Westfield", 3.5, 11.9, 2, 0),
        ("Mill Lane", 4.2, 4.3, 2, 0),
        ("South Gate", 8.4, 3.9, 2, 1),
        ("Eastwood", 13.5, 4.0, 2, 0),
        ("Ring Road", 12.7, 10.5, 2, 0),
        ("Heath", 6.2, 13.4, 1, 0),
    ],
    columns=["id", "x", "y", "capacity", "vehicles"],
)
HOSPITALS = pd.DataFrame({"id": ["General", "North Infirmary"], "x": [7.3, 9.6], "y": [5.4, 11.8]})


def density(points: NDArray[np.float64]) -> NDArray[np.float64]:
    away = np.linalg.norm(points[:, None] - DISTRICTS[:, :2], axis=2)
    return np.exp(-((away / DISTRICTS[:, 2]) ** 2) / 2) @ DISTRICTS[:, 3] + 0.01


def north_of_river(point: NDArray[np.float64]) -> NDArray[np.float64]:
    return point[..., 1] - 9.1 - 0.6 * np.sin(point[..., 0] / 2)


def streets(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A bent grid with a main road every six blocks, and fewer side streets where fewer people live."""
    grid = nx.grid_2d_graph(SIDE, SIDE)
    at = {
        node: BLOCK_KM * np.array(node) + 0.25 * np.sin(np.array(node[::-1]) / 5) + rng.normal(0, 0.04, 2)
        for node in grid
    }
    town: nx.Graph[tuple[int, int]] = nx.Graph()
    for start, end in grid.edges:
        main = any(start[axis] == end[axis] and start[axis] % 6 == 0 and 0 < start[axis] < SIDE - 1 for axis in (0, 1))
        crosses = north_of_river(at[start]) * north_of_river(at[end]) < 0
        if crosses and not (start[0] == end[0] and start[0] in BRIDGES):
            continue
        if main or rng.random() < min(0.3 + 4 * density(at[start][None])[0], 0.92):
            km_an_hour = 55 if main else 28
            town.add_edge(start, end, minutes=60 * np.linalg.norm(at[start] - at[end]) / km_an_hour)
    joined = max(nx.connected_components(town), key=len)
    ids = {node: f"n{index}" for index, node in enumerate(sorted(joined))}
    nodes = pd.DataFrame([(ids[node], *at[node]) for node in ids], columns=["id", "x", "y"])
    links = [(ids[start], ids[end], minutes) for start, end, minutes in town.edges(data="minutes") if start in ids]
    return nodes, pd.DataFrame(links, columns=["from", "to", "minutes"])


def zones(rng: np.random.Generator) -> pd.DataFrame:
    steps = np.arange(0.5, 16.5, 0.7)
    points = np.array([(east, north) for east in steps for north in steps])
    points += rng.normal(0, 0.1, points.shape)
    people = density(points) * rng.lognormal(0, 0.3, len(points))
    kept = (np.abs(north_of_river(points)) > 0.3) & ((people > 0.03) | (rng.random(len(points)) < 0.3))
    table = pd.DataFrame(points[kept], columns=["x", "y"])
    table.insert(0, "id", [f"z{index:03}" for index in range(len(table))])
    return table.assign(population=(PEOPLE * people[kept] / people[kept].sum()).round().astype(int))


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    nodes, roads = streets(rng)
    tables = {"nodes": nodes, "roads": roads, "zones": zones(rng), "stations": STATIONS, "hospitals": HOSPITALS}
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.round(3).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
