"""The trips that the model leaves out: to hospital, back to a station, and to a new call from on the way.

A job ends at an origin: a zone, or a hospital, which is numbered after the zones. Minutes are at the case's own speeds.
"""

import math
from abc import ABC, abstractmethod
from array import array
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Floats, Ints
from simulations.distances import Metric
from simulations.network import BATCH, Network

Position = tuple[Any, float]
"""A node, a point or a place, as the kind of travel has them, and the minutes that a vehicle still is from there."""

_Route = tuple[Sequence[float], Sequence[int]]
"""The minutes at which nodes are passed, and those nodes."""

MOST_ROUTES = 50_000


class Trips(ABC):
    def __init__(self, out: Floats, back: Floats, to_hospitals: Floats, places: Sequence[Any]) -> None:
        """Minutes as [station, zone], [origin, station] and [zone, hospital]. `places` has origins, then stations."""
        self.out, self.back, self.to_hospitals = out, back, to_hospitals
        self.at_origin: list[Position] = [(place, 0.0) for place in places[: len(back)]]
        self.at_station: list[Position] = [(place, 0.0) for place in places[len(back) :]]

    @cached_property
    def nearest_hospital(self) -> list[tuple[int, float]]:
        """For each zone, that hospital as an origin, and the minutes to it."""
        origins = self.to_hospitals.argmin(axis=1) + len(self.to_hospitals)
        return list(zip(origins.tolist(), self.to_hospitals.min(axis=1).tolist(), strict=True))

    def at_least(self, start: Position, zone: int, driven: float) -> float:
        """The minutes left if it had been heading for that zone all along. That is far quicker than finding it."""
        return self.minutes_to_zone(start, zone) - driven

    @abstractmethod
    def minutes_to_zone(self, position: Position, zone: int) -> float: ...

    @abstractmethod
    def minutes_to_station(self, position: Position, station: int) -> float: ...

    @abstractmethod
    def towards_zone(self, start: Position, zone: int, driven: float) -> Position:
        """Where a vehicle is after so many minutes of its way."""

    @abstractmethod
    def towards_station(self, start: Position, station: int, driven: float) -> Position: ...


class ListedTrips(Trips):
    """A table of times has no places in between, so a vehicle goes by way of its station."""

    def __init__(self, out: Floats, back: Floats, to_hospitals: Floats, between_stations: Floats) -> None:
        super().__init__(out, back, to_hospitals, range(len(back) + len(out)))
        self.to_station = np.vstack([back, np.where(np.eye(len(out), dtype=bool), 0, between_stations)])

    def at_least(self, start: Position, zone: int, driven: float) -> float:
        return 0.0

    def minutes_to_zone(self, position: Position, zone: int) -> float:
        return position[1] + self.out.item(position[0] - len(self.back), zone)

    def minutes_to_station(self, position: Position, station: int) -> float:
        return position[1] + self.to_station.item(position[0], station)

    def towards_zone(self, start: Position, zone: int, driven: float) -> Position:
        return start[0], abs(start[1] - driven)

    def towards_station(self, start: Position, station: int, driven: float) -> Position:
        return len(self.back) + station, self.minutes_to_station(start, station) - driven


class StraightTrips(Trips):
    def __init__(self, metric: Metric, stations: Floats, zones: Floats, hospitals: Floats):
        self.metric, self.stations, self.origins = metric, stations, np.vstack([zones, hospitals])
        points = np.vstack([self.origins, stations]).tolist()
        super().__init__(metric(stations, zones), metric(self.origins, stations), metric(zones, hospitals), points)

    def minutes_to_zone(self, position: Position, zone: int) -> float:
        return self.metric.between(position[0], self.at_origin[zone][0])

    def minutes_to_station(self, position: Position, station: int) -> float:
        return self.metric.between(position[0], self.at_station[station][0])

    def towards_zone(self, start: Position, zone: int, driven: float) -> Position:
        return self._towards(start[0], self.at_origin[zone][0], driven), 0.0

    def towards_station(self, start: Position, station: int, driven: float) -> Position:
        return self._towards(start[0], self.at_station[station][0], driven), 0.0

    def _towards(self, start: Sequence[float], end: Sequence[float], driven: float) -> tuple[float, float]:
        share = driven / (self.metric.between(start, end) or 1)
        return (1 - share) * start[0] + share * end[0], (1 - share) * start[1] + share * end[1]


