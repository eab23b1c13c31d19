"""One day of a fleet's event log, as a playback."""

import math
from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from simopt.charts.figures import BLUE, GREY, NAVY, ORANGE, WINE
from simopt.charts.geography import Geography
from simopt.charts.playback import HIDDEN, Playback, State, Track
from simopt.core.scene import Scene
from simopt.problems.ambulances.plans import NamedAmbulances
from simulations.ambulances.reality import AS_MODELLED, Reality
from simulations.ambulances.replay import replay
from simulations.ambulances.world import Plan, World
from simulations.arrays import Floats
from simulations.events import Event, Name, number_of

DAY, MOST_CALLS, LOST_SHOWN_MINUTES = 1_440, 2_500, 15
# The log leaves the warm-up out, so its last calls must have had time to end.
SETTLING_MINUTES = 360
STATES = [
    State("Free", NAVY, "circle"),
    State("On the way to a call", ORANGE, "triangle"),
    State("With a patient", WINE, "square"),
    State("Driving back", BLUE, "diamond"),
    State("Call waiting", ORANGE, "ring"),
    State("Call lost", "black", "cross"),
]
FREE, RESPONDING, WORKING, RETURNING, WAITING, GONE = range(6)


_Call = dict[str, Event]
"""One call's events, by their names."""


