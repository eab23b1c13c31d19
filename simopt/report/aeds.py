"""The figures of an AED result."""

import numpy as np

from policies.aeds.corridors import Floors
from simopt.cases.aeds.buildings import NamedCampus
from simopt.cases.aeds.points import NamedLayout
from simopt.report.figures import FONT, NAVY, Figure, Trace, label, values
from simopt.report.figures import distribution as cumulative
from simopt.report.maps import FAR_IS_DARK, colour_bar, map_figure, markers, sizes
from simopt.report.scene import Scene
from simopt.words import counted
from simulations.aeds.world import Plan
from simulations.arrays import Floats

MOST_IN_SECTION = 20
DEVICE = {"symbol": "cross", "size": 11, "color": NAVY, "line": {"color": "white", "width": 1}}


def maps(scene: Scene[NamedCampus | NamedLayout]) -> list[Figure]:
    named, plan, prediction = scene.named, scene.plan, scene.prediction
    worst = prediction.details["worst_distance"]
    if isinstance(named, NamedLayout):
        return _map_of_spots(named, plan, worst)
    floors = Floors(named.campus, plan)
    by_building = np.maximum.reduceat(worst, floors.starts[:-1])
    return [_section(named, floors, worst, by_building), *_map_of_buildings(named, plan, by_building)]


def distribution(scene: Scene[NamedCampus | NamedLayout]) -> Figure:
    named = scene.named
    if isinstance(named, NamedLayout):
        usage, axis = named.layout.usage, "Walk to a device (m)"
        caption = "The share of arrests with a device within each distance."
    else:
        usage, axis = Floors(named.campus, scene.plan).usage, "The floor's longest walk to a device (m)"
        caption = "The share of arrests on floors where no point is further than this from a device."
    curves = {name: (each, usage) for name, each in scene.by_plan("worst_distance").items()}
    spec = cumulative(curves, axis, "Share of arrests", ("cover", named.world.cover_metres))
    return Figure("distribution", "How the walks are spread", caption, spec, 360)


def _section(named: NamedCampus, floors: Floors, worst: Floats, by_building: Floats) -> Figure:
    shown = np.sort(np.argsort(-by_building, kind="stable")[:MOST_IN_SECTION])
    rows = np.flatnonzero(np.isin(floors.building, shown))
    column, level = np.searchsorted(shown, floors.building[rows]), floors.level[rows]
    grid = np.full((level.max() + 1, len(shown)), np.nan)
    grid[level, column] = worst[rows]
    cells = {"type": "heatmap", "z": [values(row, 1) for row in grid], "y0": 1, "xgap": 5, "ygap": 2}
    cells |= {"colorscale": FAR_IS_DARK, "colorbar": colour_bar("Worst distance (m)"), "texttemplate": "%{z:.0f}"}
    cells |= {"hovertemplate": "floor %{y}: %{z} m<extra></extra>", "hoverongaps": False}
    equipped = np.isfinite(floors.own[rows])
    along = floors.own[rows][equipped] / np.maximum(floors.length[rows][equipped], 1e-9)
    points = np.column_stack([column[equipped] - 0.33 + 0.66 * along, level[equipped] + 1])
    names = [label(named.buildings[place]) for place in shown]
    layout = {
        "xaxis": {
            "tickvals": list(range(len(shown))),
            "ticktext": names,
            "automargin": True,
            "showgrid": False,
            "zeroline": False,
        },
        "yaxis": {
            "title": {"text": "Floor"},
            "dtick": 1 + len(grid) // 30,
            "showgrid": False,
            "range": [0.4, len(grid) + 0.6],
        },
        "margin": {"l": 50, "r": 0, "t": 10},
        "font": FONT,
    }
    some = f" These are the {len(shown)} buildings with the longest walks." * (len(shown) < len(by_building))
    caption = (
        "Each box is a floor, with its stairs on the left and its longest walk to a device in metres. "
        f"Each cross is a device.{some}"
    )
    devices = markers("Device", points, [], DEVICE, hoverinfo="skip", showlegend=False)
    return Figure("section", "The buildings in section", caption, {"data": [cells, devices], "layout": layout})


def _map_of_buildings(named: NamedCampus, plan: Plan, worst: Floats) -> list[Figure]:
    if (geography := named.geography()) is None:
        return []
    counts = np.bincount([device.place for device in plan], minlength=len(worst))
    names = [
        f"{label(name)}<br>{counted(count, 'device')}" for name, count in zip(named.buildings, counts, strict=True)
    ]
    layer = _places(geography.places["buildings"], names, named.campus.usage, worst)
    caption = "Each circle is a building: a larger one is used more, and a darker one has a longer worst walk."
    return [map_figure("The plan", caption, geography, [layer])]


def _map_of_spots(named: NamedLayout, plan: Plan, metres: Floats) -> list[Figure]:
    if (geography := named.geography()) is None:
        return []
    places, today = geography.places, set(named.world.installed)
    layers = [_places(places["points"], list(map(label, named.points)), named.layout.usage, metres)]
    for name, installed, colour in (("Installed device", True, "#6b7685"), ("New device", False, NAVY)):
        spots = [device.place for device in plan if (device in today) == installed]
        hover = [label(named.spots[spot]) for spot in spots]
        layers.append(markers(name, places["spots"][spots], hover, DEVICE | {"color": colour}))
    caption = "Each circle is a point: a larger one has more arrests, and a darker one a longer walk to a device."
    return [map_figure("The plan", caption, geography, layers)]


def _places(points: Floats, names: list[str], usage: Floats, metres: Floats) -> Trace:
    hover = [f"{name}<br>{distance:,.0f} m" for name, distance in zip(names, metres, strict=True)]
    # A few remote places would otherwise take up the whole colour scale.
    scale = {"cmin": float(metres.min()), "cmax": float(np.quantile(metres, 0.95, method="higher"))}
    style = {"size": sizes(usage), "color": values(metres, 1), "colorscale": FAR_IS_DARK, "line": {"width": 0}, **scale}
    return markers("Place", points, hover, style | {"colorbar": colour_bar("Distance (m)")}, showlegend=False)