class RoadTrips(Trips):
    """A vehicle drives on to the next node, and takes the fastest way from there."""

    def __init__(self, network: Network, out: Floats, stations: Ints, zones: Ints, hospitals: Ints) -> None:
        self.forwards = network.graph()
        self.backwards = self.forwards.T.tocsr()
        self.stations, self.zones, self.origins = stations, network.arrivals(zones), np.concatenate([zones, hospitals])
        bases, wards = network.arrivals(stations), network.arrivals(hospitals)
        self.to_station, self.onward = dijkstra(self.backwards, indices=bases, return_predecessors=True)
        to_hospitals = dijkstra(self.backwards, indices=wards).reshape(len(wards), self.backwards.shape[0])[:, zones].T
        nodes = np.concatenate([self.origins, stations]).tolist()
        super().__init__(out, self.to_station[:, self.origins].T, to_hospitals, nodes)
        self._station_nodes, self._routes = set(stations.tolist()), dict[tuple[str, int, int], _Route]()

    @cached_property
    def to_zone(self) -> Floats:
        """[zone, node]. Single precision halves what is a city's largest table by far."""
        table = np.empty((len(self.zones), self.backwards.shape[0]), dtype=np.float32)
        for start in range(0, len(self.zones), BATCH):
            table[start : start + BATCH] = dijkstra(self.backwards, indices=self.zones[start : start + BATCH])
        return table

    @cached_property
    def _leaving(self) -> list[list[tuple[int, float]]]:
        graph = self.forwards
        links, ends = list(zip(graph.indices.tolist(), graph.data.tolist(), strict=True)), graph.indptr.tolist()
        return [links[first:after] for first, after in pairwise(ends)]

    def minutes_to_zone(self, position: Position, zone: int) -> float:
        return position[1] + self.to_zone.item(zone, position[0])

    def minutes_to_station(self, position: Position, station: int) -> float:
        return position[1] + self.to_station.item(station, position[0])

    def towards_zone(self, start: Position, zone: int, driven: float) -> Position:
        node, lag = start
        if node not in self._station_nodes:
            return _along(self._route_out(node, zone, driven - lag), driven - lag)
        return _along(self._remembered(self._route_out, node, zone), driven - lag)

    def towards_station(self, start: Position, station: int, driven: float) -> Position:
        return _along(self._remembered(self._route_back, start[0], station), driven - start[1])

    def _remembered(self, find: Callable[[int, int], _Route], node: int, end: int) -> _Route:
        if (route := self._routes.get(key := (find.__name__, node, end))) is None:
            if len(self._routes) > MOST_ROUTES:
                self._routes.clear()
            route = self._routes[key] = find(node, end)
        return route

    def _route_out(self, node: int, zone: int, minutes: float = math.inf) -> _Route:
        """Its first so many minutes."""
        left, leaving, end = self.to_zone[zone].item, self._leaving, self.zones.item(zone)
        before, passed_at, times, nodes = -1, 0.0, array("d", [0]), array("i", [node])
        # Among roads of no length the way on may be a loop, so the steps are counted.
        for _ in leaving:
            if passed_at >= minutes or node == end:
                break
            links = [link for link in leaving[node] if link[0] != before] or [(end, 0.0)]
            onward, step = links[0] if len(links) == 1 else min(links, key=lambda link: link[1] + left(link[0]))
            before, node, passed_at = node, onward, passed_at + step
            times.append(passed_at)
            nodes.append(node)
        if node == end:
            nodes[-1] = self.at_origin[zone][0]
        return times, nodes

    def _route_back(self, start: int, station: int) -> _Route:
        nodes = [start]
        while (onward := self.onward.item(station, nodes[-1])) >= 0:
            nodes.append(onward)
        nodes[-1] = self.stations.item(station)  # and not its twin, which no road leaves
        left = self.to_station[station, nodes]
        # These are as small as NumPy's arrays, and bisect reads them several times faster.
        return array("d", (left[0] - left).tolist()), array("i", nodes)


def _along(route: _Route, driven: float) -> Position:
    passed_at, nodes = route
    step = min(bisect_left(passed_at, driven), len(nodes) - 1)
    return nodes[step], max(passed_at[step] - driven, 0.0)
