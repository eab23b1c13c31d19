"""The report: one HTML file in one design, for a result or a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simopt import __version__
from simopt.report import answer, evidence, rerun, studies, study_tables, summary, tables
from simopt.report.charts import charts
from simopt.report.figures import Figure
from simopt.report.film import Film
from simopt.report.scene import Scene
from simopt.report.studies import Document

if TYPE_CHECKING:
    from simopt.results import Result
    from simopt.studies.study import Study


@dataclass
class Evidence:
    """In the order of the page."""

    of_study: list[Figure] = field(default_factory=list)
    of_plan: list[Figure] = field(default_factory=list)
    verdicts: list[Figure] = field(default_factory=list)
    others: list[Figure] = field(default_factory=list)
    scene: Scene[Any] | None = None

    @property
    def figures(self) -> list[Figure]:
        return [*self.of_study, *self.of_plan, *self.verdicts, *self.others]

    def for_plotly(self) -> dict[str, Any]:
        from plotly.graph_objects import Figure as Plotted

        return {
            each.name: Plotted(each.spec).update_layout(template="none", height=each.height or 600)
            for each in self.figures
        }


def evidence_of(result: "Result", document: Document | None = None) -> Evidence:
    """A study keeps a plan's replayed figures only in its document."""
    case, found = result._case, document["metrics"] if document else result.metrics
    named, today, has = case._named, result._today, {key for each in found.values() for key in each}
    scene = Scene(
        named,
        result._decision.plan,
        result._prediction,
        today.prediction if today.plan != result._decision.plan else None,
        result._options.seed if "modelled" in has else None,
        named.realism.whole if named.realism and "realistic" in has else None,
    )
    return Evidence(
        of_plan=case._problem.maps(scene),
        verdicts=evidence.verdicts(found, case._problem.metrics, result._options.tolerance),
        others=[*evidence.assumptions(result), case._problem.distribution(scene)],
        scene=scene,
    )


def evidence_of_study(study: "Study") -> Evidence:
    featured, chosen = study._featured, studies.featured(study)
    found = evidence_of(featured, chosen[1]) if featured and chosen else Evidence()
    found.of_study = charts(study)
    return found


def render(result: "Result") -> str:
    policy = result.policy if result.policy in result._case._problem.policies else result.plan
    function = "run" if result._is_run else "validate" if result._replayed else "plan"
    call = {"validate": {"plan": policy}}.get(function, {"policy": policy if isinstance(policy, str) else object()})
    return _report(
        result,
        result,
        result.metrics,
        evidence_of(result),
        answer=answer.of_result(result),
        notes=summary.verdict_sentences(result, plain=True),
        rerun=rerun.instructions(result._case, function, call, result._options),
        study_tables=[],
        featured_name="",
    )


def render_study(study: "Study") -> str:
    featured, chosen = study._featured, studies.featured(study)
    return _report(
        study,
        featured,
        chosen[1]["metrics"] if chosen else {},
        evidence_of_study(study),
        answer=answer.of_study(study, featured),
        notes=[],
        rerun=rerun.instructions(study._case, study.kind, study._arguments, study._options),
        study_tables=[study_tables.page_table(study), study_tables.every_metric(study)],
        featured_name=studies.featured_name(study) if featured else "",
    )


def _report(whole: "Result | Study", result: "Result | None", found: Document, drawn: Evidence, **values: Any) -> str:
    from plotly.offline import get_plotlyjs

    problem, scene = whole._case._problem, drawn.scene
    film: Film | None = problem.film(scene) if problem.film and scene and scene.seed is not None else None
    listed = result.tables.items() if result else ()
    return _fill(
        "report.html",
        case=whole._case,
        seed=whole._options.seed,
        warnings=whole.warnings,
        drawn=drawn,
        film=film,
        has_no_map=scene is not None and not drawn.of_plan,
        metrics=evidence.metrics_table(result, found) if result else None,
        tables=[tables.table(name, frame, problem.metrics) for name, frame in listed if len(frame)],
        plotly=get_plotlyjs() if drawn.figures else "",
        **values,
    )


def render_index(results: Mapping[str, "Result"]) -> str:
    """The page over the demo's reports, each in the folder of its name."""
    return _fill("index.html", entries={name: (each._case, answer.of_result(each)) for name, each in results.items()})


def for_notebook(whole: "Result | Study", found: answer.Answer, table: tables.Table) -> str:
    """With no script, so that it also shows where a notebook is only read."""
    return _fill("notebook.html", case=whole._case, answer=found, table=table, warnings=whole.warnings)


def _fill(template: str, **values: object) -> str:
    # Imported here, since most commands write no page.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("simopt.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(version=__version__, **values)
