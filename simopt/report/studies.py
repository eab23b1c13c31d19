"""A study as a table and in sentences, for the terminal and the page alike."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from simopt.cases.faults import counted, joined
from simopt.metrics import Metric
from simopt.report.tables import MOST_ROWS, Table
from simopt.studies.intervals import Interval

if TYPE_CHECKING:
    from simopt.studies.study import Study

Document = Mapping[str, Any]


def results(study: "Study") -> list[Document]:
    document = study._document
    return document.get("results") or [point["result"] for point in document["points"] if point["result"]]


def replayed_figure(result: Document, metric: str) -> Document | None:
    """Realistic if the case has a reality, and else as modelled."""
    has_reality = any("realistic" in each for each in result["metrics"].values())
    return result["metrics"].get(metric, {}).get("realistic" if has_reality else "modelled")


def figure_of(result: Document | None, metric: str) -> Document | None:
    """The best figure that a result has for a metric."""
    own = result["metrics"].get(metric, {}) if result else {}
    predicted = dict.fromkeys(("mean", "low", "high"), own["predicted"]) if "predicted" in own else None
    return own.get("realistic") or own.get("modelled") or predicted


def headline(study: "Study") -> tuple[str, Metric]:
    """The metric that the study is told by: its limit's, or the objective unless the realistic replay lacks it."""
    found = results(study)
    name = study._document.get("ranked_by") or study._case._named.objective
    name = next(iter(study._document.get("limit", ())), name)
    if study.kind == "stress" and not all(replayed_figure(result, name) for result in found):
        name = "survival"
    return name, study._case._problem.metrics[name]


def featured(study: "Study") -> tuple[Document, Document] | None:
    """The setting and the result that stand for the study: the best plan, or in a stress test the unchanged case."""
    document, (name, metric) = study._document, headline(study)
    if study.kind == "stress":
        return ({}, document["baseline"]) if document["baseline"] else None
    found: list[tuple[Document, Document]]
    if study.kind == "compare":
        found = [({}, result) for result in document["results"] if result["policy"] in document["best"]]
    else:
        found = [(point["set"], point["result"]) for point in document["points"]]
    sign = -1 if metric.more_is_better else 1
    scored = [(sign * figure["mean"], pair) for pair in found if (figure := figure_of(pair[1], name))]
    # Of equals, the first.
    return min(scored, key=lambda each: round(each[0], 9))[1] if scored else None


def featured_name(study: "Study") -> str:
    setting, result = featured(study) or ({}, {})
    if study.kind == "sweep":
        return f"for the best point, {setting_of({'set': setting})}"
    return "for the unchanged case" if study.kind == "stress" else f"for the best plan, {result.get('policy')}"


def text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def frame(study: "Study") -> pd.DataFrame:
    def figures(result: Document | None) -> dict[str, Any]:
        if result is None:
            return {}
        means = {name: figure["mean"] for name in result["metrics"] if (figure := figure_of(result, name))}
        return {"status": result["status"], **means, "plan": json.dumps(result["plan"], ensure_ascii=False)}

    document = study._document
    if study.kind == "compare":
        best = document["best"]
        return pd.DataFrame(
            {"policy": each["policy"], "best": each["policy"] in best, **figures(each)} for each in results(study)
        )
    rows = []
    for point in document["points"]:
        setting = {key: text(value) if isinstance(value, list | dict) else value for key, value in point["set"].items()}
        if study.kind == "stress":
            setting = {"key": next(iter(setting)), "value": next(iter(setting.values()))}
        regret = {"regret": point["regret"]["mean"]} if point.get("regret") else {}
        rows.append(
            setting | figures(point["result"]) | regret | ({"reason": point["reason"]} if "reason" in point else {})
        )
    return pd.DataFrame(rows)


def table(study: "Study", plain: bool = False) -> tuple[list[str], list[list[str]]]:
    """The header and the cells of the headline metric. If `plain`, figures are rounded and have their unit."""
    (name, metric), document = headline(study), study._document

    def shown(figure: Document | None, sign: str = "") -> str:
        if figure is None:
            return ""
        if plain and sign:
            return "+" * (figure["mean"] > 0) + metric.say_change(figure["mean"], (figure["low"], figure["high"]))
        if plain:
            return metric.say_interval(Interval(figure["mean"], figure["low"], figure["high"]))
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
                "best" * (each["policy"] in document["best"]),
            ]
            for each in ranked
        ]
        return ["policy", name, "difference", ""], rows
    points = document["points"]
    if study.kind == "stress":
        rows = [["unchanged", "", shown(figure_of(document["baseline"], name)) or "none", ""]]
        for point in points:
            ((key, value),) = point["set"].items()
            regret = point.get("regret") or {}
            lost = f"{regret['mean']:.3g}" + f" {regret['metric']}" * (regret["metric"] != name) if regret else ""
            if plain and regret:
                lost = study._case._problem.metrics[regret["metric"]].say_change(regret["mean"])
            rows.append([key, text(value), shown(figure_of(point["result"], name)) or "none", lost])
        return ["key", "value", name, "regret"], rows
    rows = [
        [
            *map(text, point["set"].values()),
            shown(figure_of(point["result"], name)),
            (point["result"] or {}).get("status", "no plan"),
        ]
        for point in points
    ]
    return [*points[0]["set"], name, "status"], rows