def one_day(named: NamedAmbulances, scene: Scene[Plan, Reality]) -> Playback | None:
    if (geography := scene.geography) is None:
        return None
    reality, log = scene.reality or AS_MODELLED, list[Event]()
    replay(named.world, scene.plan, scene.streams(), scene.reality, log=log)
    by_entity: dict[Name, _Call] = defaultdict(dict)
    for event in log:
        by_entity[event.entity][event.event] = event
    calls = list(by_entity.values())
    received_at = np.array([call["received"].minute for call in calls])

    # The first day that starts after the fleet has settled, if the log has one.
    start = 0.0 if reality.calls else DAY * math.ceil((received_at[0] + SETTLING_MINUTES) / DAY)
    first = min(int(np.searchsorted(received_at, start)), len(calls) - 1)
    start = DAY * (received_at[first] // DAY)
    first, after = np.searchsorted(received_at, [start, start + DAY]).tolist()
    is_cut = after - first > MOST_CALLS or (after == len(calls) and reality.calls is None)
    after = min(after, first + MOST_CALLS)
    end = received_at[after - 1] if is_cut else start + DAY

    served = [call for call in calls if "dispatched" in call]
    served.sort(key=lambda call: call["dispatched"].minute)
    fleet = _Fleet(named.world, reality, _first_stations(scene.plan, served), geography, start)
    for call in served:
        if call["dispatched"].minute < end and call["received"].minute <= received_at[after - 1]:
            fleet.follow(call)
    still_waiting = [call for call in calls[:first] if "on_scene" in call and call["on_scene"].minute >= start]
    tracks = [_call(call, geography) for call in still_waiting + calls[first:after]]

    landmarks = {State("Station", GREY, "frame"): (named.stations, geography.places["stations"])}
    if named.hospitals:
        landmarks[State("Hospital", BLUE, "plus")] = named.hospitals.ids, geography.places["hospitals"]
    since = "the first call of the log" if reality.calls else "midnight"
    caption = f"{after - first:,} calls of the {scene.replay_name} replay, from {since}."
    if not reality.drive_back:
        caption += " There is no drive back in it, so a vehicle is at its station as soon as it is free."
    return Playback("A replayed day", caption, geography, start, end, STATES, [*tracks, *fleet.tracks], landmarks)


def _first_stations(plan: Plan, served: list[_Call]) -> list[int]:
    """Where each vehicle is when the log starts. It may have been relocated during the warm-up."""
    stations: list[int] = np.repeat(np.arange(len(plan)), plan).tolist()
    for call in reversed(served):
        stations[number_of(call["dispatched"].resource)] = number_of(call["dispatched"].place)
    return stations


def _call(call: _Call, geography: Geography) -> Track:
    received = call["received"]
    track = Track(geography.places["zones"][number_of(received.place)], HIDDEN)
    if "lost" in call:
        track.become(GONE, received.minute)
        track.become(HIDDEN, received.minute + LOST_SHOWN_MINUTES)
    else:
        track.become(WAITING, received.minute)
        track.become(HIDDEN, call["on_scene"].minute)
    return track


class _Fleet:
    """A track for each vehicle. The log says when it is where, and the roads say by which way."""

    def __init__(self, world: World, reality: Reality, stations: list[int], geography: Geography, start: float) -> None:
        self.world, self.reality, self.start = world, reality, start
        self.places, self.roads = geography.places, _Roads(geography)
        self.tracks = [Track(self.places["stations"][at], FREE) for at in stations]
        self.home_at = np.zeros(len(self.tracks))

    def follow(self, call: _Call) -> None:
        reality, sent, on_scene, available = self.reality, call["dispatched"], call["on_scene"], call["available"]
        vehicle, zone, station = number_of(sent.resource), number_of(on_scene.place), number_of(available.place)
        track, origin = self.tracks[vehicle], zone

        track.interrupt(sent.minute)
        track.become(RESPONDING, sent.minute)
        # One that is still driving back is no further away than by way of its station.
        furthest = self.world.minutes[number_of(sent.place), zone]
        furthest += max(self.home_at[vehicle] - sent.minute, 0) / reality.travel_scale
        sets_off = sent.minute + reality.turnout_minutes
        self.drive(track, RESPONDING, self.places["zones"][zone], sets_off, on_scene.minute, furthest)
        # As modelled, a whole job may be shorter than its own drive.
        track.interrupt(available.minute)
        track.become(WORKING, track.marks[-1][0])
        if (arrival := call.get("at_hospital")) and reality.trips:
            origin, usual = reality.trips.nearest_hospital[zone]
            hospital = self.places["hospitals"][number_of(arrival.place)]
            self.drive(track, WORKING, hospital, call["left_scene"].minute, arrival.minute, usual)
        home, back = self.places["stations"][station], reality.minutes_back(origin, station)
        self.home_at[vehicle] = available.minute + back
        if back:
            self.drive(track, RETURNING, home, available.minute, available.minute + back, back / reality.travel_scale)
        track.become(FREE, available.minute + back, home)

    def drive(self, track: Track, state: int, to: Floats, leaves_at: float, arrives_at: float, usual: float) -> None:
        # Finding roads is slow, and trips that end before the playback starts are never seen.
        shares, points = self.roads.way(track.point, to, usual if arrives_at >= self.start else None)
        track.travel(state, leaves_at + (arrives_at - leaves_at) * shares, points)


class _Roads:
    def __init__(self, geography: Geography) -> None:
        self.points = geography.nodes
        self.known = np.flatnonzero(np.isfinite(self.points).all(axis=1))
        self.graph = geography.network.graph() if geography.network and len(self.known) else None
        self.network, self.nearest = geography.network, KDTree(self.points[self.known])

    def way(self, origin: Floats, destination: Floats, minutes: float | None) -> tuple[Floats, Floats]:
        """The points of the fastest way of about so many minutes, with the share of its time at each; or a line."""
        ends = np.array([origin, destination])
        if self.graph is None or self.network is None or minutes is None or not np.isfinite(ends).all():
            return np.array([0.0, 1.0]), ends
        first, last = self.known[self.nearest.query(ends)[1]]
        times, before = dijkstra(self.graph, indices=first, limit=1.5 * minutes + 2, return_predecessors=True)
        nodes = [int(self.network.arrivals(last))]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        if not 0 < times[nodes[0]] < np.inf:
            return np.array([0.0, 1.0]), ends
        between = np.array(nodes[-2:0:-1], dtype=np.int64)
        shares = np.concatenate([[0], times[between] / times[nodes[0]], [1]])
        return shares, np.vstack([origin, self.points[between], destination])
