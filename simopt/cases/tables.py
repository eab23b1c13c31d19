"""A table as text, and its columns as checked values. Each fault names the file, row and column."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simopt.cases.faults import Faults, listing
from simulations.arrays import Bools, Floats, Ints

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
FLAGS = dict.fromkeys(("true", "yes", "t", "y", "1"), True) | dict.fromkeys(("false", "no", "f", "n", "0"), False)
# No real figure is this large, and sums of such figures stay finite.
LARGEST = 1e12
NAMING = {"id", "from", "to", "node", "zone", "scenario", "road", "roads", "hospital", "building", "cluster"}
TOTALS = {"total", "totals", "sum", "grand total", "合計", "総計"}


class Table:
    """Cells are text until a column is asked for, so `007` and `NA` stay what they are.

    A faulty cell is recorded and read as a stand-in, so that reading can go on to find the other faults.
    """

    def __init__(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[int], faults: Faults
    ) -> None:
        self.name = name
        self.faults = faults
        self._header = [_plain(title) for title in header]
        self._aliases: dict[str, int] = {}
        self._rows = rows
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, column: str) -> bool:
        return column in self._aliases or column in self._header

    @property
    def width(self) -> int:
        return len(self._header)

    def rename(self, columns: Mapping[str, str]) -> None:
        """Know the user's headers by our names. Any column that had one of those names gives way."""
        found = {
            name: self._header.index(_plain(title)) for name, title in columns.items() if self.require(_plain(title))
        }
        self._aliases |= found

    def fault(self, index: int, column: str, message: str) -> None:
        column = self._header[self._aliases[column]] if column in self._aliases else column
        self.faults.add(f"{self.name}, row {self._numbers[index]}, {column}: {message}")

    def row_number(self, index: int) -> int:
        return self._numbers[index]

    def require(self, column: str) -> bool:
        if column not in self:
            self.faults.add(f'{self.name}: there is no column "{column}". {self.its_columns()}')
        return column in self

    def its_columns(self) -> str:
        return f"Its columns are {listing(self._header, most=12)}."

    def cells(self, column: str) -> list[str]:
        """The column's text; all empty if there is no such column."""
        if column not in self:
            return [""] * len(self)
        if self._header.count(column) > 1:
            self.faults.add(f'{self.name}: more than one column is named "{column}". Keep one.')
        at = self._aliases[column] if column in self._aliases else self._header.index(column)
        return [row[at].strip() if at < len(row) else "" for row in self._rows]

    def names(self, column: str) -> list[str]:
        """A column of ids in which no cell may be empty."""
        cells = self.cells(column)
        if self.require(column):
            for index in (index for index, cell in enumerate(cells) if not cell):
                self.fault(index, column, "the cell is empty. Write an id, or delete the row.")
        return cells

    def ids(self, column: str = "id", optional: bool = False) -> list[str]:
        """A column of ids in which none may repeat."""
        cells = self.cells(column) if optional else self.names(column)
        if cells and cells[-1].casefold() in TOTALS:
            self.faults.warn(
                f'{self.name}: its last row, "{cells[-1]}", counts like any other. If it is a sum, delete it.'
            )
        first: dict[str, int] = {}
        for index, cell in enumerate(cells):
            if cell and first.setdefault(cell, index) != index:
                self.fault(
                    index, column, f'"{cell}" is already in row {self._numbers[first[cell]]}. Each needs its own id.'
                )
        return cells

    def numbers(
        self, column: str, default: float | None = None, *, least: float = 0.0, whole: bool = False, hint: str = ""
    ) -> Floats:
        """A column of numbers. With no `default`, the column and each of its cells are required."""
        values = np.full(len(self), np.nan if default is None else default, dtype=float)
        if column not in self:
            if default is None:
                self.require(column)
            return values
        for index, cell in enumerate(self.cells(column)):
            if not cell and default is not None:
                continue
            if problem := _number_problem(cell, least, whole):
                self.fault(index, column, f"{problem} {hint}".strip())
            else:
                values[index] = float(cell)
        return values

    def to_frame(self) -> pd.DataFrame:
        """Columns of numbers become numbers, unless they name things."""
        columns: dict[str, Any] = {title: self.cells(title) for title in self._header if title}
        for title, cells in columns.items():
            if title not in NAMING and all(NUMBER.fullmatch(cell) for cell in cells if cell):
                columns[title] = pd.to_numeric(pd.Series(cells).replace("", np.nan))
        return pd.DataFrame(columns)

    def warn_if_alike(self, names: Iterable[str]) -> None:
        """Ids are matched exactly, so one that is mistyped like this would quietly become another place."""
        first: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
                self.faults.warn(
                    f'{self.name}: "{other}" and "{name}" look alike, and count as two. Check the spelling.'
                )
                return

    def flags(self, column: str) -> Bools:
        """A column of true and false, in which empty is false."""
        cells = self.cells(column)
        for index, cell in enumerate(cells):
            if cell and cell.lower() not in FLAGS:
                self.fault(index, column, f'"{cell}" is neither true nor false.')
        return np.array([FLAGS.get(cell.lower(), False) for cell in cells], dtype=bool)


def _plain(title: str) -> str:
    return re.sub(r"\s+", "_", title.strip().lower())


def _number_problem(cell: str, least: float, whole: bool) -> str | None:
    if not cell:
        return "the cell is empty."
    if not NUMBER.fullmatch(cell):
        commas = " Use a point for decimals, and no thousands separators." if "," in cell else ""
        return f'"{cell}" is not a number.{commas}'
    value = float(cell)
    if value < least:
        return f"{cell} is negative." if least == 0 else f"{cell} is less than {least:g}."
    if abs(value) > LARGEST:
        return f"{cell} is too large: the limit is {LARGEST:g}."
    return f"{cell} is not a whole number." if whole and not value.is_integer() else None


def index_of(ids: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(ids)}


def look_up(names: Iterable[str], index: Mapping[str, int]) -> Ints:
    """Each name's index, or −1 where it has none."""
    return np.array([index.get(name, -1) for name in names], dtype=np.int64)
