"""Small earthquake cases as plain rows, and their answers by brute force: every plan, and every simple route."""

import itertools
import math

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import simopt

COLUMNS = {
    "roads": ["id", "from", "to", "minutes", "oneway", "capacity", "retrofit_cost", "opens_at", "closes_at"],
    "bridges": ["id", "roads", "retrofit_cost"],
    "hospitals": ["id", "node", "capacity", "retrofit_cost", "opens_at"],
    "scenarios": ["id", "weight"],
    "injured": ["scenario", "zone", "injured"],
    "road_damage": ["scenario", "road", "capacity", "minutes"],
    "hospital_damage": ["scenario", "hospital", "capacity"],
}


def load(case, **overrides):
    tables = {key: pd.DataFrame(case[key], columns=columns) for key, columns in COLUMNS.items() if key in case}
    return simopt.load({"problem": "earthquake", **case, **tables}, **overrides)


def rows(table, *values):
    return [dict(itertools.zip_longest(COLUMNS[table], each)) for each in values]


def sometimes(values, one_in=3):
    return st.integers(1, one_in).flatmap(lambda roll: values if roll == one_in else st.none())


@st.composite
def cases(draw, capacities=True, windows=True, whole_teams=False):
    count, costs = draw(st.integers(2, 5)), st.integers(0, 4)
    ends = [(draw(st.integers(0, node - 1)), node) for node in range(1, count)]
    ends += draw(st.lists(st.tuples(*[st.integers(0, count - 1)] * 2), max_size=3))
    roads = []
    for number, (tail, head) in enumerate(ends):
        opens_at = draw(sometimes(st.integers(1, 40))) if windows else None
        closes_at = draw(sometimes(st.integers(opens_at or 0, 80))) if windows else None
        capacity = draw(sometimes(st.integers(0, 12), 2)) if capacities else None
        minutes, oneway = draw(st.integers(0, 40)), draw(st.integers(0, 4)) == 4
        cost = draw(costs) if number < 3 else None
        roads += rows(
            "roads", (f"r{number}", f"n{tail}", f"n{head}", minutes, oneway, capacity, cost, opens_at, closes_at)
        )
    bridges = []
    if len(roads) > 2 and draw(st.booleans()):
        roads[0]["retrofit_cost"] = None
        bridges = rows("bridges", ("b", f"r0 r{len(roads) - 1}", draw(costs)))
        roads[-1]["retrofit_cost"] = None
    nodes, hospitals = [f"n{node}" for node in range(count)], []
    for number in range(draw(st.integers(1, 2))):
        opens_at = draw(sometimes(st.integers(1, 50))) if windows else None
        figures = draw(st.sampled_from(nodes)), draw(st.integers(0, 25)), draw(sometimes(costs, 2)), opens_at
        hospitals += rows("hospitals", (f"h{number}", *figures))

    case = {"roads": roads, "bridges": bridges, "hospitals": hospitals}
    case |= {"scenarios": [], "injured": [], "road_damage": [], "hospital_damage": []}
    zones = draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=4, unique=True))
    for scenario in (f"q{number}" for number in range(draw(st.integers(1, 3)))):
        case["scenarios"] += rows("scenarios", (scenario, draw(st.integers(1, 3))))
        case["injured"] += rows(
            "injured", *((scenario, zone, draw(st.sampled_from([9, 14, 2.5, 0]))) for zone in zones)
        )
        for name, members in units(case).items():
            if draw(st.booleans()):
                widest = min(10 if road["capacity"] is None else road["capacity"] for road in members)
                slower = max(road["minutes"] for road in members) + draw(st.integers(0, 40))
                left = draw(st.integers(0, widest)) if capacities else 0
                damage = draw(st.sampled_from([(0, None), (None, slower), (left, None), (left, slower)]))
                case["road_damage"] += rows("road_damage", (scenario, name, *damage))
        for hospital in hospitals:
            left = draw(st.integers(0, hospital["capacity"]))
            case["hospital_damage"] += rows("hospital_damage", (scenario, hospital["id"], left))
    return case | {
        "budget": draw(st.integers(0, 6)),
        "teams": draw(st.integers(int(whole_teams), 2)),
        "team_capacity": draw(st.sampled_from([10, 4])),
        "whole_teams": whole_teams,
        "cara_minutes": [draw(st.sampled_from([0, 15])) if windows else 0, draw(st.sampled_from([125, 60]))],
        "objective": (objective := draw(st.sampled_from(["worst", "expected", "cvar"]))),
        **({"cvar_level": draw(st.sampled_from([0.3, 0.6]))} if objective == "cvar" else {}),
    }


