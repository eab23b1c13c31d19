import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import simopt
from tests.aed_cases import METRICS, as_walkways, campuses, choices, devices_of, load, loss, metrics_of
from tests.support import ROOT, predicted

pytestmark = pytest.mark.solver
PLACES = st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100)), min_size=1, max_size=9)


@pytest.mark.parametrize("objective", METRICS)
@given(points=PLACES, spots=PLACES, data=st.data())
def test_the_optimum_equals_brute_force(objective, points, spots, data):
    usage = [data.draw(st.integers(not number, 5)) for number in range(len(points))]
    kept = data.draw(st.lists(st.sampled_from(range(len(spots))), max_size=2, unique=True))
    devices = len(kept) + data.draw(st.integers(not kept, 4))
    tables = {
        key: pd.DataFrame(rows, columns=["x", "y"]).rename_axis("id")
        for key, rows in (("points", points), ("spots", spots))
    }
    tables["points"]["usage"], tables["spots"]["installed"] = usage, [spot in kept for spot in range(len(spots))]
    keys = {"devices": devices, "objective": objective, "cover_metres": 45, "detour": 1.5, "keep_installed": True}
    case = simopt.load({"problem": "aeds", **tables, **keys})

    def score(chosen):
        metres = np.array([min(1.5 * math.dist(point, spots[spot]) for spot in chosen) for point in points])
        return metrics_of(metres, usage, metres.max(), 45)

    scored, result = list(map(score, choices(range(len(spots)), devices, kept))), simopt.plan(case)
    least = min(loss(each, objective) for each in scored)
    assert result.status == "optimal" and len(result.plan["spots"]) == min(devices, len(spots))
    assert predicted(result) == approx(score(list(map(int, result.plan["spots"]))))
    assert loss(predicted(result), objective) == approx(least, abs=1e-8)
    assert loss(predicted(simopt.plan(case, "by_usage")), objective) >= least - 1e-8
    if objective == "worst":
        means = [each["mean_distance"] for each in scored if each["worst_distance"] <= least + 1e-9]
        assert predicted(result)["mean_distance"] == approx(min(means), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["worst", "mean"])
@given(buildings=campuses(clusters=False), spare=st.integers(0, 4))
def test_buildings_written_as_walkways_give_the_same_distances(objective, buildings, spare):
    keys = {"devices": len(buildings) + spare, "objective": objective}
    rows, walkways = simopt.plan(load(buildings, **keys)), simopt.load(as_walkways(buildings), **keys)
    same_plan = {"spots": [f"{name}/{floor}" for name, floor, _ in devices_of(rows.plan)]}
    again = predicted(simopt.validate(walkways, same_plan, replications=2))
    for name in ("worst_distance", "mean_distance"):
        assert again[name] == approx(predicted(rows)[name], abs=1e-8)
    assert predicted(simopt.plan(walkways))[METRICS[objective]] == approx(predicted(rows)[METRICS[objective]], abs=1e-8)


@given(campuses(clusters=False))
def test_each_part_that_no_walkway_joins_needs_a_device(buildings):
    assume(len(buildings) > 1)
    with pytest.raises(simopt.InfeasibleError, match=f"--set devices={len(buildings)}"):
        simopt.load(as_walkways(buildings), devices=len(buildings) - 1)
    covering = simopt.load(as_walkways(buildings), devices=len(buildings), objective="cover", cover_metres=20)
    assert {spot.split("/")[0] for spot in simopt.plan(covering).plan["spots"]} == {each["id"] for each in buildings}


@pytest.mark.parametrize("objective", METRICS)
def test_out_of_time_there_is_still_a_plan(objective):
    result = simopt.plan(simopt.load(ROOT / "examples" / "aeds-two-stairs", objective=objective), time_limit=1e-9)
    assert (result.status, len(result.plan["spots"])) == ("feasible", 4) and "1 middle" in result.plan["spots"]
