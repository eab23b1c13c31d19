"""Logs with stray rows, gaps, copies and time zones. The sound one gives 34 minutes, and 0.258 calls an hour."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import simopt
from tests.support import CLEAN, FAULTS, command

STAMPS = ["time", "on_scene", "available"]


def sound():
    log = pd.read_csv(FAULTS / "log-year-month-name-day" / "calls.csv")
    return log.assign(**{name: pd.to_datetime(log[name], format="%Y %b %d %I:%M:%S %p") for name in STAMPS})


def figures(fit):
    found = fit.to_dict()
    return found["service_minutes"], found["calls_per_hour"], found["reality"].get("demand_scale", 1)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "log-unit-left-open",
            "has 1 row with available more than 6 hours after the vehicle was sent. The first is row 12",
        ),
        ("log-zero-clock-for-blank", "has 12 rows with a placeholder or an impossible on_scene. The first is row 7"),
        ("log-missing-days", "from 2025-10-29 18:13 (row 61) to 2025-11-09 09:15 (row 62)"),
        ("log-repeated-rows", "has 60 rows the same as an earlier one. The first is row 122"),
        ("log-year-month-name-day", None),
    ],
)
def test_each_faulty_log_gives_the_sound_figures(name, words):
    fit = simopt.fit(FAULTS / name / "calls.csv")
    assert figures(fit) == approx((34, 0.258, 1), rel=0.002)
    assert words in fit.warnings[0] if words else not fit.warnings


@pytest.mark.parametrize(
    "style", ["%m/%d/%Y %H%M", "%d/%m/%Y %Hh%M", "%Y-%b-%d %H:%M", "%Y-%m-%d %H%M%S", "%d.%m.%Y %H h %M"]
)
def test_more_spellings_give_the_same_fit(style):
    log = sound()
    written = log.assign(**{name: log[name].dt.strftime(style) for name in STAMPS})
    assert simopt.fit(written).to_dict() == simopt.fit(log).to_dict()


def test_durations_use_the_offsets_or_the_time_zone():
    path = FAULTS / "log-offset-over-clock-change" / "calls.csv"
    fit = simopt.fit(path)
    assert fit.keys["service_minutes"] == 34 and not fit.warnings
    Path("named.csv").write_text(path.read_text().replace("-06:00", " CST").replace("-05:00", " CDT"))
    Path("bare.csv").write_text(path.read_text().replace("-06:00", "").replace("-05:00", ""))
    assert (
        simopt.fit("named.csv").to_dict()
        == simopt.fit("bare.csv", time_zone="America/Chicago").to_dict()
        == fit.to_dict()
    )


def test_a_job_in_the_hour_that_comes_twice_is_not_negative():
    log = sound()
    log.loc[len(log)] = [
        pd.Timestamp("2025-10-26 01:40"),
        "North",
        pd.Timestamp("2025-10-26 01:46"),
        pd.Timestamp("2025-10-26 01:20"),
    ]
    fit = simopt.fit(log, time_zone="Europe/London")
    assert fit.keys["service_minutes"] == 34 and not fit.warnings


@pytest.mark.parametrize("as_count", [False, True])
def test_a_log_in_utc_is_warned_of_and_the_advice_gives_the_local_hours(as_count):
    log = sound()
    in_utc = {name: log[name].dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC") for name in STAMPS}
    written = {name: each.map(pd.Timestamp.timestamp) if as_count else each for name, each in in_utc.items()}
    log.assign(**written).to_csv("log.csv", index=False)
    unit = ["--time-unit", "seconds"] * as_count
    assert "its times are in UTC" in (ran := command("fit", "log.csv", *unit)).err and "--time-zone" in ran.err
    local = command("fit", "log.csv", *unit, "--time-zone", "Asia/Tokyo", "--json").json
    assert local["reality"] == simopt.fit(log).keys["reality"] and not local["warnings"]
    assert "known time_zone" in command("fit", "log.csv", "--time-zone", "Tokio").err


def test_rounded_times_are_exponential_only_if_they_were():
    assert simopt.fit(FAULTS / "log-to-the-minute" / "calls.csv").to_dict()["tests"]["exponential"]["holds"]
    rng = np.random.default_rng(0)
    starts = np.sort(rng.uniform(0, 43_200, 4_000))
    for shape, holds in ((1, True), (1.3, False)):
        ends = starts + rng.gamma(shape, 20, len(starts))
        fit = simopt.fit(pd.DataFrame({"time": starts // 5 * 5, "available": ends // 5 * 5, "zone": "a"}))
        assert fit.to_dict()["tests"]["exponential"]["holds"] == holds
        assert fit.to_dict()["rows"] == len(starts), "rows that are alike by chance are no copies"


def test_a_service_that_closes_at_night_and_at_weekends_has_no_gaps_but_an_outage_is_one():
    minutes = np.sort(np.random.default_rng(0).uniform(0, 28 * 1440, 8_000))
    minutes = minutes[(minutes % 1440 > 480) & (minutes % 1440 < 1080) & (minutes // 1440 % 7 < 5)]
    whole, cut = (
        simopt.fit(pd.DataFrame({"time": each, "zone": "a"})) for each in (minutes, minutes[minutes // 1440 != 9])
    )
    assert not any("gap" in each for each in whole.warnings) and "gap" in cut.warnings[0]
    assert cut.to_dict()["calls_per_hour"] == approx(whole.to_dict()["calls_per_hour"], rel=0.02)


def test_second_vehicles_are_not_copies():
    log = sound().assign(call=range(120), unit="M1")
    assert figures(simopt.fit(pd.concat([log, log[:30].assign(unit="M2")])))[2] == 1.25
    assert figures(simopt.fit(pd.concat([log, log[:30]]).assign(line=range(150))))[2] == 1


def test_a_log_of_dates_with_no_time_of_day_is_refused():
    with pytest.raises(simopt.InputError, match="needs the time of day"):
        simopt.fit(sound().assign(time=lambda log: log.time.dt.floor("D")))


def test_a_replayed_log_is_cleaned_in_the_same_way():
    log = sound().assign(zone="north")
    log.loc[7, "time"] = pd.Timestamp("2015-10-21 11:24")
    case = simopt.load(CLEAN, **{"reality.calls": log})
    assert "a date far from all the others. The first is row 9" in case.warnings[0]
    assert len(case.record.problem.reality.calls.minutes) == 119


def invented(calls=600, days=30, seed=0):
    """Calls at random in three zones, stamped to the second, with jobs of about 45 minutes."""
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.uniform(0, days * 1440, calls))
    arrivals = starts + rng.gamma(4, 2, calls)
    stamps = zip(STAMPS, (starts, arrivals, arrivals + rng.gamma(3, 12, calls)), strict=True)
    log = {name: (pd.Timestamp("2025-03-03") + pd.to_timedelta(each, unit="min")).round("s") for name, each in stamps}
    return pd.DataFrame(log).assign(zone=rng.choice(["a", "b", "c"], calls))


def warning_with(words, fit):
    (warning,) = [each for each in fit.warnings if words in each]
    return warning


@pytest.mark.parametrize(
    ("calls", "days", "step"),
    [(40, 60, "s"), (300, 300, "min"), (600, 100, "5min"), (3_000, 30, "15min"), (900, 9, "h")],
)
def test_a_log_that_only_chance_made_gets_no_warning(calls, days, step):
    log = invented(calls, days)
    assert not simopt.fit(log.assign(**{name: log[name].dt.round(step) for name in STAMPS})).warnings


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("overlap", [8, 70])
@pytest.mark.parametrize("column", ["line", "batch"])
def test_overlapping_exports_count_once(column, overlap, is_sorted):
    log = sound()
    parts = [log[: 40 + overlap], log[40:]]
    both = pd.concat(
        part.assign(**{column: range(len(part)) if column == "line" else f"week {at}"}) for at, part in enumerate(parts)
    )
    fit = simopt.fit(both.sort_values("time") if is_sorted else both)
    assert figures(fit) == figures(simopt.fit(log))
    assert f'{overlap} rows the same as an earlier one but for "{column}"' in fit.warnings[0]


def test_scattered_second_vehicles_are_kept_whatever_their_column_is_called():
    log = sound().assign(call=range(120), wagen="M1", batch=1)
    log = pd.concat([log, log[::4].assign(wagen="M2")]).sort_values("time")
    assert figures(simopt.fit(log))[2] == figures(simopt.fit(pd.concat([log, log[50:100].assign(batch=2)])))[2] == 1.25


@pytest.mark.parametrize(
    ("end", "words"),
    [
        (lambda log: log.time + pd.Timedelta(hours=4), "exactly 4 hours after time"),
        (lambda log: log.on_scene + pd.Timedelta(hours=3), "exactly 3 hours after on_scene"),
        (lambda log: log.time, "at the very time that the vehicle was sent"),
        (lambda log: log.time.dt.floor("D") + pd.Timedelta("23:59:59"), "a placeholder or an impossible available"),
        (lambda log: log.time.dt.floor("D") + pd.Timedelta("23:59:00"), "a placeholder or an impossible available"),
    ],
)
def test_an_end_that_a_machine_filled_in_is_left_out(end, words):
    log = invented()
    is_filled = log.index % 12 == 0
    fit = simopt.fit(log.assign(available=log.available.mask(is_filled, end(log))))
    assert fit.keys == simopt.fit(log.assign(available=log.available.mask(is_filled))).keys
    assert "has 50 rows" in warning_with(words, fit)


def test_a_12_hour_clock_is_warned_of_and_a_morning_service_is_not():
    log = invented()
    fit = simopt.fit(log.assign(**{name: log[name].dt.strftime("%Y-%m-%d %I:%M:%S") for name in STAMPS}))
    assert warning_with("12-hour clock", fit)
    assert not simopt.fit(log[log.time.dt.hour.between(6, 12)]).warnings


def test_many_single_missing_days_are_warned_of_with_the_rate_that_they_hide():
    log = invented(600, 100)
    fit = simopt.fit(log[log.time.dt.day_of_year % 5 != 0])
    higher = float(warning_with("20 days with no call", fit).rpartition(" is ")[2].partition("%")[0])
    assert fit.to_dict()["calls_per_hour"] * (1 + higher / 100) == approx(0.25, rel=0.05)
    assert not simopt.fit(log[log.time.dt.day_of_week < 5]).warnings


def test_a_zone_that_stops_or_starts_is_warned_of():
    log = invented()
    fit = simopt.fit(log.assign(zone=log.zone.mask((log.zone == "c") & (log.index > 400), "C2")))
    assert len(fit.warnings) == 2
    assert '"c" has no call after 2025-03-2' in fit.warnings[0] and '"C2" has no call before' in fit.warnings[1]


@pytest.mark.parametrize("cell", ["N/A", "NULL", "0", "-1", "\\N", "unknown"])
def test_a_placeholder_for_a_call_number_joins_no_calls(cell):
    log = invented()
    fit = simopt.fit(log.assign(call=[str(row) if row % 3 else cell for row in log.index]))
    assert fit.keys == simopt.fit(log).keys and "200 rows with a placeholder for the call's number" in fit.warnings[0]


def test_call_0_is_a_call_where_it_is_used_like_the_others():
    log = sound().assign(call=range(120), unit="M1")
    assert simopt.fit(pd.concat([log, log[:1].assign(unit="M2")])).to_dict()["calls"] == 120


def test_what_a_database_writes_for_nothing_is_empty():
    log = invented().astype(str).replace({"zone": {"a": "NA"}})
    empty, written = log.copy(), log.copy()
    for column, cell in (("zone", "#N/A"), ("available", "\\N")):
        empty.loc[::4, column], written.loc[::4, column] = "", cell
    fit = simopt.fit(written)
    assert fit.keys == simopt.fit(empty).keys and list(fit.zones.id) == ["NA", "b", "c"]
    assert '"#N/A" counts as empty' in fit.warnings[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log.assign(available=(log.available - log.time).dt.total_seconds() / 60),
        lambda log: log.assign(available=(log.available - log.time).astype(str).str[-8:]),
        lambda log: log.rename(columns={"available": "on_scene", "on_scene": "available"}),
        lambda log: log.rename(columns={"available": "time", "time": "available"}),
    ],
)
def test_durations_and_exchanged_columns_are_refused_where_they_would_be_used(change):
    log = change(invented()).assign(zone="north")
    with pytest.raises(simopt.InputError, match=r"of 600 rows.*not a duration"):
        simopt.fit(log)
    assert not simopt.check(CLEAN, **{"reality.calls": log})


def with_wrong_years(log):
    return log.assign(
        **{name: log[name].mask(log.index % 8 == 0, log[name] - pd.DateOffset(years=1)) for name in STAMPS}
    )


def test_rows_with_a_wrong_year_do_not_stretch_the_log():
    log = invented()
    fit = simopt.fit(with_wrong_years(log))
    assert figures(fit) == figures(simopt.fit(log[log.index % 8 != 0]))
    assert "75 rows whose year looks wrong" in fit.warnings[0]
    last_year = log.assign(**{name: log[name] - pd.DateOffset(years=1) for name in STAMPS})
    assert simopt.fit(pd.concat([last_year, log])).to_dict()["calls"] == 1_200


def test_wrong_years_that_no_gap_parts_from_the_rest_are_warned_of():
    assert warning_with("the calls a day go from 0.", simopt.fit(with_wrong_years(invented(1_500, 365))))


def test_a_log_of_one_day_is_enough():
    assert simopt.fit(invented(300, 1)).to_dict()["calls_per_hour"] == approx(12.5, rel=0.02)
    for log, words in ((invented(300, 0.5), "needs at least a day"), (invented(1), "has 1 call over 0 days")):
        with pytest.raises(simopt.InputError, match=words):
            simopt.fit(log)


NEVER = [
    "1900-01-01 00:00:00",
    "1899-12-30 00:00:00",
    "1970-01-01 00:00:00",
    "0000-00-00 00:00:00",
    "9999-12-31 23:59:59",
]
STRAYS = st.one_of(
    st.tuples(st.sampled_from(STAMPS), st.sampled_from([*NEVER, "2025-02-30 10:00:00", "2025-10-25 25:61:00", "?"])),
    st.tuples(st.sampled_from(["on_scene", "available"]), st.integers(-9_000, -60) | st.integers(400, 900_000)),
    st.tuples(st.just("all"), st.integers(-9_000_000, -50_000) | st.integers(50_000, 9_000_000) | st.just(0)),
)


@given(st.lists(st.tuples(st.integers(0, 119), STRAYS), min_size=1, max_size=3))
def test_a_few_stray_rows_are_warned_of_and_hardly_move_a_figure(strays):
    log, rows = sound(), []
    for at, (column, change) in strays:
        row = log.loc[at].to_dict()
        for name in STAMPS if column == "all" else [column]:
            row[name] = change if isinstance(change, str) else row[name] + pd.Timedelta(minutes=change)
        rows.append(row)
    fit = simopt.fit(pd.concat([log.astype(object), pd.DataFrame(rows, dtype=object)]))
    # A call whose later time is wrong is still a call: at most 3 more in 120.
    assert figures(fit) == approx(figures(simopt.fit(log)), rel=0.026)
    assert "The first is row 12" in fit.warnings[0]
