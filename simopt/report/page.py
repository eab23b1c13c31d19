"""The report: one HTML file, with Plotly inlined."""

from typing import TYPE_CHECKING

from simopt.report import studies, summary
from simopt.report.charts import charts
from simopt.report.maps import Figure

if TYPE_CHECKING:
    from simopt.results import Result
    from simopt.studies.study import Study

# Longer tables start folded.
OPEN_ROWS = 40


def _page(template: str, figures: list[Figure], **values: object) -> str:
    # Imported here, since most commands write no page.
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    environment = Environment(
        loader=PackageLoader("simopt.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template(template).render(
        figures=figures, plotly=get_plotlyjs() if figures else "", **values
    )


def render_study(study: "Study") -> str:
    everything = study.to_frame().drop(columns=["plan", "best"], errors="ignore")
    tables = [studies.table(study), (list(everything.columns), summary.cells(everything))]
    return _page(
        "study.html", charts(study), study=study, case=study._case, sentences=studies.sentences(study), tables=tables
    )


def render(result: "Result") -> str:
    case = result._case
    return _page(
        "report.html",
        case._problem.figures(case._named, result._decision.plan, result._prediction),
        result=result,
        case=case,
        plan_sentence=summary.plan_sentence(result),
        verdict_sentences=summary.verdict_sentences(result),
        rows=summary.metric_rows(result),
        realistic_rows=summary.realistic_rows(result),
        what_matters=summary.what_matters(result),
        tables={name: (list(table.columns), summary.cells(table)) for name, table in result.tables.items()},
        open_rows=OPEN_ROWS,
    )
