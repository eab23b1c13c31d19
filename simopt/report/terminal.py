"""A result as tables in a terminal."""

import io
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from simopt.core.documents import (
    model_tables,
    reality_tables,
)
from simopt.core.records import ResultRecord, StudyRecord
from simopt.report import answer, findings, study_tables, summary

MOST_ROWS = 30
# Blue and yellow, since red and green look alike to many readers.
STYLES = {"confirmed": "blue", "refuted": "bold yellow reverse", "inconclusive": "yellow"}


def show(result: ResultRecord) -> None:
    _print(result, Console(markup=False, highlight=False, emoji=False))


def as_text(result: ResultRecord) -> str:
    buffer = io.StringIO()
    _print(result, Console(file=buffer, width=100, markup=False, highlight=False, emoji=False, force_jupyter=False))
    return "".join([buffer.getvalue(), *(f"Warning: {warning}\n" for warning in result.warnings)]).rstrip()


def show_study(study: StudyRecord, console: Console | None = None) -> None:
    console = console or Console(markup=False, highlight=False, emoji=False)
    console.print(Text.assemble((study.case.name, "bold"), f": {study.case.summary}"), end="\n\n")
    console.print(_table(*study_tables.table(study)))
    console.print("", *findings.sentences(study), sep="\n")


def study_as_text(study: StudyRecord) -> str:
    buffer = io.StringIO()
    show_study(study, Console(file=buffer, width=100, markup=False, highlight=False, emoji=False, force_jupyter=False))
    return buffer.getvalue().rstrip()


def _print(result: ResultRecord, console: Console) -> None:
    case = result.case
    console.print(Text.assemble((case.name, "bold"), f": {case.summary}"))
    console.print(f"Policy {result.policy}, status {result.decision.status}, method {result.prediction.method}.")
    console.print(summary.plan_sentence(result), end="\n\n")

    for name, table in list(model_tables(result).items())[: result.problem.brief_tables]:
        if len(table):
            _print_briefly(name, table, console)

    header = ["metric", "predicted", "replayed", "95% interval", "verdict"][: 5 if result.modelled else 2]
    rows = [
        [
            Text(row.name, "bold" if row.is_objective else ""),
            row.predicted,
            row.replayed,
            row.interval,
            Text(row.verdict, STYLES.get(row.verdict, "")),
        ]
        for row in summary.metric_rows(result)
    ]
    console.print(_table(header, [row[: len(header)] for row in rows]), end="")
    console.print()
    for sentence in summary.verdict_sentences(result):
        console.print(sentence)
    if result.realistic:
        _print_reality(result, console)
    if result.is_run and (gain := answer.against_today(result)):
        console.print(f"\n{gain}")


def _print_reality(result: ResultRecord, console: Console) -> None:
    if rows := summary.realistic_rows(result):
        console.print()
        header = ["with [reality]", "predicted", "realistic", "95% interval"]
        console.print(_table(header, [(row.name, row.predicted, row.realistic, row.interval) for row in rows]))
    for name, table in reality_tables(result).items():
        if 1 < len(table) <= MOST_ROWS // 2:
            console.print()
            console.print(_frame(name, table))
    for sentence in summary.what_matters(result):
        console.print(f"\n{sentence}")


def _print_briefly(name: str, table: pd.DataFrame, console: Console) -> None:
    # A long table is cut to the rows that say most: those with the most of what the plan shares out.
    shown, numbers = table.head(MOST_ROWS), table.select_dtypes("number")
    if len(table) > MOST_ROWS and not numbers.empty:
        figures = numbers.iloc[:, 0]
        shown = table.loc[figures[figures > 0].nlargest(MOST_ROWS).index.sort_values()]
    console.print(_frame(name, shown))
    if hidden := len(table) - len(shown):
        console.print(f"and {hidden:,} more rows, which --out writes to {name}.csv")
    console.print()


def _frame(name: str, table: pd.DataFrame) -> Table:
    return _table([name if title == "id" else title for title in table.columns], summary.cells(table))


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        # Folding keeps every digit on a narrow screen.
        table.add_column(title, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(str(cell)) for cell in row))
    return table
