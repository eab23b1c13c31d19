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
