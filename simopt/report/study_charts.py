"""Each study's chart."""

from typing import Any

from simopt.charts.figures import BLUE, ORANGE, ROW_PIXELS, Figure, chart, error_bars, intervals, label, titled
from simopt.core.documents import (
    figure_of,
)
from simopt.core.metrics import Interval, Metric
from simopt.core.records import Document, StudyRecord
from simopt.report import studies


def charts(study: StudyRecord) -> list[Figure]:
    draw = {"compare": _differences, "stress": _tornado, "sweep": _curves}[study.kind]
    return draw(study.document, *studies.headline(study))


def _axis(metric: Metric) -> dict[str, Any]:
    """An axis has room for the label only as far as its first qualification."""
    return titled(metric.unit.titled(metric.label.split(",")[0].split(" of the ")[0]))


def _scaled(figure: Document, metric: Metric) -> Interval:
    return metric.unit.scaled(Interval(figure["mean"], figure["low"], figure["high"]))


def _differences(document: Document, name: str, metric: Metric) -> list[Figure]:
    gaps = [each for each in document["differences"] if each["metric"] == name]
    if not gaps:
        return []
    against = gaps[0]["against"]
    rows = [(against, Interval(0, 0, 0)), *((each["policy"], _scaled(each, metric)) for each in gaps)]
    rows.sort(key=lambda row: row[1].mean, reverse=metric.more_is_better)
    spec, height = intervals(
        rows, titled(metric.unit.titled(f"Difference from {against}", is_change=True), rangemode="tozero")
    )
    caption = f"{metric.label}, on the same random events, with 95% intervals. The best plan is on top."
    return [Figure("study", "The plans side by side", caption, spec, height)]


def _tornado(document: Document, name: str, metric: Metric) -> list[Figure]:
    base = figure_of(document["baseline"], name)
    moves: dict[str, list[tuple[object, float]]] = {}
    for point in document["points"]:
        if base and (figure := figure_of(point["result"], name)):
            ((key, value),) = point["set"].items()
            moves.setdefault(key, []).append((value, metric.unit.scale * (figure["mean"] - base["mean"])))
    if len({key for point in document["points"] for key in point["set"]}) == 1:
        return _curves(document, name, metric)
    if base is None or not moves:
        return []
    # The widest swing on top, and the longest bar of each key first, so that it hides none.
    keys = sorted(moves, key=lambda key: max(abs(change) for _, change in moves[key]))
    bars = [(key, *move) for key in keys for move in sorted(moves[key], key=lambda move: -abs(move[1]))]
    trace = {
        "type": "bar",
        "orientation": "h",
        "base": metric.unit.scale * base["mean"],
        "y": [label(key.removeprefix("reality.")) + " " for key, _, _ in bars],
        "x": [change for _, _, change in bars],
        "text": [label(studies.text(value)) for _, value, _ in bars],
        "marker": {"color": [BLUE if (change > 0) == metric.more_is_better else ORANGE for _, _, change in bars]},
        "cliponaxis": False,
        "textangle": 0,
    }
    caption = (
        f"{metric.label}. Each bar runs from the unchanged case to the figure at the value written on it, one key at "
        "a time. Orange is worse, and blue better."
    )
    spec = chart([trace], _axis(metric), {"type": "category"}, barmode="overlay", bargap=0.4)
    return [Figure("study", "What moves it most", caption, spec, 80 + ROW_PIXELS * len(keys))]


def _curves(document: Document, name: str, metric: Metric) -> list[Figure]:
    """The first key runs along the axis, and each combination of the others is a curve."""
    first, *others = document["points"][0]["set"]
    curves: dict[str, list[tuple[Any, Interval]]] = {}
    for point in document["points"]:
        if figure := figure_of(point["result"], name):
            value = point["set"][first]
            legend = ", ".join(f"{key} = {studies.text(point['set'][key])}" for key in others)
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            along = value if is_number else label(studies.text(value))
            curves.setdefault(label(legend), []).append((along, _scaled(figure, metric)))
    if not curves:
        return []
    symbols = ("circle", "square", "diamond", "triangle-up", "x")
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": legend,
            "marker": {"size": 8, "symbol": symbols[number % len(symbols)]},
            "x": [value for value, _ in points],
            "y": [figure.mean for _, figure in points],
            "error_y": error_bars([figure for _, figure in points]),
        }
        for number, (legend, points) in enumerate(curves.items())
    ]
    along = list(dict.fromkeys(value for points in curves.values() for value, _ in points))
    across = titled(first, zeroline=False, **({"tickvals": along} if len(along) <= 12 else {}))
    limits = [metric.unit.scale * value for key, value in document.get("limit", {}).items() if key == name]
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": ORANGE, "dash": "dash"}}
    spec = chart(data, across, _axis(metric), shapes=[rule | {"y0": limit, "y1": limit} for limit in limits])
    caption = f"{metric.label}. Replayed figures have their 95% intervals. A point with no plan is left out."
    if limits:
        caption += " The dashed line is the limit."
    return [Figure("study", f"By {first}", caption, spec, 380)]
