"""A problem of one's own: how many doctors should work each shift of an emergency department?

The model takes each shift for an M/M/c queue in its steady state, and predicts by Erlang's delay formula. The replay
knows no formula: patients arrive and queue in SimPy.

    simopt run . --allow-code
"""

import math
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import simpy

import simopt

Roster = dict[str, int]
"""The doctors on each shift."""

PATIENTS, WARM_UP = 3_000, 100  # in one replication, and before each shift's are counted


@dataclass(frozen=True)
class Shift:
    """A row of the table `shifts`."""

    id: str
    patients_per_hour: float
    doctors: int = 0  # today


@dataclass(frozen=True)
class Department:
    """The keys of a case. All shifts are equally long."""

    shifts: list[Shift]
    doctors: int
    treatment_minutes: float
    target_minutes: float = 30.0

    def __post_init__(self) -> None:
        if not (self.treatment_minutes and all(shift.patients_per_hour for shift in self.shifts)):
            raise simopt.InputError("treatment_minutes, and each shift's patients_per_hour, must be more than 0.")

    def load(self, shift: Shift) -> float:
        """The doctors who are busy on average."""
        return shift.patients_per_hour * self.treatment_minutes / 60

    def share(self, shift: Shift) -> float:
        return shift.patients_per_hour / sum(each.patients_per_hour for each in self.shifts)


@dataclass(frozen=True)
class Reality:
    """The keys of `[reality]`. The defaults are what the model assumes."""

    demand_scale: float = 1.0
    treatment_cv: float = 1.0  # 1 is exponential
    paperwork_minutes: float = 0.0  # a doctor's, after each patient has left


def erlang(world: Department, shift: Shift, doctors: int) -> dict[str, float]:
    """One shift's metrics."""
    load, lost = world.load(shift), 1.0
    if load >= doctors:
        raise simopt.InfeasibleError(f'The shift "{shift.id}" needs more than {load:.3g} doctors, and has {doctors}.')
    for count in range(1, doctors + 1):
        lost = load * lost / (count + load * lost)
    waits = lost / (1 - load / doctors * (1 - lost))
    drain = (doctors - load) / world.treatment_minutes
    return {
        "stay_minutes": waits / drain + world.treatment_minutes,
        "seen_in_time": 1 - waits * math.exp(-drain * world.target_minutes),
    }


def optimal(world: Department, effort: object) -> Roster:
    """Each further doctor goes where most minutes are saved. That is exact, since each saves less than the last."""
    roster = {shift.id: math.floor(world.load(shift)) + 1 for shift in world.shifts}
    if (needed := sum(roster.values())) > world.doctors:
        raise simopt.InfeasibleError(f"{world.doctors} doctors cannot keep up.", f"That takes {needed}.")

    def saving(shift: Shift) -> float:
        now, then = (erlang(world, shift, roster[shift.id] + more)["stay_minutes"] for more in (0, 1))
        return world.share(shift) * (now - then)

    for _ in range(world.doctors - needed):
        roster[max(world.shifts, key=saving).id] += 1
    return roster


def replay_shift(world: Department, shift: Shift, doctors: int, reality: Reality, run: simopt.Run) -> np.ndarray:
    """Each counted patient's wait and stay, as two columns."""
    rate, count = shift.patients_per_hour * reality.demand_scale / 60, WARM_UP + round(PATIENTS * world.share(shift))
    if rate * (world.treatment_minutes + reality.paperwork_minutes) >= doctors:
        raise simopt.InfeasibleError(f'The queue of the shift "{shift.id}" grows without end.')
    arrivals = run.random(f"arrivals of {shift.id}").exponential(1, count).cumsum() / (rate or 1e-9)
    variance = max(reality.treatment_cv**2, 1e-9)
    treatments = world.treatment_minutes * run.random(f"treatments of {shift.id}").gamma(1 / variance, variance, count)
    env, times = simpy.Environment(), np.zeros((count, 2))
    staff = simpy.Resource(env, doctors)

    def patient(number: int) -> Generator[simpy.Event, None, None]:
        yield env.timeout(arrivals[number])
        with staff.request() as turn:
            yield turn
            seen_at = env.now
            yield env.timeout(treatments[number])
            times[number] = seen_at - arrivals[number], env.now - arrivals[number]
            if number >= WARM_UP:
                for event, minute in (("arrived", arrivals[number]), ("seen", seen_at), ("left", env.now)):
                    run.record(minute, f"{shift.id} {number - WARM_UP + 1}", event, place=shift.id)
            yield env.timeout(reality.paperwork_minutes)

    for number in range(count):
        env.process(patient(number))
    env.run()
    return times[WARM_UP:]


def replay(world: Department, roster: Roster, reality: Reality, run: simopt.Run) -> dict[str, np.ndarray]:
    waits, stays = np.vstack([replay_shift(world, each, roster[each.id], reality, run) for each in world.shifts]).T
    return {"stay_minutes": stays, "seen_in_time": waits <= world.target_minutes}


class Staffing(simopt.Problem[Department, Roster, Reality]):
    metrics = {
        "stay_minutes": simopt.Metric("Mean time in the department", "minutes"),
        "seen_in_time": simopt.Metric("Share seen within the target", "share", more_is_better=True),
    }

    def policies(self) -> dict[str, Callable[[Department, object], Roster]]:
        return {"optimal": optimal, "current": lambda world, effort: {each.id: each.doctors for each in world.shifts}}

    def predict(self, plan: Roster) -> simopt.Prediction:
        shifts = [(self.world.share(each), erlang(self.world, each, plan[each.id])) for each in self.world.shifts]
        return simopt.Prediction({name: sum(share * own[name] for share, own in shifts) for name in self.metrics})

    def replayer(self, plan: Roster, orders: None, reality: Reality | None) -> Callable[[simopt.Run], Mapping]:
        return partial(replay, self.world, plan, reality or Reality())

    def read_plan(self, written: Mapping[str, object], where: str) -> Roster:
        roster, names = written.get("doctors"), [shift.id for shift in self.world.shifts]
        if not isinstance(roster, Mapping) or set(roster) != set(names) or {type(n) for n in roster.values()} != {int}:
            raise simopt.InputError(f"{where}: it needs a whole number of doctors for each of {', '.join(names)}.")
        if (total := sum(roster.values())) > self.world.doctors:
            raise simopt.InputError(f"{where}: it has {total} doctors, and the case {self.world.doctors}.")
        return dict(roster)

    def write_plan(self, plan: Roster) -> dict[str, object]:
        return {"doctors": plan}
