"""A log of calls: a row for each vehicle that was sent."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from simopt.cases.tables import NUMBER, Table
from simulations.arrays import Bools, Floats, Ints

COLUMNS = ("time", "zone", "call", "dispatched", "on_scene", "available", "priority")
TIMES = ("time", "dispatched", "on_scene", "available")
DateOrder = Literal["dmy", "mdy"]
# Minutes are counted from a Monday at midnight, so that they give the hour and the weekday.
MONDAY = pd.Timestamp("1970-01-05")
YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)")
CLOCK = re.compile(r"\d{1,2}:\d{2}")
OFFSET = re.compile(r"(?<=\d)\s*(Z|UTC|[+-]\d{2}:?\d{2})$")


@dataclass(frozen=True, eq=False)
class CallLog:
    """By row, but for `first_rows`, which has each call's earliest row in order of time. A missing time is NaN."""

    times: dict[str, Floats]
    zones: list[str]
    priorities: list[str]
    first_rows: Ints

    @property
    def minutes(self) -> Floats:
        return self.times["time"][self.first_rows]

    def urgent(self, priorities: Collection[str]) -> Bools:
        return np.isin(self.priorities, list(priorities))[self.first_rows]


def read_log(table: Table, order: DateOrder | None, how_to_settle: str) -> CallLog:
    cells = {column: table.cells(column) for column in TIMES if column in table}
    table.require("zone")
    if table.require("time") and not any(cells["time"]):
        table.faults.add(f"{table.name}, time: every cell is empty.")
    order = order or _date_order(table, cells, how_to_settle)
    table.faults.stop_if_any()
    times = {column: _minutes(table, column, text, order) for column, text in cells.items()}
    table.faults.stop_if_any()
    table.warn_if_alike(table.cells("zone"))
    if undated := int(np.isnan(times["time"]).sum()):
        table.faults.warn(f"{table.name}: {undated:,} rows have no time, and are left out.")
    calls = pd.Series([call or row for row, call in enumerate(table.cells("call"))])
    in_order = np.argsort(times["time"], kind="stable")[: len(table) - undated]
    return CallLog(
        times, table.cells("zone"), table.cells("priority"), calls[in_order].drop_duplicates().index.to_numpy()
    )


def _date_order(table: Table, cells: dict[str, list[str]], how_to_settle: str) -> DateOrder | None:
    """A day past the 12th settles whether 04/07/2020 is in April or in July."""
    dates = [found for column in cells.values() for cell in column if (found := YEAR_LAST.match(cell))]
    day_first, month_first = (next((date[0] for date in dates if int(date[part]) > 12), None) for part in (1, 2))
    if day_first and month_first:
        table.faults.add(f"{table.name}: {day_first} has the day first, and {month_first} the month. Write them alike.")
    elif not (day_first or month_first) and (unclear := [date[0] for date in dates if date[1] != date[2]]):
        table.faults.add(f"{table.name}: {unclear[0]} could have the day first or the month. {how_to_settle}")
    return "dmy" if day_first else "mdy"


def _minutes(table: Table, column: str, cells: list[str], order: DateOrder | None) -> Floats:
    if all(NUMBER.fullmatch(cell) for cell in cells if cell):
        return table.numbers(column, np.nan)

    def year_first(date: re.Match[str]) -> str:
        day, month = (date[1], date[2]) if order == "dmy" else (date[2], date[1])
        return f"{'20' * (len(date[3]) == 2)}{date[3]}-{month}-{day}"

    # Demand follows the local clock, so an offset from UTC is dropped.
    plain = [
        OFFSET.sub("", YEAR_LAST.sub(year_first, cell, count=1) if YEAR_LAST.match(cell) else cell) for cell in cells
    ]
    dated = [cell if CLOCK.search(cell) and re.search(r"\d{4}", cell) else None for cell in plain]
    stamps = pd.to_datetime(pd.Series(dated), format="mixed", errors="coerce", yearfirst=True, utc=True)
    minutes = ((stamps.dt.tz_localize(None) - MONDAY) / pd.Timedelta(minutes=1)).to_numpy(dtype=float, na_value=np.nan)
    for row in (row for row in np.flatnonzero(np.isnan(minutes)).tolist() if cells[row]):
        table.fault(row, column, f'"{cells[row]}" is not a date with a time, such as 2026-03-31 14:05.')
    return minutes
