"""Put a log's times on the local clock, which demand follows, and keep its durations true when that clock changes."""

import numpy as np
import pandas as pd

from simopt.files.tables import Table
from simopt.words import counted
from simulations.arrays import Floats

# The usual abbreviations. Of those that several places share, only the difference within a pair is relied on.
HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
HOURS_AHEAD |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "ast": -4, "adt": -3}
HOURS_AHEAD |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


def set_to_local_clock(table: Table, times: dict[str, Floats], offsets: dict[str, Floats], start: pd.Timestamp) -> None:
    """In place. `times` are minutes from `start` as written. `offsets` are ahead of UTC, and NaN if not written."""
    first = next(iter(times))
    if zone := table.source.time_zone:
        for name, written in offsets.items():
            usual = _offset_of_clock(times[name], zone, start, is_first_pass=True)
            if name != first:
                # The hour that comes twice is in its second pass, if the first would be before the call.
                is_early = times[name] - usual < times[first] - offsets[first]
                usual = np.where(is_early, _offset_of_clock(times[name], zone, start, is_first_pass=False), usual)
            offsets[name] = np.where(np.isnan(written), usual, written)
        local = _offset_at(times[first] - offsets[first], zone, start)
    else:
        local = _local_offsets(table, offsets[first])
    for name in times:
        own = np.where(np.isnan(offsets[name]), offsets[first], offsets[name])
        times[name] = times[name] + np.nan_to_num(local - own)


def _local_offsets(table: Table, offsets: Floats) -> Floats:
    """Each row's own, unless it is more than summer time away from the usual one."""
    known, remedy = offsets[~np.isnan(offsets)], table.advice("time_zone", "Europe/London")
    if not len(known):
        return offsets
    values, counts = np.unique(known, return_counts=True)
    usual = values[counts.argmax()]
    is_foreign = np.abs(offsets - usual) > 60
    if is_foreign.any():
        table.faults.warn(
            f"{table.name} has {counted(is_foreign.sum(), 'row')} in another time zone than the rest. The first is "
            f"{table.place(int(is_foreign.argmax()))}. Such a row is moved to UTC{usual / 60:+g}. To name the "
            f"service's own, {remedy}."
        )
    elif not known.any():
        table.faults.warn(
            f"{table.name}: its times are in UTC, and so are the hours of the day that come from it. For the local "
            f"clock, name the time zone: for example, {remedy}."
        )
    return np.where(is_foreign, usual, offsets)


def _offset_of_clock(minutes: Floats, zone: str, start: pd.Timestamp, is_first_pass: bool) -> Floats:
    clock = _stamps(minutes, start)
    # A time that the clock skipped was written before the change.
    placed = clock.tz_localize(zone, ambiguous=np.full(len(clock), is_first_pass), nonexistent=pd.Timedelta(hours=1))
    return _minutes(clock - placed.tz_convert("UTC").tz_localize(None))


def _offset_at(minutes: Floats, zone: str, start: pd.Timestamp) -> Floats:
    universal = _stamps(minutes, start)
    return _minutes(universal.tz_localize("UTC").tz_convert(zone).tz_localize(None) - universal)


def _stamps(minutes: Floats, start: pd.Timestamp) -> pd.DatetimeIndex:
    """A stray count may be past what a timestamp can hold."""
    return pd.DatetimeIndex(start + pd.to_timedelta(np.floor(np.clip(minutes, -3e7, 1.2e8)), unit="min"))


def _minutes(spans: pd.TimedeltaIndex) -> Floats:
    return spans.total_seconds().to_numpy() / 60
