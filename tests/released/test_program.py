"""A program written against commit 894116b, through all that it offered."""

import inspect
import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from pytest import approx

import simopt
from tests.released.test_stored import STORED
from tests.support import command

VALLEY, LOG = STORED / "cases" / "valley", STORED / "log.csv"
BEST = {"vehicles": {"Central": 2, "East": 1}}
OPTIONS = {"seed": 1, "replications": 2, "tolerance": 0.05, "time_limit": 60, "jobs": 1, "scheduler": None}
FLAGS = ["--seed", 1, "--replications", 2, "--tolerance", 0.05, "--time-limit", 60, "--jobs", 1]
CASE_FLAGS = ["--set", "reality={}", "--allow-code", "--json"]
STUDY = "seed=0, replications=None, tolerance=0.02, time_limit=None, jobs=1, scheduler=None"
SIGNATURES = {
    "load": "source, /, *, allow_code=False, **overrides",
    "check": "source, /, *, allow_code=False, **overrides",
    "plan": "case, policy='optimal', *, seed=0, time_limit=None",
    "validate": f"case, plan='optimal', *, {STUDY}",
    "run": f"case, policy='optimal', *, out='simopt-results', {STUDY}",
    "compare": f"case, plans=(), *, {STUDY}",
    "stress": f"case, plan='optimal', vary=None, *, limit=None, out=None, {STUDY}",
    "sweep": f"case, vary, policy='optimal', *, validate=False, out=None, {STUDY}",
    "fit": "log, *, out=None, columns=None, urgent=(), dates=None, sheet=None, encoding=None, decimal=None, "
    "time_unit=None",
    "init": "example, folder",
    "demo": f"*, out='simopt-results', {STUDY.replace('jobs=1', 'jobs=None')}",
}


