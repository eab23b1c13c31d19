"""A NetworkX graph or an OSMnx GraphML file, as a table of roads and a table of nodes."""

import math
import re
import statistics
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import networkx as nx

from simopt.errors import InputError
from simopt.files import limits, numerals
from simopt.files.faults import Faults
from simopt.files.frames import as_text
from simopt.files.source import SECONDS_IN, Advice, Source
from simopt.files.tables import TRUE, Table
from simopt.files.xml import refuse_entities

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


def read_graph(
    graph: "nx.Graph[Any]", name: str, source: Source, advice: Advice, faults: Faults, is_timed: bool
) -> tuple[Table, Table | None]:
    """Walkways are not `is_timed`: they need only their lengths."""
    limits.check_limit(name, len(graph), "nodes", limits.MOST_NODES)
    limits.check_limit(name, graph.number_of_edges(), "roads", limits.MOST_ROWS)
    if len({as_text(node) for node in graph}) < len(graph):
        raise InputError(f'{name}: two nodes have the same id as text, as 7 and "7" do. Rename one.')
    edges = _edges(graph, source)
    for ours, theirs in source.columns.items():
        if not any(edge.get(theirs) for edge in edges):
            faults.add(f'{name}: no edge has the attribute "{theirs}", which columns names as {ours}.')
    if not graph.is_directed() and any(
        as_text(data.get("oneway")).lower() in TRUE.split() for *_, data in graph.edges(data=True)
    ):
        faults.warn(f"{name}: oneway is not used, since the graph is undirected and so its edges have no direction.")
    if is_timed:
        _add_minutes(edges, name, source, advice, faults)
    header = ["id", "from", "to", "oneway", "minutes" if is_timed else "metres", *CARRIED]
    rows, labels = [[edge.get(title, "") for title in header] for edge in edges], [edge["id"] for edge in edges]
    settled = replace(source, columns={}, defaults={}, time_unit=None)
    roads = Table(name, header, rows, labels, faults, settled, advice, usual_mark=".", row_noun="edge")
    return roads, _nodes(graph, name, advice, faults)


def _edges(graph: "nx.Graph[Any]", source: Source) -> list[Edge]:
    """Each direction of an OSMnx road is its own edge, so the attribute oneway adds nothing."""
    multi = isinstance(graph, nx.MultiGraph)
    defaults = {key: as_text(value) for key, value in source.defaults.items() if key != "speed_kph"}
    defaults = {str(key): as_text(value) for key, value in graph.graph.get("edge_default", {}).items()} | defaults
    edges = []
    for *ends, data in graph.edges(keys=True, data=True) if multi else graph.edges(data=True):  # type: ignore[call-overload]
        edge = defaults | {str(key): text for key, value in data.items() if (text := as_text(value)) not in ("", "nan")}
        ends = [as_text(end) for end in ends]
        edge = {"id": "-".join(ends), "metres": edge.get("length", "")} | edge
        edge |= {ours: edge.get(theirs, "") for ours, theirs in source.columns.items()}
        edges.append(edge | {"from": ends[0], "to": ends[1], "oneway": str(graph.is_directed())})
    # Some tools give both directions of a road the same id.
    repeats = Counter(edge["id"] for edge in edges)
    return [
        edge | {"id": f"{edge['from']}-{edge['to']}-{edge['id']}"} if repeats[edge["id"]] > 1 else edge
        for edge in edges
    ]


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
            'has the time, name it: columns = { minutes = "weight" }.'
        )
    if guessed:
        faults.warn(f"{name}: {guessed:,} of {len(edges):,} roads have no speed, and are assumed to have {how}.")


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
    return means, f"{how}. To choose, give roads defaults = {{ speed_kph = 40 }}"


def speed_kph(text: str) -> float | None:
    """`30 mph`, a bare km/h, or the mean of a list of those. None for a code such as `RO:urban`."""
    parts = [SPEED.fullmatch(part.strip("[]'\" ")) for part in re.split(r"[|;]|,(?![0-9]\b)", text.lower())]
    speeds = [float(part[1].replace(",", ".")) * KPH_IN[part[2]] for part in parts if part]
    return statistics.fmean(speeds) if speeds and min(speeds) > 0 else None


def _kind(edge: Edge) -> str:
    return re.split(r"[,;]", edge.get("highway", ""))[0].strip("[]'\" ")


def _nodes(graph: "nx.Graph[Any]", name: str, advice: Advice, faults: Faults) -> Table | None:
    """OSMnx keeps degrees in x and y, unless the graph was projected."""
    crs = str(graph.graph.get("crs", "")).lower()
    in_degrees = re.search(r"epsg:4326|longlat|crs84", crs)
    attributes = {"lon": "x", "lat": "y"} if in_degrees else {axis: axis for axis in ("lon", "lat", "x", "y")}
    known = {title: key for title, key in attributes.items() if any(key in data for _, data in graph.nodes(data=True))}
    rows = [
        [as_text(node), *(as_text(data.get(key)) for key in known.values())] for node, data in graph.nodes(data=True)
    ]
    if len(known) < 2:
        return None
    labels = [row[0] for row in rows]
    return Table(name, ["id", *known], rows, labels, faults, Source(name), advice, usual_mark=".", row_noun="node")
