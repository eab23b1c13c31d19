"""Under random linear constraints, the optimum equals brute force, or the policy refuses by name."""

import itertools
import math
import operator
from pathlib import Path

import numpy as np
import pandas as pd
import pulp
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import simopt
from tests import aed_cases, earthquake_cases, physician_cases
from tests.ambulance_worlds import every_plan, paper_chain, worlds
from tests.support import BUILT_IN_EXAMPLES, CASES, CLEAN, ROOT, command, predicted

pytestmark = pytest.mark.solver
GRID = CASES / "ambulances-grid-3"


@st.composite
def constraints_on(draw, entries):
    """A function that works on PuLP's x and on numbers alike. Each entry is a path into x."""
    terms = st.dictionaries(st.sampled_from(entries), st.sampled_from([1, 1, 2, -1, 0.5]), min_size=1, max_size=3)
    senses = st.sampled_from([operator.le, operator.ge, operator.le, operator.ge, operator.eq])
    rows = draw(st.lists(st.tuples(terms, senses, st.sampled_from([1, 0, 1, 2])), min_size=1, max_size=2))

    def constraints(x):
        return [sense(sum(weight * at(x, path) for path, weight in row.items()), bound) for row, sense, bound in rows]

    return constraints


def at(x, path):
    return x if not path else at(x[path[0]], path[1:])


def optimum(case, constraints, values, policy="optimal"):
    """The result, or None if brute force has no plan either."""
    if not values:
        with pytest.raises(simopt.InfeasibleError):
            simopt.plan(case, policy, constraints=constraints)
        return None
    return simopt.plan(case, policy, constraints=constraints)


def ambulance_case(world):
    stations, zones = (
        [f"{kind}{n}" for n in range(size)] for kind, size in zip("sz", world.minutes.shape, strict=True)
    )
    keys = {"problem": "ambulances", "vehicles": world.vehicles, "service_minutes": world.service_minutes}
    return keys | {
        "max_stations": world.max_stations or len(stations),
        "stations": pd.DataFrame({"id": stations, "capacity": world.capacity}),
        "zones": pd.DataFrame({"id": zones, "calls_per_hour": 60 * world.calls}),
        "travel": pd.DataFrame(
            [
                (*pair, minutes)
                for pair, minutes in zip(itertools.product(stations, zones), world.minutes.flat, strict=True)
            ],
            columns=["from", "to", "minutes"],
        ),
    }


@given(worlds(limits=True), st.data())
def test_ambulances(world, data):
    case, stations = ambulance_case(world), [f"s{number}" for number in range(world.stations)]
    constraints = data.draw(constraints_on([("vehicles", station) for station in stations]))
    allowed = [
        plan for plan in every_plan(world) if all(constraints({"vehicles": dict(zip(stations, plan, strict=True))}))
    ]
    if result := optimum(case, constraints, allowed):
        least = min(paper_chain(world, plan)["response_minutes"] for plan in allowed)
        assert result.status == "optimal" and predicted(result)["response_minutes"] == approx(least, rel=1e-5, abs=1e-9)
    for policy in ("optimal", "expected_cover"):
        if result := optimum(case | {"target_minutes": 8}, constraints, allowed, policy):
            assert tuple(result.plan["vehicles"].get(station, 0) for station in stations) in allowed


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["optimal", "search"])
def test_a_fleet_too_large_to_enumerate_keeps_to_them(policy):
    case = simopt.load(ROOT / "examples" / "ambulances-town", reality={}, vehicles=14, method="approximate")
    first, second, third = list(simopt.plan(case, time_limit=2).plan["vehicles"])[:3]

    def constraints(x):
        return [x["vehicles"][first] == 0, x["vehicles"][second] == x["vehicles"][third] + 1]

    vehicles = simopt.plan(case, policy, constraints=constraints, time_limit=3).plan["vehicles"]
    assert first not in vehicles and vehicles[second] == vehicles.get(third, 0) + 1