@pytest.fixture(scope="module")
def case():
    return simopt.load(VALLEY, allow_code=False, reality={"turnout_minutes": 1})


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_function_takes_its_arguments_in_their_places_with_their_defaults(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    today = inspect.signature(getattr(simopt, name)).parameters
    assert name in simopt.__all__
    for place, old in enumerate(released.values()):
        assert (today[old.name].kind, today[old.name].default) == (old.kind, old.default)
        assert old.kind >= old.KEYWORD_ONLY or list(today)[place] == old.name
    assert all(new.default is not new.empty for new in today.values() if new.name not in released)


def test_a_case(case):
    assert isinstance(case, simopt.Case) and (case.problem, case.name) == ("ambulances", "A valley (invented)")
    assert "3 vehicles" in case.summary and case.warnings == () and len(case.sha256) == 64
    assert (case.keys["service_minutes"], case.keys["reality"]["turnout_minutes"]) == (35, 1)
    assert case.tables["stations"]["id"].tolist() == ["Central", "East", "West"]
    assert simopt.check(VALLEY / "case.toml", allow_code=True, **{"reality.queue": None}) == []
    assert "vehicles" in simopt.check(VALLEY, vehicles=-1)[0]


def test_a_case_from_dataframes_and_a_graph():
    roads = nx.Graph([("a", "b", {"minutes": 4})])
    zones, stations = pd.DataFrame({"id": ["a"], "calls_per_hour": [1]}), pd.DataFrame({"id": ["b"], "vehicles": [1]})
    keys = {"problem": "ambulances", "service_minutes": 26, "zones": zones, "stations": stations, "roads": roads}
    assert simopt.plan(keys).metrics["blocking"]["predicted"] == approx(1 / 3)


def test_the_errors():
    with pytest.raises(simopt.InputError) as raised:
        simopt.load(VALLEY, vehicles=-1, service_minutes="long")
    assert len(raised.value.faults) == 2 and isinstance(raised.value, ValueError)
    with pytest.raises(simopt.InfeasibleError, match="max_blocking"):
        simopt.plan(simopt.load(VALLEY, max_blocking=1e-4))


def test_a_result(case):
    result = simopt.run(case=case, policy="optimal", out="ran", **OPTIONS)
    assert isinstance(result, simopt.Result) and (result.problem, result.policy) == ("ambulances", "optimal")
    assert (result.status, result.gap, result.method, result.plan) == ("optimal", 0, "chain", BEST)
    response = result.metrics["response_minutes"]
    assert response["modelled"]["mean"] == approx(response["predicted"], rel=0.05)
    assert response["realistic"]["mean"] == approx(response["predicted"] + 1, rel=0.05)
    assert {"stations", "zones", "attribution", "priorities", "realistic_zones"} <= set(result.tables)
    assert result.warnings == [] and isinstance(result.confirmed, bool)
    assert (result.provenance["seed"], result.provenance["replications"]) == (1, 2)
    assert {"map", "verdicts", "assumptions", "distribution"} <= set(result.figures)
    assert {"predicted", "modelled", "low", "high", "verdict", "realistic"} <= set(result.to_frame())
    assert result.to_dict() == json.loads(Path("ran/result.json").read_text(encoding="utf-8"))
    result.report(path="page.html")
    result.save(folder="saved")
    assert Path("page.html").is_file() and Path("saved/plan.geojson").is_file()


def test_each_form_of_plan(case):
    Path("mine.py").write_text(f"def best(case):\n    return {BEST}\n")
    planned = simopt.plan(case=case, policy="optimal", seed=1, time_limit=60)
    planned.save("planned")
    forms = [planned, BEST, "planned/plan.csv", Path("planned/result.json"), "optimal", "mine.py:best", simopt.plan]
    assert [simopt.validate(case=case, plan=form, **OPTIONS).plan for form in forms] == [BEST] * len(forms)
    assert simopt.plan(VALLEY, lambda case: {"vehicles": dict.fromkeys(case.tables["stations"]["id"], 1)}).plan


def test_rules_of_ones_own():
    def dispatch(urgent, free, offers):
        seen.update((offer.station, offer.is_driving_back) for offer in offers if offer.minutes >= 0 and free)
        return offers[0] if urgent else None

    def relocation(bound_for, with_room):
        return min(with_room, key=bound_for.get)

    seen, rules = set(), {"drive_back": True, "dispatch": dispatch, "relocation": relocation}
    simopt.validate(simopt.load(VALLEY, reality=rules), replications=2)
    assert {("East", True), ("Central", False)} <= seen
    nobody = simopt.load(STORED / "cases" / "earthquake-coast", reality={"dispatch": lambda zone, hospital, at: None})
    untreated = simopt.validate(nobody, "current", replications=2).metrics["untreated"]
    assert untreated["realistic"]["mean"] > untreated["predicted"]


def test_the_studies(case):
    more = {"reality.demand_scale": [1, 3]}
    studies = {
        "compare": simopt.compare(case=case, plans=["optimal", "current"], **OPTIONS),
        "stress": simopt.stress(case=case, plan=BEST, vary=more, limit={"blocking": 0.1}, out="stress", **OPTIONS),
        "sweep": simopt.sweep(
            case=case, vary={"vehicles": [3, 4]}, policy="optimal", validate=True, out="s", **OPTIONS
        ),
    }
    for kind, study in studies.items():
        assert isinstance(study, simopt.Study) and study.kind == kind and len(study.to_frame()) == 2
        assert isinstance(study.confirmed, bool) and isinstance(study.warnings, list) and "study" in study.figures
        study.report(path=f"{kind}.html")
        study.save(folder=kind)
        assert Path(f"{kind}.html").is_file() and Path(kind, f"{kind}.csv").is_file()
    assert studies["compare"].to_dict()["best"] == ["optimal"]
    assert 1 < studies["stress"].to_dict()["breaks_at"] < 3


def test_a_fit():
    settings = {"dates": "ymd", "sheet": None, "encoding": "utf-8", "decimal": ".", "time_unit": None}
    fit = simopt.fit(log=LOG, out="fitted", columns={"time": "Received"}, urgent=["red"], **settings)
    assert isinstance(fit, simopt.Fit) and len(fit.zones) == 4 and 30 < fit.keys["service_minutes"] < 36
    assert "80 calls" in fit.findings[0] and fit.warnings == [] and fit.to_dict()["calls"] == 80


@pytest.mark.parametrize(
    "example",
    [
        "ambulances",
        "earthquake",
        "physicians",
        "aeds",
        "ambulances-town",
        "ambulances-grid",
        "earthquake-coast",
        "earthquake-fault",
        "physicians-uplands",
        "aeds-campus",
        "aeds-two-stairs",
    ],
)
def test_each_example_is_still_there(example):
    assert simopt.init(example=example, folder="copy") == Path("copy/case.toml") and simopt.check("copy") == []


@pytest.mark.slow
def test_the_demo():
    results = simopt.demo(out="shown", **OPTIONS)
    assert {"ambulances-town", "earthquake-coast", "physicians-uplands", "aeds-campus"} <= set(results)
    assert Path("shown/index.html").is_file()


@pytest.mark.parametrize(
    ("name", "flags", "key"),
    [
        ("run", ["--policy", "current"], "today"),
        ("validate", ["--policy", "current"], "metrics"),
        ("validate", ["--plan", STORED / "results" / "valley" / "plan.csv"], "metrics"),
        ("compare", ["--policy", "current", "--plan", STORED / "results" / "valley" / "result.json"], "differences"),
        ("stress", ["--policy", "current", "--vary", "service_minutes=30,40", "--limit", "blocking=0.5"], "breaks_at"),
        ("stress", ["--plan", STORED / "results" / "valley" / "plan.csv", "--vary", "service_minutes=30"], "baseline"),
        ("sweep", ["--policy", "p_median", "--vary", "vehicles=3:4:1", "--validate"], "points"),
    ],
)
def test_the_commands_that_replay(name, flags, key):
    ran = command(name, VALLEY, *flags, *CASE_FLAGS, *FLAGS, "--out", "out", "--tolerance", 0, "--strict")
    assert ran.code == 4 and key in ran.json and Path("out/report.html").is_file()
    both = command(name, VALLEY, *flags, "--jobs", 2, "--scheduler", "tcp://127.0.0.1:8786")
    assert both.code == 2 and "not both" in both.err


def test_the_other_commands():
    ran = command("plan", VALLEY, *CASE_FLAGS, "--policy", "optimal", "--out", "out", "--seed", 1, "--time-limit", 60)
    assert (ran.code, ran.json["plan"]) == (0, BEST)
    assert command("plan", VALLEY, "--set", "max_blocking=0.0001").code == 3
    assert command("check", VALLEY, *CASE_FLAGS).json["faults"] == []
    assert command("init", "aeds", "campus").code == 0
    assert command("--version").out == f"simopt {simopt.__version__}\n" and "sweep" in command("--help").out
    demo = command(
        "demo", "--json", "--out", "shown", *FLAGS, "--strict", "--jobs", 2, "--scheduler", "tcp://127.0.0.1:8786"
    )
    assert demo.code == 2 and "not both" in demo.err


def test_the_command_fit():
    pd.read_csv(LOG).to_excel("log.xlsx", sheet_name="March", index=False)
    flags = ["--column", "time=Received", "--urgent", "red", "--dates", "ymd", "--decimal", ".", "--json"]
    assert command("fit", "log.xlsx", *flags, "--sheet", "March", "--out", "fitted").json["calls"] == 80
    assert command("fit", LOG, *flags, "--encoding", "utf-8", "--time-unit", "minutes").json["calls"] == 80
