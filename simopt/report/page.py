"""The report: one HTML file, with Plotly inlined."""

from typing import TYPE_CHECKING

from simopt.report import summary

if TYPE_CHECKING:
    from simopt.results import Result

# Longer tables start folded.
OPEN_ROWS = 40


def render(result: "Result") -> str:
    # Imported here, since most commands write no page.
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    case = result._case
    figures = case._problem.figures(case._named, result._decision.plan, result._prediction)
    environment = Environment(
        loader=PackageLoader("simopt.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html").render(
        result=result,
        case=case,
        plan_sentence=summary.plan_sentence(result),
        verdict_sentences=summary.verdict_sentences(result),
        rows=summary.metric_rows(result),
        realistic_rows=summary.realistic_rows(result),
        what_matters=summary.what_matters(result),
        figures=figures,
        tables={name: (list(table.columns), summary.cells(table)) for name, table in result.tables.items()},
        open_rows=OPEN_ROWS,
        plotly=get_plotlyjs() if figures else "",
    )
