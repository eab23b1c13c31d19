"""The ambulance replay once more, compiled, for screening plans. No verdict and no reported figure comes from it.

It answers each call as `simulations.ambulances.service` does, but for the keys of `[reality]` that it declines.
It needs no calendar of events: while nobody waits, a vehicle's state follows from two times.
"""

from typing import NamedTuple

import numpy as np

from policies.ambulances.rules import Reserve
from policies.compiled import compiled, inlined
from simulations.ambulances.calls import Calls
from simulations.ambulances.reality import AS_MODELLED, Reality
from simulations.ambulances.service import LOST
from simulations.ambulances.travel import RoadTrips, StraightTrips
from simulations.ambulances.world import Plan, World
from simulations.arrays import Bools, Floats, Ints
from simulations.distances import EARTH_KM

# Each key of [reality] is in one of these. A test holds that, and holds the two replays equal under each one supported.
SUPPORTED = frozenset(
    {"demand_scale", "hourly_demand", "calls", "queue", "urgent_share", "service_cv", "travel_scale", "travel_cv"}
    | {"turnout_minutes", "scene_minutes", "transport_share", "handover_minutes", "drive_back"}
    | {"dispatch", "reserve_vehicles"}  # but not a user's own rule
)
DECLINED = frozenset({"relocation"})

NONE = -1
NO_DRIVE_BACK, LISTED, STRAIGHT, ROADS = range(4)
METRICS = ("manhattan", "euclidean", "haversine")
# Room for the nodes of the routes back that have been driven. When it is full, they are forgotten.
ROUTE_ROOM = 20_000_000


class Jobs(NamedTuple):
    """By call: all of its busy time that does not depend on the vehicle."""

    at: Floats
    zone: Ints
    urgent: Bools
    pace: Floats
    stretch: Floats  # of the travel within the busy time
    on_scene: Floats
    at_hospital: Floats
    origin: Ints  # where the vehicle comes free


class _Map(NamedTuple):
    """What a vehicle that is driving back needs to know. Each kind of travel fills its own part."""

    kind: int
    back: Floats  # [origin, station]
    metric: tuple[int, float, float] = (0, 0.0, 0.0)
    points: Floats = np.empty((0, 2))  # the origins, and then the stations
    nodes: Ints = np.empty(0, np.int64)  # the same
    onward: Ints = np.empty((0, 0), np.int32)
    to_station: Floats = np.empty((0, 0))
    to_zone: Floats = np.empty((0, 0), np.float32)
    routes: Ints = np.empty((0, 0, 2), np.int32)  # [origin, station, (first, last)] in `passed` and `passed_at`
    passed: Ints = np.empty(0, np.int32)  # its first entry counts those in use
    passed_at: Floats = np.empty(0)


class _Fleet(NamedTuple):
    """By vehicle. A station's vehicles are those from its `first` up to the next station's."""

    first: Ints
    station: Ints
    origin: Ints
    free_at: Floats
    home_at: Floats


class Answers(NamedTuple):
    """By call. A run that was stopped by its queue has not `coped`."""

    station: Ints
    response: Floats
    coped: bool


def left_out(reality: Reality) -> list[str]:
    """The keys that this reality has and the compiled replay would ignore."""
    keys = [key for key in sorted(DECLINED) if getattr(reality, key) != getattr(AS_MODELLED, key)]
    return keys if isinstance(reality.dispatch, Reserve | None) else [*keys, "dispatch"]


