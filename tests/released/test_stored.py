"""Cases, plans and results as a release stored them open whole, and mean what they meant."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import simopt
from tests.support import command, predicted

STORED = Path(__file__).parent / "format-1"
CASES = sorted(path.name for path in (STORED / "cases").iterdir())
STUDIES = {
    "compare": ["--policy", "optimal", "--policy", "current", "--replications", 2],
    "stress": ["--vary", "reality.demand_scale=1,1.2", "--replications", 2],
    "sweep": ["--vary", "vehicles=3,4"],
}


def stored(*folders):
    return json.loads(STORED.joinpath(*folders, "result.json").read_text(encoding="utf-8"))


def predictions_in(document):
    return {name: each["predicted"] for name, each in document["metrics"].items() if "predicted" in each}


def lost_keys(old, new, at=""):
    """The keys of an old document that a new one lacks. Of a list, the first entry stands for all."""
    if isinstance(old, list) and old:
        return lost_keys(old[0], new[0], at) if new else [at]
    if not isinstance(old, dict) or at.endswith(".plan"):
        return []
    found = [lost for key in old if key in new for lost in lost_keys(old[key], new[key], f"{at}.{key}")]
    return found + [f"{at}.{key}" for key in old if key not in new]


def test_a_lost_key_is_noticed():
    assert lost_keys({"a": [{"b": 1, "c": 2}], "d": 3}, {"a": [{"b": 1}]}) == [".a.c", ".d"]


@pytest.mark.parametrize("file", ["result.json", "plan.csv"])
@pytest.mark.parametrize("name", CASES)
def test_a_stored_plan_has_the_predictions_that_it_had(name, file):
    old = stored("results", name)
    case = simopt.load(STORED / "cases" / name, reality={})
    result = simopt.validate(case, STORED / "results" / name / file, replications=2)
    assert result.plan == old["plan"] and not any("ignored" in warning for warning in result.warnings)
    assert predicted(result) == approx(predictions_in(old), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_a_stored_folder_is_written_again_with_every_file_key_and_column(name):
    old, before = stored("results", name), STORED / "results" / name
    shutil.copytree(before, "out")
    ran = command("run", STORED / "cases" / name, "--replications", 2, "--out", "out", "--json")
    assert ran.code == 0, ran.err
    objective = old["objective"]
    assert ran.json["metrics"][objective]["predicted"] == approx(old["metrics"][objective]["predicted"], rel=1e-6)
    assert lost_keys(old, ran.json) == []
    assert {path.name for path in before.iterdir()} <= {path.name for path in Path("out").iterdir()}
    for table in before.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(Path("out", table.name)))


@pytest.mark.parametrize("kind", STUDIES)
def test_a_stored_study_is_written_again_over_its_folder(kind):
    shutil.copytree(STORED / "studies" / kind, "out")
    ran = command(kind, STORED / "cases" / "valley", *STUDIES[kind], "--out", "out", "--json")
    assert ran.code == 0, ran.err
    assert lost_keys(stored("studies", kind), ran.json) == []
    assert set(pd.read_csv(STORED / "studies" / kind / f"{kind}.csv")) <= set(pd.read_csv(f"out/{kind}.csv"))


def test_each_result_in_a_stored_study_is_a_plan():
    for old in stored("studies", "compare")["results"]:
        result = simopt.validate(simopt.load(STORED / "cases" / "valley", reality={}), old, replications=2)
        assert predicted(result) == approx(predictions_in(old), rel=1e-6)


def test_a_stored_plan_with_claims_gets_its_verdict():
    grid = STORED / "cases" / "ambulances-grid"
    result = simopt.validate(simopt.load(grid, vehicles=4, reality={}), grid / "paper.json", replications=5)
    assert result.metrics["response_minutes_all_calls"]["verdict"] == "refuted"


def test_a_stored_fit_becomes_a_case_and_is_fitted_again_to_the_same_figures():
    shutil.copytree(STORED / "fitted", "fitted")
    zones = pd.read_csv("fitted/zones.csv")
    whole = {
        "stations": pd.DataFrame({"id": ["Central"], "vehicles": [3]}),
        "travel": pd.DataFrame({"from": "Central", "to": zones["id"], "minutes": 5}),
    }
    assert simopt.check("fitted", **whole) == []
    assert simopt.check("fitted", **whole, **{"reality.hourly_demand": None, "reality.calls": "calls.csv"}) == []
    simopt.fit(STORED / "log.csv", columns={"time": "Received"}, urgent=["red"], out="fitted")
    assert pd.read_csv("fitted/zones.csv")["calls_per_hour"].tolist() == approx(zones["calls_per_hour"].tolist())
