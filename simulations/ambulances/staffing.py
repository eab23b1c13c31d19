"""A service's shifts and its types of vehicle. Minutes count from a Monday at midnight."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulations.arrays import Bools, Floats

HOUR, DAY, WEEK = 60, 1_440, 10_080
EVERY_DAY = tuple(range(7))


class Shift(NamedTuple):
    start: float  # minutes from midnight
    minutes: float
    days: tuple[int, ...] = EVERY_DAY  # on which it starts, with Monday as 0


class VehicleType(NamedTuple):
    cost_per_hour: float = 1.0
    transports: bool = True


@dataclass(frozen=True, eq=False)
class Staffing:
    """A shift that starts again as it ends runs on unbroken, so by default one type of vehicle is always on duty."""

    given_shifts: tuple[Shift, ...] = ()
    given_types: tuple[VehicleType, ...] = ()

    @property
    def shifts(self) -> tuple[Shift, ...]:
        return self.given_shifts or (Shift(0, DAY),)

    @property
    def types(self) -> tuple[VehicleType, ...]:
        return self.given_types or (VehicleType(),)

    @cached_property
    def bounds(self) -> Floats:
        """The minutes of the week at which any shift starts or ends, with the week's own start and end."""
        ends = [
            DAY * day + shift.start + end for shift in self.shifts for day in shift.days for end in (0, shift.minutes)
        ]
        bounds = np.unique(np.append(np.round(ends, 6) % WEEK, [0, WEEK]))
        on = self.on_duty((bounds[:-1] + bounds[1:]) / 2)
        return bounds[np.concatenate([[True], (on[1:] != on[:-1]).any(axis=1), [True]])]

    @cached_property
    def stretches(self) -> Bools:
        """[stretch between two bounds, shift]: whether the shift is on duty."""
        return self.on_duty((self.bounds[:-1] + self.bounds[1:]) / 2)

    @cached_property
    def periods(self) -> tuple[Bools, Floats]:
        """Each set of shifts that are on duty together, as [period, shift], and its share of the week."""
        _, firsts, which = np.unique(self.stretches, axis=0, return_index=True, return_inverse=True)
        in_order = np.argsort(firsts)
        return self.stretches[firsts[in_order]], np.bincount(which.ravel(), np.diff(self.bounds))[in_order] / WEEK

    @cached_property
    def costs(self) -> Floats:
        """Of one vehicle for a day, as [shift, type]."""
        hours = [shift.minutes / HOUR * len(shift.days) / 7 for shift in self.shifts]
        return np.outer(hours, [each.cost_per_hour for each in self.types])

    @property
    def has_changes(self) -> bool:
        return len(self.stretches) > 1

    @property
    def cycle_hours(self) -> int:
        return 24 if all(len(shift.days) == 7 for shift in self.shifts) else 168

    def on_duty(self, minutes: Floats) -> Bools:
        """[minute, shift]."""
        on = np.zeros((len(minutes), len(self.shifts)), dtype=bool)
        for number, shift in enumerate(self.shifts):
            for day in shift.days:
                on[:, number] |= (minutes - DAY * day - shift.start) % WEEK < shift.minutes
        return on


ALWAYS_ON = Staffing()
