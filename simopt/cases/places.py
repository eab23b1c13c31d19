"""Tables of places, and their coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simopt.cases.tables import LARGEST, Table
from simulations.arrays import Floats

EARTH_KM = 6371.0

Frame = Literal["lat, lon", "x, y"]
FRAMES: tuple[Frame, ...] = ("lat, lon", "x, y")


@dataclass(frozen=True, eq=False)
class Places:
    """`points` has, for each kind of coordinates in the table, [place, (east, north)], with NaN for empty cells."""

    table: Table
    ids: list[str]
    points: dict[Frame, Floats]


def read_places(table: Table) -> Places:
    ids = table.ids()
    points = {}
    for frame, (east, north) in zip(FRAMES, (("lon", "lat"), ("x", "y")), strict=True):
        if east in table and north in table:
            points[frame] = np.column_stack([table.numbers(axis, np.nan, least=-LARGEST) for axis in (east, north)])
    if "lat, lon" in points:
        _check_degrees(table, points["lat, lon"])
    return Places(table, ids, points)


def _check_degrees(table: Table, points: Floats) -> None:
    lon, lat = points.T
    swapped = np.flatnonzero((np.abs(lat) > 90) & (np.abs(lat) <= 180) & (np.abs(lon) <= 90))
    if len(swapped):
        _report_swapped(table, swapped, f"{lat[swapped[0]]:g} cannot be a latitude")
    for column, degrees, limit in (("lat", lat, 90), ("lon", lon, 180)):
        for index in np.setdiff1d(np.flatnonzero(np.abs(degrees) > limit), swapped).tolist():
            table.fault(index, column, f"{degrees[index]:g} is not between -{limit} and {limit} degrees.")
            points[index] = np.nan
    points[swapped] = np.nan


def check_same_region(tables: Sequence[Places]) -> None:
    """Find swapped degrees that are each in range, as in New York or Paris, by how far they are from the rest."""
    located = [(places.table, places.points["lat, lon"]) for places in tables if "lat, lon" in places.points]
    located = [(table, points) for table, points in located if np.isfinite(points).all(axis=1).any()]
    if not located:
        return
    largest, points = max(located, key=lambda pair: len(pair[1]))
    centre = np.nanquantile(points, 0.5, axis=0, method="lower")
    for table, points in located:
        away, away_if_swapped = haversine_km(points, centre), haversine_km(points[:, ::-1], centre)
        swapped = np.flatnonzero((away > 200) & (away_if_swapped < away / 5))
        if len(swapped):
            evidence = f"this place is {away[swapped[0]]:,.0f} km from the middle of {largest.name}"
            _report_swapped(table, swapped, evidence, "" if table is largest else f", here or in {largest.name}")


def _report_swapped(table: Table, rows: np.ndarray, evidence: str, where: str = "") -> None:
    extent = "this row" if len(rows) == 1 else f"{len(rows):,} rows"
    table.fault(int(rows[0]), "lat", f"{evidence}. lat and lon look swapped in {extent}. Exchange them{where}.")


def haversine_km(first: Floats, second: Floats) -> Floats:
    """Great-circle distances between points whose last axis is (lon, lat)."""
    chord = np.linalg.norm(on_sphere(first) - on_sphere(second), axis=-1)
    return 2 * EARTH_KM * np.arcsin(np.minimum(chord / 2, 1))


def on_sphere(points: Floats) -> Floats:
    """Points on the unit sphere, where nearer in a straight line is nearer on the ground."""
    lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
