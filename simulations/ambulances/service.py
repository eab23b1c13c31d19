"""A fleet at work: calls come in, vehicles answer them, and come free again."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.ambulances.calls import Calls
from simulations.ambulances.reality import AS_MODELLED, Offer, Reality
from simulations.ambulances.world import Plan, World

LOST = -1


class Job(NamedTuple):
    """A call as one vehicle saw it, up to its coming free at `origin` and heading for `station`."""

    call: int
    offer: Offer
    sent_at: float
    to_hospital: tuple[float, float] | None  # when it left the scene, and the minutes of that drive
    free_at: float
    origin: int
    station: int


class Service:
    """Calls are known by their number."""

    def __init__(
        self, world: World, plan: Plan, calls: Calls, reality: Reality = AS_MODELLED, keeps_jobs: bool = False
    ) -> None:
        self.env = simpy.Environment()
        self.world, self.reality, self.calls = world, reality, calls
        self.zones: list[int] = calls.zones.tolist()
        self.service_factors: list[float] = calls.service_factors.tolist()
        self.urgent: list[bool] = calls.urgent.tolist()
        self.paces: list[float] = (reality.travel_scale * calls.travel_factors[:, 0]).tolist()
        self.minutes = world.minutes.item
        self.calls_wait = world.calls_wait if reality.queue is None else reality.queue
        self.job_is_exponential = reality.service_cv is None and reality.scene_minutes is None
        # A relocation rule may use any station, unless their number is limited.
        roams = reality.relocation is not None and world.max_stations is None
        self.stations: list[int] = np.flatnonzero(world.capacity if roams else plan).tolist()
        self.preferences = preference_lists(world, self.stations)

        self.free = list(plan)  # at each station
        self.returning: dict[int, tuple[int, int, float]] = {}  # by its last call: origin, station, when it set off
        self.queues: tuple[deque[tuple[int, float]], ...] = deque(), deque()  # the urgent calls, and the others
        self.longest_queue = math.inf
        self.left_waiting = 0
        self.busy_minutes = 0.0

        self.answered_by = [LOST] * len(self.zones)
        self.waited = [0.0] * len(self.zones)
        self.drove = [0.0] * len(self.zones)
        self.blocked = [False] * len(self.zones)
        self.jobs: list[Job] | None = [] if keeps_jobs else None

    def run(self, longest_queue: float = math.inf) -> None:
        """Until the last call has been served or lost, or until more are waiting than `longest_queue`."""
        self.longest_queue = longest_queue
        self.env.run(self.env.process(self.take_calls()))
        if self.left_waiting <= longest_queue:
            self.env.run()

    def take_calls(self) -> ProcessGenerator:
        urgent, others = self.queues
        for call, gap in enumerate(self.calls.gaps.tolist()):
            yield self.env.timeout(gap)
            if not self.dispatch(call, self.offers(call)):
                self.blocked[call] = True
                if self.calls_wait:
                    (urgent if self.urgent[call] else others).append((call, self.env.now))
                    if len(urgent) + len(others) > self.longest_queue:
                        break
        self.left_waiting = len(urgent) + len(others)

    def offers(self, call: int) -> list[Offer]:
        """The first free vehicle in the zone's order of stations, and each that is driving back."""
        zone, offers = self.zones[call], []
        for station in self.preferences[zone]:
            if self.free[station]:
                offers.append(Offer(self.minutes(station, zone), station))
                break
        if self.returning and (trips := self.reality.trips):
            for vehicle, (origin, station, since) in self.returning.items():
                minutes = trips.divert(origin, station, (self.env.now - since) / self.reality.travel_scale, zone)
                if minutes < math.inf:
                    offers.append(Offer(minutes, station, vehicle))
        return offers

    def dispatch(self, call: int, offers: list[Offer]) -> bool:
        """Whether a vehicle was sent."""
        if not offers:
            return False
        if (rule := self.reality.dispatch) is None:
            offer = offers[0] if len(offers) == 1 else min(offers, key=lambda each: each.minutes)
        elif chosen := rule(self.urgent[call], sum(self.free) + len(self.returning), offers):
            offer = chosen
        else:
            return False
        if offer.returning is None:
            self.free[offer.station] -= 1
        else:
            del self.returning[offer.returning]
        self.env.process(self.respond(call, offer))
        return True

    def respond(self, call: int, offer: Offer) -> ProcessGenerator:
        """One call, from the vehicle's being sent until it is back, or is sent again."""
        reality, sent_at, leg = self.reality, self.env.now, None
        travel, origin = offer.minutes * self.paces[call], self.zones[call]
        self.answered_by[call], self.drove[call] = offer.station, travel
        if self.job_is_exponential:
            yield self.env.timeout(
                reality.turnout_minutes + (travel + self.world.service_minutes) * self.service_factors[call]
            )
        else:
            on_scene = self.world.service_minutes if reality.scene_minutes is None else reality.scene_minutes
            yield self.env.timeout(reality.turnout_minutes + travel + on_scene * self.service_factors[call])
            if reality.trips and self.calls.transported[call]:
                origin, minutes = reality.trips.nearest_hospital[origin]
                to_hospital = minutes * reality.travel_scale * self.calls.travel_factors.item(call, 1)
                leg = self.env.now, to_hospital
                yield self.env.timeout(to_hospital + reality.handover_minutes * self.calls.handover_factors.item(call))
        self.busy_minutes += self.env.now - sent_at

        station = self.next_station(origin, offer.station) if reality.drive_back else offer.station
        if self.jobs is not None:
            self.jobs.append(Job(call, offer, sent_at, leg, self.env.now, origin, station))
        if reality.drive_back and reality.trips:
            self.returning[call] = origin, station, self.env.now
            self.serve_queue()
            yield self.env.timeout(reality.minutes_back(origin, station))
            if self.returning.pop(call, None) is None:
                return
        self.free[station] += 1
        self.serve_queue()

    def next_station(self, origin: int, last: int) -> int:
        rule, trips = self.reality.relocation, self.reality.trips
        if rule is None or trips is None:
            return last
        bound_for = self.free.copy()
        for _, station, _ in self.returning.values():
            bound_for[station] += 1
        back, capacity = trips.back[origin].tolist(), self.world.capacity.tolist()
        with_room = [each for each in self.stations if bound_for[each] < capacity[each] and back[each] < math.inf]
        return rule(tuple(bound_for), tuple(with_room)) if with_room else last

    def serve_queue(self) -> None:
        """Answer the oldest urgent call that a free vehicle reaches, or else the oldest other."""
        for queue in filter(None, self.queues):
            for place, (call, since) in enumerate(queue):
                if offers := self.offers(call):
                    if self.dispatch(call, offers):
                        del queue[place]
                        self.waited[call] = self.env.now - since
                    return


def preference_lists(world: World, stations: list[int]) -> list[list[int]]:
    """For each zone, those of the stations that reach it, in the order in which they are asked."""
    orders = np.array(stations)[np.argsort(world.rank[stations], axis=0)].T.tolist()
    reaching = np.isfinite(world.minutes[stations]).sum(axis=0)
    return [order[:count] for order, count in zip(orders, reaching, strict=True)]
