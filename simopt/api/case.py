"""Reading and checking a case."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from simopt.core.loading import CaseSource, load_case, tables_of_case
from simopt.core.records import CaseRecord
from simopt.errors import InfeasibleError, InputError
from simopt.problems.registry import find_kind


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A case that has been read and checked. `load` makes one.

    Examples
    --------
    >>> case = simopt.load(simopt.init("ambulances-grid", "grid"))
    >>> case.problem, case.keys["vehicles"], len(case.tables["zones"])
    ('ambulances', 3, 36)
    """

    record: CaseRecord  # for simopt's own use, and no part of what is public

    @property
    def problem(self) -> str:
        """The problem's name."""
        return self.record.kind

    @property
    def name(self) -> str:
        """The key `name`, or else the name of the case's file or folder."""
        return self.record.name

    @property
    def summary(self) -> str:
        """The case's size, in a phrase."""
        return self.record.summary

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was doubtful in its files."""
        return self.record.warnings

    @property
    def understood(self) -> dict[str, str]:
        """What its files were taken to mean, as `simopt check` prints it: a line for each topic, such as "Trips"."""
        return dict(self.record.understood)

    @property
    def sha256(self) -> str:
        """A digest of its keys and its tables."""
        return self.record.sha256

    @property
    def keys(self) -> dict[str, Any]:
        """The keys as checked, with their defaults. A table that was given as a DataFrame or a graph is None."""
        return {key: dict(value) if isinstance(value, dict) else value for key, value in self.record.keys.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by their keys, read afresh. Ids are text."""
        return tables_of_case(self.record)

    def __repr__(self) -> str:
        return f"Case(problem={self.problem!r}, name={self.name!r}, summary={self.summary!r})"


def load(source: CaseSource, /, *, allow_code: bool = False, **overrides: Any) -> Case:
    """Read a case and check it.

    Parameters
    ----------
    source : path or dict
        A TOML file, a folder that holds `case.toml`, or a dict of keys. In a dict, a table is a DataFrame or a path
        from the working folder, roads may be a NetworkX graph, and `problem` may be a subclass of `Problem`.
    allow_code : bool
        Run the problem or the rules that a case file names as `file.py:NAME`.
    **overrides
        Keys to replace, as `--set` does. None removes one, and `**{"reality.queue": True}` reaches into a section.

    Returns
    -------
    Case

    Raises
    ------
    InputError
        With every fault that was found.
    InfeasibleError
        If no plan could fit.

    Examples
    --------
    >>> simopt.load(simopt.init("ambulances-grid", "grid"), vehicles=2).summary
    '2 vehicles, 6 stations, 36 zones, ...'
    """
    return Case(load_case(source, overrides, allow_code, find_kind))


def check(source: CaseSource, /, *, allow_code: bool = False, **overrides: Any) -> list[str]:
    """List the faults of a case.

    Parameters
    ----------
    source, allow_code, **overrides
        As for `load`.

    Returns
    -------
    list of str
        A message for each fault. It is empty if the case loads.

    Examples
    --------
    >>> simopt.check(simopt.init("ambulances-grid", "grid"), vehicle=2)
    ['case.toml with its overrides: vehicle is not a key. Did you mean "vehicles"?']
    """
    try:
        load(source, allow_code=allow_code, **overrides)
    except InputError as error:
        return list(error.faults)
    except InfeasibleError as error:
        return [str(error)]
    return []


def as_record(case: Case | CaseSource) -> CaseRecord:
    return case.record if isinstance(case, Case) else load(case).record
