"""The modelled replay: patients and teams drive their routes road by road, and live or die by Cara's curve."""

import math
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np
import simpy
from simpy.events import Event, ProcessGenerator

from simulations.arrays import Floats, Ints, sums_by
from simulations.earthquake.world import NONE, Dispatch, Plan, Route, Routing, Scenario, Transport, World
from simulations.streams import Streams
from simulations.tallies import Replication, Tally, TallyByGroup

# A routing comes from a solver, so it keeps its limits only to within rounding.
SLACK = 1e-6


class Breach(Exception):
    """A traveller cannot go on as the routing says."""


@dataclass(frozen=True)
class Patient:
    number: int  # among the scenario's injured, which picks their random draw
    weight: float  # less than 1 for the last of a fractional flow


class Response:
    """One scenario under one plan. It keeps its own count of roads, beds and places, whatever the routing assumed."""

    def __init__(self, world: World, plan: Plan, scenario: Scenario, routing: Routing) -> None:
        self.env = simpy.Environment()
        self.world, self.routing = world, routing
        retrofits = list(plan.retrofits)
        damaged = ~np.isin(world.roads.asset[scenario.roads], retrofits)
        self.minutes, self.capacity = world.roads.network.minutes.copy(), world.roads.capacity.copy()
        self.minutes[scenario.roads[damaged]] = scenario.minutes[damaged]
        self.capacity[scenario.roads[damaged]] = scenario.capacity[damaged]
        self.traffic: Counter[int] = Counter()
        beds = np.where(np.isin(world.hospitals.asset, retrofits), world.hospitals.beds, scenario.beds)
        self.beds = [self.stock(count) for count in beds]
        self.teams = [self.stock(count) for count in plan.teams]
        self.places = [self.stock(dispatch.teams * world.team_capacity) for dispatch in routing.dispatches]
        self.injured = [self.stock(count) for count in scenario.injured]
        self.first_numbers = np.concatenate([[0], np.cumsum(np.ceil(scenario.injured))])
        self.taken = np.zeros(len(scenario.injured))
        self.arrivals: list[Event] = []
        self.treated: list[tuple[Patient, float]] = []
        self.breaches: list[str] = []

    def run(self) -> None:
        self.arrivals = [self.env.process(self.attempt(self.deploy(each))) for each in self.routing.dispatches]
        for transport in self.routing.transports:
            for weight in _in_ones(transport.patients):
                patient = Patient(int(self.first_numbers[transport.zone] + self.taken[transport.zone]), weight)
                self.taken[transport.zone] += weight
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
        yield from self.drive(dispatch.route, base, site, dispatch.teams)

    def rescue(self, patient: Patient, transport: Transport) -> ProcessGenerator:
        """One patient, from where they were hurt until their treatment starts."""
        yield self.take(self.injured[transport.zone], patient.weight, "moves more people than a zone has injured")
        home, hospitals = self.world.zones[transport.zone], self.world.hospitals
        if transport.hospital != NONE:
            yield from self.drive(transport.route, home, hospitals.node[transport.hospital], patient.weight)
            yield self.take(self.beds[transport.hospital], patient.weight, "overfills a hospital")
            yield self.wait_until(hospitals.opens_at[transport.hospital])
        else:
            site = self.world.zones[self.routing.dispatches[transport.dispatch].zone]
            yield from self.drive(transport.route, home, site, patient.weight)
            if not (yield self.arrivals[transport.dispatch]):
                raise Breach("leaves patients waiting for a team that never comes")
            yield self.take(self.places[transport.dispatch], patient.weight, "gives a team more than it can treat")
        self.treated.append((patient, self.env.now))

    def drive(self, route: Route, node: int, destination: int, load: float) -> ProcessGenerator:
        roads, network = self.world.roads, self.world.roads.network
        for link in route:
            road, back = divmod(link, 2)
            start, end = (network.tails[road], network.heads[road])[:: -1 if back else 1]
            if start != node or (back and network.oneway[road]):
                raise Breach("takes a road that does not lead on from where the traveller is")
            if self.env.now < roads.opens_at[road]:
                yield self.wait_until(roads.opens_at[road])
            if self.capacity[road] == 0:
                raise Breach("uses a closed road")
            self.traffic[link] += load  # type: ignore[assignment]
            if self.traffic[link] > self.capacity[road] + SLACK:
                raise Breach("overloads a road")
            yield self.env.timeout(self.minutes[road])
            if self.env.now > roads.closes_at[road] + SLACK:
                raise Breach("is still on a road when it jams")
            node = end
        if node != destination:
            raise Breach("has a route that ends in the wrong place")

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
    return [1.0] * whole + [patients - whole] * (patients > whole)


def replayer(world: World, plan: Plan, routings: Sequence[Routing]) -> Callable[[Streams], Replication]:
    """A replication is one earthquake of each scenario. Only the deaths are random, so the drives are run once."""
    treated: list[tuple[int, int, float, float]] = []
    people, breach = 0, None
    for number, (scenario, routing) in enumerate(zip(world.scenarios, routings, strict=True)):
        response = Response(world, plan, scenario, routing)
        response.run()
        treated += [(number, people + patient.number, patient.weight, minute) for patient, minute in response.treated]
        people += int(response.first_numbers[-1])
        if response.breaches and not breach:
            breach = f"The routing cannot be carried out: in scenario number {number + 1} it {response.breaches[0]}."
    columns: Floats = np.array(treated, dtype=float).reshape(-1, 4).T
    scenarios: Ints = columns[0].astype(np.int64)
    numbers, weights, chances = columns[1].astype(np.int64), columns[2], world.death_chance(columns[3])
    injured = np.array([scenario.injured.sum() for scenario in world.scenarios])
    untreated = np.maximum(injured - sums_by(scenarios, weights, len(injured)), 0)
    tally_of_untreated = Tally(world.over_scenarios(untreated), 1)

    def replicate(streams: Streams) -> Replication:
        # One spare draw, for a sliver of a patient that rounding puts after the last.
        dies = streams.named("deaths").random(people + 1)[numbers] < chances
        deaths = untreated + sums_by(scenarios[dies], weights[dies], len(injured))
        risk = TallyByGroup(deaths, world.emphasis)
        return Replication(
            {"death_risk": risk, "untreated": tally_of_untreated}, people, breach=breach, work=people / 100
        )

    return replicate
