"""What `compare`, `stress` and `sweep` return."""

import copy
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from policies.decisions import Decision, silent
from policies.errors import InputError
from simopt.cases.files.delimited import to_csv
from simopt.cases.loading import Case, changed
from simopt.cases.plans import FORMAT
from simopt.outputs import check_folder, write_file, write_folder
from simopt.report import answer, page, studies, study_tables, terminal
from simopt.results import Result, to_json
from simopt.studies.options import Options
from simopt.studies.planning import predicted


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    kind: str  # "compare", "stress" or "sweep"
    _case: Case
    _document: dict[str, Any]
    _arguments: dict[str, Any]  # of the call that made it, besides the case and the options
    _options: Options

    @cached_property
    def _featured(self) -> Result | None:
        """The one plan that the report maps. Points come back from workers as documents, so it is predicted again."""
        if (chosen := studies.featured(self)) is None:
            return None
        setting, document = chosen
        try:
            case = changed(self._case, setting)
        except InputError:
            return None
        if case.sha256 != document["provenance"]["case_sha256"]:
            return None  # Its files have changed since.
        plan = case._named.read_plan(document["plan"], "the plan")
        decision = Decision(plan, document["status"], document["basis"], document["gap"])
        return replace(predicted(case, document["policy"], decision, silent), _options=self._options)

    @property
    def figures(self) -> dict[str, Any]:
        """The report's figures by name, each a `plotly.graph_objects.Figure`."""
        return page.evidence_of_study(self).for_plotly()

    def to_dict(self) -> dict[str, Any]:
        """The study as `--json` prints it."""
        return {"format": FORMAT, **copy.deepcopy(self._document)}

    def to_frame(self) -> pd.DataFrame:
        """A row for each plan or point, with each metric as replayed, or else as predicted."""
        return studies.frame(self)

    @property
    def warnings(self) -> list[str]:
        return studies.warnings(self)

    @property
    def confirmed(self) -> bool:
        """Whether there are results, and every prediction of each was confirmed."""
        verdicts = [
            each.get("verdict")
            for result in studies.results(self)
            for each in result["metrics"].values()
            if "modelled" in each
        ]
        return set(verdicts) == {"confirmed"}

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that works offline."""
        write_file(Path(path), page.render_study(self).encode())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `--out` writes. Refuses to replace a file that simopt did not write."""
        contents = page.render_study(self).encode(), f"{to_json(self.to_dict())}\n".encode(), to_csv(self.to_frame())
        write_folder(Path(folder), dict(zip(_files(self.kind), contents, strict=True)))

    def _repr_html_(self) -> str:
        return page.for_notebook(self, answer.of_study(self, self._featured), study_tables.page_table(self))

    def __repr__(self) -> str:
        return terminal.study_as_text(self)


def _files(kind: str) -> list[str]:
    return ["report.html", "result.json", f"{kind}.csv"]


def check_study_folder(folder: str | os.PathLike[str] | None, kind: str) -> Path | None:
    if folder is None:
        return None
    check_folder(Path(folder), _files(kind))
    return Path(folder)
