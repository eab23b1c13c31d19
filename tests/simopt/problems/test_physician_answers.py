"""Published and brute-force answers, and the real cities."""

import csv

import pytest
from pytest import approx

import simopt
from tests.support import CASES, FAULTS, command, predicted

pytestmark = pytest.mark.solver


def expected(name):
    return list(csv.DictReader((CASES / name / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("routes", ["shortest_first", "min_cost_flow"])
@pytest.mark.parametrize("alpha", ["0.5", "1", "10"])
def test_the_papers_routes(alpha, routes):
    result = simopt.validate(
        simopt.load(CASES / "physicians-tango-routes", alpha=float(alpha), routes=routes), "current"
    )
    found = result.tables["towns"].set_index("id").accessibility
    rows = {
        row["town"]: float(row["accessibility"]) for row in expected("physicians-tango-routes") if row["alpha"] == alpha
    }
    assert len(rows) == 4 and found[list(rows)].to_dict() == approx(rows, abs=6e-5) and result.confirmed


@pytest.mark.parametrize("row", expected("physicians-region"), ids=lambda row: "-".join(row.values()))
def test_the_known_optima_are_found_and_confirmed(row):
    *keys, (_, answer) = row.items()
    ran = command(
        "validate", CASES / "physicians-region", *(f"--set={key}={value}" for key, value in keys), "--json", "--strict"
    )
    if answer == "infeasible":
        assert ran.code == 3 and "min_accessibility" in ran.err and "highest floor" in ran.err
    else:
        assert (ran.code, ran.json["status"], ran.err) == (0, "optimal", "")
        assert ran.json["metrics"]["mean_accessibility"]["predicted"] == approx(float(answer), abs=1e-4)


def test_empty_and_cut_off_towns():
    ran = command("run", FAULTS / "empty-and-cut-off-towns", "--policy", "current", "--json", "--strict")
    assert [town["accessibility"] for town in ran.json["tables"]["towns"]] == approx([3, 1.08598, 0], abs=6e-6)
    assert ran.code == 0 and '"island"' in ran.err


def test_chicago(real_data):
    case = simopt.load(real_data / "chicago")
    today = predicted(simopt.plan(case, "current"))
    assert (today["mean_accessibility"], today["min_accessibility"]) == approx((553.026, 12.316), abs=6e-4)
    result = simopt.plan(case)
    assert predicted(result)["mean_accessibility"] >= 888 and predicted(result)["min_accessibility"] >= 40
    assert result.gap <= 0.01


def test_auckland(real_data):
    assert simopt.run(real_data / "auckland" / "physicians.toml").confirmed
