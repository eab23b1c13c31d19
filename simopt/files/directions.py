"""Which way each road of a table runs."""

import numpy as np

from simopt.files import numerals
from simopt.files.access import KINDS, values_of
from simopt.files.source import Advice
from simopt.files.tables import FLAGS, Table
from simopt.words import counted
from simulations.arrays import Ints

BACKWARD, BOTH, FORWARD, CLOSED = -1, 0, 1, 2
# OpenStreetMap's, pgRouting's, Geofabrik's and Esri's words.
CODES = {cell: FORWARD if is_one_way else BOTH for cell, is_one_way in FLAGS.items()}
CODES |= dict.fromkeys(("-1", "-1.0", "reverse", "reversed", "backward", "tf"), BACKWARD)
CODES |= dict.fromkeys(("forward", "ft", "oneway", "one-way", "one way"), FORWARD)
CODES |= dict.fromkeys(("twoway", "two-way", "two way"), BOTH)
CODES |= dict.fromkeys(("", "2", "2.0", "3", "3.0", "b", "both", "unknown", "reversible", "alternating"), BOTH)
# What pgRouting's tools write as the cost of a direction that is not allowed, if not a negative number.
BARRED_COST = 1e6


def read_directions(table: Table) -> Ints:
    """One of the four directions for each row."""
    cells = [numerals.narrow(cell) for cell in table.cells("oneway")]
    if (codes := read_codes(set(cells), table.source.oneway_codes, table.has_header("fclass"))) is None:
        table.refuse(unclear_codes(table.advice), ", oneway")
    read = {cell: (codes or CODES).get(cell.lower()) for cell in set(cells)}
    for index, cell in enumerate(cells):
        if read[cell] is None:
            table.fault(index, "oneway", f'"{cell}" is neither true nor false, nor -1 for backwards only.')
    directions = np.array([read[cell] or BOTH for cell in cells], dtype=np.int64)
    implied = [index for index in _one_way_by_kind(table) if not cells[index]]
    if implied:
        directions[implied] = FORWARD
        table.faults.warn(
            f"{table.name}: a roundabout or a motorway with no oneway is taken to be one-way, as in OpenStreetMap: "
            f"{counted(len(implied), 'road')}. The first is {table.place(implied[0])}. For two-way, write false there."
        )
    if (reverse := reverse_column(table)) is not None:
        directions = _by_costs(table, directions, reverse)
    return directions


def read_codes(cells: set[str], chosen: str | None, has_fclass: bool) -> dict[str, int] | None:
    """F and T are false and true, or else forward and backward. None if it is not clear which.

    Databases write the first pair in lower case.
    """
    lower = {cell.lower() for cell in cells} - {""}
    if chosen is None and lower & {"f", "t"}:
        if "b" in lower or has_fclass:
            chosen = "forward_backward"
        elif lower <= {"f", "t"} and cells & {"F", "T"}:
            return None
    if chosen == "forward_backward":
        return CODES | {"f": FORWARD, "t": BACKWARD}
    # Beside Esri's FT and TF, N means neither way.
    return CODES | {"n": CLOSED} if lower & {"ft", "tf"} else CODES


def unclear_codes(advice: Advice) -> str:
    return (
        "F and T could be false and true, or forward only and backward only, as in Geofabrik's files. To say "
        f'which, {advice("oneway_codes", "forward_backward")} (or "true_false").'
    )


def is_one_way_by_kind(kind: str, junction: str) -> bool:
    return "motorway" in values_of(kind) or not {"roundabout", "circular"}.isdisjoint(values_of(junction))


def _one_way_by_kind(table: Table) -> list[int]:
    """A table with no oneway at all may be anyone's, in which a motorway is just a fast road."""
    kind = next((name for name in KINDS if table.has_header(name)), None) if "oneway" in table else None
    if not (kind or table.has_header("junction")):
        return []
    pairs = list(zip(table.cells(kind) if kind else [""] * len(table), table.cells("junction"), strict=True))
    is_implied = {pair: is_one_way_by_kind(*pair) for pair in set(pairs)}
    return [index for index, pair in enumerate(pairs) if is_implied[pair]]


def reverse_column(table: Table) -> str | None:
    """pgRouting has a cost for each direction, as `cost` and `reverse_cost`."""
    at = table.position("minutes")
    return name if at is not None and table.has_header(name := f"reverse_{table.header[at]}") else None


def _by_costs(table: Table, directions: Ints, reverse: str) -> Ints:
    costs = [table.numbers(column, np.nan, least=-np.inf, most=np.inf) for column in ("minutes", reverse)]
    is_barred = [(each < 0) | (each >= BARRED_COST) for each in costs]
    forward = ~is_barred[0] & np.isin(directions, (FORWARD, BOTH))
    backward = ~is_barred[1] & np.isin(directions, (BACKWARD, BOTH))
    if len(uneven := np.flatnonzero(forward & backward & (np.abs(costs[0] - costs[1]) > 0.01 * costs[0]))):
        table.faults.warn(
            f"{table.name}: {reverse} is another time on {counted(len(uneven), 'road')}, and is not used there. The "
            f"first is {table.place(uneven[0])}. To use it, give each direction a one-way row of its own."
        )
    return np.select([forward & backward, forward, backward], [BOTH, FORWARD, BACKWARD], CLOSED)
