"""Turn a log of calls into the zones, the service time and the `[reality]` of an ambulance case."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simopt.errors import InputError
from simopt.files.call_log import COLUMNS, CallLog, read_log
from simopt.files.dates import DAY, MISSING, MONDAY
from simopt.files.delimited import to_csv
from simopt.files.outputs import FIT_MANIFEST, write_folder
from simopt.files.reading import Reader
from simopt.files.source import as_source
from simopt.files.tables import Table
from simopt.files.unused import warn_of_unused
from simopt.problems.ambulances import log_tests
from simopt.words import counted, figure, listing, suggestion
from simulations.arrays import Floats

FEWEST_CALLS = 30
# From its first call to its last, the log of one day is a little short of a day.
LEAST_DAYS, MOST_DAYS = 0.8, 36_600
# What a database or a spreadsheet writes for no zone. NA may well be a zone's initials.
NO_ZONE = MISSING - {"na", "nat"}
# With less, each hour of the week has too few calls to tell it from the same hour of another day.
WEEKLY_FROM_DAYS = 56


@dataclass(frozen=True, eq=False)
class Fitted:
    """`keys` go into a case beside `zones`, and `findings` say it all in sentences."""

    zones: pd.DataFrame
    keys: dict[str, Any]
    findings: list[str]
    warnings: list[str]
    figures: dict[str, Any]


def fit_log(source: Mapping[str, Any], urgent: list[str], out: Path | None) -> Fitted:
    """`source` is the log with the settings that any table takes, and `urgent` the priorities that come first."""
    reader = Reader(Path(), "the log")
    found = _read(source, reader, urgent)
    minutes = found.minutes
    days = float(minutes[-1] - minutes[0] - found.gaps.lost_minutes.sum()) / DAY
    _check_size(len(minutes), days, reader)
    counts = pd.Series(found.zones).iloc[found.first_rows].value_counts().sort_index()
    if unplaced := int(counts.pop("")) if "" in counts else 0:
        reader.faults.warn(f"There is no zone for {counted(unplaced, 'call')}, which the zones share out.")
    if counts.empty:
        raise InputError("No call of the log has a zone.")
    rate = len(minutes) / days / 24
    zones = pd.DataFrame({"id": counts.index, "calls_per_hour": rate * counts.to_numpy() / counts.sum()})

    hours = log_tests.HourlyCounts(minutes, found.gaps.after, 168 if days >= WEEKLY_FROM_DAYS else 24)
    reality: dict[str, Any] = {"hourly_demand": hours.factors.round(3).tolist()}
    figures = {"calls": len(minutes), "rows": len(found.rows), "days": days, "calls_per_hour": rate}
    size = f"{len(minutes):,} calls in {len(found.rows):,} rows, {days:.1f} days and {counted(len(zones), 'zone')}"
    findings = [f"{size}: {figure(rate)} an hour."]
    tests = {"steady_rate": hours.steady_rate(), "poisson": hours.poisson()}
    keys, busy_figures = _service(found, reality, findings, tests, reader)
    if urgent:
        reality["urgent_share"] = round(float(found.urgent(urgent).mean()), 4)
    elif any(found.priorities):
        findings.append(
            f"The priorities are {listing(sorted(set(found.priorities) - {''}))}. Name the urgent ones with --urgent."
        )
    findings += [test.finding for test in tests.values()]
    verdicts = {name: {"p_value": test.p_value, "holds": test.holds} for name, test in tests.items()}
    made = Fitted(
        zones,
        keys | {"reality": reality},
        findings,
        reader.faults.warnings,
        figures | busy_figures | {"tests": verdicts},
    )
    if out is not None:
        files = {
            "zones.csv": to_csv(zones),
            "calls.csv": to_csv(_tidy(found, urgent)),
            "case.toml": _toml(made).encode(),
        }
        write_folder(out, files, FIT_MANIFEST)
    return made


def _check_size(calls: int, days: float, reader: Reader) -> None:
    if calls < FEWEST_CALLS:
        need = f"Fitting needs {FEWEST_CALLS} calls."
    elif not LEAST_DAYS <= days <= MOST_DAYS:
        bound = "at least a day" if days < LEAST_DAYS else "at most a century"
        need = f"Fitting needs {bound}. A time that is a plain number counts as minutes."
    else:
        return
    raise InputError(*reader.faults.warnings, f"The log has {counted(calls, 'call')} over {figure(days)} days. {need}")


def _clear_zones(table: Table) -> None:
    cells = table.cells("zone")
    if stand_ins := sorted(cell for cell in set(cells) if cell.lower() in NO_ZONE):
        table.faults.warn(f"{table.name}, zone: a cell with {listing(stand_ins, last='or')} counts as empty.")
        table.derive("zone", table.position("zone") or 0, ["" if cell in stand_ins else cell for cell in cells])


def _read(given: Mapping[str, Any], reader: Reader, urgent: list[str]) -> CallLog:
    try:
        source = as_source(given)
    except ValueError as error:
        raise InputError(f"The log {error}.") from None
    for name in source.columns:
        if name not in COLUMNS:
            raise InputError(f"--column {name}: a log has no such column. {suggestion(name, COLUMNS)}")
    if table := reader.table("log", source, is_option=True):
        for name in ("time", "zone"):
            if name not in table and name not in source.columns:
                table.refuse(f"say which column is the {name}: --column {name}=HEADER. {table.how_to_name(name)}")
    reader.faults.stop_if_any()
    assert table is not None
    _clear_zones(table)
    found = read_log(table, needs_jobs=True)
    warn_of_unused(table)
    for priority in urgent:
        if priority not in found.priorities:
            known = sorted(set(found.priorities) - {""})
            hint = suggestion(priority, known) if known else "Name the column with --column priority=HEADER."
            raise InputError(f"--urgent {priority}: no call has that priority. {hint}")
    return found


def _service(
    log: CallLog, reality: dict[str, Any], findings: list[str], tests: dict[str, log_tests.Test], reader: Reader
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys and the figures that the busy times give. The findings and the tests are added to."""
    times, nothing = log.times, np.full(len(log.zones), np.nan)
    sent, on_scene = times.get("dispatched", times["time"]), times.get("on_scene", nothing)

    def between(start: Floats, end: Floats) -> Floats:
        return (end - start)[end >= start]

    busy = between(sent, times.get("available", nothing))
    if len(busy) < FEWEST_CALLS or not busy.std():
        reader.faults.warn("There is no service_minutes: that needs a column available, with times that vary.")
        return {}, {}
    if unused := len(log.rows) - len(busy):
        reader.faults.warn(f"There is no busy time for {counted(unused, 'row')}, where a time is missing or not used.")
    mean, cv = float(busy.mean()), float(busy.std(ddof=1) / busy.mean())
    findings.append(f"A vehicle is busy for {mean:.1f} minutes, over {len(busy):,} rows, with a CV of {cv:.2f}.")
    tests["exponential"] = log_tests.exponential(busy)
    travel, after = between(sent, on_scene), between(on_scene, times["available"])
    if len(after) >= FEWEST_CALLS and travel.mean() < mean and after.any():
        service, spread = mean - float(travel.mean()), float(after.std(ddof=1) / after.mean())
        findings.append(f"Getting there takes {travel.mean():.1f} of those, so service_minutes is {service:.1f}.")
    else:
        service, spread = mean, cv
        reader.faults.warn("With no on_scene times, service_minutes includes the travel, which the model adds again.")
    if (vehicles := len(log.rows) / len(log.first_rows)) > 1.01:
        findings.append(
            f"A call takes {vehicles:.2f} vehicles, and the model sends one: demand_scale makes up for that."
        )
        reality["demand_scale"] = round(vehicles, 3)
    reality["service_cv"] = round(spread, 3)
    return {"service_minutes": round(service, 2)}, {"busy_minutes": {"mean": mean, "cv": cv, "rows": len(busy)}}


def _tidy(log: CallLog, urgent: list[str]) -> pd.DataFrame:
    """The calls as `reality.calls` takes them."""
    stamps = MONDAY + pd.to_timedelta(np.round(log.minutes * 60), unit="s")
    table = pd.DataFrame({"time": stamps.strftime("%Y-%m-%d %H:%M:%S"), "zone": np.array(log.zones)[log.first_rows]})
    table = table.assign(urgent=log.urgent(urgent)) if urgent else table
    return table[table.zone != ""]


def _toml(made: Fitted) -> str:
    def lines(keys: Mapping[str, Any]) -> list[str]:
        return [f"{key} = {json.dumps(value)}" for key, value in keys.items() if key != "reality"]

    return "\n".join(
        [
            "# Fitted to a log of calls. To make it a whole case, add stations, vehicles and travel.",
            *(f"# {finding}" for finding in made.findings if "\n" not in finding),
            "",
            *lines({"problem": "ambulances", "zones": "zones.csv"} | made.keys),
            "",
            "[reality]",
            *lines(made.keys["reality"]),
            '# calls = "calls.csv"   # to replay the log itself, in place of hourly_demand',
            "",
        ]
    )
