"""AED cases with points and spots: reading them, and their plans and tables in the user's ids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from policies.decisions import Prediction
from policies.errors import InputError
from simopt.cases import limits
from simopt.cases.aeds.plans import NamedAeds
from simopt.cases.faults import Faults
from simopt.cases.geography import Drawing, Geography, geography, map_or_sketch
from simopt.cases.geojson import Feature, at_places
from simopt.cases.places import FRAMES, Places, check_same_region, degrees_hint, read_places
from simopt.cases.roads import Roads, locate
from simopt.cases.tables import Table, index_of
from simopt.words import counted, suggestion
from simulations.aeds.world import Device, Layout, Plan, World
from simulations.arrays import Floats, sums_by
from simulations.distances import Metric

DECIMALS = 9


@dataclass(frozen=True, eq=False)
class NamedLayout(NamedAeds):
    layout: Layout
    points: list[str]
    spots: list[str]
    table_names = ("spots", "one_more_device", "points")

    def describe(self) -> str:
        sizes = (self.world.devices, "device"), (len(self.points), "point"), (len(self.spots), "spot")
        return ", ".join(counted(*size) for size in sizes)

    def name(self, device: Device) -> str:
        return self.spots[device.place]

    def out_of_reach(self, plan: Plan) -> list[str]:
        reached = np.isfinite(self.layout.metres[[device.place for device in plan]]).any(axis=0)
        return [self.points[point] for point in np.flatnonzero(~reached)]

    def read_plan(self, written: Mapping[str, Any], where: str) -> Plan:
        if list(written) != ["spots"] or not isinstance(written["spots"], list | tuple):
            raise InputError(f'{where}: a plan for spots has the form {{"spots": ["{self.spots[0]}"]}}.')
        faults, index, names = Faults(), index_of(self.spots), [str(name) for name in written["spots"]]
        for name in names:
            if name not in index:
                faults.add(f'{where}: the case has no spot "{name}". {suggestion(name, index)}')
        faults.stop_if_any()
        return self.checked([Device(index[name]) for name in names], where, faults)

    def write_plan(self, plan: Plan) -> dict[str, Any]:
        return {"spots": [self.name(device) for device in plan]}

    def read_plan_table(self, table: Table) -> dict[str, Any]:
        return {"spots": table.ids("spot")}

    def write_plan_table(self, plan: Plan) -> pd.DataFrame:
        return pd.DataFrame({"spot": self.write_plan(plan)["spots"]})

    def features(self, plan: Plan, geography: Geography) -> list[Feature]:
        return at_places(geography.places["spots"][[device.place for device in plan]], self.write_plan_table(plan))

    def tables(self, plan: Plan, prediction: Prediction) -> dict[str, pd.DataFrame]:
        names = np.array(self.write_plan(plan)["spots"], dtype=object)
        nearest = self.layout.metres[[device.place for device in plan]].argmin(axis=0)
        today = set(self.world.installed)
        spots = {
            "id": names,
            "share_of_arrests": sums_by(nearest, self.layout.usage, len(plan)),
            "installed": ["yes" if device in today else "no" for device in plan],
        }
        points = {"id": self.points, "spot": names[nearest], "distance": prediction.details["worst_distance"]}
        one_more = self.one_more_device(prediction)
        return {"spots": pd.DataFrame(spots), "one_more_device": one_more, "points": pd.DataFrame(points)}


def read_layout(
    point_table: Table, spot_table: Table, walkways: Roads | None, detour: float, world: Callable[[Layout, Plan], World]
) -> NamedLayout:
    places, faults = {"points": read_places(point_table), "spots": read_places(spot_table)}, point_table.faults
    check_same_region(list(places.values()))
    usage, installed = point_table.numbers("usage", 1), spot_table.flags("installed")
    if usage.sum() == 0:
        faults.add(f"{point_table.name}, usage: every point has 0, so there are no arrests to plan for.")
    pairs = len(point_table) * len(spot_table)
    limits.check_limit(f"{point_table.name} and {spot_table.name}", pairs, "pairs", limits.MOST_PAIRS)
    drawn: Drawing
    if walkways is None:
        metres, drawn = (
            detour * _straight_lines(places["spots"], places["points"]),
            partial(geography, places, {}, None),
        )
    else:
        metres, drawn = _along_walkways(walkways, places)
    for point in np.flatnonzero(np.isinf(metres).all(axis=0)).tolist():
        point_table.fault(point, "id", f'no walkway leads from "{places["points"].ids[point]}" to any spot. Add one.')
    faults.stop_if_any()
    layout = Layout(metres.round(DECIMALS), usage / usage.sum())
    today = tuple(map(Device, np.flatnonzero(installed).tolist()))
    return NamedLayout(world(layout, today), drawn, layout, places["points"].ids, places["spots"].ids)


def _straight_lines(spots: Places, points: Places) -> Floats:
    faults = spots.table.faults
    frame = next((frame for frame in FRAMES if frame in spots.points and frame in points.points), None)
    if frame is None:
        names = f"{points.table.name} and {spots.table.name}"
        hint = degrees_hint(spots) or degrees_hint(points)
        faults.add(f"{names}: with no walkways, both need lat and lon, or both x and y in metres.{hint}")
    for table in (points.table, spots.table):
        for column in frame.split(", ") if frame else ():
            for index in (index for index, cell in enumerate(table.cells(column)) if not cell):
                table.fault(index, column, "the cell is empty, and distances need it.")
    faults.stop_if_any()
    assert frame
    if frame == "x, y":
        everything = np.vstack([spots.points[frame], points.points[frame]])
        if 0 < np.ptp(everything, axis=0).max() < 2 and 0 < np.abs(everything).max() <= 180:
            faults.warn(
                "x and y count as metres, and all places are within 2 m. "
                'If they are degrees, add columns = { lon = "x", lat = "y" }.'
            )
    metres = Metric("euclidean", 1) if frame == "x, y" else Metric("haversine", 1000)
    return metres(spots.points[frame], points.points[frame])


def _along_walkways(ways: Roads, places: dict[str, Places]) -> tuple[Floats, Drawing]:
    nodes = {key: locate(group, ways) for key, group in places.items()} if ways.can_locate else {}
    ways.table.faults.stop_if_any()
    # Walkways with no coordinates of their own are drawn between the places on them.
    known = {frame: np.full((len(ways.nodes), 2), np.nan) for group in places.values() for frame in group.points}
    for key, group in places.items():
        for frame, points in group.points.items():
            known[frame][nodes[key]] = np.where(np.isnan(points), known[frame][nodes[key]], points)
    drawn = partial(map_or_sketch, places, nodes, replace(ways, points=known | ways.points))
    return ways.network.minutes_between(nodes["spots"], nodes["points"]), drawn
