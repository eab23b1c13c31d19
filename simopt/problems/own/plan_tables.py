"""`plan.csv` for a plan of any form: `part, id, value`, with a row for each entry of each part."""

import json
from collections.abc import Mapping

import pandas as pd

from simopt.core.problem import Written
from simopt.files.tables import Table


def write(written: Written) -> pd.DataFrame:
    """A part that is not a dict of entries has one row, with no id."""
    rows = []
    for part, entries in written.items():
        if isinstance(entries, Mapping) and entries and all(entries):
            rows += [(part, name, _cell(value)) for name, value in entries.items()]
        else:
            rows.append((part, "", _cell(entries)))
    return pd.DataFrame(rows, columns=["part", "id", "value"], dtype=object)


def read(table: Table) -> Written:
    whole: dict[str, object] = {}
    parts: dict[str, dict[str, object]] = {}
    rows = zip(table.names("part"), map(str, table.cells("id")), table.names("value"), strict=True)
    for index, (part, name, cell) in enumerate(rows):
        if part in whole or (name in parts.get(part, {}) if name else part in parts):
            table.fault(index, "id", "an earlier row gives this already. Keep one.")
        elif name:
            parts.setdefault(part, {})[name] = _value(cell)
        else:
            whole[part] = _value(cell)
    return whole | parts


def _cell(value: object) -> object:
    """Numbers and plain words stand as they are, and anything else as JSON."""
    is_word = isinstance(value, str) and value.isidentifier() and _value(value) == value
    return value if is_word or type(value) in (int, float) else json.dumps(value, ensure_ascii=False)


def _value(cell: str) -> object:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        return cell
