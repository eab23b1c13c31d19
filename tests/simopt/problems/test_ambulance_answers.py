"""Published and brute-force answers, and the real cities."""

import csv

import pytest
from pytest import approx

import simopt
from tests.support import CASES, FAULTS, command, predicted

with (CASES / "ambulances-grid-expected.csv").open() as file:
    GRID_ROWS = list(csv.DictReader(file))


@pytest.mark.parametrize("row", GRID_ROWS, ids=lambda row: f"{row['case']}-{row['vehicles']}")
def test_the_papers_table(row):
    result = simopt.plan(simopt.load(CASES / row["case"], vehicles=int(row["vehicles"])))
    assert (result.status, result.method) == ("optimal", "chain")
    for name in ("blocking", "response_minutes", "response_minutes_all_calls"):
        assert predicted(result)[name] == approx(float(row[name]), abs=6e-6)


@pytest.mark.parametrize("method", ["chain", "hypercube"])
def test_larson_and_odonis_workloads(method):
    result = simopt.plan(simopt.load(CASES / "ambulances-larson-odoni", method=method), "current")
    assert result.tables["stations"].workload.tolist() == approx([0.5574, 0.4734, 0.4693], abs=1e-4)


@pytest.mark.solver
@pytest.mark.parametrize("policy", ["optimal", "p_median", "p_center", "max_cover", "expected_cover"])
@pytest.mark.parametrize("case", ["clean", "awkward-ids", "one-way-times", "parallel-roads"])
def test_awkward_cases_give_the_figures_of_the_clean_one(case, policy):
    result = command("plan", FAULTS / case, "--policy", policy, "--set", "target_minutes=5", "--json").json
    assert result["metrics"]["response_minutes"]["predicted"] == approx(4.32373, abs=6e-6)
    assert result["metrics"]["blocking"]["predicted"] == approx(0.09521, abs=6e-6)
    if case == "awkward-ids":
        assert result["plan"] == {"vehicles": {"x+": 1, "x-": 1}}
        assert [zone["id"] for zone in result["tables"]["zones"]] == ["007", "NA", "7"]


@pytest.mark.parametrize(
    ("case", "code", "words"),
    [
        ("nan-minutes", 2, ["travel.csv, row 3, minutes"]),
        ("unreachable-zone", 2, ['"south"']),
        ("swapped-coordinates", 2, ["zones.csv", "lat and lon look swapped"]),
        ("blocking-too-tight", 3, ["max_blocking", "0.09521", "4 vehicles would do"]),
    ],
)
def test_faulty_cases_are_refused_with_their_cause(case, code, words, tmp_path):
    ran = command("run", FAULTS / case, "--json")
    assert (ran.code, ran.out, list(tmp_path.iterdir())) == (code, "", [])
    assert all(word in ran.err for word in words)


@pytest.mark.solver
@pytest.mark.parametrize(
    ("policy", "stores"), [("p_median", [2, 11, 12, 15]), ("max_cover", [2, 11, 12, 15]), ("p_center", [7, 11, 13, 15])]
)
def test_san_franciscos_optima(real_data, policy, stores):
    assert simopt.plan(real_data / "san-francisco", policy).plan == {"vehicles": {f"Store_{n}": 1 for n in stores}}


def test_auckland(real_data):
    case = simopt.load(real_data / "auckland", reality=None)
    today = predicted(simopt.plan(case, "current"))
    assert today["response_minutes"] == approx(7.712, rel=0.002) and today["blocking"] == approx(0.0029, abs=1e-4)
    result = simopt.run(case)
    response = result.metrics["response_minutes"]
    assert result.confirmed and result.status == "feasible"
    assert response["predicted"] <= 7.47 and response["modelled"]["low"] <= 7.47
    assert response["predicted"] == approx(response["modelled"]["mean"], rel=0.01)


def test_manhattan_snaps_its_places_to_the_roads(real_data):
    assert simopt.validate(simopt.load(real_data / "manhattan", reality=None), "current", replications=20).confirmed
