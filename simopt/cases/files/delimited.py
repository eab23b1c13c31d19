"""CSV and its kin: read with any usual separator, and written so that a spreadsheet opens it safely."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import pandas as pd

from policies.errors import InputError
from simopt.cases import limits
from simopt.cases.files.headers import MOST_ABOVE, find_header

SEPARATORS = ",\t;|"
# A spreadsheet runs a cell that starts with one of these. Apostrophes before it count too, so that escaping reverses.
FORMULA = re.compile("'*[=+\\-@\t\r\uff1d\uff0b\uff0d\uff20]")
SAMPLE = 500_000
# A geometry in a column that we ignore can be longer than the module's own limit.
LONGEST_CELL = 10_000_000


def to_csv(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel does not read UTF-8."""

    def safe(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell

    return frame.map(safe).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def split(text: str, name: str, own_titles: Collection[str]) -> tuple[list[list[str]], str]:
    """The rows, trimmed, and their separator."""
    lines = max(text.count("\n"), text.count("\r"))
    limits.check_limit(name, lines, "rows", limits.MOST_ROWS)
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    separator = max(SEPARATORS, key=lambda each: _fit(text[:SAMPLE], each, own_titles))
    limits.check_limit(name, text.count(separator) + lines, "cells", limits.MOST_CELLS)
    rows: list[list[str]] = []
    try:
        rows.extend(_rows(text, separator, strict=True))
    except csv.Error as error:
        raise InputError(f"{name}, row {len(rows) + 1}: this is not valid CSV ({error}). Check its quotes.") from None
    return unescaped(rows) if "'" in text else rows, separator


def unescaped(rows: list[list[str]]) -> list[list[str]]:
    """Without the apostrophes that `to_csv` adds."""
    return [[cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell for cell in row] for row in rows]


def _rows(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    return (list(map(str.strip, row)) for row in reader)


def _fit(text: str, separator: str, own_titles: Collection[str]) -> tuple[bool, bool, float, int]:
    """The right separator gives a header that we know, and rows as wide as it."""
    rows = list(islice(_rows(text, separator, strict=False), 2 * MOST_ABOVE))
    at, is_known = find_header(rows, own_titles) or (0, False)
    width = len(rows[at]) if rows else 0
    if width < 2:
        return is_known and separator == ",", False, 0, 0
    body = [row for row in rows[at + 1 :] if any(row)]
    return is_known, True, sum(len(row) == width for row in body), sum(map(bool, rows[at]))
