"""The figures in a study's document."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from simopt.metrics import Metric
from simopt.words import joined

if TYPE_CHECKING:
    from simopt.studies.study import Study

Document = Mapping[str, Any]
OVERLOADED = "The plan is overloaded in [reality]."
SET = "set."


def results(study: "Study") -> list[Document]:
    return [result for _, result in named_results(study)]


def named_results(study: "Study") -> list[tuple[str, Document]]:
    """Each with its policy or its setting."""
    document = study._document
    if study.kind == "compare":
        return [(result["policy"], result) for result in document["results"]]
    found = [(setting_of(point), point["result"]) for point in document["points"]]
    return [(name, result) for name, result in [("the unchanged case", document.get("baseline")), *found] if result]


def warnings(study: "Study") -> list[str]:
    """Each once, and after the plans or points that have it unless all do."""
    found = named_results(study)
    holders: dict[str, list[str]] = {}
    for name, result in found:
        for warning in dict.fromkeys(result["warnings"]):
            holders.setdefault(warning, []).append(name)
    return [f"For {joined(names, 3)}: " * (len(names) < len(found)) + warning for warning, names in holders.items()]


def _has_reality(result: Document) -> bool:
    return "realistic_replications" in result["provenance"]


def is_overloaded(result: Document | None) -> bool:
    """In the realistic replay. Its modelled figures must not then stand among other plans' realistic ones."""
    return result is not None and _has_reality(result) and not result["provenance"]["realistic_replications"]


def replayed_figure(result: Document, metric: str) -> Document | None:
    """Realistic if the case has a reality, and else as modelled."""
    return result["metrics"].get(metric, {}).get("realistic" if _has_reality(result) else "modelled")


def figure_of(result: Document | None, metric: str) -> Document | None:
    """The best figure that a result has for a metric."""
    own = result["metrics"].get(metric, {}) if result and not is_overloaded(result) else {}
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
        name, metric = headline(study)
        said = [metric.show(figure["mean"]) for each in results(study) if (figure := figure_of(each, name))]
        return f"for the {'first' if len(set(said)) == 1 < len(said) else 'best'} point, {setting_of({'set': setting})}"
    return "for the unchanged case" if study.kind == "stress" else f"for the best plan, {result.get('policy')}"


def text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def frame(study: "Study") -> pd.DataFrame:
    def figures(result: Document | None) -> dict[str, Any]:
        if result is None:
            return {}
        means = {name: figure["mean"] for name in result["metrics"] if (figure := figure_of(result, name))}
        reason = {"reason": OVERLOADED} if is_overloaded(result) else {}
        return {"status": result["status"], **means, "plan": json.dumps(result["plan"], ensure_ascii=False), **reason}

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
        # Some keys have the name of a metric.
        setting = {SET * (key in study._case._problem.metrics) + key: value for key, value in setting.items()}
        regret = {"regret": point["regret"]["mean"]} if point.get("regret") else {}
        rows.append(
            setting | figures(point["result"]) | regret | ({"reason": point["reason"]} if "reason" in point else {})
        )
    return pd.DataFrame(rows)


def setting_of(point: Document) -> str:
    return ", ".join(f"{key} = {text(value)}" for key, value in point["set"].items())
