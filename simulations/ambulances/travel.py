"""The trips that the model leaves out: to hospital, back to a station, and to a new call from on the way back.

A vehicle comes free at an origin: a zone, or a hospital, which is numbered after the zones.
"""

from abc import ABC, abstractmethod
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from simulations.arrays import Floats, Ints
from simulations.distances import Metric
from simulations.network import BATCH, Network

_Route = tuple[Sequence[float], Sequence[int]]
"""The minutes at which nodes are passed, and those nodes."""


class Trips(ABC):
    def __init__(self, out: Floats, back: Floats, to_hospitals: Floats) -> None:
        """Minutes as [station, zone], [origin, station] and [zone, hospital]."""
        self.out, self.back, self.to_hospitals = out, back, to_hospitals

    @cached_property
    def nearest_hospital(self) -> list[tuple[int, float]]:
        """For each zone, that hospital as an origin, and the minutes to it."""
        origins = self.to_hospitals.argmin(axis=1) + len(self.to_hospitals)
        return list(zip(origins.tolist(), self.to_hospitals.min(axis=1).tolist(), strict=True))

    @abstractmethod
    def divert(self, origin: int, station: int, driven: float, zone: int) -> float:
        """The minutes to a zone for a vehicle that has driven so many minutes of its way back."""


class ListedTrips(Trips):
    """A table of times has no places in between, so a vehicle goes by way of its station."""

    def divert(self, origin: int, station: int, driven: float, zone: int) -> float:
        return self.back.item(origin, station) - driven + self.out.item(station, zone)


class StraightTrips(Trips):
    def __init__(self, metric: Metric, stations: Floats, zones: Floats, hospitals: Floats):
        self.metric, self.stations, self.origins = metric, stations, np.vstack([zones, hospitals])
        super().__init__(metric(stations, zones), metric(self.origins, stations), metric(zones, hospitals))

    def divert(self, origin: int, station: int, driven: float, zone: int) -> float:
        share = driven / (self.back.item(origin, station) or 1)
        here = (1 - share) * self.origins[origin] + share * self.stations[station]
        return self.metric(here[None], self.origins[zone][None]).item()


class RoadTrips(Trips):
    """A vehicle drives on to the next node, and takes the fastest way from there."""

    def __init__(self, network: Network, out: Floats, stations: Ints, zones: Ints, hospitals: Ints) -> None:
        self.backwards = network.graph().T.tocsr()
        self.stations, self.zones, self.origins = stations, network.arrivals(zones), np.concatenate([zones, hospitals])
        bases, wards = network.arrivals(stations), network.arrivals(hospitals)
        self.to_station, self.onward = dijkstra(self.backwards, indices=bases, return_predecessors=True)
        to_hospitals = dijkstra(self.backwards, indices=wards).reshape(len(wards), self.backwards.shape[0])[:, zones].T
        super().__init__(out, self.to_station[:, self.origins].T, to_hospitals)
        self._routes: dict[tuple[int, int], _Route] = {}

    @cached_property
    def to_zone(self) -> Floats:
        """[zone, node]. Single precision halves what is a city's largest table by far."""
        table = np.empty((len(self.zones), self.backwards.shape[0]), dtype=np.float32)
        for start in range(0, len(self.zones), BATCH):
            table[start : start + BATCH] = dijkstra(self.backwards, indices=self.zones[start : start + BATCH])
        return table

    def divert(self, origin: int, station: int, driven: float, zone: int) -> float:
        if (route := self._routes.get((origin, station))) is None:
            route = self._routes[origin, station] = self._route(origin, station)
        passed_at, nodes = route
        step = min(bisect_left(passed_at, driven), len(nodes) - 1)
        return max(passed_at[step] - driven, 0) + self.to_zone.item(zone, nodes[step])

    def _route(self, origin: int, station: int) -> _Route:
        nodes = [self.origins.item(origin)]
        while (onward := self.onward.item(station, nodes[-1])) >= 0:
            nodes.append(onward)
        nodes[-1] = self.stations.item(station)  # and not its twin, which no road leaves
        left = self.to_station[station, nodes]
        # These are as small as NumPy's arrays, and bisect reads them several times faster.
        return array("d", (left[0] - left).tolist()), array("i", nodes)
