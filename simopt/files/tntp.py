"""A road network in the TNTP format of the Transportation Networks collection."""

import re

from simopt.errors import InputError
from simopt.files import limits
from simopt.files.faults import Faults
from simopt.files.source import Advice, Source
from simopt.files.tables import Table

END = "<END OF METADATA>"
METADATA = re.compile(r"\s*<([^<>]+)>\s*(.*)")
WHOLE = re.compile(r"[0-9]{1,12}")


def is_tntp(text: str) -> bool:
    return END in text[:10_000].upper()


def is_node_file(text: str) -> bool:
    return re.match(r"\s*node[ \t]+x[ \t]+y\b", text[:100], re.IGNORECASE) is not None


def node_rows(text: str, name: str) -> list[list[str]]:
    limits.check_limit(name, max(text.count("\n"), text.count("\r")), "nodes", limits.MOST_NODES)
    rows = [line.partition("~")[0].replace(";", " ").split() for line in text.splitlines()]
    return [["id", *row[1:]] if row and row[0].lower() == "node" else row for row in rows]


def read_tntp(text: str, name: str, source: Source, advice: Advice, faults: Faults) -> tuple[Table, list[str]]:
    """The links, and the nodes that no route may pass. Its capacity is vehicles an hour, and so is not ours."""
    if not is_tntp(text):
        raise InputError(f"{name}: this is not a TNTP network, which has a line {END}.")
    limits.check_limit(name, max(text.count("\n"), text.count("\r")), "rows", limits.MOST_ROWS)
    lines = ((number, line.partition("~")[0].strip()) for number, line in enumerate(text.splitlines(), start=1))
    metadata = {}
    for number, line in lines:
        if line.upper().startswith(END):
            break
        if (found := METADATA.fullmatch(line)) and found[1].upper() in ("FIRST THRU NODE", "NUMBER OF LINKS"):
            if not WHOLE.fullmatch(found[2]):
                raise InputError(f'{name}, row {number}, {found[1]}: "{found[2]}" is not a whole number.')
            metadata[found[1].upper()] = int(found[2])
    rows, numbers, count = [], [], 0
    for number, line in lines:
        if line:
            cells, count = line.rstrip(";").split(), count + 1
            if len(cells) < 5 or not all(map(WHOLE.fullmatch, cells[:2])):
                columns = "init_node and term_node, which are whole numbers, then capacity, length and free_flow_time"
                faults.add(f"{name}, row {number}: a link has {columns}.")
            else:
                rows.append([str(int(cells[0])), str(int(cells[1])), cells[4], "true"])
                numbers.append(number)
    if count != (promised := metadata.get("NUMBER OF LINKS", count)):
        faults.add(f"{name}: it has {count:,} links, and its NUMBER OF LINKS is {promised:,}. Is it cut short?")
    if source.time_unit is None:
        remedy = advice("time_unit", "hours")
        faults.warn(f"{name}: TNTP does not state its unit of time, so minutes are assumed. For another, {remedy}.")
    terminals = {node for row in rows for node in row[:2] if int(node) < metadata.get("FIRST THRU NODE", 0)}
    table = Table(name, ["from", "to", "minutes", "oneway"], rows, numbers, faults, source, advice, usual_mark=".")
    return table, sorted(terminals)
