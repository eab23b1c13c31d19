"""The figures and the table that test a plan's predictions and assumptions, whatever its problem."""

from collections.abc import Mapping

from simopt.charts.figures import PALE, Figure, intervals, titled
from simopt.core.metrics import Interval, Metric
from simopt.core.records import Document, Effect, Finding, ResultRecord
from simopt.report.changes import is_clear, way
from simopt.report.tables import Table
from simopt.words import capitalised


def verdicts(found: Document, metrics: Mapping[str, Metric], tolerance: float) -> list[Figure]:
    """Each metric in units of its own band, so that all fit one axis."""
    rows = []
    for name, each in found.items():
        if "modelled" in each:
            width = metrics[name].unit.margin(each["predicted"], tolerance)
            apart = Interval(**{key: (value - each["predicted"]) / width for key, value in each["modelled"].items()})
            rows.append((f"{metrics[name].label}: {each['verdict']}", apart))
    if not rows:
        return []
    reach = 1.1 * max(1.5, *(abs(end) for _, each in rows for end in (each.low, each.high)))
    band = {"type": "rect", "x0": -1, "x1": 1, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    ticks = {"tickvals": [-1, 0, 1], "ticktext": ["lower limit", "predicted", "upper limit"]} if reach < 2.5 else {}
    axis = titled("Replayed less predicted, in tolerances", range=[-reach, reach], **ticks)
    spec, height = intervals(rows, axis, shapes=[band | {"fillcolor": PALE, "line": {"width": 0}}])
    caption = (
        f"Each dot is a replayed figure, with its 95% interval. The band is the tolerance: {100 * tolerance:g}% of the "
        "prediction, or more where that would be too small to matter. An interval inside the band confirms the "
        "prediction, and one that misses the band refutes it."
    )
    return [Figure("verdicts", "Predicted against replayed, in the model's world", caption, spec, height)]


def assumptions(result: ResultRecord) -> list[Figure]:
    effects = [each for each in result.effects if each.metric == result.effects[0].metric]
    rows = [(_called(each), each.change) for each in effects if each.change]
    if not rows:
        return []
    metric = result.case.metric_in_replay(effects[0].metric)
    spec, height = intervals(
        [(name, metric.unit.scaled(change)) for name, change in rows],
        titled(metric.unit.titled("Change", is_change=True), rangemode="tozero"),
    )
    caption = f"{metric.label}: the change when each assumption is dropped alone, with its 95% interval."
    if len(rows) < len(effects):
        caption += " One that overloads the service is left out."
    return [Figure("assumptions", "What each assumption does", caption, spec, height)]


def _called(effect: Effect) -> str:
    label = capitalised(effect.assumption.label)
    return label if effect.finding is Finding.MATTERS else f"{label}: {effect.finding.value}"


def metrics_table(result: ResultRecord, found: Document) -> Table:
    """The objective comes first."""
    metrics, today, rows = result.problem.metrics, result.today, []
    before = today.prediction.metrics if today.prediction and not result.is_todays_plan else {}
    for name in sorted(found, key=lambda name: name != result.problem.objective):
        metric, each = metrics[name], found[name]
        like = each["predicted"] if "predicted" in each else each["realistic"]["mean"]
        modelled, realistic = (
            metric.unit.say_interval(Interval(**each[key]), like if key == "modelled" else None) if key in each else ""
            for key in ("modelled", "realistic")
        )
        predicted = metric.unit.say(like) if "predicted" in each else ""
        if "own_prediction" in each:
            predicted += "*"
        now = metric.unit.say(before[name], like) if name in before else ""
        rows.append([metric.label, now, predicted, modelled, each.get("verdict", ""), realistic])
    header = ["Metric", "Today, predicted", "Predicted", "Replayed", "Verdict", "Realistic"]
    return Table("Metrics", header, rows).without_empty_columns()


def beside_today(result: ResultRecord) -> Table | None:
    """Every replayed metric, today and under the plan. The headline's comes first."""
    if result.is_todays_plan or not result.today.changes:
        return None
    rows = []
    for name in sorted(result.today.changes, key=lambda name: name != result.case.search_metric):
        metric, change = result.case.metric_in_replay(name), result.today.changes[name]
        gap, like = change.difference, min(change.before, change.after) or max(change.before, change.after)
        amount = ("+" if gap.mean > 0 else "") + metric.unit.say_change(gap.mean, (gap.low, gap.high))
        finding = way(metric, gap.mean) if is_clear(gap) else "no clear change"
        if max(-gap.low, gap.high) < metric.unit.negligible:
            finding = "too small to matter"
        rows.append(
            [metric.label, metric.unit.say(change.before, like), metric.unit.say(change.after, like), amount, finding]
        )
    replay = "realistic replay" if result.realistic else "replay"
    note = f"From the {replay}, in which both plans meet the same random events. Brackets hold 95% intervals."
    return Table("Today and the plan", ["Metric", "Today", "The plan", "Change", "Finding"], rows, note)
