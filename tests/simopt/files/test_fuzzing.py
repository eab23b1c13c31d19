"""Seeded damage to each kind of input gives a result or a clear error. Any other exception fails the test."""

import json
import random
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import settings

import simopt
from simopt.core.given_plans import read_given_plan
from simopt.core.settings import parse_override
from simopt.files.dates import read_times
from simopt.problems.earthquake.shakemap import ShakeMap
from simopt.studies.values import listed, parse_vary
from tests.simopt.files.test_forms import opened, workbook
from tests.simopt.files.test_networks import TNTP, ambulances, street
from tests.support import CASES, CLEAN, ROOT, edited

ROUNDS = 3 * settings().max_examples
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\xff\x81\"',;:\t\n\r#-.=<>[]{}~ 0e"),
    *b"nan inf -1 1e999 1e-320 1,234 99999999999999999999 true null [] {} 2020-01-01 \xef\xbc\x91 \xc2\xb2".split(),
    b"9" * 5_000,
]
GRID = (
    '<grid><grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/><grid_field index="3" name="PGA"/>'
    "<grid_data>\n1 1 10\n2 1 20\n1 2 30\n2 2 40\n</grid_data></grid>"
)
FOLDERS = [CLEAN, *(CASES / name for name in ("earthquake-eight-towns", "earthquake-one-bridge", "physicians-region"))]
FOLDERS += [CASES / "aeds-cluster", ROOT / "examples" / "aeds-two-stairs"]


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 4])):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 1, 1, 3, 10, len(data)])
        data = data[:start] + chance.choice([b"", data[end : end + 20], *SPLINTERS]) + data[end:]
    return data


def fuzz(samples, use):
    """Both outcomes must turn up, or the damage is too mild or too wild to show anything."""
    chance, outcomes = random.Random(0), set()
    for number in range(ROUNDS):
        sample = samples[number % len(samples)]
        try:
            use(damaged(sample, chance) if number else sample, number % len(samples))
            outcomes.add("read")
        except (simopt.InputError, simopt.InfeasibleError) as error:
            assert len(str(error)) > 10
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_tables_and_case_files(folder):
    files = sorted(path for path in folder.iterdir() if path.name != "expected.csv")
    copy = edited(folder)

    def use(data, at):
        (copy / files[at].name).write_bytes(data)
        try:
            simopt.load(copy).tables  # noqa: B018
        finally:
            (copy / files[at].name).write_bytes(files[at].read_bytes())

    fuzz([path.read_bytes() for path in files], use)


def test_workbooks_and_dates():
    def use(data, _):
        table, faults = opened(data)
        if table and table.require("time"):
            read_times(table, ["time", "available"])
        faults.stop_if_any()

    log = "time;available\n17.04.2020 23:05;0:15\n2020年4月7日 1時5分;2020-04-07T02:00Z\n"
    fuzz([log.encode(), log.encode("utf-16"), workbook(a=[["time"], [1.5]])], use)


def test_road_files():
    nx.write_graphml(street().subgraph([0, 1, 2, 3]), "town.graphml")

    def use(data, _):
        Path("roads").write_bytes(data)
        assert not np.isnan(ambulances("roads", [1], [3]).record.problem.world.minutes).any()

    fuzz([TNTP.read_bytes(), Path("town.graphml").read_bytes()], use)


def test_shakemaps():
    def use(data, _):
        grid, points = ShakeMap(data.decode(errors="replace"), "grid.xml"), np.array([[1.2, 1.9]])
        grid.covers(points)
        assert np.isfinite(grid.medians("pga", points)).all()

    fuzz([GRID.encode()], use)


def test_set_and_vary():
    samples = [b"vehicles=3", b"reality.demand_scale=1:2:0.5", b"zones.columns={id='id'}", b"method=auto,chain"]

    def use(data, _):
        text = data.decode(errors="replace")
        with suppress(simopt.InputError):
            json.dumps(listed(parse_vary([text])), allow_nan=False)
        simopt.load(CLEAN, **dict([parse_override(text)]))

    fuzz(samples, use)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_plan_files(folder):
    case = simopt.load(folder, **{"hazard.samples": 2} if "bridge" in folder.name else {})
    result = simopt.plan(case)
    table = case.record.problem.write_plan_table(result.record.decision.plan).to_csv(index=False)

    def use(data, _):
        Path("plan").write_bytes(data)
        read_given_plan(case.record, "plan")

    fuzz([json.dumps({"format": 1, "plan": result.plan, "claims": {}}).encode(), table.encode()], use)