class CompiledReplay:
    def __init__(self, world: World, reality: Reality) -> None:
        self.world, self.reality, self.map = world, reality, _map(reality)
        self.order = np.ascontiguousarray(np.argsort(world.rank, axis=0).T)
        self.minutes = np.ascontiguousarray(world.minutes.T)

    def jobs(self, calls: Calls) -> Jobs:
        reality, origin, at_hospital = self.reality, calls.zones, np.zeros(len(calls.zones))
        job_is_exponential = reality.service_cv is None and reality.scene_minutes is None
        if reality.trips and calls.transported.any() and not job_is_exponential:
            hospital, minutes = np.array(reality.trips.nearest_hospital)[calls.zones].T
            legs = (
                minutes * reality.travel_scale * calls.travel_factors[:, 1]
                + reality.handover_minutes * calls.handover_factors
            )
            origin, at_hospital = np.where(calls.transported, [hospital, legs], [origin, at_hospital])
        on_scene = self.world.service_minutes if reality.scene_minutes is None else reality.scene_minutes
        return Jobs(
            at=np.cumsum(calls.gaps),
            zone=calls.zones,
            urgent=calls.urgent,
            pace=reality.travel_scale * calls.travel_factors[:, 0],
            stretch=calls.service_factors if job_is_exponential else np.ones(len(origin)),
            on_scene=on_scene * calls.service_factors,
            at_hospital=at_hospital,
            origin=origin.astype(np.int64),
        )

    def run(self, plan: Plan, jobs: Jobs, longest_queue: float = np.inf) -> Answers:
        reality = self.reality
        waits = self.world.calls_wait if reality.queue is None else reality.queue
        held = reality.dispatch.vehicles if isinstance(reality.dispatch, Reserve) else 0
        rules = float(reality.turnout_minutes), float(reality.travel_scale), held, float(longest_queue if waits else -1)
        calls, station = len(jobs.at), np.repeat(np.arange(len(plan)), plan)
        fleet = _Fleet(np.cumsum((0, *plan)), station, np.zeros_like(station), *np.full((2, len(station)), -1.0))
        answered_by, response = np.full(calls, LOST), np.zeros(calls)
        return Answers(
            answered_by, response, _run(fleet, self.order, self.minutes, jobs, self.map, rules, answered_by, response)
        )


def _map(reality: Reality) -> _Map:
    trips = reality.trips
    if trips is None or not reality.drive_back:
        return _Map(NO_DRIVE_BACK, np.empty((0, 0)))
    back = np.ascontiguousarray(trips.back)
    if isinstance(trips, StraightTrips):
        metric = (
            METRICS.index(trips.metric.name),
            float(trips.metric.start_minutes),
            float(trips.metric.minutes_per_unit),
        )
        return _Map(STRAIGHT, back, metric, np.vstack([trips.origins, trips.stations]))
    if not isinstance(trips, RoadTrips):
        return _Map(LISTED, back)
    room = ROUTE_ROOM + trips.onward.shape[1]
    return _Map(
        ROADS,
        back,
        nodes=np.concatenate([trips.origins, trips.stations]),
        onward=trips.onward,
        to_station=trips.to_station,
        to_zone=trips.to_zone,
        routes=np.zeros((*back.shape, 2), np.int32),
        passed=np.zeros(room, np.int32),
        passed_at=np.zeros(room),
    )


