"""Travel times that cannot be meant: codes for "no route", and the wrong unit."""

from collections.abc import Callable

import numpy as np

from simopt.files.codes import are_codes_for_no_route
from simopt.files.source import SECONDS_IN
from simopt.files.tables import Table
from simopt.words import figure
from simulations.arrays import Floats

# In a straight line: slower than walking, and faster than a helicopter.
SLOWEST_KPH, FASTEST_KPH = 2.5, 350
USUAL_KPH = 35


def warn_of_codes(table: Table, minutes: Floats, name: Callable[[int], str], remedy: str) -> None:
    """`name` says where in the table a time is."""
    units_a_minute = 60 / SECONDS_IN[table.written_unit or "minutes"]
    if len(coded := np.flatnonzero(are_codes_for_no_route(minutes, units_a_minute))):
        others = f" ({len(coded):,} such times in all)" if len(coded) > 1 else ""
        table.faults.warn(
            f"{table.name}, {name(coded[0])}: {minutes[coded[0]] * units_a_minute:.10g} looks like a code for no "
            f"route, and counts as a trip of {figure(minutes[coded[0]])} minutes{others}. {remedy}"
        )


def straight_kph(km: Floats, minutes: Floats) -> float | None:
    """The median, over the longer half of the trips: a short one may be all turning out."""
    is_known = (km > 0) & (minutes > 0) & np.isfinite(minutes)
    if not is_known.any():
        return None
    km, minutes = km[is_known], minutes[is_known]
    return float(np.median((60 * km / minutes)[km >= np.median(km)]))


def warn_of_speed(table: Table, kph: float) -> None:
    if not SLOWEST_KPH < kph < FASTEST_KPH:
        table.faults.warn(
            f"{table.name}: its times mean {figure(kph)} km/h between the coordinates. "
            f"{unit_hint(table, kph / USUAL_KPH)}"
        )


def unit_hint(table: Table, factor: float) -> str:
    """A sentence on the unit that would make the table's times about `factor` times as long."""
    if (now := table.written_unit) is None:
        slip = " If it is in km, multiply it by 1,000." if factor > 1 else ""
        return f"The times come from each edge's length, which should be in metres.{slip}"
    others = [unit for unit in SECONDS_IN if unit != now]
    unit = min(others, key=lambda unit: abs(np.log(SECONDS_IN[unit] / SECONDS_IN[now] / factor)))
    return f"If they are in {unit}, {table.advice('time_unit', unit)}."