@given(earthquake_cases.cases() | earthquake_cases.cases(whole_teams=True), st.data())
def test_earthquake(case, data):
    def can_retrofit(*tables):
        return [row["id"] for table in tables for row in case[table] if row["retrofit_cost"] is not None]

    parts = {"retrofit_roads": can_retrofit("roads", "bridges"), "retrofit_hospitals": can_retrofit("hospitals")}
    entries = [(part, name) for part, names in parts.items() for name in names]
    constraints = data.draw(constraints_on(entries + [("teams", row["id"]) for row in case["hospitals"]]))

    def meets(retrofits, teams):
        x = {part: {name: int(name in retrofits) for name in names} for part, names in parts.items()}
        return all(constraints(x | {"teams": {row["id"]: teams.get(row["id"], 0) for row in case["hospitals"]}}))

    plans = [(retrofits, teams) for retrofits, teams, _ in earthquake_cases.every_plan(case) if meets(retrofits, teams)]
    if result := optimum(earthquake_cases.load(case), constraints, plans):
        least = min(earthquake_cases.risk(case, *plan) for plan in plans)
        assert result.status == "optimal" and earthquake_cases.risk_of(case, result) == approx(least, abs=1e-4)
        assert meets({*result.plan["retrofit_roads"], *result.plan["retrofit_hospitals"]}, result.plan["teams"])


@pytest.mark.parametrize("policy", ["optimal", "roads_only", "hospitals_only", "paper"])
def test_each_earthquake_optimiser_keeps_to_them(policy):
    case = simopt.load(CASES / "earthquake-eight-towns")
    busiest = max((teams := simopt.plan(case, policy).plan["teams"]), key=teams.get)
    assert busiest not in simopt.plan(case, policy, constraints=lambda x: [x["teams"][busiest] == 0]).plan["teams"]


@given(physician_cases.regions(), st.data())
def test_physicians(region, data):
    roads, towns, keys = region
    constraints = data.draw(constraints_on([("physicians", town) for town in towns["id"]]))
    phi, values = physician_cases.phi_of(roads, towns["id"], keys["alpha"]), []
    for homes in itertools.combinations_with_replacement(range(len(phi)), keys["physicians"]):
        plan = np.bincount(homes, minlength=len(phi))
        value = physician_cases.value_of(phi, towns, keys, plan)
        if value is not None and all(constraints({"physicians": dict(zip(towns["id"], plan, strict=True))})):
            values.append(value)
    try:
        case = physician_cases.load(roads, towns, **keys)
    except simopt.InfeasibleError:
        assume(False)
    if result := optimum(case, constraints, values):
        plan = [result.plan["physicians"].get(town, 0) for town in towns["id"]]
        assert result.status == "optimal" and physician_cases.value_of(phi, towns, keys, plan) == approx(max(values))


def most_devices(places, devices, meets):
    """The allowed choices that hang as many devices as any does."""
    by_count = (
        [each for each in itertools.combinations(places, count) if meets(each)] for count in range(devices, 0, -1)
    )
    return next(filter(None, by_count), [])


@pytest.mark.parametrize("objective", aed_cases.METRICS)
@given(buildings=aed_cases.campuses(most_floors=6), devices=st.integers(1, 4), data=st.data())
def test_aeds_on_floors(objective, buildings, devices, data):
    floors = aed_cases.floors_of(buildings)
    constraints = data.draw(constraints_on([("floors", *floor) for floor in floors]))

    def meets(chosen):
        x = {name: {floor: int((name, floor) in chosen) for own, floor in floors if own == name} for name, _ in floors}
        return all(constraints({"floors": x})) and aed_cases.walked(buildings, chosen) is not None

    allowed = most_devices(floors, devices, meets)
    try:
        case = aed_cases.load(buildings, devices=devices, objective=objective, cover_metres=30)
    except simopt.InfeasibleError:
        assume(False)
    if result := optimum(case, constraints, allowed):
        chosen = [device[:2] for device in aed_cases.devices_of(result.plan)]
        losses = [aed_cases.loss(aed_cases.walked(buildings, each), objective) for each in (chosen, *allowed)]
        # The brute force samples each corridor at 240 places.
        assert result.status == "optimal" and meets(chosen) and losses[0] == approx(min(losses[1:]), abs=0.005)


PLACES = st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100)), min_size=1, max_size=6)


@pytest.mark.parametrize("objective", aed_cases.METRICS)
@given(points=PLACES, spots=PLACES, devices=st.integers(1, 3), data=st.data())
def test_aeds_at_spots(objective, points, spots, devices, data):
    names = [f"s{number}" for number in range(len(spots))]
    constraints = data.draw(constraints_on([("spots", name) for name in names]))
    case = {"problem": "aeds", "devices": devices, "objective": objective, "cover_metres": 45, "detour": 1}
    case["points"] = pd.DataFrame(points, columns=["x", "y"]).rename_axis("id").assign(usage=1)
    case["spots"] = pd.DataFrame(spots, columns=["x", "y"]).assign(id=names)

    def meets(chosen):
        return all(constraints({"spots": {name: int(name in chosen) for name in names}}))

    def loss(chosen):
        metres = np.array([min(math.dist(point, spots[names.index(name)]) for name in chosen) for point in points])
        return aed_cases.loss(aed_cases.metrics_of(metres, None, metres.max(), 45), objective)

    allowed = most_devices(names, devices, meets)
    if result := optimum(case, constraints, allowed):
        assert result.status == "optimal" and meets(result.plan["spots"])
        assert loss(result.plan["spots"]) == approx(min(map(loss, allowed)), abs=1e-8)