@compiled
def _run(
    fleet: _Fleet,
    order: Ints,
    minutes: Floats,
    jobs: Jobs,
    trips: _Map,
    rules: tuple[float, float, int, float],
    answered_by: Ints,
    response: Floats,
) -> bool:
    """Fills the last two, and says whether the fleet coped. A longest queue below 0 loses calls."""
    (turnout, scale, held, longest_queue), (first, station, origin, free_at, home_at) = rules, fleet
    calls, vehicles = len(jobs.at), len(station)
    queue, waiting, urgent, arrived, now = np.empty(calls, np.int64), 0, 0, 0, 0.0
    while True:
        # The next thing to happen is a call, or a vehicle's coming free or home while calls wait.
        event = np.inf
        for each in range(vehicles if waiting else 0):
            change = free_at[each] if free_at[each] > now else home_at[each]
            event = min(event, change) if change > now else event
        is_new = arrived < calls and jobs.at[arrived] < event
        if not is_new and event == np.inf:
            return True
        now = jobs.at[arrived] if is_new else event

        sent, quickest, call, place = NONE, np.inf, arrived, 0
        for place in range(1 if is_new else waiting):
            call = arrived if is_new else queue[place]
            zone = jobs.zone[call]
            for rank in range(order.shape[1]):
                base = order[zone, rank]
                for each in range(first[base], first[base + 1]):
                    if home_at[each] <= now:
                        sent, quickest = each, minutes[zone, base]
                        break
                if sent != NONE:
                    break
            for each in range(0 if trips.kind == NO_DRIVE_BACK else vehicles):
                if free_at[each] <= now < home_at[each]:
                    driven, base = (now - free_at[each]) / scale, station[each]
                    if trips.kind == ROADS:
                        # Here, since a call within `_by_road` would have it count references for every offer.
                        if not trips.routes[origin[each], base, 0]:
                            _trace(trips, origin[each], base)
                        offer = _by_road(trips, origin[each], base, driven, zone)
                    elif trips.kind == STRAIGHT:
                        offer = _straight(trips, origin[each], base, driven, zone)
                    else:
                        offer = trips.back[origin[each], base] - driven + minutes[zone, base]
                    # Of equal offers, one at a station comes first, and then the one that set off first.
                    is_earlier = sent != NONE and home_at[sent] > now and free_at[each] < free_at[sent]
                    if offer < quickest or (offer == quickest and is_earlier):
                        sent, quickest = each, offer
            if quickest < np.inf:
                break
            sent = NONE
        if held and not jobs.urgent[call]:
            free = 0
            for each in range(vehicles):
                free += free_at[each] <= now
            sent = sent if free > held else NONE

        arrived += is_new
        if sent != NONE:
            travel = quickest * jobs.pace[call]
            answered_by[call], response[call] = station[sent], now - jobs.at[call] + turnout + travel
            free_at[sent] = now + (turnout + travel * jobs.stretch[call] + jobs.on_scene[call]) + jobs.at_hospital[call]
            origin[sent], home_at[sent] = jobs.origin[call], free_at[sent]
            if trips.kind != NO_DRIVE_BACK:
                home_at[sent] += trips.back[origin[sent], station[sent]] * scale
            if not is_new:
                waiting, urgent = waiting - 1, urgent - jobs.urgent[call]
                for later in range(place, waiting):
                    queue[later] = queue[later + 1]
        elif is_new and longest_queue >= 0:
            place = urgent if jobs.urgent[call] else waiting
            for later in range(waiting, place, -1):
                queue[later] = queue[later - 1]
            queue[place], waiting, urgent = call, waiting + 1, urgent + jobs.urgent[call]
            if waiting > longest_queue:
                return False


@inlined
def _straight(trips: _Map, origin: int, station: int, driven: float, zone: int) -> float:
    (metric, start, per_unit), points, home = trips.metric, trips.points, len(trips.back) + station
    share = driven / trips.back[origin, station]
    east = (1 - share) * points[origin, 0] + share * points[home, 0]
    north = (1 - share) * points[origin, 1] + share * points[home, 1]
    across, along = points[zone, 0] - east, points[zone, 1] - north
    if metric == 0:
        return start + per_unit * (abs(across) + abs(along))
    if metric == 1:
        return start + per_unit * np.sqrt(across**2 + along**2)
    cosines = np.cos(np.radians(north)) * np.cos(np.radians(points[zone, 1]))
    half_chord = np.sqrt(np.sin(np.radians(along) / 2) ** 2 + cosines * np.sin(np.radians(across) / 2) ** 2)
    return start + per_unit * 2 * EARTH_KM * np.arcsin(min(half_chord, 1))


@inlined
def _by_road(trips: _Map, origin: int, station: int, driven: float, zone: int) -> float:
    low, high = trips.routes[origin, station, 0], trips.routes[origin, station, 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if trips.passed_at[middle] < driven else (low, middle)
    return max(trips.passed_at[low] - driven, 0) + trips.to_zone[zone, trips.passed[low]]


@compiled
def _trace(trips: _Map, origin: int, station: int) -> None:
    if trips.passed[0] >= ROUTE_ROOM:
        trips.passed[0] = 0
        trips.routes.fill(0)
    node, step = trips.nodes[origin], trips.passed[0]
    trips.routes[origin, station, 0], whole = step + 1, trips.to_station[station, node]
    while node >= 0:
        step += 1
        trips.passed[step], trips.passed_at[step] = node, whole - trips.to_station[station, node]
        node = trips.onward[station, node]
    trips.passed[step] = trips.nodes[len(trips.back) + station]
    trips.passed[0] = trips.routes[origin, station, 1] = step
