"""How far a case's places spread, and which of them lie far from the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simopt.files.places import FRAMES, Frame, Places
from simopt.words import figure, listing
from simulations.arrays import Floats
from simulations.distances import EARTH_KM, haversine_km, on_sphere


class Scale(NamedTuple):
    """What counts as far, in km, for a way of moving."""

    from_the_rest: float
    from_a_node: float
    beside_a_node: float  # nearer than this, a place may as well be at the node
    km_per_unit: float | None  # of x and y, if that is known


DRIVING, WALKING = Scale(50, 2, 0.25, None), Scale(2, 0.1, 0.05, 0.001)
# A place is far from the rest if it is so many times as far from their middle as any of them.
TIMES_FURTHER = 5
# With no unit, fewer places than this say too little of the map's scale.
FEWEST_FOR_A_SCALE = 4


def distances(first: Floats, second: Floats, frame: Frame) -> Floats:
    """Point by point: km between degrees, and else in the units of x and y."""
    return haversine_km(first, second) if frame == "lat, lon" else np.linalg.norm(first - second, axis=-1)


def survey(groups: Sequence[Places], scale: Scale, warns: bool = True) -> None:
    """Say how large the map is, and warn of places that cannot be on it."""
    for frame in FRAMES:
        located = [places for places in groups if frame in places.points]
        points = np.vstack([np.empty((0, 2)), *(places.points[frame] for places in located)])
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            continue
        # However many addresses were not found, 0, 0 is one place, and not the middle.
        found = points[points.any(axis=1)]
        if len(found) and len(points) - len(found) > 1:
            points = np.vstack([found, np.zeros(2)])
        faults, middle = located[0].table.faults, _middle(found if 0 < len(found) < 3 else points, frame)
        faults.understood["Map"] = _extent(points, middle, frame, scale)
        if warns:
            limit = _limit(distances(points, middle, frame), frame, scale)
            for places in located:
                _warn_if_far(places, frame, middle, limit, scale)
                _warn_if_all_at_one_point(places, frame)
        return


def _middle(points: Floats, frame: Frame) -> Floats:
    """The place nearest to the median, which on the sphere is not misled by the date line."""
    spread = on_sphere(points) if frame == "lat, lon" else points
    return points[np.linalg.norm(spread - np.median(spread, axis=0), axis=1).argmin()]


def _extent(points: Floats, middle: Floats, frame: Frame, scale: Scale) -> str:
    if frame == "x, y":
        unit = " m" if scale.km_per_unit else ""
        width, height = map(figure, np.ptp(points, axis=0))
        return f"The places span {width}{unit} in x and {height}{unit} in y."
    east = (points[:, 0] - middle[0] + 180) % 360 - 180
    width = EARTH_KM * np.radians(np.ptp(east)) * np.cos(np.radians(middle[1]))
    height = EARTH_KM * np.radians(np.ptp(points[:, 1]))
    lat = f"{abs(middle[1]):.2f} {'south' if middle[1] < 0 else 'north'}"
    lon = f"{abs(middle[0]):.2f} {'west' if middle[0] < 0 else 'east'}"
    size = f"{figure(width)} km from west to east and {figure(height)} km from south to north"
    return f"The places span {size}, around {lat}, {lon}."


def _limit(away: Floats, frame: Frame, scale: Scale) -> float:
    """Past this lie only places that a wide gap parts from the nearer half and its neighbours."""
    km_per_unit = 1 if frame == "lat, lon" else scale.km_per_unit
    away = np.sort(away)
    rest = (len(away) + 1) // 2
    if km_per_unit is None:
        rest, limits = max(rest, FEWEST_FOR_A_SCALE), np.where(away > 0, 2 * TIMES_FURTHER * away, np.inf)
    else:
        limits = np.maximum(TIMES_FURTHER * away, scale.from_the_rest / km_per_unit)
    gaps = np.flatnonzero(away[rest:] > limits[rest - 1 : -1])
    return float(limits[rest - 1 + gaps[0]]) if len(gaps) else np.inf


def _warn_if_far(places: Places, frame: Frame, middle: Floats, limit: float, scale: Scale) -> None:
    points, table = places.points[frame], places.table
    away = distances(points, middle, frame)
    far = np.flatnonzero(away > limit)
    if not len(far):
        return
    far = far[np.argsort(-away[far], kind="stable")]
    point, hint = points[far[0]], "Check the coordinates."
    if not point.any():
        hint = "It is at 0, 0, which often stands for an address that was not found."
    else:
        for column, signs in zip(("lon", "lat") if frame == "lat, lon" else "xy", ((-1, 1), (1, -1)), strict=True):
            if distances(point * signs, middle, frame) <= limit:
                hint = f"Has its {column} the wrong sign?"
    unit = " km" if frame == "lat, lon" else " m" if scale.km_per_unit else ""
    others = f" Also far off: {listing([places.ids[index] for index in far[1:]])}." if len(far) > 1 else ""
    table.faults.warn(
        f'{table.name}, {table.place(far[0])}: "{places.ids[far[0]]}" is {figure(away[far[0]])}{unit} from the middle '
        f"of the other places, and counts like any of them. {hint}{others}"
    )


def _warn_if_all_at_one_point(places: Places, frame: Frame) -> None:
    points, table = places.points[frame], places.table
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) > 1 and not np.ptp(points, axis=0).any():
        table.faults.warn(f"{table.name}: all {len(points):,} of its places have the same {frame}.")
