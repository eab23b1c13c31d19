"""Patients one by one: each chooses a town that they can reach, travels there, and waits for a physician."""

import math

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.arrays import Floats, Ints
from simulations.events import Event, EventLog, Ref
from simulations.physicians.reality import Reality
from simulations.physicians.world import World
from simulations.streams import Streams, lognormal
from simulations.tallies import Tally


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

    def run(self, minutes: Floats, on_the_spot: np.ndarray, open_chance: float) -> dict[str, Tally]:
        world, reality, streams = self.world, self.reality, self.streams
        counts = streams.named("patients").poisson(world.population * reality.patients_per_thousand / 1000)
        homes = np.repeat(np.arange(world.towns), counts)
        self.patients = len(homes)
        hurt_at = streams.named("injury times").random(len(homes)) * reality.surge_minutes
        travel_factors = lognormal(streams.named("patients' traffic").standard_normal(len(homes)), reality.travel_cv)
        treatments = streams.named("treatment times").exponential(reality.treatment_minutes, len(homes))
        choices, failures = streams.named("choices").random(len(homes)), streams.named("patients' routes")
        tried = np.concatenate([minutes, np.full_like(minutes[:1], np.inf)])
        for town, first in enumerate(np.cumsum(counts) - counts):
            own = slice(first, first + counts[town])
            shape = counts[town], len(self.physicians)
            route = (
                np.minimum(failures.geometric(open_chance, shape) - 1, len(minutes)) if open_chance else len(minutes)
            )
            trips = np.where(on_the_spot[town], np.zeros(shape), tried[route, town, np.arange(shape[1])])
            # As in the paper, a town draws patients by its physicians and by the chance of getting there alive.
            pulls = np.cumsum(self.physicians * np.where(on_the_spot[town], 1, world.survival(trips)), axis=1)
            goals = (pulls > choices[own, None] * pulls[:, -1:]).argmax(axis=1)
            travels = trips[np.arange(shape[0]), goals] * travel_factors[own]
            for at in np.flatnonzero(pulls[:, -1] > 0).tolist():
                number = int(first + at)
                times = hurt_at.item(number), travels.item(at), treatments.item(number)
                self.env.process(self.patient(number, goals.item(at), *times))
                self.journeys += 1
        if self.log is not None:
            for number, (minute, home) in enumerate(zip(hurt_at.tolist(), homes.tolist(), strict=True)):
                self.log.append(Event(minute, Ref("patient", number), "injured", Ref("town", home), people=1))
        self.env.run()

        numbers, delays = np.reshape(self.treated, (-1, 2)).T
        alive = streams.named("patients' survival").random(len(delays)) < world.survival(delays.round(9))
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
