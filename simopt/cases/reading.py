"""Open the files and DataFrames that a case names."""

import csv
import hashlib
import io
import json
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from policies.errors import InputError
from simopt.cases.faults import Faults
from simopt.cases.tables import Table

NO_ROWS = "the table has no rows. It needs a header and at least one row below it."


def read_text(path: Path, name: str) -> str:
    """A file's text. `name` is what messages call it."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file (looked for {path.absolute()}).") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: the file cannot be read: {getattr(error, 'strerror', error)}.") from None
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: the file is not UTF-8 text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{name}: the file is not UTF-8 text. Save it as UTF-8.")
    return text


def parse_table(text: str, name: str, faults: Faults, clean: Callable[[str], str] | None = None) -> Table:
    """A CSV table, each cell passed through `clean`. Rows are numbered as a spreadsheet shows them."""
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text, newline=""), strict=True))
    except csv.Error as error:
        raise InputError(f"{name}, row {len(rows) + 1}: this is not valid CSV ({error}). Check its quotes.") from None
    return _table(name, [list(map(clean, row)) for row in rows] if clean else rows, faults)


def _table(name: str, rows: list[list[str]], faults: Faults) -> Table:
    numbers = [number for number, row in enumerate(rows, start=1) if "".join(row).strip()]
    if not numbers:
        raise InputError(f"{name}: {NO_ROWS}")
    header, *body = (rows[number - 1] for number in numbers)
    if len(header) == 1 and any(mark in header[0] for mark in ";\t|"):
        raise InputError(f"{name}: its columns are not separated by commas. Save it as comma-separated CSV.")
    for number, row in zip(numbers[1:], body, strict=True):
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            faults.add(
                f"{name}, row {number}: it has {len(row)} cells, and the header (row {numbers[0]}) has {len(header)}. "
                "Put quotes around any cell with a comma in it."
            )
    return Table(name, header, body, numbers[1:], faults)


def _frame_rows(frame: pd.DataFrame) -> list[list[str]]:
    """A DataFrame as the cells of the CSV file that it stands for."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def text(value: object) -> str:
        # One missing value turns a column of whole ids into floats.
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)

    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [[str(title) for title in frame.columns], *([text(value) for value in row] for row in cells)]


class Reader:
    """Reads one case's tables, and keeps a digest of all that it has read."""

    def __init__(self, folder: Path, case_name: str) -> None:
        self.folder = folder
        self.case_name = case_name
        self.faults = Faults()
        self.digest = hashlib.sha256()

    def table(self, key: str, source: str | Path | pd.DataFrame | None, may_be_empty: bool = False) -> Table | None:
        """The table that a key names; None if the key is absent, or if the table is unreadable and so a fault."""
        if source is None:
            return None
        try:
            table = self._open(key, source)
        except InputError as error:
            self.faults.messages += error.faults
            return None
        if not (len(table) or may_be_empty):
            self.faults.add(f"{table.name}: {NO_ROWS}")
        return table if len(table) else None

    def _open(self, key: str, source: str | Path | pd.DataFrame) -> Table:
        if isinstance(source, pd.DataFrame):
            rows = _frame_rows(source)
            self.digest.update(json.dumps([key, rows]).encode())
            return _table(f"the DataFrame {key}", rows, self.faults)
        return parse_table(self.text(key, source), str(source), self.faults)

    def text(self, key: str, source: str | Path) -> str:
        text = read_text(self.folder / source, str(source))
        self.digest.update(json.dumps([key, text]).encode())
        return text

    def key_fault(self, key: str, message: str) -> None:
        self.faults.add(f"{self.case_name}, {key}: {message}")
