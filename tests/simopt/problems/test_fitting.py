from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simopt
from tests.support import command

MONDAY = pd.Timestamp("2026-03-02")


def invented_log(days=30, night=1.0, cv=None, bursts=1):
    """Six calls an hour by day, a quarter of them in the north. Travel takes 5 minutes, and the rest 40 on average."""
    rng = np.random.default_rng(0)
    minutes = np.repeat(np.sort(rng.uniform(0, days * 1440, days * 144 // bursts)), bursts)
    minutes = minutes[(minutes % 1440 >= 360) | (rng.random(len(minutes)) < night)]
    count = len(minutes)
    busy = rng.exponential(45, count) if cv is None else 5 + rng.gamma(cv**-2, 40 * cv**2, count)
    times = {"time": minutes, "available": minutes + busy} | ({} if cv is None else {"on_scene": minutes + 5})
    columns = {name: (MONDAY + pd.to_timedelta(values, unit="min")).round("s") for name, values in times.items()}
    return pd.DataFrame(
        columns
        | {"zone": rng.choice(["007", "south"], count, p=[0.25, 0.75]), "priority": rng.choice(["red", "green"], count)}
    )


def holds(fit):
    return {name: test["holds"] for name, test in fit.to_dict()["tests"].items()}


def test_a_log_that_keeps_the_assumptions_passes():
    fit = simopt.fit(invented_log())
    assert holds(fit) == {"steady_rate": True, "poisson": True, "exponential": True}
    assert fit.zones.set_index("id").calls_per_hour.to_dict() == approx({"007": 1.5, "south": 4.5}, rel=0.08)


def test_each_broken_assumption_is_found_and_fitted():
    fit = simopt.fit(invented_log(night=0.2, cv=0.4), urgent=["red"])
    reality = fit.keys["reality"]
    assert holds(fit) == {"steady_rate": False, "poisson": True, "exponential": False}
    assert (fit.keys["service_minutes"], reality["service_cv"], reality["urgent_share"]) == approx(
        (40, 0.4, 0.5), rel=0.05
    )
    assert np.mean(reality["hourly_demand"][:6]) / np.mean(reality["hourly_demand"][6:]) == approx(0.2, abs=0.04)
    assert not holds(simopt.fit(invented_log(bursts=3)))["poisson"]
    assert len(simopt.fit(invented_log(days=60)).keys["reality"]["hourly_demand"]) == 168


@pytest.mark.parametrize(
    "style",
    ["%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M:%S", "%Y/%m/%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S+09:00", "%d %b %Y %H:%M:%S"],
)
def test_the_usual_spellings_of_dates_give_the_same_fit(style):
    log = invented_log(days=14)[["time", "zone"]]
    assert simopt.fit(log.assign(time=log.time.dt.strftime(style))).to_dict() == simopt.fit(log).to_dict()


def test_dates_that_could_be_either_are_not_guessed():
    log = invented_log(days=7)[["time", "zone"]]
    log.assign(time=log.time.dt.strftime("%d/%m/%Y %H:%M:%S")).to_csv("log.csv", index=False)
    ran = command("fit", "log.csv")
    assert ran.code == 2 and "--dates dmy" in ran.err
    assert command("fit", "log.csv", "--dates", "dmy", "--json").json["days"] == approx(7, abs=0.05)


def test_what_fit_writes_is_the_start_of_a_case_whose_log_can_be_replayed():
    log = invented_log(days=7, cv=0.4)
    log.rename(columns={"time": "Received At"}).to_csv("log.csv", index=False)
    assert command("fit", "log.csv", "--column", "time=Received At", "--urgent", "red", "--out", "fitted").code == 0
    Path("fitted/stations.csv").write_text("id,vehicles\ns,8")
    Path("fitted/travel.csv").write_text("from,to,minutes\ns,007,5\ns,south,5")
    keys = {
        "stations": "stations.csv",
        "travel": "travel.csv",
        "reality.calls": "calls.csv",
        "reality.hourly_demand": None,
    }
    result = simopt.validate(simopt.load("fitted", **keys), "current", replications=2)
    assert result.provenance["realistic_events"] == 2 * len(log)
    assert result.tables["priorities"].share_of_calls[0] == approx((log.priority == "red").mean())


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        ("when,zone\n1,a", [], "--column time=HEADER"),
        ("time,zone\n1,a", ["--column", "tme=time"], 'Did you mean "time"'),
        ("time,zone\n1,a", ["--column", "time=when"], 'no column "when"'),
        ("when,zone\n2026-01-01 10:00,a\nsoon,a", ["--column", "time=when"], 'row 3, when: "soon" is not a date'),
        ("time,zone\n2026-01-01,a", [], "not a date with a time"),
        ("time,zone\n13/01/2026 10:00,a\n01/13/2026 10:00,a", [], "Write them alike"),
        ("time,zone\n1,a\n2,a", [], "Fitting needs 30 calls"),
        ("time,zone,priority\n1,a,red", ["--urgent", "3"], "no call has that priority"),
    ],
)
def test_a_faulty_log_is_refused_with_its_cause(text, arguments, words):
    Path("log.csv").write_text(text)
    ran = command("fit", "log.csv", *arguments)
    assert ran.code == 2 and words in ran.err, ran.err


def test_san_franciscos_calls(real_data):
    headers = {
        "time": "Received DtTm",
        "zone": "Station Area",
        "call": "Call Number",
        "dispatched": "Dispatch DtTm",
        "available": "Available DtTm",
    }
    found = simopt.fit(real_data.parent / "files" / "san-francisco-calls.csv", columns=headers).to_dict()
    assert (found["calls"], found["rows"], len(found["zones"])) == (4051, 4304, 44)
    assert (found["busy_minutes"]["mean"], found["busy_minutes"]["cv"]) == approx((57.75, 0.57), abs=0.006)
    assert any("not exponential" in finding for finding in found["findings"])
