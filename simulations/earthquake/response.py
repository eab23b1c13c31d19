"""The response to one earthquake: patients and teams drive their routes road by road, and wait for each other."""

import math
from collections import Counter
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import Event, ProcessGenerator
from simpy.resources.resource import Request

from simulations.earthquake.reality import AS_MODELLED, Reality
from simulations.earthquake.world import NONE, Dispatch, Route, Routing, Scenario, Transport, World
from simulations.streams import lognormal

# A routing comes from a solver, so it keeps its limits only to within rounding.
SLACK = 1e-6


class Breach(Exception):
    """A traveller cannot go on as the routing says."""


class Patient(NamedTuple):
    number: int  # among the scenario's injured, which picks their random draw
    weight: float  # less than 1 for the last of a fractional flow


class Response:
    """`scenario` is the damage as it stands. It keeps its own count of roads, beds and places, whatever was assumed."""

    def __init__(
        self,
        world: World,
        teams: tuple[int, ...],
        scenario: Scenario,
        routing: Routing,
        reality: Reality = AS_MODELLED,
        chance: np.random.Generator | None = None,
    ) -> None:
        self.env = simpy.Environment()
        self.world, self.routing, self.reality = world, routing, reality
        self.minutes, self.capacity = world.roads.network.minutes.copy(), world.roads.capacity.copy()
        self.minutes[scenario.roads], self.capacity[scenario.roads] = scenario.minutes, scenario.capacity
        self.traffic: Counter[int] = Counter()
        self.beds = [self.stock(count) for count in scenario.beds]
        self.teams = [self.stock(count) for count in teams]
        self.places = [self.stock(dispatch.teams * world.team_capacity) for dispatch in routing.dispatches]
        self.injured = [self.stock(count) for count in scenario.injured]
        self.first_numbers = np.concatenate([[0], np.cumsum(np.ceil(scenario.injured))])
        self.taken = np.zeros(len(scenario.injured))
        # Draws belong to each injured person, and then to each hospital's teams.
        chance, travellers = chance or np.random.default_rng(0), int(self.first_numbers[-1]) + 1 + len(teams)
        self.paces = reality.travel_scale * lognormal(chance.standard_normal(travellers), reality.travel_cv)
        self.turns = chance.exponential(1, travellers)
        self.vehicles = simpy.Resource(self.env, reality.vehicles) if reality.vehicles else None
        places = len(teams) + len(routing.dispatches)
        self.bays = [simpy.Resource(self.env, reality.bays) for _ in range(places)] if reality.bays else None
        self.arrivals: list[Event] = []
        self.treated: list[tuple[Patient, float]] = []
        self.breaches: list[str] = []

    def run(self) -> None:
        self.arrivals = [self.env.process(self.attempt(self.deploy(each))) for each in self.routing.dispatches]
        patients = []
        for transport in self.routing.transports:
            for weight in _in_ones(transport.patients):
                patient = Patient(int(self.first_numbers[transport.zone] + self.taken[transport.zone]), weight)
                self.taken[transport.zone] += weight
                patients.append((patient, transport))
        # In no order of zones, since the first to ask get the vehicles.
        for patient, transport in sorted(patients, key=lambda pair: self.turns[pair[0].number]):
            self.env.process(self.attempt(self.rescue(patient, transport)))
        self.env.run()

    def attempt(self, journey: ProcessGenerator) -> Generator[Event, object, bool]:
        """Whether the journey could be made."""
        try:
            yield from journey
        except Breach as breach:
            self.breaches.append(str(breach))
            return False
        return True

    def deploy(self, dispatch: Dispatch) -> ProcessGenerator:
        """Teams, from their base to their site."""
        if self.world.whole_teams and abs(dispatch.teams - round(dispatch.teams)) > SLACK:
            raise Breach("splits a team that must stay whole")
        yield self.take(self.teams[dispatch.hospital], dispatch.teams, "sends more teams than a hospital has")
        base, site = self.world.hospitals.node[dispatch.hospital], self.world.zones[dispatch.zone]
        yield self.env.timeout(self.reality.muster_minutes)
        yield from self.drive(dispatch.route, base, site, dispatch.teams, self.paces[-1 - dispatch.hospital])

    def rescue(self, patient: Patient, transport: Transport) -> ProcessGenerator:
        """One patient, from where they were hurt until their treatment starts."""
        yield self.take(self.injured[transport.zone], patient.weight, "moves more people than a zone has injured")
        home, hospitals = self.world.zones[transport.zone], self.world.hospitals
        yield self.env.timeout(self.reality.rescue_minutes * self.turns[patient.number])
        if transport.hospital != NONE:
            yield from self.carry(patient, transport.route, home, hospitals.node[transport.hospital])
            yield self.take(self.beds[transport.hospital], patient.weight, "overfills a hospital")
            yield self.wait_until(hospitals.opens_at[transport.hospital])
        else:
            site = self.world.zones[self.routing.dispatches[transport.dispatch].zone]
            yield from self.carry(patient, transport.route, home, site)
            if not (yield self.arrivals[transport.dispatch]):
                raise Breach("leaves patients waiting for a team that never comes")
            yield self.take(self.places[transport.dispatch], patient.weight, "gives a team more than it can treat")
        yield from self.treat(patient, transport.hospital if transport.hospital != NONE else -1 - transport.dispatch)

    def carry(self, patient: Patient, route: Route, home: int, destination: int) -> ProcessGenerator:
        """If vehicles are few, each takes one patient, and then as long again to come back for another."""
        journey = self.drive(route, home, destination, patient.weight, self.paces[patient.number])
        if self.vehicles is None or not route:
            return (yield from journey)
        yield (vehicle := self.vehicles.request())
        left_at = self.env.now
        try:
            if self.world.death_chance(np.array(left_at)) == 1:
                raise Breach("has no vehicle in time")
            yield from journey
        finally:
            self.env.process(self.come_back(vehicle, self.env.now - left_at))

    def come_back(self, vehicle: Request, minutes: float) -> ProcessGenerator:
        yield self.env.timeout(minutes)
        vehicle.resource.release(vehicle)

    def treat(self, patient: Patient, place: int) -> ProcessGenerator:
        """Hospitals are numbered from the first place, and dispatches from the last."""
        if self.bays is None:
            self.treated.append((patient, self.env.now))
            return
        with self.bays[place].request() as turn:
            yield turn
            self.treated.append((patient, self.env.now))
            yield self.env.timeout(self.reality.treatment_minutes * patient.weight)

    def drive(self, route: Route, node: int, destination: int, load: float, pace: float) -> ProcessGenerator:
        roads, network = self.world.roads, self.world.roads.network
        if len(network.terminals) and np.isin(network.tails[np.array(route[1:], int) // 2], network.terminals).any():
            raise Breach("passes a node at which routes may only start or end")
        for link in route:
            road, back = divmod(link, 2)
            start, end = network.tails[road], network.heads[road]
            if back:
                start, end = end, start
            if start != node or (back and network.oneway[road]):
                raise Breach("takes a road that does not lead on from where the traveller is")
            if self.env.now < roads.opens_at[road]:
                yield self.wait_until(roads.opens_at[road])
            if self.capacity[road] == 0:
                raise Breach("uses a closed road")
            self.traffic[link] += load  # type: ignore[assignment]
            if self.traffic[link] > self.capacity[road] + SLACK:
                raise Breach("overloads a road")
            yield self.env.timeout(self.minutes[road] * pace)
            if self.env.now > roads.closes_at[road] + SLACK:
                raise Breach("is still on a road when it jams")
            self.reach(end, self.minutes[road] * pace, since=node)
            node = end
        if node != destination:
            raise Breach("has a route that ends in the wrong place")

    def reach(self, node: int, minutes: float, since: int) -> None:
        """The traveller has just driven a road of so many minutes. A playback listens here."""

    def wait_until(self, minute: float) -> Event:
        return self.env.timeout(max(minute - self.env.now, 0))

    def stock(self, amount: float) -> simpy.Container:
        return simpy.Container(self.env, init=amount * (1 + 1e-9) + SLACK)

    def take(self, stock: simpy.Container, amount: float, breach: str) -> Event:
        """Nothing is restocked during the response, so what is not there now will never come."""
        if amount > stock.level:
            raise Breach(breach)
        return stock.get(amount)


def _in_ones(patients: float) -> list[float]:
    whole = math.floor(patients)
    return [1.0] * whole + ([patients - whole] if patients > whole else [])
