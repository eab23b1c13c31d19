"""The rows of a log that cannot be taken as they stand: copies, and times that cannot have been."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from simopt.files.dates import DAY, Times
from simopt.files.tables import Table
from simopt.words import counted, figure
from simulations.arrays import Bools, Floats

# Minutes. A job is never doubted below the first, however short the others are.
LONG_JOB, LONGEST_JOB = 360, DAY
# Two clocks, or two roundings, may differ by this many minutes.
SKEW = 1
# The steps in which times are written, in minutes.
STEPS = (60, 30, 15, 10, 6, 5, 1, 1 / 60)
# Rows that are alike are copies if chance would give as many less often than this. Chance is measured from the rows
# that are alike but for being up to so many steps apart.
LEVEL, NEAR_STEPS = 0.01, 30
ROW_LEFT_OUT, TIME_LEFT_OUT = "Such a row is left out.", "Such a time is left out, and its call still counts."


def leave_out(table: Table, rows: Bools, cause: str, effect: str, column: str | None = None) -> None:
    """Warn of some rows, count them and name the first."""
    if not (count := np.count_nonzero(rows)):
        return
    first = int(rows.argmax())
    cell = f', where {column} is "{table.cells(column)[first]}"' if column else ""
    found = f"{table.name} has {counted(count, 'row')} {cause}."
    table.faults.warn(f"{found} The first is {table.place(first)}{cell}. {effect}")
    table.faults.left_out.append(f"{counted(count, 'row')} of {table.name} {cause}")


def step_of(minutes: Floats) -> float:
    """What these times are rounded to, or 0."""
    minutes = minutes[~np.isnan(minutes)]
    return next((step for step in STEPS if (np.abs(minutes / step - np.round(minutes / step)) < 1e-4).all()), 0)


def find_copies(table: Table, times: Times) -> Bools:
    """Rows that repeat an earlier one in every column, but for one that only numbers the rows."""
    minutes = times["time"]
    frame = pd.DataFrame({"zone": table.cells("zone"), "call": table.cells("call")})
    frame = frame.assign(**{name: (each - minutes).round(4) for name, each in times.items() if name != "time"})
    nothing = np.zeros(len(table), dtype=bool)
    if not frame.assign(time=minutes)[~np.isnan(minutes)].duplicated().any():
        return nothing
    dated = {table.position(name) for name in (*times, "date")}
    for at, cells in enumerate(table.every_column()):
        if at not in dated and len(set(cells)) < len(cells):
            frame[at] = cells
    kinds = frame.groupby(list(frame.columns), dropna=False, sort=False).ngroup().to_numpy()
    copies = pd.DataFrame({"kind": kinds, "time": minutes}).duplicated().to_numpy() & ~np.isnan(minutes)
    if not copies.any() or any(table.cells("call")):
        return copies
    known = ~np.isnan(minutes)
    steps = np.round(minutes[known] / (step_of(minutes) or STEPS[-1]))
    steps -= steps.min()
    line = np.sort(kinds[known] * (steps.max() + 2 * NEAR_STEPS) + steps)
    near = np.searchsorted(line, line + NEAR_STEPS, side="right") - np.searchsorted(line, line, side="right")
    return copies if pdtrc(copies.sum() - 1, near.sum() / NEAR_STEPS / 2) < LEVEL else nothing


def clear_placeholders(table: Table, times: Times) -> None:
    """Midnight on the dot stands for no time, if it is far commoner than any other hour on the dot."""
    for name, minutes in times.items():
        if times.are_dates:
            on_the_dot = np.bincount((minutes[minutes % 60 == 0] % DAY // 60).astype(np.int64), minlength=24)
            if on_the_dot[0] >= max(3, 3 * on_the_dot[1:].max()):
                times.impossible[name] |= minutes % DAY == 0
                minutes[times.impossible[name]] = np.nan
        effect = ROW_LEFT_OUT if name == "time" else TIME_LEFT_OUT
        leave_out(table, times.impossible[name], f"with a placeholder or an impossible {name}", effect, name)


def clear_impossible_jobs(table: Table, times: Times) -> None:
    """The call still counts: only the times that are out of order, or far too late, are cleared."""
    later = [name for name in times if name != "time"]

    def clear(name: str, rows: Bools, cause: str) -> None:
        leave_out(table, rows, f"with {name} {cause}", TIME_LEFT_OUT, name)
        times[name][rows] = np.nan

    if "dispatched" in times:
        wait = times["dispatched"] - times["time"]
        clear("dispatched", (wait < -SKEW) | (wait > LONGEST_JOB), "before the call, or days after it")
    sent = times.get("dispatched", times["time"])
    for name in (name for name in reversed(later) if name != "dispatched"):
        clear(name, times[name] < sent, "before the vehicle was sent")
        longest = _longest(times[name] - sent)
        clear(name, times[name] - sent > longest, f"more than {figure(longest / 60)} hours after the vehicle was sent")
    if "on_scene" in times and "available" in times:
        clear("on_scene", times["on_scene"] > times["available"], "after available")


def _longest(minutes: Floats) -> float:
    """Well past where an exponential tail from the middle of these would end."""
    minutes = minutes[~np.isnan(minutes)]
    if not len(minutes):
        return LONGEST_JOB
    median, upper = np.quantile(minutes, [0.5, 0.75])
    tail = upper + (upper - median) / np.log(2) * (np.log(len(minutes)) + 10)
    return float(np.clip(60 * np.ceil(tail / 60), LONG_JOB, LONGEST_JOB))
