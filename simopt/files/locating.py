"""The node of a network on which each place sits."""

import numpy as np
from scipy.spatial import KDTree

from simopt.files.extent import DRIVING, WALKING, distances
from simopt.files.places import FRAMES, Frame, Places, are_within_degrees, degrees_hint
from simopt.files.roads import Roads
from simopt.files.tables import index_of, look_up
from simopt.words import figure, listing
from simulations.arrays import Bools, Floats, Ints
from simulations.distances import on_sphere

# Where the unit is unknown, far is more than so many times the 90th percentile of road lengths.
FAR_ROADS = 3.0
# A node that shares a place's id is not where the place is, if it is so many times as far as the nearest.
TIMES_THE_NEAREST = 3
# With so many such places, and half of those that share an id, the ids are alike only by chance.
FEWEST_CLASHES = 5


class Located:
    """A place sits on its `node`, else on the node with its own id, else on the node nearest to its coordinates.

    `away` is the straight line to that node, in km or in the units of x and y, and NaN if it is not known.
    """

    def __init__(self, places: Places, roads: Roads) -> None:
        self.places, self.roads, self.table = places, roads, places.table
        self.frame, self.points = _shared_coordinates(places, roads)
        was_sound, named = self.table.is_sound, self.table.cells("node")
        wanted = [node or own for node, own in zip(named, places.ids, strict=True)]
        self.nodes = look_up(wanted, roads.nodes)
        is_named = np.array(list(map(bool, named)))
        is_closed = np.array([node in roads.closed_nodes for node in wanted])
        self.is_snapped = np.zeros(len(wanted), dtype=bool)
        self.away = np.full(len(wanted), np.nan)
        if self.frame:
            self._doubt_ids(self.frame, (self.nodes >= 0) & ~is_named)
        self._leave_closed_nodes(wanted, is_closed)
        if self.frame:
            self._snap(self.frame, (self.nodes < 0) & (~is_named | is_closed))
            self.away = distances(self.points, roads.points[self.frame][self.nodes], self.frame)
            self._warn_if_far(self.frame)
        # A place whose coordinates are at fault has been named already.
        self._refuse_the_rest(wanted, is_named, is_closed, is_news=was_sound or not self.frame)

    def _doubt_ids(self, frame: Frame, is_by_id: Bools) -> None:
        """Zones 1, 2, 3 are not at the nodes 1, 2, 3 just because both are numbered."""
        own = distances(self.points, self.roads.points[frame][self.nodes], frame)
        if not len(matched := np.flatnonzero(is_by_id & np.isfinite(own))):
            return
        nearest = self._nearest(frame, matched, np.ones(len(self.roads.nodes), dtype=bool))
        least = distances(self.points[matched], self.roads.points[frame][nearest], frame)
        clashes = matched[own[matched] > np.maximum(TIMES_THE_NEAREST * least, self._limits(frame)[1])]
        if not len(clashes):
            return
        found = (
            f"{self.table.name}: the id of {self._names(clashes)} is also that of a node of {self.roads.table.name}, "
            f"which is up to {figure(own[clashes].max())}{self._unit(frame)} from the place's coordinates."
        )
        if len(clashes) >= max(FEWEST_CLASHES, len(matched) / 2):
            self.nodes[matched] = -1
            self.table.faults.warn(f"{found} So the coordinates are used, and not the ids. Give a node to choose.")
        else:
            self.table.faults.warn(f"{found} That node is used. To go by the coordinates, use an id that no node has.")

    def _leave_closed_nodes(self, wanted: list[str], is_closed: Bools) -> None:
        """A place that is put on a footway's node, and has no coordinates of its own, takes the node's."""
        nodes = self.roads.places
        if not (is_closed.any() and nodes and nodes.points):
            return
        self.frame = frame = self.frame or next(iter(nodes.points))
        rows = look_up(wanted, index_of(nodes.ids))
        lacks = is_closed & (rows >= 0) & np.isnan(self.points).any(axis=1)
        self.points = np.where(lacks[:, None], nodes.points[frame][rows], self.points)
        self.table.faults.warn(
            f"{self.table.name}: the node of {self._names(np.flatnonzero(is_closed))} is only on links that are left "
            f"out, so the nearest node on a {self.roads.noun} is used."
        )

    def _snap(self, frame: Frame, is_wanted: Bools) -> None:
        wanted, fragments = np.flatnonzero(is_wanted & np.isfinite(self.points).all(axis=1)), self.roads.fragments
        is_known = np.asarray(np.isfinite(self.roads.points[frame]).all(axis=1))
        if not (len(wanted) and is_known.any()):
            return
        self.is_snapped[wanted] = True
        self.nodes[wanted] = self._nearest(frame, wanted, is_known)
        if len(cut_off := wanted[fragments[self.nodes[wanted]]]) and (is_known & ~fragments[: len(is_known)]).any():
            self.nodes[cut_off] = self._nearest(frame, cut_off, ~fragments[: len(is_known)])
            self.table.faults.warn(
                f"{self.table.name}: the node nearest to {self._names(cut_off)} is on a cut-off fragment of the "
                "network, so the nearest connected one is used. Give a node to choose."
            )

    def _nearest(self, frame: Frame, wanted: Ints, is_candidate: Bools) -> Ints:
        known = np.flatnonzero(is_candidate & np.isfinite(self.roads.points[frame]).all(axis=1))
        points, node_points = self.points[wanted], self.roads.points[frame][known]
        if frame == "lat, lon":
            points, node_points = on_sphere(points), on_sphere(node_points)
        return known[KDTree(node_points).query(points)[1]]

    def _limits(self, frame: Frame) -> tuple[float, float]:
        """How far from its node a place is far from it, and how near it is as good as on it."""
        scale = DRIVING if self.roads.is_driven else WALKING
        if km_per_unit := 1 if frame == "lat, lon" else scale.km_per_unit:
            return scale.from_a_node / km_per_unit, scale.beside_a_node / km_per_unit
        usual, long = np.quantile(np.nan_to_num(self.roads.lengths(frame)), [0.5, 0.9])
        return FAR_ROADS * float(long), float(usual) / 2

    def _warn_if_far(self, frame: Frame) -> None:
        limit, unit = self._limits(frame)[0], self._unit(frame)
        if not len(far := np.flatnonzero((self.away > limit) & (self.nodes >= 0))):
            return
        far = far[np.argsort(-self.away[far], kind="stable")]
        counts = "The way to the node counts as no time."
        if not self.roads.is_driven:
            counts = "The way to the node is walked in a straight line."
        self.table.faults.warn(
            f"{self.table.name}: the {self.roads.noun} node of {self._names(far, 20)} is over {limit:,.4g}{unit} away, "
            f"at most {self.away[far[0]]:,.1f}{unit}. {counts}"
        )

    def _refuse_the_rest(self, wanted: list[str], is_named: Bools, is_closed: Bools, is_news: bool) -> None:
        noun, network = self.roads.noun, self.roads.table.name
        lost = np.flatnonzero(self.nodes < 0)
        if not self.frame and self.places.points and self.roads.points and not (is_named | is_closed)[lost].all():
            self.table.refuse(self._other_coordinates())
            is_news = False
        for index in lost.tolist():
            column = "node" if is_named[index] else "id"
            if is_closed[index]:
                message = f'"{wanted[index]}" is only on links of {network} that are left out. Give a node on a {noun}.'
                self.table.fault(index, column, message)
            elif is_named[index]:
                self.table.fault(index, column, f'no {noun} in {network} starts or ends at "{wanted[index]}".')
            elif is_news and wanted[index]:
                remedy = ", or coordinates like those of the nodes" if self.roads.points else ""
                self.table.fault(
                    index, column, f'"{wanted[index]}" is on no {noun} of {network}. Give it a node{remedy}.'
                )

    def _other_coordinates(self) -> str:
        (ours, *_), (theirs, *_) = self.places.points, self.roads.points
        nodes = self.roads.places
        assert nodes is not None
        hint = degrees_hint(self.places) or degrees_hint(nodes)
        system = f" in the projection {self.roads.projection}" if self.roads.projection else ""
        return (
            f"its places have {ours}, and the nodes of {nodes.table.name} have {theirs}{system}. "
            f"{hint.strip() or 'Give both the same kind of coordinates, or give each place a node.'}"
        )

    def _names(self, indices: Ints, most: int = 5) -> str:
        return listing([self.places.ids[index] for index in indices], most)

    def _unit(self, frame: Frame) -> str:
        return " km" if frame == "lat, lon" else "" if self.roads.is_driven else " m"


def _shared_coordinates(places: Places, roads: Roads) -> tuple[Frame | None, Floats]:
    """The kind that the places and the nodes both have, and the places' points in it."""
    for frame in FRAMES:
        if frame in places.points and frame in roads.points:
            return frame, places.points[frame]
    # A graph has its degrees in x and y, and so may the places that go with it.
    is_of_a_graph = roads.places is not None and roads.places.table.advice.key is None
    if is_of_a_graph and roads.points and "x, y" in places.points and are_within_degrees(places.points["x, y"]):
        return "lat, lon", places.points["x, y"]
    return None, np.full((len(places.ids), 2), np.nan)


def locate(places: Places, roads: Roads) -> Ints:
    return Located(places, roads).nodes
