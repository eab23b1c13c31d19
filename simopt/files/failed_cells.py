"""The cells of an .xlsx sheet that have no value. calamine reads them as empty or as 0, which would pass unseen."""

import io
import re
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

from simopt.files import limits
from simopt.files.numerals import Failure

# Most sheets have neither a formula nor an error, and need not be parsed again.
MAY_HAVE_ANY = re.compile(r"<(?:[\w.-]+:)?f[\s>/]|\bt\s*=\s*[\"'](?:e[\"']|&#)")
REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")
RECALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it and save it."


def failed_cells(sheet: str, book: str, name: str, warn: Callable[[str], None]) -> list[tuple[int, int, Failure]]:
    """Each one's row and column, counted from 1."""
    if not MAY_HAVE_ANY.search(sheet):
        return []
    calculation = ElementTree.fromstring(book).find("{*}calcPr")
    settings = {} if calculation is None else calculation.attrib
    found, zeros, calculated = [], [], 0
    for row, column, cell in _cells(sheet):
        formula, value = cell.find("{*}f"), (cell.findtext("{*}v") or "").strip()
        place = f"the cell {_letters(column)}{row}"
        if cell.get("t") == "e":
            found.append(
                (row, column, _failure(value or "#N/A", f"{place} has the error {value}. Mend it, or clear it."))
            )
        elif formula is not None:
            text = f"={formula.text or ''}"
            failure = _failure(text, f'{place} has the formula "{text}", which was never calculated. {RECALCULATE}')
            is_text = cell.get("t") in ("str", "inlineStr") and (cell.find("{*}v"), cell.find("{*}is")) != (None, None)
            if not value and not is_text:
                found.append((row, column, failure))
            elif value in ("0", "0.0"):
                zeros.append((row, column, failure))
            else:
                calculated += 1
    # A library that writes formulas stores 0 for each, and asks the next program to calculate them.
    if settings.get("fullCalcOnLoad") in ("1", "true") or (calculation is None and not calculated):
        found += zeros
    elif {settings.get("calcOnSave"), settings.get("calcCompleted")} & {"0", "false"} and (zeros or calculated):
        warn(f"{name} was saved without calculating its formulas, so their values may be old. {RECALCULATE}")
    limits.check_limit(name, max((row * column for row, column, _ in found), default=0), "cells", limits.MOST_CELLS)
    return found


def _cells(sheet: str) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell that does not say where it is follows the one before."""
    row = 0
    for _, element in ElementTree.iterparse(io.StringIO(sheet)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r") or row + 1), 0
        for cell in element.iterfind("{*}c"):
            reference = REFERENCE.fullmatch(cell.get("r", ""))
            row, column = (int(reference[2]), column_number(reference[1])) if reference else (row, column + 1)
            yield row, column, cell
        element.clear()


def _failure(text: str, explanation: str) -> Failure:
    failure = Failure(text)
    failure.explanation = explanation
    return failure


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(65 + last)
