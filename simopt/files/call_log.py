"""A log of calls: a row for each vehicle that was sent."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simopt.files.dates import DAY, MONDAY, Times, read_times
from simopt.files.log_gaps import Gaps, find_gaps, find_strays
from simopt.files.log_rows import ROW_LEFT_OUT, clear_impossible_jobs, clear_placeholders, find_copies, leave_out
from simopt.files.tables import Table
from simopt.words import counted, figure
from simulations.arrays import Bools, Floats, Ints

COLUMNS = ("time", "zone", "date", "call", "dispatched", "on_scene", "available", "priority")
TIMES = ("time", "dispatched", "on_scene", "available")
# Minutes. Some services start their call numbers again each day.
LONGEST_CALL = 360


@dataclass(frozen=True, eq=False)
class CallLog:
    """By row, but for `first_rows`, which has each call's earliest row in order of time. A missing time is NaN."""

    times: dict[str, Floats]
    zones: list[str]
    priorities: list[str]
    first_rows: Ints
    rows: Ints  # those that belong to these calls, and are no copies
    gaps: Gaps

    @property
    def minutes(self) -> Floats:
        return self.times["time"][self.first_rows]

    def urgent(self, priorities: Collection[str]) -> Bools:
        return np.isin(self.priorities, list(priorities))[self.first_rows]


def read_log(table: Table) -> CallLog:
    table.require("zone")
    if table.require("time") and not any(table.cells("time")):
        table.refuse("every cell is empty.", ", time")
    table.faults.stop_if_any()
    times = read_times(table, [column for column in TIMES if column in table])
    table.faults.stop_if_any()
    table.warn_if_alike(dict.fromkeys(table.cells("zone")))
    is_empty = np.isnan(times["time"]) & ~times.impossible["time"]
    leave_out(table, is_empty, "with no time", ROW_LEFT_OUT)
    clear_placeholders(table, times)
    if np.isnan(times["time"]).all():
        table.refuse("no row has a time that can be used. It needs the time of day, and not only the date.", ", time")
        table.faults.stop_if_any()
    _clear_copies(table, times)
    first_rows = _first_rows(table, times["time"])
    if (is_stray := find_strays(times["time"][first_rows])).any():
        kept = np.sort(times["time"][first_rows[~is_stray]])
        nearest_before = kept[np.maximum(np.searchsorted(kept, times["time"], side="right") - 1, 0)]
        strays = np.abs(times["time"] - nearest_before) > LONGEST_CALL
        strays[first_rows] = is_stray
        leave_out(table, strays, "with a date far from all the others", ROW_LEFT_OUT, "time")
        times["time"][strays], first_rows = np.nan, first_rows[~is_stray]
    for minutes in times.values():
        minutes[np.isnan(times["time"])] = np.nan
    clear_impossible_jobs(table, times)
    zones, priorities = (list(map(str, table.cells(name))) for name in ("zone", "priority"))
    rows = np.flatnonzero(~np.isnan(times["time"]))
    log = CallLog(times, zones, priorities, first_rows, rows, find_gaps(times["time"][first_rows]))
    _warn_of_gaps(table, log, times.are_dates)
    return log


def _clear_copies(table: Table, times: Times) -> None:
    copies = find_copies(table, times)
    if len(times) > 1:
        leave_out(table, copies, "the same as an earlier one", "A copy is no second vehicle, and is left out.")
        times["time"][copies] = np.nan
    elif copies.any():
        # With no later times, a second vehicle looks just the same.
        table.faults.warn(
            f"{table.name} has {counted(copies.sum(), 'row')} the same as an earlier one. The first is "
            f"{table.place(int(copies.argmax()))}. Each still counts, so delete any that are copies."
        )


def _first_rows(table: Table, minutes: Floats) -> Ints:
    in_order = np.argsort(minutes, kind="stable")[: np.count_nonzero(~np.isnan(minutes))]
    calls = pd.Series([call or row for row, call in enumerate(table.cells("call"))])[in_order]
    since = pd.Series(minutes)[in_order].groupby(calls, sort=False).diff()
    if reused := int((since > LONGEST_CALL).sum()):
        table.faults.warn(f"{table.name}: {reused:,} rows repeat a call's number hours later, and count as new calls.")
    return in_order[~(since <= LONGEST_CALL).to_numpy()]


def _warn_of_gaps(table: Table, log: CallLog, are_dates: bool) -> None:
    def when(call: int) -> str:
        minute = log.minutes[call]
        shown = f"{MONDAY + pd.Timedelta(minutes=minute):%Y-%m-%d %H:%M}" if are_dates else f"minute {minute:,.0f}"
        return f"{shown} ({table.place(log.first_rows[call])})"

    gaps = log.gaps
    if not len(gaps.after):
        return
    longest = gaps.lost_minutes.argmax()
    call, expected = gaps.after[longest], gaps.lost_minutes[longest] / gaps.usual_minutes
    others = f" It is the longest of {len(gaps.after):,} such gaps." if len(gaps.after) > 1 else ""
    table.faults.warn(
        f"{table.name}: there is a gap of {figure((log.minutes[call + 1] - log.minutes[call]) / DAY)} days with no "
        f"call, from {when(call)} to {when(call + 1)}, in which about {expected:,.0f} were to be expected.{others} The "
        "log is taken to have stopped, so a gap does not count towards the rate of calls."
    )
