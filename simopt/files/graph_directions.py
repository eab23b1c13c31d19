"""Which way each edge of a graph runs."""

from simopt.files.directions import (
    BACKWARD,
    BOTH,
    CLOSED,
    CODES,
    FORWARD,
    is_one_way_by_kind,
    read_codes,
    unclear_codes,
)
from simopt.files.faults import Faults
from simopt.files.source import Advice, Source
from simopt.words import counted

Edge = dict[str, str]
# OSMnx has already turned an edge that says -1. These come from a line in a GIS, which points the way it was drawn.
AGAINST_THE_LINE = ("t", "tf")


def set_directions(edges: list[Edge], name: str, source: Source, advice: Advice, faults: Faults) -> None:
    """OSMnx gives each direction its own edge. Other tools store a two-way street once, and say so in `oneway`."""
    stated = _stated(edges, name, source, advice, faults)
    ways = {(edge["from"], edge["to"]) for edge, each in zip(edges, stated, strict=True) if each in (None, BOTH)}
    is_alone = [(edge["to"], edge["from"]) not in ways for edge in edges]
    two_way = [alone for alone, direction in zip(is_alone, stated, strict=True) if direction == BOTH]
    # OpenStreetMap's own ways are each stored once, and are two-way unless they say otherwise.
    tagged = [alone for alone, edge in zip(is_alone, edges, strict=True) if edge.get("highway")]
    stores_once = 2 * sum(two_way) > len(two_way) if two_way else bool(tagged) and all(tagged)
    opened, backward = 0, []
    for edge, direction, alone in zip(edges, stated, is_alone, strict=True):
        if direction is None and stores_once and edge.get("highway"):
            direction = FORWARD if is_one_way_by_kind(edge["highway"], edge.get("junction", "")) else BOTH
        if direction == BACKWARD and edge["oneway"].lower() in AGAINST_THE_LINE and (stores_once or not two_way):
            edge["from"], edge["to"] = edge["to"], edge["from"]
        elif direction == BACKWARD:
            backward.append(edge["id"])
        elif direction == CLOSED:
            edge["minutes"] = edge["travel_time"] = "inf"
        edge["oneway"] = "False" if direction == BOTH and alone else "True"
        opened += direction == BOTH and alone
    if opened:
        line = f"In {name}, edges that are not one-way and have no reverse edge go both ways: {opened:,} of them."
        faults.understand("Roads", line)
    if backward:
        faults.warn(
            f"{name}: oneway says backward on {counted(len(backward), 'edge')}, such as {backward[0]}. Such an edge is "
            "taken to point the way that is driven already, as in OSMnx. If it does not, turn it round."
        )


def set_both_ways(edges: list[Edge], name: str, faults: Faults) -> None:
    """For a graph that is undirected."""
    cells = {edge.get("oneway", "") for edge in edges}
    codes = read_codes(cells, None, any("fclass" in edge for edge in edges)) or CODES
    if any(codes.get(cell.lower()) in (FORWARD, BACKWARD) for cell in cells):
        faults.warn(f"{name}: oneway is not used, since the graph is undirected and so its edges have no direction.")
    for edge in edges:
        edge["oneway"] = "False"


def _stated(edges: list[Edge], name: str, source: Source, advice: Advice, faults: Faults) -> list[int | None]:
    cells = [edge.get("oneway", "") for edge in edges]
    codes = read_codes(set(cells), source.oneway_codes, any("fclass" in edge for edge in edges))
    if codes is None:
        # An F that has its reverse edge is not forward only.
        with_f = {(edge["from"], edge["to"]) for edge, cell in zip(edges, cells, strict=True) if cell == "F"}
        if not with_f or any((head, tail) not in with_f for tail, head in with_f):
            faults.add(f"{name}, oneway: {unclear_codes(advice)}")
    return [(codes or CODES).get(cell.lower()) if cell else None for cell in cells]
