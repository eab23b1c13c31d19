"""A road network from its tables, and the node on which each place sits."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from simopt.cases.faults import listing
from simopt.cases.places import FRAMES, Frame, Places, haversine_km, on_sphere
from simopt.cases.tables import Table, index_of, look_up
from simulations.arrays import Floats, Ints
from simulations.network import Network

# The way from a place to its node takes no time, which is a fair guess only while it is short.
FAR_KM = 2.0


@dataclass(frozen=True, eq=False)
class Roads:
    table: Table
    network: Network
    nodes: dict[str, int]
    points: dict[Frame, Floats]  # by node; NaN where it has no coordinates


def read_roads(table: Table, nodes: Places | None) -> Roads:
    tails, heads = table.names("from"), table.names("to")
    index = index_of(dict.fromkeys(tails + heads))
    table.warn_if_alike(index)
    minutes = table.numbers("minutes", hint="Write the road's minutes, or delete the row.")
    network = Network(len(index), look_up(tails, index), look_up(heads, index), minutes, table.flags("oneway"))
    points: dict[Frame, Floats] = {}
    if nodes is not None:
        if not nodes.points:
            table.faults.add(f"{nodes.table.name}: it needs lat and lon, or x and y. {nodes.table.its_columns()}")
        rows = look_up(index, index_of(nodes.ids))
        points = {frame: np.where(rows[:, None] >= 0, known[rows], np.nan) for frame, known in nodes.points.items()}
    return Roads(table, network, index, points)


def locate(places: Places, roads: Roads) -> Ints:
    """A place sits on its `node`, else on the node with its own id, else on the nearest node."""
    table = places.table
    named = table.cells("node")
    nodes = look_up([node or own for node, own in zip(named, places.ids, strict=True)], roads.nodes)
    loose = np.array([not node for node in named])
    for index in np.flatnonzero((nodes < 0) & ~loose).tolist():
        table.fault(index, "node", f'no road in {roads.table.name} starts or ends at "{named[index]}".')
    for frame in FRAMES:
        if frame in places.points and frame in roads.points:
            _snap(places.points[frame], roads.points[frame], frame, nodes, loose)
    for index in np.flatnonzero((nodes < 0) & loose).tolist():
        table.fault(
            index,
            "id",
            f'"{places.ids[index]}" is on no road. Give it a node, or coordinates like those of a nodes table.',
        )
    _warn_if_far(places, roads, nodes)
    return nodes


def _snap(points: Floats, node_points: Floats, frame: Frame, nodes: Ints, loose: np.ndarray) -> None:
    wanted = np.flatnonzero((nodes < 0) & loose & np.isfinite(points).all(axis=1))
    known = np.flatnonzero(np.isfinite(node_points).all(axis=1))
    if len(wanted) and len(known):
        if frame == "lat, lon":
            points, node_points = on_sphere(points), on_sphere(node_points)
        nodes[wanted] = known[KDTree(node_points[known]).query(points[wanted])[1]]


def _warn_if_far(places: Places, roads: Roads, nodes: Ints) -> None:
    if "lat, lon" not in places.points or "lat, lon" not in roads.points:
        return
    away = haversine_km(places.points["lat, lon"], roads.points["lat, lon"][nodes])
    far = np.flatnonzero((away > FAR_KM) & (nodes >= 0))
    if len(far):
        names = listing([places.ids[index] for index in far[np.argsort(-away[far])]])
        places.table.faults.warn(
            f"{places.table.name}: the road node of {names} is over {FAR_KM:g} km away, at most "
            f"{away[far].max():,.1f} km. The way to the node counts as no time."
        )
