"""A study as a table and in sentences, for the terminal and the page alike."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from simopt.cases.faults import counted
from simopt.metrics import Metric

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
    """The metric that the study is told by: the objective, unless the realistic replay lacks it."""
    found = results(study)
    name = study._document.get("ranked_by") or study._case._named.objective
    if study.kind == "stress" and not all(replayed_figure(result, name) for result in found):
        name = "survival"
    return name, study._case._problem.metrics[name]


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


def table(study: "Study") -> tuple[list[str], list[list[str]]]:
    """The header and the cells of the headline metric."""
    (name, metric), document = headline(study), study._document

    def shown(figure: Document | None, sign: str = "") -> str:
        if figure is None:
            return ""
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


def sentences(study: "Study") -> list[str]:
    document, (name, _) = study._document, headline(study)
    found = results(study)
    if study.kind == "compare":
        best, gaps = document["best"], document["differences"]
        verdict = f"{best[0]} is best" if len(best) == 1 else f"The data cannot tell {', '.join(best)} from the best"
        lines = [f"{verdict} on {name}." if best else "No plan can carry the demand of [reality]."]
        if gaps:
            evidence = counted(document["paired_replications"], "replication")
            lines.append(f"Differences are from {gaps[0]['against']}, on the same random events in {evidence}.")
        lines += [f"{policy} is left out: {reason}" for policy, reason in document["skipped"].items()]
    else:
        lines = [f"At {_setting(point)}: {point['reason']}" for point in document["points"] if point["result"] is None][
            :5
        ]
    if study.kind == "stress":
        regrets = [point for point in document["points"] if point.get("regret")]
        clear = [_setting(point) for point in regrets if point["regret"]["low"] > 0]
        if regrets:
            lines.append(
                f"Planning again would have done clearly better at {'; '.join(clear) or 'none of these points'}."
            )
        for metric, threshold in document.get("limit", {}).items():
            key, crossing = next(iter(document["points"][0]["set"])), document["breaks_at"]
            where = (
                "does not cross {} over these values" if crossing is None else f"crosses {{}} at {key} = {crossing:.4g}"
            )
            lines.append(f"The replayed {metric} {where.format(f'{threshold:g}')}.")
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


def _setting(point: Document) -> str:
    return ", ".join(f"{key} = {text(value)}" for key, value in point["set"].items())
