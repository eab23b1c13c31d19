"""CSV files that a spreadsheet opens safely, and that read back the same."""

import re

import pandas as pd

from policies.errors import InputError
from simopt.cases.faults import Faults
from simopt.cases.reading import NO_ROWS, parse_table
from simopt.cases.tables import Table

# A spreadsheet runs a cell that starts with one of these. Apostrophes before it count too, so that escaping reverses.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def to_csv(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel does not read UTF-8."""
    safe = frame.map(lambda cell: f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell)
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def from_csv(text: str, name: str, faults: Faults) -> Table:
    table = parse_table(text, name, faults, lambda cell: cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell)
    if not len(table):
        raise InputError(f"{name}: {NO_ROWS}")
    return table
