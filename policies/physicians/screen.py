"""The surge of patients once more, compiled, for the policy `search`. No verdict and no reported figure comes from it.

It meets the replay's own patients and failures, which are drawn once for all plans. It counts each patient's chance of
survival and not a drawn fate, which tells two plans apart in fewer replications.
"""

from functools import lru_cache

import numpy as np

from policies.compiled import compiled
from policies.physicians.index import index_of
from simulations.arrays import Bools, Floats, Ints
from simulations.physicians.reality import Reality
from simulations.physicians.replay import on_duty, open_chance
from simulations.physicians.roads import fastest_after_failures
from simulations.physicians.surge import Patients, draw_patients, options_of
from simulations.physicians.world import Plan, World
from simulations.streams import Streams
from simulations.tallies import Replication, Reused, Tally

# Every key of [reality]. A test holds that, and holds the two replays equal under each.
SUPPORTED = frozenset(
    {"road_failure", "patients_per_thousand", "surge_minutes", "treatment_minutes", "travel_cv", "absence"}
)
METRICS = ("survival", "wait_minutes")
# The draws of so many pairs of a patient and a town are kept, in 16 bytes each.
KEPT_PAIRS, KEPT_ABSENCES = 40_000_000, 100_000
# The work of a replication in simulated journeys, and of so many pairs of a patient and a staffed town.
WORK, PAIRS_PER_UNIT = 10, 2_000
DRAWING_WORK, PAIRS_DRAWN_PER_UNIT = 200, 200


def pairs_in(world: World, reality: Reality) -> float:
    """In one replication, on average."""
    return max(world.population.sum() * reality.patients_per_thousand / 1000, 1) * world.towns


class Screen:
    def __init__(self, world: World, reality: Reality) -> None:
        self.world, self.reality = world, reality
        self.draws = lru_cache(int(KEPT_PAIRS / pairs_in(world, reality)))(self._draws)
        self.on_duty = lru_cache(KEPT_ABSENCES)(on_duty)

    def replicate(self, plan: Plan, streams: Streams) -> Replication:
        world, (patients, trips, appeals) = self.world, self.draws(streams)
        staffed = np.flatnonzero(plan)
        present = np.array(
            [self.on_duty(town, plan[town], self.reality.absence, streams) for town in staffed.tolist()], float
        )
        travels, waits, is_treated = _surge(patients, trips, appeals, staffed, present, float(world.survival.horizon))
        waited = waits[np.isfinite(waits)]
        tallies = {
            "survival": Tally(world.survival((travels + waits)[is_treated].round(9)).sum(), len(travels)),
            "wait_minutes": Tally(waited.sum(), len(waited)),
        }
        drawing = {repr(streams).encode(): Reused(DRAWING_WORK + trips.size // PAIRS_DRAWN_PER_UNIT, 0)}
        return Replication(tallies, 0, drawing, work=WORK + len(travels) * len(staffed) / PAIRS_PER_UNIT)

    def _draws(self, streams: Streams) -> tuple[Patients, Floats, Floats]:
        """The patients, and their trips and the appeals as [patient, town]."""
        world, reality, everywhere = self.world, self.reality, np.arange(self.world.towns)
        if reality.road_failure is None:
            minutes, chance = index_of(world).minutes, open_chance(world)
        else:
            stream = streams.named("road failures")
            minutes, chance = fastest_after_failures(world, everywhere, reality.road_failure, stream)[None], 1.0
        patients = draw_patients(world, reality, streams)
        trips, appeals = zip(*options_of(world, patients.counts, everywhere, minutes, chance, streams), strict=True)
        return patients, np.vstack(trips), np.vstack(appeals)


@compiled
def _surge(
    patients: Patients, trips: Floats, appeals: Floats, staffed: Ints, physicians: Floats, horizon: float
) -> tuple[Floats, Floats, Bools]:
    """Each patient's trip and wait, which are infinite if they reach nobody, and whether they are treated."""
    count = len(patients.hurt_at)
    goals, travels = np.zeros(count, np.int64), np.full(count, np.inf)
    for patient in range(count):
        best = 0.0
        for column, town in enumerate(staffed):
            pull = physicians[column] * appeals[patient, town]
            if pull > best:
                best, goals[patient] = pull, column
                travels[patient] = trips[patient, town] * patients.travel_factors[patient]

    desks = np.ceil(physicians).astype(np.int64)
    ends = np.cumsum(desks)
    free_at, waits, is_treated = np.zeros(ends[-1]), np.full(count, np.inf), np.zeros(count, np.bool_)
    arrives_at = patients.hurt_at + travels
    for patient in np.argsort(arrives_at, kind="mergesort")[: np.isfinite(travels).sum()]:
        goal, patience = goals[patient], max(horizon - travels[patient], 0.0)
        own = free_at[ends[goal] - desks[goal] : ends[goal]]
        desk = own.argmin()
        wait = max(own[desk] - arrives_at[patient], 0.0)
        waits[patient], is_treated[patient] = min(wait, patience), wait <= patience
        if is_treated[patient]:
            own[desk] = arrives_at[patient] + wait + patients.treatments[patient] * desks[goal] / physicians[goal]
    return travels, waits, is_treated
