"""A log of calls: a row for each vehicle that was sent."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simopt.files.dates import read_times
from simopt.files.tables import Table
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
    if undated := int(np.isnan(times["time"]).sum()):
        table.faults.warn(f"{table.name}: {undated:,} rows have no time, and are left out.")
    in_order = np.argsort(times["time"], kind="stable")[: len(table) - undated]
    calls = pd.Series([call or row for row, call in enumerate(table.cells("call"))])[in_order]
    since = pd.Series(times["time"])[in_order].groupby(calls, sort=False).diff()
    if reused := int((since > LONGEST_CALL).sum()):
        table.faults.warn(f"{table.name}: {reused:,} rows repeat a call's number hours later, and count as new calls.")
    first_rows = in_order[~(since <= LONGEST_CALL).to_numpy()]
    return CallLog(times, list(map(str, table.cells("zone"))), list(map(str, table.cells("priority"))), first_rows)
