"""Invented cities for the ambulance benchmarks: a few dense centres in thinner suburbs."""

from pathlib import Path

import numpy as np
import pandas as pd


def write_city(folder: Path, zones: int, stations: int, vehicles: int, busy: float = 0.5, seed: int = 0) -> Path:
    """Write a case in which vehicles are busy for about that share of the time. Returns its folder."""
    rng, side = np.random.default_rng(seed), 6 * np.sqrt(vehicles)
    points, centres = rng.random((zones, 2)) * side, rng.uniform(0.15, 0.85, (2 + vehicles // 15, 2)) * side
    away = np.linalg.norm(points[:, None] - centres, axis=2)
    people = rng.lognormal(0, 0.5, zones) * (1 + 8 * np.exp(-((away / 4) ** 2) / 2).sum(axis=1))
    sites = rng.choice(zones, stations, replace=False, p=np.sqrt(people) / np.sqrt(people).sum())
    places = pd.DataFrame(points.round(3), columns=["x", "y"]).rename_axis("id")
    folder.mkdir(parents=True, exist_ok=True)
    places.assign(population=(100 * people).round()).to_csv(folder / "zones.csv")
    places.iloc[sites].rename("s{}".format).to_csv(folder / "stations.csv")
    keys = {"problem": '"ambulances"', "vehicles": vehicles, "service_minutes": 40, "target_minutes": 8}
    keys |= {"calls_per_hour": round(60 * busy * vehicles / 47, 2), "metric": '"euclidean"', "minutes_per_unit": 1.5}
    keys |= {"zones": '"zones.csv"', "stations": '"stations.csv"'}
    (folder / "case.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    return folder
