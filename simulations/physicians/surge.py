"""Patients one by one: each chooses a town that they can reach, travels there, and waits for a physician."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.arrays import Floats, Ints, sums_by
from simulations.events import Event, EventLog, Ref
from simulations.physicians.reality import Reality
from simulations.physicians.world import World
from simulations.streams import Streams, lognormal
from simulations.tallies import Tally


class Patients(NamedTuple):
    counts: Ints  # by town
    hurt_at: Floats  # by patient, town after town
    travel_factors: Floats
    treatments: Floats


def draw_patients(world: World, reality: Reality, streams: Streams) -> Patients:
    counts = streams.named("patients").poisson(world.population * reality.patients_per_thousand / 1000)
    return Patients(
        counts,
        streams.named("injury times").random(counts.sum()) * reality.surge_minutes,
        lognormal(streams.named("patients' traffic").standard_normal(counts.sum()), reality.travel_cv),
        streams.named("treatment times").exponential(reality.treatment_minutes, counts.sum()),
    )


def options_of(
    world: World, counts: Ints, staffed: Ints, minutes: Floats, open_chance: float, streams: Streams
) -> Iterator[tuple[Floats, Floats]]:
    """For each town's patients, as [patient, staffed town]: the trip, and the appeal of one physician there.

    As in the paper, a town draws patients in proportion to its physicians and to the chance of getting there alive.
    Dividing each of those by an exponential draw, and taking the largest, does that. Each patient has draws for every
    town, staffed or not, so that any two plans meet the same ones.
    """
    choices, failures = streams.named("choices"), streams.named("patients' routes")
    tried, on_the_spot = np.concatenate([minutes, np.full_like(minutes[:1], np.inf)]), world.together[:, staffed]
    for town, count in enumerate(counts.tolist()):
        shape: tuple[int, int] = count, world.towns
        route = np.full(shape, 0 if open_chance else len(minutes))
        if 0 < open_chance < 1:
            route = np.minimum(failures.geometric(open_chance, shape) - 1, len(minutes))
        trips = tried[route[:, staffed], town, np.arange(len(staffed))]
        trips[:, on_the_spot[town]] = 0
        chances = np.where(on_the_spot[town], 1, world.survival(trips))
        yield trips, chances / choices.standard_exponential(shape)[:, staffed]


class Surge:
    """`minutes` is [route, town, staffed town], and each route is open with `open_chance`, patient by patient."""

    def __init__(
        self, world: World, staffed: Ints, physicians: Floats, reality: Reality, streams: Streams, log: EventLog | None
    ) -> None:
        self.env = simpy.Environment()
        self.world, self.physicians, self.reality, self.streams = world, physicians, reality, streams
        self.staffed, self.log = staffed, log
        # A fraction of a physician works at that fraction of the pace.
        self.desks = [simpy.Resource(self.env, math.ceil(count) or 1) for count in physicians]
        self.paces: list[float] = (np.ceil(physicians) / np.maximum(physicians, 1e-12)).tolist()
        self.treated: list[tuple[int, float]] = []  # each patient's number, and the minutes from their injury
        self.waits: list[float] = []
        self.patients = self.journeys = 0
        self.by_town = np.zeros((2, world.towns))  # the survivors to be expected, and the patients

    def run(self, minutes: Floats, open_chance: float) -> dict[str, Tally]:
        world, reality, streams = self.world, self.reality, self.streams
        counts, hurt_at, travel_factors, treatments = draw_patients(world, reality, streams)
        homes = np.repeat(np.arange(world.towns), counts)
        self.patients = len(homes)
        options = options_of(world, counts, self.staffed, minutes, open_chance, streams)
        for first, (trips, appeals) in zip(np.cumsum(counts) - counts, options, strict=True):
            pulls = self.physicians * appeals
            goals = pulls.argmax(axis=1)
            travels = trips[np.arange(len(trips)), goals] * travel_factors[first : first + len(trips)]
            for at in np.flatnonzero(pulls.any(axis=1)).tolist():
                number = int(first + at)
                times = hurt_at.item(number), travels.item(at), treatments.item(number)
                self.env.process(self.patient(number, goals.item(at), *times))
                self.journeys += 1
        if self.log is not None:
            for number, (minute, home) in enumerate(zip(hurt_at.tolist(), homes.tolist(), strict=True)):
                self.log.append(Event(minute, Ref("patient", number), "injured", Ref("town", home), people=1))
        self.env.run()

        numbers, delays = np.reshape(self.treated, (-1, 2)).T
        numbers, chances = numbers.astype(np.int64), world.survival(delays.round(9))
        alive = streams.named("patients' survival").random(len(homes))[numbers] < chances
        self.by_town = np.array([sums_by(homes[numbers], chances, world.towns), counts])
        if self.log is not None:
            self.log += self.fates(self.log, set(numbers[alive].tolist()))
        waits = Tally(sum(self.waits), len(self.waits), reality.treatment_minutes)
        return {"survival": Tally(alive.sum(), self.patients), "wait_minutes": waits}

    def patient(self, number: int, goal: int, hurt_at: float, travel: float, treatment: float) -> ProcessGenerator:
        """From the injury until treatment ends. One who has waited past all hope leaves the queue."""
        yield self.env.timeout(hurt_at + travel)
        self.note(number, "arrived", goal)
        if not treatment:
            self.treated.append((number, travel))
            self.waits.append(0)
            self.note(number, "treated", goal)
            return
        arrived_at, patience = self.env.now, max(self.world.survival.horizon - travel, 0)
        with self.desks[goal].request() as turn:
            yield turn | self.env.timeout(patience)
            self.waits.append(self.env.now - arrived_at)
            self.note(number, "treated" if turn.triggered else "left_queue", goal)
            if turn.triggered:
                self.treated.append((number, travel + self.waits[-1]))
                yield self.env.timeout(treatment * self.paces[goal])

    def note(self, number: int, event: str, goal: int) -> None:
        if self.log is not None:
            town = Ref("town", self.staffed.item(goal))
            self.log.append(Event(self.env.now, Ref("patient", number), event, town, Ref("staff", goal), people=1))

    def fates(self, log: EventLog, alive: set[int]) -> EventLog:
        """Each is drawn when treatment starts. One who reaches no physician dies where the survival table ends."""
        last = {event.entity: event for event in log}
        fates = []
        for number in range(self.patients):
            event = last[Ref("patient", number)]
            minute = event.minute + self.world.survival.horizon if event.event == "injured" else event.minute
            fates.append(Event(minute, event.entity, "survived" if number in alive else "died", event.place, people=1))
        return fates