@pytest.mark.parametrize("example", BUILT_IN_EXAMPLES)
def test_every_other_policy_refuses_by_name(example):
    case = simopt.load(ROOT / "examples" / example)
    problem = case.record.problem
    for policy in set(problem.policies()) - set(problem.constrained_policies):
        with pytest.raises(simopt.InputError, match=f"The policy {policy} cannot take constraints"):
            simopt.plan(case, policy, constraints=lambda x: [])


def test_and_so_do_devices_along_corridors_and_a_users_policy():
    case = simopt.load(CASES / "aeds-cluster", placement="anywhere")
    with pytest.raises(simopt.InputError, match="optimal cannot take constraints with placement"):
        simopt.plan(case, constraints=lambda x: [next(iter(x["floors"].values()))[1] == 1])

    def mine(case):
        return simopt.plan(case)

    with pytest.raises(simopt.InputError, match="mine cannot take constraints"):
        simopt.plan(CLEAN, mine, constraints=lambda x: [])


def foreign_variable():
    return pulp.LpProblem().add_variable("mine")


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        (lambda x: None, "a list of linear constraints"),
        (lambda x: [x["vehicles"]["X1"] + 1], "should compare"),
        (lambda x: [True], "should compare"),
        (lambda x: [x["vehicles"]["X11"] >= 1], 'has no "X11"'),
        (lambda x: [x["vehicle"]["X1"] >= 1], 'Did you mean "vehicles"'),
        (lambda x: [x["vehicles"]["X1"] * x["vehicles"]["X2"] >= 1], "(?i)your function"),
        (lambda x: [x["vehicles"]["X1"] >= math.nan], "(?i)your function"),
        (lambda x: [foreign_variable() >= 1], "variable of your own"),
        (lambda x: (1 / 0 for _ in x), "ZeroDivisionError"),
        (lambda x: [2 <= x["vehicles"]["X6"] <= 3], "neither true nor false"),
        (lambda x: [x["vehicles"]["X1"] >= 2 and x["vehicles"]["X6"] >= 1], "neither true nor false"),
        (lambda x: [max(x["vehicles"].values()) <= 1], "(?i)your function"),
        (lambda x: [[x["vehicles"]["X1"] >= 2]], "is a list"),
        ([1], "constraints"),
    ],
)
def test_bad_constraints_are_named(constraints, words):
    with pytest.raises(simopt.InputError, match=words):
        simopt.plan(GRID, constraints=constraints)


def test_tiny_weights_still_bind():
    vehicles = simopt.plan(GRID, constraints=lambda x: [1e-9 * x["vehicles"]["X1"] >= 2e-9]).plan["vehicles"]
    assert vehicles["X1"] >= 2


def test_regret_is_held_to_them_too():
    result = simopt.plan(GRID, constraints=lambda x: [x["vehicles"]["X6"] >= 2])
    (point,) = simopt.stress(GRID, result, {"service_minutes": [6]}, replications=2).to_dict()["points"]
    assert point["regret"]["plan"]["vehicles"]["X6"] >= 2


def test_the_commands_take_them_from_a_file():
    Path("mine.py").write_text('def two(x):\n    return [x["vehicles"]["X1"] >= 2]\n')
    for name, *more in (["plan"], ["run", "--replications=2"]):
        ran = command(name, GRID, "--constraints=mine.py:two", "--json", *more)
        assert ran.json["plan"]["vehicles"]["X1"] >= 2 and "your constraint" in ran.json["basis"]
    assert "--constraints" in Path("simopt-results/report.html").read_text(encoding="utf-8")
    assert command("plan", GRID, "--constraints=mine.py:two", "--set=vehicles=1").code == 3
    points = command("sweep", GRID, "--constraints=mine.py:two", "--vary=vehicles=1,2", "--json").json["points"]
    assert points[0]["result"] is None and points[1]["result"]["plan"] == {"vehicles": {"X1": 2}}
