"""`simulations.ambulances.travel` once more, compiled. A position is a point, a node or a place, and a lag."""

from typing import NamedTuple

import numpy as np

from policies.compiled import inner, small
from simulations.ambulances.travel import ListedTrips, RoadTrips, StraightTrips, Trips
from simulations.arrays import Floats, Ints
from simulations.distances import EARTH_KM

NO_TRIPS, LISTED, STRAIGHT, ROADS = range(4)
METRICS = ("manhattan", "euclidean", "haversine")
# Room for the nodes of the routes between places, which would take most of a replay's time to follow again and again.
# When it is full, they are forgotten.
ROUTE_ROOM = 20_000_000

Position = tuple[float, float, float]


class Map(NamedTuple):
    """Each kind of travel fills its own part."""

    kind: int
    places: Floats  # [place, 2]: the origins, and then the stations
    origins: int
    metric: tuple[int, float, float] = (0, 0.0, 0.0)
    out: Floats = np.empty((0, 0))
    to_station: Floats = np.empty((0, 0))  # [station, node or place]
    to_zone: Floats = np.empty((0, 0), np.float32)
    onward: Ints = np.empty((0, 0), np.int32)
    arrivals: Ints = np.empty(0, np.int64)  # the node at which a way to each zone ends
    first_link: Ints = np.empty(0, np.int64)
    heads: Ints = np.empty(0, np.int64)
    minutes: Floats = np.empty(0)
    place_at: Ints = np.empty(0, np.int64)  # by node, or -1
    routes: Ints = np.empty((0, 0, 2), np.int32)  # [place, station, (first, last)] in `passed` and `passed_at`
    routes_out: Ints = np.empty((0, 0, 2), np.int32)  # [station, zone, the same]
    passed: Ints = np.empty(0, np.int32)  # its first entry counts those in use
    passed_at: Floats = np.empty(0)


def map_of(trips: Trips | None, zones: int, stations: int, follows_drives: bool) -> Map:
    if trips is None or not follows_drives:
        origins = len(trips.back) if trips else zones
        return Map(NO_TRIPS, np.zeros((origins + stations, 2)), origins)
    where = np.array([place for place, _ in (*trips.at_origin, *trips.at_station)], dtype=float)
    if isinstance(trips, StraightTrips):
        metric = trips.metric
        settings = METRICS.index(metric.name), float(metric.start_minutes), float(metric.minutes_per_unit)
        return Map(STRAIGHT, where, len(trips.back), settings)
    places = np.column_stack([where, np.zeros(len(where))])
    if isinstance(trips, ListedTrips):
        out, to_station = np.ascontiguousarray(trips.out), np.ascontiguousarray(trips.to_station.T)
        return Map(LISTED, places, len(trips.back), out=out, to_station=to_station)
    assert isinstance(trips, RoadTrips)
    graph, room = trips.forwards, ROUTE_ROOM + trips.onward.shape[1] + 2
    place_at = np.full(graph.shape[0], -1)
    place_at[where.astype(np.int64)] = np.arange(len(where))
    return Map(
        ROADS,
        places,
        len(trips.back),
        to_station=trips.to_station,
        to_zone=trips.to_zone,
        onward=trips.onward,
        arrivals=trips.zones,
        first_link=graph.indptr.astype(np.int64),
        heads=graph.indices.astype(np.int64),
        minutes=graph.data,
        place_at=place_at,
        routes=np.zeros((len(where), stations, 2), np.int32),
        routes_out=np.zeros((stations, zones, 2), np.int32),
        passed=np.zeros(room, np.int32),
        passed_at=np.zeros(room),
    )


@small
def straight_minutes(
    metric: tuple[int, float, float], east: float, north: float, to_east: float, to_north: float
) -> float:
    (kind, start, per_unit), across, along = metric, to_east - east, to_north - north
    if kind == 0:
        return start + per_unit * (abs(across) + abs(along))
    if kind == 1:
        return start + per_unit * np.sqrt(across**2 + along**2)
    cosines = np.cos(np.radians(north)) * np.cos(np.radians(to_north))
    half_chord = np.sqrt(np.sin(np.radians(along) / 2) ** 2 + cosines * np.sin(np.radians(across) / 2) ** 2)
    return start + per_unit * 2 * EARTH_KM * np.arcsin(min(half_chord, 1))


@small
def at_place(trips: Map, place: int) -> Position:
    return trips.places[place, 0], trips.places[place, 1], 0.0


@small
def minutes_to_zone(trips: Map, at: Position, zone: int) -> float:
    if trips.kind == STRAIGHT:
        return straight_minutes(trips.metric, at[0], at[1], trips.places[zone, 0], trips.places[zone, 1])
    if trips.kind == LISTED:
        return at[2] + trips.out[int(at[0]) - trips.origins, zone]
    return at[2] + trips.to_zone[zone, int(at[0])]


@small
def minutes_to_station(trips: Map, at: Position, station: int) -> float:
    if trips.kind == STRAIGHT:
        east, north, _ = at_place(trips, trips.origins + station)
        return straight_minutes(trips.metric, at[0], at[1], east, north)
    return at[2] + trips.to_station[station, int(at[0])]