def page_table(study: "Study") -> Table:
    (name, metric), (header, rows) = headline(study), table(study, plain=True)
    words = {name: metric.label, "policy": "Plan", "regret": "Gain from planning again"}
    words |= {title: title.capitalize() for title in ("difference", "key", "value", "status")}
    return _cut("The figures", [words.get(title, title) for title in header], rows).without_empty_columns()


def every_metric(study: "Study") -> Table:
    metrics, everything = study._case._problem.metrics, frame(study).head(MOST_ROWS + 1)
    names = [name for name in everything if name not in ("plan", "best", "status", "regret", "reason")]
    columns = [
        ["" if pd.isna(value) else metrics[name].say(value) if name in metrics else text(value) for value in cells]
        for name, cells in ((str(name), everything[name].tolist()) for name in names)
    ]
    header = [metrics[name].label if name in metrics else name for name in map(str, names)]
    return _cut("Every metric", header, [list(row) for row in zip(*columns, strict=True)])


def _cut(title: str, header: list[str], rows: list[list[str]]) -> Table:
    return Table(title, header, rows[:MOST_ROWS], f"The first {MOST_ROWS} rows." * (len(rows) > MOST_ROWS))


def findings(study: "Study", plain: bool = False) -> list[str]:
    """If `plain`, metrics go by their labels."""
    document, (name, metric) = study._document, headline(study)
    called = f"“{metric.label}”" if plain else name
    if study.kind == "compare":
        best, gaps = document["best"], document["differences"]
        verdict = f"{best[0]} is best" if len(best) == 1 else f"The data cannot tell {', '.join(best)} from the best"
        if plain:
            verdict = (
                f"The plan {verdict}" if len(best) == 1 else f"The plans {joined(best)} are best, or too close to call,"
            )
        lines = [f"{verdict} on {called}." if best else "No plan can carry the demand of [reality]."]
        if gaps:
            evidence = counted(document["paired_replications"], "replication")
            lines.append(f"Differences are from {gaps[0]['against']}, on the same random events in {evidence}.")
        lines += [f"{policy} is left out: {reason}" for policy, reason in document["skipped"].items()]
    else:
        failed = [point for point in document["points"] if point["result"] is None]
        lines = _span(document, name, metric) * plain + [
            f"At {setting_of(each)}: {each['reason']}" for each in failed[:5]
        ]
    if study.kind == "stress":
        regrets = [point for point in document["points"] if point.get("regret")]
        clear = [setting_of(point) for point in regrets if point["regret"]["low"] > 0]
        if regrets:
            lines.append(
                f"Planning again would have done clearly better at {'; '.join(clear) or 'none of these points'}."
            )
        for threshold in document.get("limit", {}).values():
            key, crossing = next(iter(document["points"][0]["set"])), document["breaks_at"]
            where = (
                "does not cross {} over these values" if crossing is None else f"crosses {{}} at {key} = {crossing:.4g}"
            )
            lines.append(f"The replayed {called} {where.format(metric.say(threshold) if plain else f'{threshold:g}')}.")
    return lines


def _span(document: Document, name: str, metric: Metric) -> list[str]:
    found = [(figure["mean"], point) for point in document["points"] if (figure := figure_of(point["result"], name))]
    ends = [f"{metric.say(value)} at {setting_of(point)}" for value, point in sorted(found, key=lambda pair: pair[0])]
    return [f"The figure runs from {ends[0]}, to {ends[-1]}."] if len(ends) > 1 else [f"It is {end}." for end in ends]


def sentences(study: "Study") -> list[str]:
    lines, found = findings(study), results(study)
    verdicts = [each["verdict"] for result in found for each in result["metrics"].values() if "verdict" in each]
    if verdicts:
        reality = any("realistic" in each for result in found for each in result["metrics"].values())
        lines.append(
            f"The figures are replayed{' with [reality]' * reality}, with 95% intervals. Of the model's "
            f"{len(verdicts):,} predictions, {verdicts.count('confirmed'):,} are confirmed."
        )
    elif found:
        lines.append("The figures are predictions. --validate replays each plan.")
    return lines


def setting_of(point: Document) -> str:
    return ", ".join(f"{key} = {text(value)}" for key, value in point["set"].items())
