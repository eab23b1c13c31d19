"""One replayed day of a fleet, as a playback."""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from simopt.cases.ambulances.plans import NamedAmbulances
from simopt.cases.geography import Geography
from simopt.report.figures import BLUE, GREY, NAVY, ORANGE, WINE
from simopt.report.film import HIDDEN, Film, State, Track
from simopt.report.scene import Scene
from simulations.ambulances.reality import AS_MODELLED
from simulations.ambulances.replay import recorded
from simulations.ambulances.service import LOST, Job, Service
from simulations.arrays import Floats

DAY, MOST_CALLS, LOST_SHOWN_MINUTES = 1_440, 2_500, 15
STATES = [
    State("Free", NAVY, "circle"),
    State("On the way to a call", ORANGE, "triangle"),
    State("With a patient", WINE, "square"),
    State("Driving back", BLUE, "diamond"),
    State("Call waiting", ORANGE, "ring"),
    State("Call lost", "black", "cross"),
]
FREE, RESPONDING, WORKING, RETURNING, WAITING, GONE = range(6)


def film(scene: Scene[NamedAmbulances]) -> Film | None:
    if (geography := scene.geography) is None:
        return None
    named, reality = scene.named, scene.reality or AS_MODELLED
    service, warm_up = recorded(named.world, scene.plan, scene.streams(), scene.reality)
    called_at = np.cumsum(service.calls.gaps)
    start = DAY * (
        called_at[min(np.searchsorted(called_at, called_at[warm_up] + DAY * bool(warm_up)), len(called_at) - 1)] // DAY
    )
    calls = np.flatnonzero((called_at >= start) & (called_at < start + DAY))
    is_cut = len(calls) > MOST_CALLS or (calls[-1] == len(called_at) - 1 and reality.calls is None)
    end = called_at[calls[:MOST_CALLS][-1]] if is_cut else start + DAY

    fleet = _Fleet(service, scene.plan, geography, start)
    for job in sorted((job for job in service.jobs or () if job.sent_at < end), key=lambda job: job.sent_at):
        fleet.follow(job)
    earlier = np.flatnonzero((called_at < start) & (called_at + service.waited + service.drove >= start))
    tracks = [_call(service, call, called_at[call], geography) for call in (*earlier, *calls[:MOST_CALLS])]

    landmarks = {State("Station", GREY, "frame"): (named.stations, geography.places["stations"])}
    if named.hospitals:
        landmarks[State("Hospital", BLUE, "plus")] = named.hospitals.ids, geography.places["hospitals"]
    caption = f"{min(len(calls), MOST_CALLS):,} calls of the {'realistic' if scene.reality else 'modelled'} replay, "
    caption += "from the first call of the log." if reality.calls else "from midnight."
    caption += " There is no drive back in it, so a vehicle is at its station as soon as it is free." * (
        not reality.drive_back
    )
    return Film("A replayed day", caption, geography, start, end, STATES, [*tracks, *fleet.tracks], landmarks)


def _call(service: Service, call: int, minute: float, geography: Geography) -> Track:
    track, is_lost = Track(geography.places["zones"][service.zones[call]], HIDDEN), service.answered_by[call] == LOST
    response = service.waited[call] + service.reality.turnout_minutes + service.drove[call]
    track.become(GONE if is_lost else WAITING, minute)
    track.become(HIDDEN, minute + (LOST_SHOWN_MINUTES if is_lost else response))
    return track


class _Fleet:
    """The replay counts the vehicles at a station and does not tell them apart, so here they are given their turns."""

    def __init__(self, service: Service, plan: tuple[int, ...], geography: Geography, start: float) -> None:
        self.reality, self.places, self.roads, self.start = service.reality, geography.places, _Roads(geography), start
        self.service, self.origins = service, np.vstack([self.places["zones"], *self._hospitals()])
        self.stations = np.repeat(np.arange(len(plan)), plan)
        self.home_at, self.took = np.zeros(len(self.stations)), dict[int, int]()
        self.tracks = [Track(self.places["stations"][station], FREE) for station in self.stations]

    def _hospitals(self) -> list[Floats]:
        return [self.places["hospitals"]] if "hospitals" in self.places else []

    def follow(self, job: Job) -> None:
        reality, zone = self.reality, self.service.zones[job.call]
        at_home = np.where(self.stations == job.offer.station, self.home_at, np.inf)
        vehicle = int(at_home.argmin()) if job.offer.returning is None else self.took[job.offer.returning]
        track, home = self.tracks[vehicle], self.places["stations"][job.station]
        back = reality.trips.back.item(job.origin, job.station) if reality.drive_back and reality.trips else 0.0
        self.took[job.call], self.stations[vehicle] = vehicle, job.station
        self.home_at[vehicle] = job.free_at + back * reality.travel_scale

        track.interrupt(job.sent_at)
        track.become(RESPONDING, job.sent_at)
        sets_off = job.sent_at + reality.turnout_minutes
        self.drive(track, RESPONDING, self.origins[zone], sets_off, self.service.drove[job.call], job.offer.minutes)
        # As modelled, a whole job may be shorter than its own drive.
        track.interrupt(job.free_at)
        track.become(WORKING, track.marks[-1][0])
        if job.to_hospital and reality.trips:
            leg = *job.to_hospital, reality.trips.nearest_hospital[zone][1]
            self.drive(track, WORKING, self.origins[job.origin], *leg)
        if back:
            self.drive(track, RETURNING, home, job.free_at, back * reality.travel_scale, back)
        track.become(FREE, self.home_at[vehicle], home)

    def drive(self, track: Track, state: int, to: Floats, leaves_at: float, minutes: float, usual: float) -> None:
        # Finding roads is slow, and trips that end before the playback starts are never seen.
        shares, points = self.roads.way(track.point, to, usual if leaves_at + minutes >= self.start else None)
        track.travel(state, leaves_at + minutes * shares, points)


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
