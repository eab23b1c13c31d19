"""Load a case: find its file, apply overrides, and have its problem read it."""

import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from policies.errors import InfeasibleError, InputError
from simopt.cases.files.source import Source, as_source
from simopt.cases.files.text import read_text
from simopt.cases.places import read_places, split_pairs
from simopt.cases.reading import Reader
from simopt.cases.schema import Named
from simopt.cases.settings import Section, Settings, checked, mended, shown, with_overrides
from simopt.cases.tables import Table
from simopt.cases.unused import warn_of_unused
from simopt.cases.user_code import UserFunction, is_user_code
from simopt.problems import PROBLEMS, Problem
from simopt.words import suggestion

CaseSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Case:
    """A case that has been read and checked. Make one with `simopt.load`."""

    problem: str
    name: str
    summary: str
    warnings: tuple[str, ...] = field(repr=False)
    sha256: str = field(repr=False)
    _named: Named[Any] = field(repr=False)
    _source: "_Source" = field(repr=False)
    _values: dict[str, Any] = field(repr=False)

    @property
    def keys(self) -> dict[str, Any]:
        """The keys as checked, with their defaults. A table that was given as a DataFrame or a graph is None."""
        return {key: dict(value) if isinstance(value, dict) else value for key, value in self._values.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by their keys, read afresh. Ids are text."""
        reader, kinds = Reader(self._source.folder, self.name), self._problem.settings.model_fields
        keys = {key: value for key, value in self._source.keys.items() if "Source" in str(kinds[key].annotation)}
        tables = {key: reader.table(key, as_source(value)) for key, value in keys.items() if value is not None}
        return {key: split_pairs(table).to_frame() for key, table in tables.items() if table}

    @property
    def _problem(self) -> Problem:
        return PROBLEMS[self.problem]


def load(source: CaseSource, /, *, allow_code: bool = False, **overrides: Any) -> Case:
    """Read a case from a TOML file, a folder that holds `case.toml`, or a dict of its keys.

    In a dict, a table is a DataFrame or a path from the working folder, and roads may be a NetworkX graph.
    Overrides replace keys as `--set` does, and
    None removes one. Raises `InputError` with every fault found, and `InfeasibleError` if no plan could fit. A
    rule that the case file names as `file.py:function` is run only with `allow_code`.
    """
    if isinstance(source, Mapping):
        origin = _Source(
            _with_functions(source, Path(), "the case", True), Path().absolute(), "the case", "Unnamed case"
        )
    elif isinstance(source, str | os.PathLike):
        path = Path(source) / "case.toml" if os.path.isdir(source) else Path(source)  # noqa: PTH112 (never raises)
        name = path.resolve().parent.name if path.name == "case.toml" else path.stem
        # An override takes the place of a rule in the file, which then need not be allowed.
        keys = with_overrides(_read_toml(path), {key: None for key in overrides if key.startswith("reality")})
        origin = _Source(
            _with_functions(keys, path.parent, path.name, allow_code), path.parent.absolute(), path.name, name
        )
    else:
        raise InputError(f"A case is loaded from a path or a dict, not from a {type(source).__name__}.")
    return _read(origin, overrides)


def changed(case: Case, overrides: Mapping[str, Any]) -> Case:
    """The case read again with more overrides."""
    return _read(case._source, overrides) if overrides else case


class _Source(NamedTuple):
    keys: Mapping[str, Any]
    folder: Path
    called: str  # in messages
    default_name: str


def _read(source: _Source, overrides: Mapping[str, Any]) -> Case:
    keys = _with_functions(with_overrides(source.keys, overrides), Path(), source.called, allowed=True)
    reader = Reader(source.folder, source.called + " with its overrides" * bool(overrides))
    problem = _find_problem(keys.get("problem"), reader.case_name)
    settings, named = _read_whole(problem, keys, reader)
    values = _plain(settings)
    reader.digest.update(json.dumps(values, sort_keys=True, default=str).encode())
    # Some defaults, such as the size of the fleet, are known only once the tables are read.
    derived = {key: getattr(named.world, key, None) for key, value in values.items() if value is None}
    values |= {key: value for key, value in derived.items() if isinstance(value, int | float)}
    name, warnings, digest = (
        settings.name or source.default_name,
        tuple(dict.fromkeys(reader.faults.warnings)),
        reader.digest.hexdigest(),
    )
    return Case(settings.problem, name, named.describe(), warnings, digest, named, source._replace(keys=keys), values)


def _read_whole(problem: Problem, keys: Mapping[str, Any], reader: Reader) -> tuple[Settings, Named[Any]]:
    """One fault stops no more of the checking than it must."""
    settings = None
    try:
        settings = checked(problem.settings, keys, reader.case_name)
        named = problem.read(settings, reader)
        reader.faults.stop_if_any()
    except InputError as error:
        with suppress(InputError, InfeasibleError):
            if settings is None and (stand_in := mended(problem.settings, keys)):
                problem.read(stand_in, reader)
        for key, columns in problem.settings.NUMBERS.items():
            with suppress(ValueError):
                _check_alone(reader.table(key, as_source(keys.get(key)), may_be_empty=True), columns.split())
        # With stand-ins for its keys, only the faults in tables are the user's.
        in_tables = (fault for fault in reader.faults.messages if not fault.startswith(reader.case_name))
        raise InputError(*dict.fromkeys([*error.faults, *in_tables])) from None
    for opened in reader.opened.values():
        warn_of_unused(opened.table)
    return settings, named


def _check_alone(table: Table | None, columns: list[str]) -> None:
    if table and not table.asked:
        if "id" in table and "from" not in table:
            read_places(table)
        for column in columns:
            (table.minutes if column == "minutes" else table.numbers)(column, 0)


def _with_functions(keys: Mapping[str, Any], folder: Path, called: str, allowed: bool) -> Mapping[str, Any]:
    """The keys with each rule of the user's own loaded."""
    reality = keys.get("reality")
    if not isinstance(reality, Mapping):
        return keys
    rules = {key: rule for key, rule in reality.items() if is_user_code(rule) and not isinstance(rule, UserFunction)}
    for key, rule in () if allowed else rules.items():
        raise InputError(
            f'{called}, reality.{key}: "{rule}" is code, and opening a case runs none. If you trust it, add '
            "--allow-code, or allow_code=True in Python."
        )
    return {**keys, "reality": {**reality, **{key: UserFunction(rule, folder) for key, rule in rules.items()}}}


def _plain(section: Section) -> dict[str, Any]:
    """The keys as TOML has them. DataFrames and graphs went into the digest as they were read."""
    values = {key: value.written() if isinstance(value, Source) else value for key, value in section}
    return {key: _plain(value) if isinstance(value, Section) else value for key, value in values.items()}


def check(source: CaseSource, /, *, allow_code: bool = False, **overrides: Any) -> list[str]:
    """The faults of a case, one message each. The list is empty if the case loads."""
    try:
        load(source, allow_code=allow_code, **overrides)
    except InputError as error:
        return list(error.faults)
    except InfeasibleError as error:
        return [str(error)]
    return []


def as_case(case: Case | CaseSource) -> Case:
    return case if isinstance(case, Case) else load(case)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, str(path)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        remedy = " Give the case file, or its folder." * (path.suffix != ".toml")
        raise InputError(f"{path}: this is not valid TOML: {error}.{remedy}") from None


def _find_problem(name: object, where: str) -> Problem:
    if name is None:
        raise InputError(f"{where}: the key problem is missing. {suggestion('', PROBLEMS)}")
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(f"{where}, problem: {shown(name)} is not a known problem. {suggestion(str(name), PROBLEMS)}")
    return PROBLEMS[name]
