"""Where a table comes from, and the settings that say how to read it."""

import codecs
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import networkx as nx
import pandas as pd

from simopt.words import listing, suggestion

SECONDS_IN = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0, "hours": 3_600.0, "days": 86_400.0}
CHOICES = {"time_unit": tuple(SECONDS_IN), "decimal": (".", ","), "dates": ("dmy", "mdy", "ymd")}
HOLDERS = (str, os.PathLike, pd.DataFrame, nx.Graph)


@dataclass(frozen=True, eq=False)
class Source:
    path: Any  # or the DataFrame or graph itself
    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    dates: str | None = None

    @property
    def is_file(self) -> bool:
        return isinstance(self.path, str | os.PathLike)

    def written(self) -> Any:
        """As a case file has it, with no path for a table that is held in memory."""
        path = {"path": os.fspath(self.path)} if self.is_file else {}
        settings = {key: value for key, value in vars(self).items() if key != "path" and value}
        return path | settings if settings else path.get("path")


def as_source(value: object) -> Source:
    """Raises ValueError with words that follow the value, as pydantic's validators do."""
    if isinstance(value, Source):
        return value
    given: dict[str, Any] = dict(value) if isinstance(value, Mapping) else {"path": value}
    known = [each.name for each in fields(Source)]
    for key in given:
        if key not in known:
            raise ValueError(f"has {key}, which is not a setting of a table. {suggestion(str(key), known)}")
    if not isinstance(given.get("path"), HOLDERS):
        raise ValueError('should be the path of a table, such as "zones.csv" or { path = "zones.csv" }')
    for key, choices in CHOICES.items():
        if given.get(key) not in (None, *choices):
            raise ValueError(f"should have a {key} of {listing(choices, last='or')}")
    for key, example in (("columns", 'id = "Name"'), ("defaults", "capacity = 2")):
        pairs = given.get(key, {})
        if not isinstance(pairs, Mapping) or not all(isinstance(each, str | int | float) for each in pairs.values()):
            raise ValueError(f"should have {key} such as {{ {example} }}")
        given[key] = {str(name): str(each) if key == "columns" else each for name, each in pairs.items()}
    given |= {key: str(given[key]) for key in ("sheet", "encoding") if given.get(key) is not None}
    if given.get("encoding") is not None and not _is_encoding(given["encoding"]):
        raise ValueError('should have a known encoding, such as "utf-8", "utf-16", "cp932" or "cp1252"')
    return Source(**given)


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)  # refuses codecs such as zlib, which are not for text
    except (LookupError, ValueError):
        return False
    return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape")


@dataclass(frozen=True)
class Advice:
    """Words a setting as it is given where this table was named: in a case, to `fit`, or nowhere, for a plan."""

    key: str | None = None
    path: str = ""
    is_option: bool = False

    def __call__(self, setting: str, value: str, otherwise: str = "") -> str:
        if self.is_option:
            return f"use --{setting.replace('_', '-')} {value}"
        return otherwise if self.key is None else self._in_a_case(f'{setting} = "{value}"')

    def columns(self, **headers: str) -> str:
        if self.is_option:
            return "use " + " ".join(f'--column {name}="{header}"' for name, header in headers.items())
        pairs = ", ".join(f'{name} = "{header}"' for name, header in headers.items())
        return self._in_a_case(f"columns = {{ {pairs} }}")

    def _in_a_case(self, setting: str) -> str:
        path = json.dumps(self.path, ensure_ascii=False) if self.path else "..."
        return f"write {self.key} = {{ path = {path}, {setting} }}"
