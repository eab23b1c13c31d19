"""One replication: routes fail, patients take the fastest that is open, and the survivors are counted.

A town's accessibility is then the sum, over all physicians, of the share of patients who reach that one alive. For
crowding, a patient picks a physician at random until a trip is taken, which happens with that same chance. So the
towns' shares of the patients are their shares of the trips taken.
"""

import math
from typing import cast

import numpy as np
import simpy

from simulations.arrays import Bools, Floats, Ints, sums_by
from simulations.physicians.reality import Reality, ways_left
from simulations.physicians.surge import Surge
from simulations.physicians.world import Plan, Roads, Routes, World
from simulations.streams import Streams, lognormal
from simulations.tallies import Replication, Tally, TallyByGroup, on_least


class Town:
    """The patients of one town. Each meets their own failures, and those who take the same route travel as a party."""

    def __init__(self, world: World, minutes: Floats, failures: np.random.Generator) -> None:
        self.env = simpy.Environment()
        self.world = world
        self.minutes = minutes  # [route, destination]
        self.failures = failures
        self.arrivals: list[float] = []  # Destination, patients and minutes, party after party.

    def send(self, patients: Ints, open_chance: float) -> None:
        """So many to each destination. They try its routes from the fastest on."""
        for minutes in self.minutes:
            through = self.failures.binomial(patients, open_chance)
            patients = patients - through
            # Nobody sets out on a trip that nobody survives.
            going = np.flatnonzero((through > 0) & (minutes <= self.world.survival.horizon))
            for destination, party, trip in zip(
                *(each.tolist() for each in (going, through[going], minutes[going])), strict=True
            ):
                # A process for each party would take three events where one will do.
                self.env.timeout(trip, (destination, party)).callbacks.append(self.arrive)
        self.env.run()

    def arrive(self, trip: simpy.Event) -> None:
        self.arrivals += (*cast("tuple[int, int]", trip.value), self.env.now)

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


def replay(world: World, plan: Plan, routes: Routes, streams: Streams, reality: Reality | None = None) -> Replication:
    """As many patients go from each town to each town with physicians. With a reality, a surge of patients follows."""
    staffed, how, work = np.flatnonzero(plan), reality or Reality(), 10.0 * world.towns
    physicians, sent = _present(np.array(plan), how.absence, streams)[staffed], patients_a_pair(world)
    minutes, on_the_spot, chance = routes.minutes[:, :, staffed], routes.together[:, staffed], open_chance(world)
    if how.road_failure is not None:
        minutes, chance = ways_left(world, staffed, how.road_failure, streams.named("road failures"))[None], 1.0
        work += len(world.travel.network.minutes) * (len(staffed) + 5) / 50 if isinstance(world.travel, Roads) else 0
    failures, fates, traffic = (streams.named(name) for name in ("route failures", "survival", "traffic"))
    reached = np.empty((world.towns, len(staffed)))
    for home in range(world.towns):
        travel_factors = (
            lognormal(traffic.standard_normal(minutes[:, home].shape), how.travel_cv) if how.travel_cv else 1
        )
        town = Town(world, minutes[:, home] * travel_factors, failures)
        town.send(np.where(on_the_spot[home], 0, sent), chance)
        reached[home] = np.where(on_the_spot[home], 1, town.survivors(fates) / sent)
        work += len(town.arrivals) // 3

    tallies = _tallies(world, physicians, reached, physicians.max() / sent)
    # Where a town can be left with no physician or no patient, its physicians a person have no mean.
    if how.road_failure is None and not how.absence:
        chosen = on_the_spot | (world.survival(minutes[0]) * chance > 0)
        tallies |= _crowding(world, physicians, reached, world.population @ chosen > 0, sent)
    if reality is not None:
        surge = Surge(world, physicians, reality, streams)
        tallies |= surge.run(minutes, on_the_spot, chance)
        work += surge.patients * (4 if reality.treatment_minutes else 1) + 30 * world.towns
    return Replication(tallies, sent * reached.size, work=work)


def _present(plan: Floats, absence: float, streams: Streams) -> Floats:
    """Each physician is absent by themselves, and so is the fraction of one."""
    if not absence:
        return plan
    whole, stream = np.floor(plan), streams.named("absences")
    return (plan - whole) * (stream.random(len(plan)) >= absence) + stream.binomial(whole.astype(np.int64), 1 - absence)


def _tallies(world: World, physicians: Floats, reached: Floats, span: float) -> dict[str, Tally | TallyByGroup]:
    accessibility = reached @ physicians
    tallies: dict[str, Tally | TallyByGroup] = {
        "mean_accessibility": Tally(accessibility.mean(), 1, span / world.towns),
        "min_accessibility": TallyByGroup(accessibility, on_least, span),
    }
    if world.objective == "population":
        tallies["population_accessibility"] = Tally(np.average(accessibility, weights=world.population), 1, span)
    return tallies


def _crowding(
    world: World, physicians: Floats, reached: Floats, has_patients: Bools, sent: int
) -> dict[str, TallyByGroup]:
    if not has_patients.any():
        return {}
    accessibility = reached @ physicians
    demand = np.divide(world.population, accessibility, where=accessibility > 0, out=np.zeros(world.towns))
    per_person = 1 / np.maximum(demand @ reached, 1e-100)[has_patients]
    return {"min_physicians_per_person": TallyByGroup(per_person, on_least, per_person.min() / sent)}
