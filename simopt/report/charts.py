"""Each study's chart, as Plotly's JSON."""

from typing import TYPE_CHECKING, Any

from simopt.report import studies
from simopt.report.maps import BLUE, FONT, NAVY, Figure, Trace, label
from simopt.report.studies import Document

if TYPE_CHECKING:
    from simopt.studies.study import Study


def charts(study: "Study") -> list[Figure]:
    name, metric = studies.headline(study)
    axis = f"{metric.label} ({metric.unit.symbol})" if metric.unit.symbol else metric.label
    draw = {"compare": _differences, "stress": _tornado, "sweep": _curves}[study.kind]
    return draw(study._document, name, axis)


def _figure(title: str, caption: str, data: list[Trace], x: str, y: dict[str, Any], **layout: Any) -> Figure:
    axes = {"xaxis": {"title": {"text": x}, "automargin": True}, "yaxis": {"automargin": True, **y}}
    return Figure(title, caption, {"data": data, "layout": {"font": FONT, "margin": {"t": 10}, **axes, **layout}})


def _errors(figures: list[Document]) -> dict[str, Any]:
    return {
        "array": [each["high"] - each["mean"] for each in figures],
        "arrayminus": [each["mean"] - each["low"] for each in figures],
    }


def _differences(document: Document, name: str, axis: str) -> list[Figure]:
    gaps = sorted((each for each in document["differences"] if each["metric"] == name), key=lambda each: -each["mean"])
    if not gaps:
        return []
    dots = {"type": "scatter", "mode": "markers", "marker": {"color": NAVY, "size": 10}, "error_x": _errors(gaps)}
    dots |= {"x": [each["mean"] for each in gaps], "y": [label(each["policy"]) for each in gaps]}
    caption = f"Each plan less {gaps[0]['against']}, on the same random events, with its 95% interval."
    figure = _figure("Differences", caption, [dots], f"Difference in: {axis}", {"type": "category"})
    figure.spec["layout"]["xaxis"]["rangemode"] = "tozero"
    return [figure]


def _tornado(document: Document, name: str, axis: str) -> list[Figure]:
    base = studies.figure_of(document["baseline"], name)
    moves: dict[str, list[tuple[object, float]]] = {}
    for point in document["points"]:
        if base and (figure := studies.figure_of(point["result"], name)):
            ((key, value),) = point["set"].items()
            moves.setdefault(key, []).append((value, figure["mean"] - base["mean"]))
    if base is None or len({key for point in document["points"] for key in point["set"]}) == 1:
        return _curves(document, name, axis) if base or len(moves) == 1 else []
    # The widest swing on top, and the longest bar of each key first, so that it hides none.
    keys = sorted(moves, key=lambda key: max(abs(change) for _, change in moves[key]))
    bars = [(key, *move) for key in keys for move in sorted(moves[key], key=lambda move: -abs(move[1]))]
    trace = {
        "type": "bar",
        "orientation": "h",
        "base": base["mean"],
        "y": [label(key) for key, _, _ in bars],
        "x": [change for _, _, change in bars],
        "text": [label(studies.text(value)) for _, value, _ in bars],
        "marker": {"color": ["#e08214" if change > 0 else BLUE for _, _, change in bars]},
    }
    caption = "Each bar runs from the unchanged case to the figure at the value written on it, one key at a time."
    return [_figure("What moves it most", caption, [trace], axis, {"type": "category"}, barmode="overlay")]


def _curves(document: Document, name: str, axis: str) -> list[Figure]:
    """The first key runs along the axis, and each combination of the others is a curve."""
    first, *others = document["points"][0]["set"]
    curves: dict[str, list[tuple[Any, Document]]] = {}
    for point in document["points"]:
        if figure := studies.figure_of(point["result"], name):
            value, legend = (
                point["set"][first],
                ", ".join(f"{key} = {studies.text(point['set'][key])}" for key in others),
            )
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            curves.setdefault(label(legend), []).append((value if is_number else label(studies.text(value)), figure))
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": legend,
            "x": [value for value, _ in points],
            "y": [figure["mean"] for _, figure in points],
            "error_y": {"width": 0, **_errors([figure for _, figure in points])},
        }
        for legend, points in curves.items()
    ]
    colours = [NAVY, "#e08214", BLUE, "#7d1d3f", "#8073ac", "#7b8491"]
    caption = "Replayed figures have their 95% intervals. A point with no plan is left out."
    return (
        [_figure(f"By {first}", caption, data, label(first), {"title": {"text": axis}}, colorway=colours)]
        if data
        else []
    )
