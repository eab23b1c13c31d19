"""A network of roads or walkways, and the node on which each place sits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from simopt.files import limits
from simopt.files.places import FRAMES, Frame, Places, degrees_hint, read_places
from simopt.files.reading import Reader
from simopt.files.source import Source
from simopt.files.tables import Table, add_to_index, index_of, look_up
from simopt.words import listing
from simulations.arrays import Bools, Floats, Ints
from simulations.distances import haversine_km, on_sphere
from simulations.network import Network

# The way from a place to its node takes no time, which is a fair guess only while it is short. Where the unit is
# unknown, far is more than so many times the 90th percentile of road lengths.
FAR_KM, FAR_ROADS = 2.0, 3.0
# A part of a downloaded network that is cut off, and has no more nodes than this or this share, is no real island.
FRAGMENT_NODES, FRAGMENT_SHARE = 50, 0.05


@dataclass(frozen=True, eq=False)
class Roads:
    table: Table
    network: Network
    nodes: dict[str, int]
    points: dict[Frame, Floats]  # by node; NaN where it has no coordinates
    places: Places | None  # the table of nodes
    noun: str
    is_graph: bool
    can_locate: bool  # a network that could not be read would put every place off the road

    @cached_property
    def fragments(self) -> Bools:
        """The nodes that the edge of a download has cut off, one way or both."""
        if not self.is_graph:
            return np.zeros(len(self.nodes), dtype=bool)
        _, parts = connected_components(self.network.graph(), connection="strong")
        sizes = np.bincount(parts)
        return sizes[parts] <= min(FRAGMENT_NODES, FRAGMENT_SHARE * sizes.max())


def read_roads(reader: Reader, source: Source | None, nodes: Source | None, key: str = "roads") -> Roads | None:
    """Walkways go both ways, and have metres where roads have minutes."""
    node_table, table = reader.table("nodes", nodes), reader.table(key, source)
    if table is None:
        return None
    opened = reader.opened[key]
    index: dict[str, int] = {}
    tails, heads = add_to_index(table.names("from"), index), add_to_index(table.names("to"), index)
    limits.check_limit(table.name, len(index), "nodes", limits.MOST_NODES)
    table.warn_if_alike(index)
    if key == "roads":
        costs = table.minutes("minutes", hint="Write the road's minutes, or delete the row.")
        oneway, terminals = table.flags("oneway"), look_up(opened.terminals, index)
    else:
        costs, oneway, terminals = table.numbers("metres"), np.zeros(len(table), bool), look_up((), index)
    network = Network(len(index), tails, heads, costs, oneway, terminals)
    places = read_places(own) if (own := node_table or opened.nodes) else None
    points: dict[Frame, Floats] = {}
    if places is not None:
        if not places.points and node_table:
            node_table.refuse(f"it needs lat and lon, or x and y. {node_table.its_columns()}")
        rows = look_up(index, index_of(places.ids))
        points = {frame: np.where(rows[:, None] >= 0, known[rows], np.nan) for frame, known in places.points.items()}
    can_locate = "from" in table and "to" in table and (places.table.is_sound if places else nodes is None)
    return Roads(table, network, index, points, places, key.removesuffix("s"), opened.is_graph, can_locate)


def locate(places: Places, roads: Roads) -> Ints:
    """A place sits on its `node`, else on the node with its own id, else on the nearest node."""
    table = places.table
    named, was_sound = table.cells("node"), table.is_sound
    nodes = look_up([node or own for node, own in zip(named, places.ids, strict=True)], roads.nodes)
    loose = np.array([not node for node in named])
    for index in np.flatnonzero((nodes < 0) & ~loose).tolist():
        table.fault(index, "node", f'no {roads.noun} in {roads.table.name} starts or ends at "{named[index]}".')
    frames = [frame for frame in FRAMES if frame in places.points and frame in roads.points]
    for frame in frames:
        _snap(places, roads, frame, nodes, (nodes < 0) & loose)
    hint = "" if frames else degrees_hint(places) or (degrees_hint(roads.places) if roads.places else "")
    # A place whose coordinates are at fault has been named already.
    is_news = was_sound or not frames
    for index in np.flatnonzero((nodes < 0) & loose).tolist():
        if is_news and (name := places.ids[index]):
            remedy = "Give it a node, or coordinates like those of the nodes."
            table.fault(index, "id", f'"{name}" is on no {roads.noun} of {roads.table.name}. {remedy}{hint}')
    if frames:
        _warn_if_far(places, roads, frames[0], nodes)
    return nodes


def _snap(places: Places, roads: Roads, frame: Frame, nodes: Ints, is_wanted: Bools) -> None:
    points, node_points = places.points[frame], roads.points[frame]
    wanted = np.flatnonzero(is_wanted & np.isfinite(points).all(axis=1))
    is_known = np.isfinite(node_points).all(axis=1)
    if frame == "lat, lon":
        points, node_points = on_sphere(points), on_sphere(node_points)
    for candidates in (is_known, is_known & ~roads.fragments):
        if len(wanted) and len(known := np.flatnonzero(candidates)):
            if candidates is not is_known:
                places.table.faults.warn(
                    f"{places.table.name}: the node nearest to {listing([places.ids[each] for each in wanted])} is on "
                    "a cut-off fragment of the network, so the nearest connected one is used. Give a node to choose."
                )
            nodes[wanted] = known[KDTree(node_points[known]).query(points[wanted])[1]]
            wanted = wanted[roads.fragments[nodes[wanted]]]


def _warn_if_far(places: Places, roads: Roads, frame: Frame, nodes: Ints) -> None:
    known, network = roads.points[frame], roads.network
    if frame == "lat, lon":
        away, limit, unit = haversine_km(places.points[frame], known[nodes]), FAR_KM, " km"
    else:
        lengths = np.linalg.norm(known[network.tails] - known[network.heads], axis=1)
        away, unit = np.linalg.norm(places.points[frame] - known[nodes], axis=1), ""
        limit = FAR_ROADS * float(np.quantile(np.nan_to_num(lengths), 0.9))
    if len(far := np.flatnonzero((away > limit) & (nodes >= 0))):
        names = listing([places.ids[index] for index in far[np.argsort(-away[far])]], most=20)
        places.table.faults.warn(
            f"{places.table.name}: the {roads.noun} node of {names} is over {limit:,.4g}{unit} away, at most "
            f"{away[far].max():,.1f}{unit}. The way to the node counts as no time."
        )
