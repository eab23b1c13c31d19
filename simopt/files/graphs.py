"""A NetworkX graph or an OSMnx GraphML file, as a table of links."""

import math
import re
import statistics
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from typing import Any

import networkx as nx

from simopt.errors import InputError
from simopt.files import access, limits, numerals
from simopt.files.directions import BACKWARD, BOTH, CODES, FORWARD, is_one_way_by_kind
from simopt.files.faults import Faults
from simopt.files.frames import as_text
from simopt.files.source import SECONDS_IN, Advice, Source
from simopt.files.tables import Table
from simopt.files.xml import refuse_entities
from simopt.words import counted

KPH_IN = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
SPEED = re.compile(r"([0-9]{1,3}(?:[.,][0-9]+)?) ?(km/h|kmh|kph|mph|knots|)")
# A town's usual limit, for a network that has no speeds at all.
FALLBACK_KPH = 30.0
CARRIED = ("capacity", "retrofit_cost", "opens_at", "closes_at")
Edge = dict[str, str]


def parse_graphml(text: str, name: str) -> "nx.Graph[Any]":
    refuse_entities(text, name)
    limits.check_limit(name, text.count("<node"), "nodes", limits.MOST_NODES)
    limits.check_limit(name, text.count("<edge"), "roads", limits.MOST_ROWS)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, edge_key_type=str, force_multigraph=True)
    except Exception as error:  # NetworkX lets many kinds through
        raise InputError(f"{name}: this is not valid GraphML ({error}).") from None
    if (lost := len(re.findall(r"<edge\s", text)) - graph.number_of_edges()) > 0:
        raise InputError(f"{name}: {lost:,} edges repeat the ends and the id of another. Give each its own id.")
    return graph


def read_links(
    graph: "nx.Graph[Any]", name: str, source: Source, advice: Advice, faults: Faults, is_driven: bool
) -> Table:
    """Walkways are not `is_driven`: they go both ways, and need only their lengths."""
    limits.check_limit(name, len(graph), "nodes", limits.MOST_NODES)
    limits.check_limit(name, graph.number_of_edges(), "roads", limits.MOST_ROWS)
    if len({as_text(node) for node in graph}) < len(graph):
        raise InputError(f'{name}: two nodes have the same id as text, as 7 and "7" do. Rename one.')
    edges = _edges(graph, source)
    for ours, theirs in source.columns.items():
        if not any(edge.get(theirs) for edge in edges):
            faults.add(f'{name}: no edge has the attribute "{theirs}", which columns names as {ours}.')
    tags = [tag for tag in access.TAGS if any(tag in edge for edge in edges)]
    if is_driven:
        _set_directions(edges, graph.is_directed(), name, faults)
        barrier = cache(lambda values: access.barrier(dict(zip(tags, values, strict=True)), is_driven))
        open_edges = [edge for edge in edges if not barrier(tuple(edge.get(tag, "") for tag in tags))]
        _add_minutes(open_edges, name, source, advice, faults)
    header = ["id", "from", "to", "oneway", "minutes" if is_driven else "metres", *CARRIED, *tags]
    rows, labels = [[edge.get(title, "") for title in header] for edge in edges], [edge["id"] for edge in edges]
    settled = replace(source, columns={}, defaults={}, time_unit=None)
    return Table(name, header, rows, labels, faults, settled, advice, usual_mark=".", row_noun="edge")


def _edges(graph: "nx.Graph[Any]", source: Source) -> list[Edge]:
    multi = isinstance(graph, nx.MultiGraph)
    defaults = {key: as_text(value) for key, value in source.defaults.items() if key != "speed_kph"}
    defaults = {str(key): as_text(value) for key, value in graph.graph.get("edge_default", {}).items()} | defaults
    edges = []
    for *ends, data in graph.edges(keys=True, data=True) if multi else graph.edges(data=True):  # type: ignore[call-overload]
        edge = defaults | {str(key): text for key, value in data.items() if (text := as_text(value)) not in ("", "nan")}
        ends = [as_text(end) for end in ends]
        edge = {"id": "-".join(ends), "metres": edge.get("length", "")} | edge
        edge |= {ours: edge.get(theirs, "") for ours, theirs in source.columns.items()}
        edges.append(edge | {"from": ends[0], "to": ends[1]})
    # Some tools give both directions of a road the same id.
    repeats = Counter(edge["id"] for edge in edges)
    return [
        edge | {"id": f"{edge['from']}-{edge['to']}-{edge['id']}"} if repeats[edge["id"]] > 1 else edge
        for edge in edges
    ]


