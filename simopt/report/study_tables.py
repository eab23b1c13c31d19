"""A study as tables, for the terminal and the page."""

from functools import partial

import pandas as pd

from simopt.core.documents import (
    figure_of,
    is_overloaded,
    replayed_figure,
)
from simopt.core.metrics import Cost, Interval
from simopt.core.records import Document, StudyRecord
from simopt.report.studies import (
    SET,
    frame,
    headline,
    metric_of,
    results,
    text,
)
from simopt.report.tables import MOST_ROWS, Table


def table(study: StudyRecord, plain: bool = False) -> tuple[list[str], list[list[str]]]:
    """The header and the cells of the headline metric. If `plain`, figures are rounded and have their unit."""
    (name, metric), document = headline(study), study.document

    def shown(figure: Document | None, sign: str = "") -> str:
        if figure is None:
            return ""
        if plain and sign:
            change = metric.unit.say_change(figure["mean"], (figure["low"], figure["high"]))
            return f"+{change}" if figure["mean"] > 0 else change
        if plain:
            return metric.unit.say_interval(Interval(figure["mean"], figure["low"], figure["high"]))
        mean, low, high = (f"{figure[key]:{sign},.{metric.unit.decimals}f}" for key in ("mean", "low", "high"))
        return mean if low == high else f"{mean} ({low} to {high})"

    if study.kind == "compare":
        gaps = {each["policy"]: each for each in document["differences"] if each["metric"] == name}
        sign = -1 if metric.more_is_better else 1
        ranked = sorted(
            results(study),
            key=lambda each: sign * found["mean"] if (found := replayed_figure(each, name)) else float("inf"),
        )
        rows = [
            [
                each["policy"],
                shown(replayed_figure(each, name)) or "overloaded",
                shown(gaps.get(each["policy"]), "+"),
                "best" if each["policy"] in document["best"] else "",
            ]
            for each in ranked
        ]
        return ["policy", name, "difference", ""], rows
    points = document["points"]
    if study.kind == "stress":
        rows = [["unchanged", "", shown(figure_of(document["baseline"], name)) or "none", ""]]
        for point in points:
            ((key, value),) = point["set"].items()
            lost = _regret(study, point.get("regret"), plain)
            rows.append([key, text(value), shown(figure_of(point["result"], name)) or "none", lost])
        return ["key", "value", name, "regret"], rows
    rows = [
        [
            *map(text, point["set"].values()),
            "overloaded" if is_overloaded(point["result"]) else shown(figure_of(point["result"], name)),
            _outcome(point),
        ]
        for point in points
    ]
    return [*points[0]["set"], name, "enough" if "limit" in document else "status"], rows


def _outcome(point: Document) -> str:
    if point["result"] is None:
        return "no plan"
    if "meets_limit" in point:
        return {True: "yes", False: "no", None: "not known"}[point["meets_limit"]]
    return str(point["result"]["status"])


def side_by_side(study: StudyRecord, plain: bool = False) -> tuple[list[str], list[list[str]]]:
    """A comparison's every metric, cost included, with a column for each plan."""
    found, rows = results(study), []
    for name in dict.fromkeys([headline(study)[0], *(name for result in found for name in result["metrics"])]):
        metric, figures = metric_of(study, name), [figure_of(result, name) for result in found]
        means = [figure["mean"] for figure in figures if figure]
        is_replayed = any(replayed_figure(result, name) for result in found)
        called = (metric.label if plain else name) + ("" if is_replayed or isinstance(metric, Cost) else " (model)")
        say = partial(metric.unit.say, like=min(filter(None, means), default=0)) if plain else metric.unit.show
        rows.append([called, *(say(figure["mean"]) if figure else "" for figure in figures)])
    return ["Metric" if plain else "metric", *(result["policy"] for result in found)], rows


def _regret(study: StudyRecord, regret: Document | None, plain: bool) -> str:
    if not regret:
        return ""
    if plain:
        return study.case.problem.metrics[regret["metric"]].unit.say_change(regret["mean"])
    amount = f"{regret['mean']:.3g}"
    return amount if regret["metric"] == headline(study)[0] else f"{amount} {regret['metric']}"


def page_table(study: StudyRecord) -> Table:
    (name, metric), (header, rows) = headline(study), table(study, plain=True)
    words = {name: metric.label, "policy": "Plan", "regret": "Gain from planning again"}
    words |= {title: title.capitalize() for title in ("difference", "key", "value", "status", "enough")}
    keys = len(header) - 2 if study.kind == "sweep" else 0
    titles = [*header[:keys], *(words.get(title, title) for title in header[keys:])]
    return _cut("The figures", titles, rows).without_empty_columns()


def every_metric(study: StudyRecord) -> Table:
    if study.kind == "compare":
        return Table("Every metric", *side_by_side(study, plain=True))
    metrics = {name: metric_of(study, name) for name in study.case.problem.metrics}
    everything = frame(study).head(MOST_ROWS + 1)
    names = [name for name in everything if name not in ("plan", "best", "status", "regret", "reason", "meets_limit")]
    columns = [
        ["" if pd.isna(value) else metrics[name].unit.say(value) if name in metrics else text(value) for value in cells]
        for name, cells in ((str(name), everything[name].tolist()) for name in names)
    ]
    header = [metrics[name].label if name in metrics else name.removeprefix(SET) for name in map(str, names)]
    return _cut("Every metric", header, [list(row) for row in zip(*columns, strict=True)])


def _cut(title: str, header: list[str], rows: list[list[str]]) -> Table:
    return Table(title, header, rows[:MOST_ROWS], f"The first {MOST_ROWS} rows." if len(rows) > MOST_ROWS else "")
