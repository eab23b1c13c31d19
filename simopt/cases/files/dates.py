"""Dates and times of day in their usual spellings, as minutes."""

import re
import unicodedata

import numpy as np
import pandas as pd

from simopt.cases.files import numerals
from simopt.cases.tables import Table
from simulations.arrays import Floats

# Minutes are counted from a Monday at midnight, so that they give the hour and the weekday.
MONDAY = pd.Timestamp("1970-01-05")
DAY = 1440
# The minute from which Unix counts its seconds, and Excel its days; and the counts that fall in living memory.
EPOCHS = {"seconds": (-4 * DAY, 3e8, 4e9), "days": (-25_573 * DAY, 29_000, 73_000)}
SHORT_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)")
CLOCK = re.compile(r"\d{1,2}:\d{2}")
CLOCK_ALONE = re.compile(r"\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?( ?[AaPp][Mm])?")
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T ]?(\d\d):?(\d\d):?(\d\d)?Z?")
ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988}
RESPELLINGS = [
    # Demand follows the local clock, so an offset from UTC is dropped.
    (r"(:\d\d(?:\.\d+)?(?: ?[AaPp][Mm])?)\s*(?:Z|(?![AP]M)[A-Z]{3,4}|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)$", r"\1"),
    (r"\(.\)", " "),
    (r"(\d+)年\s*(\d+)月\s*(\d+)日\s*", r"\1-\2-\3 "),
    (r"(\d+)時\s*(\d+)分(?:\s*(\d+)秒)?", lambda time: f"{time[1]}:{time[2]:0>2}:{time[3] or '':0>2}"),
    (r"^(令和|平成|R|H)(\d\d?)[-./](\d+)[-./]", lambda date: f"{ERAS[date[1]] + int(date[2])}-{date[3]}-"),
    (r"^(\d{1,2})[- ]?([A-Za-z]{3})[- ]?(\d\d)(?=[ T])", r"\1 \2 20\3"),
]
RESPELT = [(re.compile(pattern), new) for pattern, new in RESPELLINGS]
ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")


def read_times(table: Table, columns: list[str]) -> dict[str, Floats]:
    """NaN for an empty cell. A time of day takes its date from the first column, which takes it from `date`."""
    cells = {column: [_respelt(cell) for cell in table.cells(column)] for column in columns}
    days = [re.sub(r"[ T]00:00(:00)?$", "", _respelt(cell)) for cell in table.cells("date")]
    first = [
        f"{day} {cell}" if day and CLOCK_ALONE.fullmatch(cell) else cell
        for day, cell in zip(days, cells[columns[0]], strict=True)
    ]
    cells[columns[0]] = first
    order = table.source.dates or _date_order(table, [cell for column in cells.values() for cell in column])
    table.faults.stop_if_any()
    times = {columns[0]: _minutes(table, columns[0], first, order, None)}
    return times | {column: _minutes(table, column, cells[column], order, times[columns[0]]) for column in columns[1:]}


def _respelt(cell: str) -> str:
    if not cell or len(cell) > 100 or ISO.fullmatch(cell):
        return cell
    if compact := COMPACT.fullmatch(cell := unicodedata.normalize("NFKC", cell)):
        return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    for pattern, new in RESPELT:
        cell = pattern.sub(new, cell)  # type: ignore[call-overload]
    return cell.strip()


def _date_order(table: Table, cells: list[str]) -> str:
    """A day past the 12th settles whether 04/07/2020 is in April or in July."""
    dates = [found for cell in cells if (found := SHORT_DATE.match(cell))]
    day_first, month_first = (next((date[0] for date in dates if int(date[part]) > 12), None) for part in (1, 2))
    settle = f'To say which, {table.advice("dates", "dmy")} (or "mdy", or "ymd").'
    short = [date for date in dates if len(date[3]) == 2]
    # A log has more days than years.
    if short and not month_first and len({date[3] for date in short}) >= len({date[1] for date in short}):
        table.refuse(f"{short[0][0]} could have the year first or last. {settle}")
    elif day_first and month_first:
        table.refuse(f"{day_first} has the day first, and {month_first} the month. Write them alike.")
    elif not (day_first or month_first) and (unclear := [date[0] for date in dates if int(date[1]) != int(date[2])]):
        table.refuse(f"{unclear[0]} could have the day first or the month. {settle}")
    return "dmy" if day_first else "mdy"


def _minutes(table: Table, column: str, cells: list[str], order: str, after: Floats | None) -> Floats:
    if all(numerals.value(cell, ".") is not None or numerals.value(cell, ",") is not None for cell in cells if cell):
        return _counted(table, column)

    def in_full(cell: str) -> str | None:
        if date := SHORT_DATE.match(cell):
            year, month, day = (date[order.index(part) + 1] for part in "ymd")
            cell = f"{'20' * (len(year) == 2)}{year}-{month:0>2}-{day:0>2}{cell[date.end() :]}"
        if after is not None and CLOCK_ALONE.fullmatch(cell):
            return f"{MONDAY.date()} {cell}"
        # The parser would fill in whatever is missing from today's date.
        return cell if CLOCK.search(cell) and len(re.findall(r"\d+|[A-Za-z]{3,}", CLOCK.split(cell)[0])) >= 3 else None

    stamps = pd.to_datetime(pd.Series(map(in_full, cells)), format="mixed", errors="coerce", yearfirst=True, utc=True)
    stamps = stamps.dt.tz_localize(None).where(stamps.dt.year.between(1900, 2200))
    minutes = ((stamps - MONDAY) / pd.Timedelta(minutes=1)).to_numpy(dtype=float, na_value=np.nan, copy=True)
    for row in (row for row in np.flatnonzero(np.isnan(minutes)).tolist() if cells[row]):
        table.fault(row, column, f'"{table.cells(column)[row]}" is not a date with a time, such as 2026-03-31 14:05.')
    if after is not None:
        # The nearest such time, which may be past midnight.
        alone = np.array([bool(CLOCK_ALONE.fullmatch(cell)) for cell in cells])
        minutes[alone] += DAY * np.round((after - minutes)[alone] / DAY)
    return minutes


def _counted(table: Table, column: str) -> Floats:
    """Plain numbers are minutes, unless they look like Unix's or Excel's count."""
    minutes, unit = table.minutes(column, np.nan), table.source.time_unit
    counts = table.numbers(column, np.nan)
    counts = counts[~np.isnan(counts)]
    for name, (epoch, least, most) in EPOCHS.items():
        if len(counts) and least < counts.min() and counts.max() < most:
            if unit is None:
                remedy = f'To say which, {table.advice("time_unit", name)} (or "minutes").'
                table.refuse(f"{counts[0]:.12g} could be minutes, or a date counted in {name}. {remedy}", f", {column}")
            return minutes + epoch * (unit == name)
    return minutes