def units(case):
    """Each bridge, and each road that is in none, with its roads."""
    found = {
        bridge["id"]: [r for r in case["roads"] if r["id"] in bridge["roads"].split()] for bridge in case["bridges"]
    }
    return found | {road["id"]: [road] for road in case["roads"] if not any(road in each for each in found.values())}


def every_plan(case):
    """The retrofits, the teams by hospital, and the cost."""
    everything = case["roads"] + case["bridges"] + case["hospitals"]
    costs = {row["id"]: row["retrofit_cost"] for row in everything if row["retrofit_cost"] is not None}
    names = [hospital["id"] for hospital in case["hospitals"]]
    for size in range(len(costs) + 1):
        for retrofits in itertools.combinations(costs, size):
            if (cost := sum(costs[name] for name in retrofits)) <= case["budget"]:
                for bases in itertools.combinations_with_replacement(names, case["teams"]):
                    yield set(retrofits), {name: bases.count(name) for name in names}, cost


def risk(case, retrofits, teams):
    weights = np.array([scenario["weight"] for scenario in case["scenarios"]])
    risks = np.array([scenario_risk(case, scenario["id"], retrofits, teams) for scenario in case["scenarios"]])
    if case["objective"] == "worst":
        return risks.max()
    tail = 1 - case.get("cvar_level", 0)
    return min(level + np.average(np.maximum(risks - level, 0), weights=weights) / tail for level in risks)


def simple_routes(links, node, minute=0, used=(), seen=()):
    """Each route from a node as its end, the minute of arrival and its links."""
    yield node, minute, used
    for link, (tail, head, road) in links.items():
        arrival = max(minute, road["opens_at"] or 0) + road["minutes"]
        in_time = road["closes_at"] is None or arrival <= road["closes_at"]
        if tail == node and head not in (*seen, node) and road["capacity"] != 0 and in_time:
            yield from simple_routes(links, head, arrival, (*used, link), (*seen, node))


def links_after(case, scenario, retrofits):
    links = {}
    damage = {row["road"]: row for row in case["road_damage"] if row["scenario"] == scenario}
    for name, members in units(case).items():
        hit = {} if name in retrofits else damage.get(name, {})
        for road in members:
            road = road | {key: hit[key] for key in ("capacity", "minutes") if hit.get(key) is not None}
            links[road["id"], "out"] = road["from"], road["to"], road
            if not road["oneway"]:
                links[road["id"], "back"] = road["to"], road["from"], road
    return links


def scenario_risk(case, scenario, retrofits, teams):
    links, sites = links_after(case, scenario, retrofits), {row["zone"] for row in case["injured"]}
    injured = {row["zone"]: row["injured"] for row in case["injured"] if row["scenario"] == scenario}
    beds = {row["hospital"]: row["capacity"] for row in case["hospital_damage"] if row["scenario"] == scenario}
    limits = injured | {link: road["capacity"] for link, (_, _, road) in links.items() if road["capacity"] is not None}
    (safe, hopeless), variables, trips = case["cara_minutes"], [], []

    def saved(minute):
        return min(max((hopeless - minute) / (hopeless - safe), 0), 1)

    for hospital in case["hospitals"]:
        name = hospital["id"]
        limits[name] = hospital["capacity"] if name in retrofits else beds.get(name, hospital["capacity"])
        limits[name, "teams"] = teams.get(name, 0)
        for site, minute, used in simple_routes(links, hospital["node"]):
            if site in sites and teams.get(name):
                trips.append((site, minute, trip := ("trip", len(trips))))
                limits[trip] = 0
                uses = dict.fromkeys([(name, "teams"), *used], 1) | {trip: -case["team_capacity"]}
                variables.append((0, case["whole_teams"], uses))
    for zone in injured:
        for end, minute, used in simple_routes(links, zone):
            places = [(h["node"], h["opens_at"] or 0, h["id"]) for h in case["hospitals"]] + trips
            for place, ready_at, resource in places:
                if place == end:
                    variables.append((saved(max(minute, ready_at)), False, dict.fromkeys([zone, resource, *used], 1)))
    if not variables:
        return sum(injured.values())
    worth, whole, uses = zip(*variables, strict=True)
    matrix = [[each.get(key, 0) for each in uses] for key in limits]
    constraints = LinearConstraint(matrix, -math.inf, list(limits.values()))
    # The presolve of SciPy 1.14 calls some of these infeasible, though doing nothing is always allowed.
    options = {"mip_rel_gap": 0, "presolve": False}
    solved = milp(-np.array(worth), integrality=whole, constraints=constraints, options=options)
    return sum(injured.values()) + solved.fun


def risk_of(case, result):
    plan = result.plan
    return risk(case, {*plan["retrofit_roads"], *plan["retrofit_hospitals"]}, plan["teams"])
