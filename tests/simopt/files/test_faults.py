"""All of a case's faults at once, the limits, and what is written."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

import simopt
from simopt.files import limits
from tests.support import CASES, CLEAN, FAULTS, ROOT, command, edited


def test_faults_in_keys_and_in_every_table_are_listed_together():
    folder = edited(CLEAN, zones="Title\nid,calls_per_hour\nnorth,x\nsouth,-1", travel="from,to,minutes\na,north,?")
    overrides = {"vehicles": -1, "servce_minutes": 3, "service_minutes": None, "reality.queue": "maybe"}
    faults = "\n".join(simopt.check(folder, **overrides))
    for part in (
        "vehicles: -1",
        "servce_minutes is not",
        "reality.queue",
        "row 3, calls_per_hour",
        "row 4",
        "travel.csv, row 2",
    ):
        assert part in faults


def test_an_unreachable_zone_is_listed_with_other_faults():
    faults = "\n".join(simopt.check(FAULTS / "unreachable-zone", objective="late", **{"reality.dispatch": "x"}))
    assert all(part in faults for part in ('"south"', "needs target_minutes", "not a rule"))


def test_a_missing_table_does_not_hide_the_others():
    folder = edited(CASES / "earthquake-eight-towns", hospitals="id,capacity\nnowhere,x")
    faults = "\n".join(simopt.check(folder, road_damage="gone.csv"))
    assert all(part in faults for part in ("gone.csv", "row 2, capacity", "is on no road"))
    for broken in ({"roads": "gone.csv"}, {"roads.encodng": "x"}):
        assert len(faults := simopt.check(folder, **broken)) >= 2 and "row 2, capacity" in "".join(faults)


@pytest.mark.parametrize(
    ("limit", "noun"),
    [("BYTES", "bytes"), ("ROWS", "rows"), ("CELLS", "cells"), ("NODES", "nodes"), ("PAIRS", "pairs")],
)
def test_each_limit_is_named(monkeypatch, limit, noun):
    keys = simopt.load(FAULTS / "parallel-roads").keys
    monkeypatch.setattr(limits, f"MOST_{limit}", 2)
    monkeypatch.chdir(FAULTS / "parallel-roads")
    assert f"{noun} are over the limit of 2" in simopt.check(keys)[0]


def test_a_huge_file_or_sweep_is_refused_unread():
    os.truncate(edited(CLEAN) / "zones.csv", limits.MOST_BYTES + 1)
    assert "over the limit of 500,000,000" in simopt.check("case")[0]
    with pytest.raises(simopt.InputError, match="limit of 10,000 points"):
        simopt.sweep(CLEAN, {"vehicles": range(10**15)})


def test_too_many_scenarios_are_refused():
    injured = pd.DataFrame({"scenario": range(5_001), "zone": "a", "injured": 1})
    assert any("5,001 scenarios" in fault for fault in simopt.check(FAULTS / "split-flow", injured=injured))


def test_a_plan_with_degrees_is_written_as_geojson_and_a_stale_one_goes():
    places = pd.DataFrame({"id": ["高松", "=b"], "lat": [34.3, 34.4], "lon": [134.0, 134.1], "calls_per_hour": [1, 0]})
    case = simopt.load(CLEAN, zones=places, stations=places, travel=None, metric="haversine", minutes_per_unit=1)
    result = simopt.plan(case)
    result.save("out")
    point = {"type": "Point", "coordinates": [134.0, 34.3]}
    first = json.loads(Path("out/plan.geojson").read_text(encoding="utf-8"))["features"][0]
    assert first == {"type": "Feature", "geometry": point, "properties": {"id": "高松", "vehicles": 2}}
    pd.read_csv("out/plan.csv").to_excel("plan.xlsx", index=False)
    Path("plan.txt").write_bytes("ID\tVehicles\r\n高松\t\uff12\r\n".encode("cp932"))
    for path in ("out/plan.csv", "plan.xlsx", "plan.txt"):
        assert simopt.validate(case, path, replications=2).plan == result.plan
    Path("out/notes.txt").write_text("mine")
    assert command("plan", CLEAN, "--out", "out").code == 0
    assert not Path("out/plan.geojson").exists() and Path("out/notes.txt").exists()


def test_an_earthquake_plan_has_its_retrofits_as_lines():
    result = simopt.plan(simopt.load(ROOT / "examples" / "earthquake-fault", **{"hazard.samples": 5}))
    result.save("out")
    features = json.loads(Path("out/plan.geojson").read_text())["features"]
    lines = [each["properties"]["id"] for each in features if each["geometry"]["type"] == "MultiLineString"]
    assert lines == result.plan["retrofit_roads"] != []