@small
def _in_a_line(trips: Map, start: Position, place: int, driven: float) -> Position:
    east, north, _ = at_place(trips, place)
    whole = straight_minutes(trips.metric, start[0], start[1], east, north)
    share = driven / whole if whole else driven
    return (1 - share) * start[0] + share * east, (1 - share) * start[1] + share * north, 0.0


@inner
def towards_zone(trips: Map, start: Position, zone: int, driven: float) -> Position:
    if trips.kind == STRAIGHT:
        return _in_a_line(trips, start, zone, driven)
    if trips.kind != ROADS:
        return start[0], 0.0, abs(start[2] - driven)
    node, driven = int(start[0]), driven - start[2]
    station = trips.place_at[node] - trips.origins
    if station >= 0:
        if not trips.routes_out[station, zone, 0]:
            _trace_out(trips, station, zone)
        return _along(trips, trips.routes_out[station, zone, 0], trips.routes_out[station, zone, 1], driven)
    before, passed_at = -1, 0.0
    for _ in range(len(trips.place_at)):
        if passed_at >= driven or node == trips.arrivals[zone]:
            break
        onward, minutes = _step_out(trips, before, node, zone)
        before, node, passed_at = node, onward, passed_at + minutes
    return trips.places[zone, 0] if node == trips.arrivals[zone] else float(node), 0.0, max(passed_at - driven, 0.0)


@small
def _step_out(trips: Map, before: int, node: int, zone: int) -> tuple[int, float]:
    """Most nodes are bends in a road, and the table of minutes is too large to be looked up quickly."""
    best, first, after = -1, trips.first_link[node], trips.first_link[node + 1]
    for link in range(first, after):
        if trips.heads[link] != before and (best < 0 or _by_link(trips, link, zone) < _by_link(trips, best, zone)):
            best = link
    return (trips.arrivals[zone], 0.0) if best < 0 else (trips.heads[best], trips.minutes[best])


@small
def _by_link(trips: Map, link: int, zone: int) -> float:
    return trips.minutes[link] + trips.to_zone[zone, trips.heads[link]]


@small
def towards_station(trips: Map, start: Position, station: int, driven: float) -> Position:
    if trips.kind == STRAIGHT:
        return _in_a_line(trips, start, trips.origins + station, driven)
    if trips.kind == LISTED:
        return float(trips.origins + station), 0.0, minutes_to_station(trips, start, station) - driven
    node, driven = int(start[0]), driven - start[2]
    place, whole = trips.place_at[node], trips.to_station[station, node]
    if place < 0:
        while whole - trips.to_station[station, node] < driven and trips.onward[station, node] >= 0:
            node = trips.onward[station, node]
        where = float(node) if trips.onward[station, node] >= 0 else trips.places[trips.origins + station, 0]
        return where, 0.0, max(whole - trips.to_station[station, node] - driven, 0.0)
    if not trips.routes[place, station, 0]:
        _trace_back(trips, place, station)
    return _along(trips, trips.routes[place, station, 0], trips.routes[place, station, 1], driven)


@small
def _along(trips: Map, low: int, high: int, driven: float) -> Position:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if trips.passed_at[middle] < driven else (low, middle)
    return float(trips.passed[low]), 0.0, max(trips.passed_at[low] - driven, 0.0)


@inner
def _next_free_step(trips: Map) -> int:
    if trips.passed[0] >= ROUTE_ROOM:
        trips.passed[0] = 0
        for station in range(len(trips.routes_out)):
            for place in range(len(trips.routes)):
                trips.routes[place, station, 0] = 0
            for zone in range(len(trips.arrivals)):
                trips.routes_out[station, zone, 0] = 0
    return trips.passed[0] + 1


@inner
def _trace_back(trips: Map, place: int, station: int) -> None:
    node, step = int(trips.places[place, 0]), _next_free_step(trips)
    trips.routes[place, station, 0], whole = step, trips.to_station[station, node]
    while node >= 0:
        trips.passed[step], trips.passed_at[step] = node, whole - trips.to_station[station, node]
        node, step = trips.onward[station, node], step + 1
    trips.passed[step - 1] = trips.places[trips.origins + station, 0]
    trips.passed[0] = trips.routes[place, station, 1] = step - 1


@inner
def _trace_out(trips: Map, station: int, zone: int) -> None:
    before, node, first = -1, int(trips.places[trips.origins + station, 0]), _next_free_step(trips)
    step, trips.passed[first], trips.passed_at[first] = first, node, 0.0
    while node != trips.arrivals[zone] and step - first < len(trips.place_at):
        onward, minutes = _step_out(trips, before, node, zone)
        before, node, step = node, onward, step + 1
        trips.passed[step], trips.passed_at[step] = node, trips.passed_at[step - 1] + minutes
    if node == trips.arrivals[zone]:
        trips.passed[step] = trips.places[zone, 0]
    trips.routes_out[station, zone, 0], trips.routes_out[station, zone, 1], trips.passed[0] = first, step, step