def _set_directions(edges: list[Edge], is_directed: bool, name: str, faults: Faults) -> None:
    """OSMnx gives each direction its own edge. Other tools store a two-way street once, and say so in `oneway`."""
    stated = [CODES.get(edge.get("oneway", "").lower()) if edge.get("oneway") else None for edge in edges]
    if not is_directed:
        if any(direction in (FORWARD, BACKWARD) for direction in stated):
            faults.warn(
                f"{name}: oneway is not used, since the graph is undirected and so its edges have no direction."
            )
        for edge in edges:
            edge["oneway"] = "False"
        return
    ways = {(edge["from"], edge["to"]) for edge, each in zip(edges, stated, strict=True) if each in (None, BOTH)}
    is_alone = [(edge["to"], edge["from"]) not in ways for edge in edges]
    two_way = [alone for alone, direction in zip(is_alone, stated, strict=True) if direction == BOTH]
    # OpenStreetMap's own ways are each stored once, and are two-way unless they say otherwise.
    tagged = [alone for alone, edge in zip(is_alone, edges, strict=True) if edge.get("highway")]
    stores_once = 2 * sum(two_way) > len(two_way) if two_way else bool(tagged) and all(tagged)
    opened = []
    for edge, direction, alone in zip(edges, stated, is_alone, strict=True):
        if direction is None and stores_once and edge.get("highway"):
            direction = FORWARD if is_one_way_by_kind(edge["highway"], edge.get("junction", "")) else BOTH
        edge["oneway"] = "False" if direction == BOTH and alone else "True"
        if direction == BOTH and alone:
            opened.append(edge["id"])
    if opened:
        line = f"In {name}, edges that are not one-way and have no reverse edge go both ways: {len(opened):,} of them."
        faults.understand("Roads", line)
    if backward := [edge["id"] for edge, direction in zip(edges, stated, strict=True) if direction == BACKWARD]:
        faults.warn(
            f"{name}: oneway says backward on {counted(len(backward), 'edge')}, such as {backward[0]}. They are taken "
            "to point the way that is driven already, as OSMnx has them. If they do not, turn them round."
        )


def _add_minutes(edges: list[Edge], name: str, source: Source, advice: Advice, faults: Faults) -> None:
    def number(edge: Edge, key: str) -> float:
        found = numerals.value(edge[key], source.decimal or ".")
        if found is None or not 0 <= found < math.inf:
            faults.add(f'{name}, edge {edge["id"]}, {key}: "{edge[key]}" is not a number of 0 or more.')
        return found if found and 0 < found < math.inf else 0.0

    speeds = [
        speed_kph(edge.get("speed_kph", "").replace(source.decimal or ".", ".")) or speed_kph(edge.get("maxspeed", ""))
        for edge in edges
    ]
    assumed, how = _assumed_speeds(edges, speeds, name, source)
    guessed, bare, timed = 0, [], sorted(("minutes", "travel_time"), key=lambda key: key not in source.columns)
    if source.time_unit and not any(edge.get(key) for edge in edges for key in timed):
        faults.warn(f"{name}: time_unit is not used, since no edge has a time.")
    for edge, speed in zip(edges, speeds, strict=True):
        minutes = 0.0
        if key := next((key for key in timed if edge.get(key)), None):
            seconds = SECONDS_IN[source.time_unit or ("minutes" if key == "minutes" else "seconds")]
            minutes = number(edge, key) * (seconds / 60)
        elif edge.get("length"):
            minutes, guessed = 0.06 * number(edge, "length") / (speed or assumed[_kind(edge)]), guessed + (not speed)
        else:
            bare.append(edge["id"])
        edge["minutes"] = numerals.exact(minutes)
    if bare:
        faults.add(
            f"{name}, edge {bare[0]}: {len(bare):,} edges have no minutes, travel_time or length. If another attribute "
            f"has the time, such as weight, {advice.columns(minutes='weight')}."
        )
    if guessed:
        remedy = "" if "speed_kph" in source.defaults else f" To choose, {advice.defaults(speed_kph=40)}."
        faults.warn(
            f"{name}: {guessed:,} of {len(edges):,} roads have no speed, and are assumed to have {how}.{remedy}"
        )


def _assumed_speeds(
    edges: list[Edge], speeds: list[float | None], name: str, source: Source
) -> tuple[dict[str, float], str]:
    """By kind of road, and in words."""
    if "speed_kph" in source.defaults:
        if not (given := speed_kph(as_text(source.defaults["speed_kph"]))):
            raise InputError(f"{name}: the speed_kph in defaults should be a speed above 0, such as 40.")
        return defaultdict(lambda: given), f"{given:g} km/h"
    by_kind = defaultdict(list)
    for edge, speed in zip(edges, speeds, strict=True):
        if speed:
            by_kind[_kind(edge)].append(speed)
    overall = statistics.fmean([speed for speed in speeds if speed] or [FALLBACK_KPH])
    how = f"{overall:.0f} km/h"
    if by_kind:
        how = f"the mean of their kind of highway, or else {how}"
    means = defaultdict(lambda: overall, {kind: statistics.fmean(known) for kind, known in by_kind.items()})
    return means, how


def speed_kph(text: str) -> float | None:
    """`30 mph`, a bare km/h, or the mean of a list of those. None for a code such as `RO:urban`."""
    parts = [SPEED.fullmatch(part.strip("[]'\" ")) for part in re.split(r"[|;]|,(?![0-9]\b)", text.lower())]
    speeds = [float(part[1].replace(",", ".")) * KPH_IN[part[2]] for part in parts if part]
    return statistics.fmean(speeds) if speeds and min(speeds) > 0 else None


def _kind(edge: Edge) -> str:
    return re.split(r"[,;]", edge.get("highway", ""))[0].strip("[]'\" ")
