"""Load a case: find its file, apply overrides, and have its problem read it."""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from policies.errors import InfeasibleError, InputError
from simopt.cases.faults import suggestion
from simopt.cases.reading import Reader, read_text
from simopt.cases.schema import Named
from simopt.cases.settings import Section, checked, shown, with_overrides
from simopt.problems import PROBLEMS, Problem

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

    @property
    def _problem(self) -> Problem:
        return PROBLEMS[self.problem]


def load(source: CaseSource, /, **overrides: Any) -> Case:
    """Read a case from a TOML file, a folder that holds `case.toml`, or a dict of its keys.

    In a dict, a table is a DataFrame or a path from the working folder. Overrides replace keys as `--set` does, and
    None removes one. Raises `InputError` with every fault found, and `InfeasibleError` if no plan could fit.
    """
    if isinstance(source, Mapping):
        keys, reader, default_name = source, Reader(Path(), "the case"), "Unnamed case"
    elif isinstance(source, str | os.PathLike):
        path = Path(source) / "case.toml" if os.path.isdir(source) else Path(source)  # noqa: PTH112 (never raises)
        keys, reader = _read_toml(path), Reader(path.parent, path.name)
        default_name = path.resolve().parent.name if path.name == "case.toml" else path.stem
    else:
        raise InputError(f"A case is loaded from a path or a dict, not from a {type(source).__name__}.")

    keys = with_overrides(keys, overrides)
    if overrides:
        reader.case_name += " with its overrides"
    problem = _find_problem(keys.get("problem"), reader.case_name)
    settings = checked(problem.settings, keys, reader.case_name)
    named = problem.read(settings, reader)
    reader.digest.update(json.dumps(_plain(settings), sort_keys=True, default=str).encode())
    warnings, digest = tuple(reader.faults.warnings), reader.digest.hexdigest()
    return Case(settings.problem, settings.name or default_name, named.describe(), warnings, digest, named)


def _plain(section: Section) -> dict[str, Any]:
    """The keys but for DataFrames, which went into the digest as they were read."""
    values = {key: value for key, value in section if not isinstance(value, pd.DataFrame)}
    return {key: _plain(value) if isinstance(value, Section) else value for key, value in values.items()}


def check(source: CaseSource, /, **overrides: Any) -> list[str]:
    """The faults of a case, one message each. The list is empty if the case loads."""
    try:
        load(source, **overrides)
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
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def _find_problem(name: object, where: str) -> Problem:
    if name is None:
        raise InputError(f"{where}: the key problem is missing. {suggestion('', PROBLEMS)}")
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(f"{where}, problem: {shown(name)} is not a known problem. {suggestion(str(name), PROBLEMS)}")
    return PROBLEMS[name]
