"""A plan with its predictions and, once replayed, their verdicts."""

import json
import os
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from policies.decisions import Decision, Prediction
from simopt import __version__
from simopt.cases.files.delimited import to_csv
from simopt.cases.geojson import to_geojson
from simopt.cases.loading import Case
from simopt.cases.plans import FORMAT
from simopt.outputs import write_file, write_folder
from simopt.report import answer, evidence, page, summary, terminal
from simopt.studies.options import Options
from simopt.studies.realistic import Effect, Realistic
from simopt.studies.replications import Replayed
from simopt.studies.today import Today, today_of


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `plan`, `validate` and `run` return. Each property is a fresh copy of that part of `to_dict()`."""

    policy: str
    _warnings: tuple[str, ...]
    _case: Case
    _decision: Decision[Any]
    _prediction: Prediction
    _claims: dict[str, float]
    _replayed: Replayed | None = None
    _realistic: Realistic | None = None
    _effects: tuple[Effect, ...] = ()
    _options: Options = field(default_factory=Options)
    _replayed_today: Today | None = None

    @property
    def _is_run(self) -> bool:
        return self._replayed_today is not None

    @cached_property
    def _today(self) -> Today:
        return self._replayed_today or today_of(self._case, self._options.time_limit)

    @property
    def problem(self) -> str:
        return self._case.problem

    @property
    def status(self) -> str:
        """`optimal` where that is proved, `feasible` where it is not, and `given` if the plan was not optimised."""
        return self._decision.status

    @property
    def gap(self) -> float | None:
        return self._decision.gap

    @property
    def method(self) -> str:
        return self._prediction.method

    @property
    def plan(self) -> dict[str, Any]:
        return self._case._named.write_plan(self._decision.plan)

    @property
    def metrics(self) -> dict[str, dict[str, Any]]:
        metrics: dict[str, dict[str, Any]] = {}
        for name, value in self._prediction.metrics.items():
            metric = metrics[name] = {"predicted": self._claims.get(name, value)}
            if name in self._claims:
                metric["own_prediction"] = value
            if self._replayed and name in self._replayed.intervals:
                metric |= {"modelled": asdict(self._replayed.intervals[name]), "verdict": self._replayed.verdicts[name]}
        for name, found in self._realistic.intervals.items() if self._realistic else ():
            metrics.setdefault(name, {})["realistic"] = asdict(found)
        return metrics

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self._case._named.tables(self._decision.plan, self._prediction)
        if self._effects:
            tables["attribution"] = summary.attribution(self._effects)
        return tables | {
            name: table.copy() for name, table in (self._realistic.tables.items() if self._realistic else ())
        }

    @property
    def warnings(self) -> list[str]:
        findings = (self._replayed.breach, self._replayed.doubt) if self._replayed else ()
        return [*self._warnings, *filter(None, findings), *(self._realistic.warnings if self._realistic else ())]

    @property
    def confirmed(self) -> bool:
        """Whether the plan was replayed and every prediction was confirmed."""
        return self._replayed is not None and set(self._replayed.verdicts.values()) == {"confirmed"}

    @property
    def provenance(self) -> dict[str, Any]:
        replayed, real = self._replayed, self._realistic
        return {
            "version": __version__,
            "seed": self._options.seed,
            "case_sha256": self._case.sha256,
            "replications": replayed.replications if replayed else 0,
            "events": replayed.events if replayed else 0,
            "tolerance": self._options.tolerance if replayed else None,
            **({"realistic_replications": real.replications, "realistic_events": real.events} if real else {}),
        }

    @property
    def figures(self) -> dict[str, Any]:
        """The report's figures by name, each a `plotly.graph_objects.Figure`."""
        return page.evidence_of(self).for_plotly()

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it. A missing figure is None."""
        return {
            "format": FORMAT,
            "problem": self.problem,
            "name": self._case.name,
            "policy": self.policy,
            "status": self.status,
            "gap": self.gap,
            "basis": self._decision.basis,
            "method": self.method,
            "objective": self._case._named.objective,
            "plan": self.plan,
            **({"claims": dict(self._claims)} if self._claims else {}),
            "metrics": self.metrics,
            **({"what_matters": " ".join(summary.what_matters(self))} if self._effects else {}),
            **({"today": self._today.to_dict(self._case)} if self._is_run and self._today.plan is not None else {}),
            "tables": {
                name: table.astype(object).where(table.notna(), None).to_dict("records")
                for name, table in self.tables.items()
            },
            "warnings": self.warnings,
            "provenance": self.provenance,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each metric: `predicted`, and if replayed `modelled`, `low`, `high`, `verdict` and `realistic`."""
        rows = {}
        for name, metric in self.metrics.items():
            row = rows[name] = {"predicted": metric.get("predicted")}
            if replayed := metric.get("modelled"):
                row |= {"modelled": replayed["mean"], "low": replayed["low"], "high": replayed["high"]}
                row["verdict"] = metric["verdict"]
            if real := metric.get("realistic"):
                row |= {"realistic": real["mean"], "realistic_low": real["low"], "realistic_high": real["high"]}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("metric")

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that works offline."""
        write_file(Path(path), page.render(self).encode())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `--out` writes. Refuses to replace a file that simopt did not write."""
        files = {
            "report.html": page.render(self).encode(),
            "result.json": f"{to_json(self.to_dict())}\n".encode(),
            "plan.csv": to_csv(self._case._named.write_plan_table(self._decision.plan)),
        }
        named = self._case._named
        if (geography := named.geography()) and geography.frame == "lat, lon":
            files["plan.geojson"] = to_geojson(named.features(self._decision.plan, geography))
        files |= {f"{name}.csv": to_csv(table) for name, table in self.tables.items()}
        write_folder(Path(folder), files, clears=True)

    def _repr_html_(self) -> str:
        return page.for_notebook(self, answer.of_result(self), evidence.metrics_table(self, self.metrics))

    def __repr__(self) -> str:
        return terminal.as_text(self)


def result_files(case: Case) -> list[str]:
    """All that a result of this case could write."""
    named = case._named
    tables = [*named.table_names, *(["attribution", *named.realism.tables] if named.realism else [])]
    return ["report.html", "result.json", "plan.csv", "plan.geojson", *(f"{name}.csv" for name in tables)]


def to_json(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False)
