"""The modelled replay: routes fail, patients take the fastest that is open, and the survivors are counted.

A town's accessibility is then the sum, over all physicians, of the share of patients who reach that one alive. For
crowding, a patient picks a physician at random until a trip is taken, which happens with that same chance. So the
towns' shares of the patients are their shares of the trips taken.
"""

import math

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from simulations.arrays import Floats, Ints, sums_by
from simulations.physicians.world import Plan, Routes, World
from simulations.streams import Streams
from simulations.tallies import Replication, Tally, TallyByGroup, on_least


class Town:
    """The patients of one town. Each meets their own failures, and those who take the same route travel as a party."""

    def __init__(self, world: World, minutes: Floats, failures: np.random.Generator) -> None:
        self.env = simpy.Environment()
        self.world = world
        self.minutes = minutes  # [route, destination]
        self.failures = failures
        self.arrivals: list[tuple[int, int, float]] = []

    def send(self, patients: Ints) -> None:
        """So many to each destination. They try its routes from the fastest on."""
        for minutes in self.minutes:
            through = self.failures.binomial(patients, open_chance(self.world))
            patients = patients - through
            # Nobody sets out on a trip that nobody survives.
            going = np.flatnonzero((through > 0) & (minutes <= self.world.survival.horizon))
            for party in zip(going.tolist(), through[going].tolist(), minutes[going].tolist(), strict=True):
                self.env.process(self.travel(*party))
        self.env.run()

    def travel(self, destination: int, patients: int, minutes: float) -> ProcessGenerator:
        yield self.env.timeout(minutes)
        self.arrivals.append((destination, patients, self.env.now))

    def survivors(self, fates: np.random.Generator) -> Floats:
        """By destination."""
        destinations, patients, minutes = np.reshape(self.arrivals, (-1, 3)).T
        alive = fates.binomial(patients.astype(np.int64), self.world.survival(minutes))
        return sums_by(destinations.astype(np.int64), alive.astype(float), self.minutes.shape[1])


def open_chance(world: World) -> float:
    return -math.expm1(-world.alpha)


def patients_a_pair(world: World) -> int:
    """Enough that even the least likely trip is made some thousands of times, and that one patient changes little."""
    least_likely = open_chance(world) * min((chance for chance in world.survival.chances if chance), default=1)
    return math.ceil(min(max(2_000 / (least_likely or 1), 10 * world.physicians), 1e12))


def replay(world: World, plan: Plan, routes: Routes, streams: Streams) -> Replication:
    """One replication sends as many patients from each town to each town with physicians."""
    staffed = np.flatnonzero(plan)
    physicians, sent = np.array(plan)[staffed], patients_a_pair(world)
    failures, fates = streams.named("route failures"), streams.named("survival")
    reached, parties = np.empty((world.towns, len(staffed))), 0
    for home in range(world.towns):
        town, on_the_spot = Town(world, routes.minutes[:, home, staffed], failures), routes.together[home, staffed]
        town.send(np.where(on_the_spot, 0, sent))
        reached[home] = np.where(on_the_spot, 1, town.survivors(fates) / sent)
        parties += len(town.arrivals)

    trips = reached * physicians
    accessibility, span = trips.sum(axis=1), physicians.max() / sent
    tallies: dict[str, Tally | TallyByGroup] = {
        "mean_accessibility": Tally(accessibility.mean(), 1, span / world.towns),
        "min_accessibility": TallyByGroup(accessibility, on_least, span),
    }
    if world.objective == "population":
        tallies["population_accessibility"] = Tally(np.average(accessibility, weights=world.population), 1, span)
    chosen = (routes.together[:, staffed] | (world.survival(routes.minutes[0][:, staffed]) * world.alpha > 0)).T
    if (has_patients := chosen @ world.population > 0).any():
        people = np.divide(world.population, accessibility, where=accessibility > 0, out=np.zeros(world.towns)) @ trips
        per_person = (physicians / np.maximum(people, 1e-100))[has_patients]
        tallies["min_physicians_per_person"] = TallyByGroup(per_person, on_least, per_person.min() / sent)
    return Replication(tallies, sent * reached.size, work=parties + 10 * world.towns)
