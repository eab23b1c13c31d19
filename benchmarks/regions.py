"""Invented regions for the earthquake benchmarks: towns at random, joined to their neighbours."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay


def write_region(folder: Path, towns: int, scenarios: int, narrow: float, seed: int = 0) -> Path:
    """Write a case in which the share `narrow` of the roads have a capacity. Returns its folder."""
    rng = np.random.default_rng(seed)
    points = rng.random((towns, 2)) * 18 * np.sqrt(towns)
    triangles = Delaunay(points).simplices
    ends = np.unique(np.sort(np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])), axis=0)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    # About three roads to a town, as in a real network.
    kept = np.argsort(lengths)[: int(1.7 * towns)]
    roads = pd.DataFrame({"id": kept, "from": ends[kept, 0], "to": ends[kept, 1], "minutes": lengths[kept].round(1)})
    roads["capacity"] = np.where(rng.random(len(roads)) < narrow, rng.integers(10, 60, len(roads)), np.nan)
    roads["retrofit_cost"] = np.where(rng.random(len(roads)) < 0.4, rng.integers(2, 10, len(roads)), np.nan)
    nodes = np.unique(ends[kept])
    count = max(3, towns // 12)
    hospitals = pd.DataFrame({"id": [f"h{n}" for n in range(count)], "node": rng.choice(nodes, count, replace=False)})
    hospitals["capacity"] = (rng.uniform(15, 25, count) * towns / count).round()
    hospitals["retrofit_cost"] = rng.integers(8, 20, count)

    injured, road_damage, hospital_damage = [], [], []
    for scenario in (f"q{number}" for number in range(scenarios)):
        injured += [(scenario, node, rng.integers(0, 40)) for node in nodes]
        for road in roads[roads.retrofit_cost.notna() & (rng.random(len(roads)) < 0.6)].itertuples():
            closed = rng.random() < 0.7
            road_damage.append((scenario, road.id, 0 if closed else None, None if closed else 2 * road.minutes))
        hospital_damage += [(scenario, h.id, round(h.capacity * rng.uniform(0.3, 0.9))) for h in hospitals.itertuples()]
    tables = {
        "roads": roads,
        "hospitals": hospitals,
        "injured": pd.DataFrame(injured, columns=["scenario", "zone", "injured"]),
        "road_damage": pd.DataFrame(road_damage, columns=["scenario", "road", "capacity", "minutes"]),
        "hospital_damage": pd.DataFrame(hospital_damage, columns=["scenario", "hospital", "capacity"]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    budget = round((roads.retrofit_cost.sum() + hospitals.retrofit_cost.sum()) / 3)
    keys = ['problem = "earthquake"', f"budget = {budget}", f"teams = {towns // 4}"]
    (folder / "case.toml").write_text("\n".join([*keys, *(f'{name} = "{name}.csv"' for name in tables), ""]))
    return folder
