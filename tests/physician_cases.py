"""Small physician cases, and the index worked out the plain way with NetworkX."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import strategies as st

import simopt


def load(roads, towns, **keys):
    """`roads` are (from, to, minutes, oneway), and `towns` maps columns to values."""
    frame = pd.DataFrame(roads, columns=["from", "to", "minutes", "oneway"])
    return simopt.load({"problem": "physicians", "roads": frame, "towns": pd.DataFrame(towns), **keys})


def everywhere(roads, **keys):
    """A case with a town of one person and one physician on every node."""
    nodes = sorted({node for road in roads for node in road[:2]})
    return load(roads, {"id": nodes, "population": 1, "physicians": 1}, **keys)


def routes_of(case):
    table = simopt.plan(case, "current").tables["routes"]
    return {pair: rows.minutes.tolist() for pair, rows in table.groupby(["from", "to"])}


@st.composite
def networks(draw, ties=False, oneways=True):
    """Without `ties`, no two sets of roads take the same time. Parallel roads are written from the same end."""
    names = st.sampled_from("abcdef"[: draw(st.integers(2, 6))])
    ends = draw(st.lists(st.tuples(names, names).filter(lambda pair: pair[0] != pair[1]), min_size=1, max_size=12))
    return [
        (
            *(pair if oneway else sorted(pair)),
            draw(st.integers(0, 2)) * 5 if ties else draw(st.integers(1, 24)) + 2.0 ** -(number + 1),
            oneway,
        )
        for number, pair in enumerate(ends)
        for oneway in [oneways and draw(st.booleans())]
    ]


def shortest_first(roads, origin, goal):
    """For two-way roads with no ties."""
    graph, times = nx.MultiGraph([(tail, head, {"minutes": minutes}) for tail, head, minutes, _ in roads]), []
    while nx.has_path(graph, origin, goal):
        times.append(0)
        for tail, head in itertools.pairwise(nx.shortest_path(graph, origin, goal, weight="minutes")):
            minutes, key = min((data["minutes"], key) for key, data in graph[tail][head].items())
            times[-1] += minutes
            graph.remove_edge(tail, head, key)
    return times


def largest_flow(roads, origin, goal):
    """The most routes that share no link, and their least total minutes. Each link has a node in its middle."""
    graph, scale = nx.DiGraph(), 2**12
    for number, (tail, head, minutes, oneway) in enumerate(roads):
        for start, end in [(tail, head), (head, tail)][: 2 - oneway]:
            graph.add_edge(start, (number, start), capacity=1, weight=round(minutes * scale))
            graph.add_edge((number, start), end, capacity=1, weight=0)
    count = nx.edge_connectivity(graph, origin, goal)
    return count, nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, origin, goal)) / scale


def phi_of(roads, towns, alpha):
    def survival(minutes):
        return [1, 1, 0.92, 0.5, 0.31, 0.17, 0.07, 0][min(math.ceil(minutes / 10), 7)]

    def phi(origin, goal):
        times = shortest_first(roads, origin, goal)
        return sum(survival(t) * (math.exp(-alpha * k) - math.exp(-alpha * (k + 1))) for k, t in enumerate(times))

    return np.array([[1 if origin == goal else phi(origin, goal) for goal in towns] for origin in towns])


@st.composite
def regions(draw):
    """Roads, towns and keys, with limits that some plan meets and service levels that perhaps none does."""
    roads = draw(networks(oneways=False))
    names = sorted({node for road in roads for node in road[:2]})[:5]

    def column(values):
        return [draw(values) for _ in names]

    today = column(st.integers(0, 2))
    today[0] += 1
    total = sum(today) + draw(st.sampled_from([0, 0, 1, -1] if sum(today) > 1 else [0]))
    towns = {"id": names, "population": [100, *column(st.sampled_from([300, 0, 50, 1000]))[1:]], "physicians": today}
    if draw(st.booleans()):
        towns["min_physicians"] = [0, *(draw(st.integers(0, count)) for count in today[1:])]
        towns["max_physicians"] = [total + 1, *(count + draw(st.integers(0, 2)) for count in today[1:])]
    keys = {
        "physicians": total,
        "alpha": draw(st.sampled_from([0.5, 2])),
        "objective": draw(st.sampled_from(["mean", "population", "min"])),
        "min_accessibility": draw(st.sampled_from([0, 0.11, 0.23, 0.41])) * total,
        "min_physicians_per_person": draw(st.sampled_from([0, 0.53, 0.79, 0.93])) * total / sum(towns["population"]),
    }
    if draw(st.booleans()):
        keys["max_moves"] = draw(st.integers(0, 2))
    return roads, towns, keys


def value_of(phi, towns, keys, plan):
    """A whole plan's objective, or None if it breaks a constraint."""
    plan, population = np.array(plan), np.array(towns["population"])
    reach, change = phi @ plan, plan - towns["physicians"]
    served = sum(
        people * row * plan / total for people, row, total in zip(population, phi, reach, strict=True) if total
    )
    allowed = (
        (plan >= towns.get("min_physicians", 0)).all()
        and (plan <= towns.get("max_physicians", math.inf)).all()
        and min(change[change > 0].sum(), -change[change < 0].sum()) <= keys.get("max_moves", math.inf)
        and reach.min() >= keys["min_accessibility"] - 1e-9
        and (plan >= served * keys["min_physicians_per_person"] - 1e-9).all()
    )
    values = {"mean": reach.mean(), "population": np.average(reach, weights=population), "min": reach.min()}
    return values[keys["objective"]] if allowed else None


def best_value(phi, towns, keys):
    homes = itertools.combinations_with_replacement(range(len(phi)), keys["physicians"])
    values = [value_of(phi, towns, keys, np.bincount(each, minlength=len(phi))) for each in homes]
    return max((value for value in values if value is not None), default=None)
