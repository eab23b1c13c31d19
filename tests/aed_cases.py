"""Small AED cases as plain rows, and their metrics worked out by walking from many places along each corridor."""

import itertools
import math

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import simopt

COLUMNS = ["id", "floors", "floor_height", "corridor_length", "usage", "cluster", "hub_distance"]
METRICS = {"worst": "worst_distance", "mean": "mean_distance", "survival": "survival", "cover": "covered_share"}
STEPS = 240


def building(*values):
    return dict(itertools.zip_longest(COLUMNS, values))


def load(buildings, installed=(), **keys):
    tables = {"buildings": pd.DataFrame(buildings), "installed": pd.DataFrame(installed, columns=["building", "floor"])}
    return simopt.load({"problem": "aeds", **tables, **keys})


@st.composite
def campuses(draw, most_floors=8, clusters=True):
    """Buildings, with so many floors in all at most."""
    buildings = []
    while (left := most_floors - sum(each["floors"] for each in buildings)) and (
        not buildings or draw(st.integers(0, 3))
    ):
        figures = (
            draw(st.integers(1, min(left, 5))),
            draw(st.sampled_from([12, 4, 1, 0])),
            draw(st.sampled_from([40, 120, 10, 0])),
        )
        cluster = draw(st.sampled_from(["court", None, "court", "yard"])) if clusters else None
        usage = draw(st.integers(not buildings, 9))
        buildings.append(building(f"b{len(buildings)}", *figures, usage, cluster, draw(st.integers(0, 15))))
    return buildings


def floors_of(buildings):
    return [(each["id"], floor) for each in buildings for floor in range(1, each["floors"] + 1)]


def survival(metres):
    return 1 / (1 + np.exp(-0.260 + 0.106 * 1 + 0.139 * (1 + 2 * metres / 120 + 1.25)))


def metrics_of(metres, weights, worst, cover_metres):
    return {
        "worst_distance": worst,
        "mean_distance": np.average(metres, weights=weights),
        "survival": np.average(survival(metres), weights=weights),
        "shock_within_5_minutes": np.average(metres <= 165, weights=weights),
        "covered_share": np.average(metres <= cover_metres, weights=weights),
    }


def walked(buildings, devices, cover_metres=30):
    """The metrics, or None if a floor reaches no device. A device is (building, floor) and perhaps a position."""
    by_id, metres, weights, worst = {each["id"]: each for each in buildings}, [], [], 0
    for name, floor in floors_of(buildings):
        here = by_id[name]
        along = np.append((np.arange(STEPS) + 0.5) / STEPS, 1) * here["corridor_length"]
        walks = []
        for there, level, position in ((by_id[each[0]], each[1], sum(each[2:])) for each in devices):
            if there is here and level == floor:
                walks.append(np.abs(along - position))
            elif there is here:
                walks.append(along + abs(level - floor) * here["floor_height"] + position)
            elif level == 1 and here["cluster"] and here["cluster"] == there["cluster"]:
                outside = here["hub_distance"] + there["hub_distance"]
                walks.append(along + (floor - 1) * here["floor_height"] + outside + position)
        if not walks:
            return None
        nearest = np.min(walks, axis=0)
        worst = max(worst, nearest.max())
        metres.append(nearest[:-1])
        weights.append(np.full(STEPS, here["usage"] / here["floors"]))
    return metrics_of(np.concatenate(metres), np.concatenate(weights), worst, cover_metres)


def devices_of(plan):
    positions = plan.get("positions", {})
    return [
        (name, floor, position)
        for name, floors in plan["floors"].items()
        for floor, position in zip(floors, positions.get(name, [0] * len(floors)), strict=True)
    ]


def loss(metrics, objective):
    """Less is better."""
    value = metrics[METRICS[objective]] if metrics else math.nan
    return math.inf if metrics is None else -value if objective in ("survival", "cover") else value


def choices(places, count, kept=()):
    free = [place for place in places if place not in kept]
    return ((*kept, *more) for more in itertools.combinations(free, min(count, len(places)) - len(kept)))


def as_walkways(buildings):
    """The same buildings as points and spots. A corridor has a point in its middle, and an unused one at its end."""
    points, spots, walkways = [], [], []
    for each in buildings:
        for floor in range(1, each["floors"] + 1):
            stairs = f"{each['id']}/{floor}"
            spots.append(stairs)
            points += [(f"{stairs} middle", each["usage"] / each["floors"]), (f"{stairs} end", 0)]
            walkways += [(stairs, f"{stairs} middle", each["corridor_length"] / 2)]
            walkways += [(f"{stairs} middle", f"{stairs} end", each["corridor_length"] / 2)]
            walkways += [(f"{each['id']}/{floor - 1}", stairs, each["floor_height"])] * (floor > 1)
    return {
        "problem": "aeds",
        "points": pd.DataFrame(points, columns=["id", "usage"]),
        "spots": pd.DataFrame({"id": spots}),
        "walkways": pd.DataFrame(walkways, columns=["from", "to", "metres"]),
    }
