"""A result in words and rounded figures, for the terminal and the page alike."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from simopt.core.documents import (
    metrics_of,
)
from simopt.core.metrics import Interval, Metric
from simopt.core.records import Effect, ResultRecord
from simopt.words import counted, joined

# A route through a city lists hundreds of roads. The CSV and the JSON have them all.
LONGEST_CELL = 80


@dataclass(frozen=True)
class MetricRow:
    name: str
    is_objective: bool
    predicted: str
    replayed: str = ""
    interval: str = ""
    verdict: str = ""


class RealisticRow(NamedTuple):
    name: str
    predicted: str
    realistic: str
    interval: str


def metric_rows(result: ResultRecord) -> list[MetricRow]:
    rows = []
    for name, figures in metrics_of(result).items():
        if "predicted" in figures:
            metric = result.problem.metrics[name]
            cells = [metric.unit.show(figures["predicted"]) + ("*" if "own_prediction" in figures else "")]
            if replayed := figures.get("modelled"):
                mean, low, high = (metric.unit.show(replayed[key]) for key in ("mean", "low", "high"))
                cells += [mean, f"{low}-{high}", figures["verdict"]]
            rows.append(MetricRow(name, name == result.problem.objective, *cells))
    return rows


def realistic_rows(result: ResultRecord) -> list[RealisticRow]:
    rows = []
    for name, figures in metrics_of(result).items():
        if "realistic" in figures:
            metric = result.problem.metrics[name]
            mean, low, high = (metric.unit.show(figures["realistic"][key]) for key in ("mean", "low", "high"))
            predicted = metric.unit.show(figures["predicted"]) if "predicted" in figures else ""
            rows.append(RealisticRow(name, predicted, mean, f"{low}-{high}"))
    return rows


def what_matters(result: ResultRecord) -> list[str]:
    """For each ranked metric, a sentence on the largest effects, and on those that cannot be told from nothing."""
    sentences = []
    for name in dict.fromkeys(effect.metric for effect in result.effects):
        metric, effects = result.problem.metrics[name], [each for each in result.effects if each.metric == name]
        idle = [each for each in effects if each.change and not shows(each.change, metric.unit.negligible)]
        clauses = [_clause(each, metric) for each in effects if each not in idle][:3]
        if idle:
            subject = joined([each.assumption.label for each in idle], most=len(idle))
            clauses.append(f"{subject} {'makes' if len(idle) == 1 else 'make'} no clear difference")
        sentences.append(f"For {name}, taken one at a time: {'; '.join(clauses)}.")
    return sentences


def shows(change: Interval, negligible: float) -> bool:
    return abs(change.mean) >= negligible and not change.low <= 0 <= change.high


def _clause(effect: Effect, metric: Metric) -> str:
    label, _, needs = effect.assumption
    subject = f"{label} (with {' and '.join(needs)})" if needs else label
    if effect.change is None:
        return f"{subject} overloads the service"
    amount = f"{metric.unit.show(abs(effect.change.mean))} {metric.unit.symbol}".strip()
    return f"{subject} {'adds' if effect.change.mean > 0 else 'takes off'} {amount}"


def plan_sentence(result: ResultRecord) -> str:
    gap = f" The gap is {result.decision.gap:.2%}." if result.decision.gap else ""
    return f"{result.problem.describe_plan(result.decision.plan)} {result.decision.basis}{gap}"


def verdict_sentences(result: ResultRecord, plain: bool = False) -> list[str]:
    """If `plain`, metrics go by their labels."""
    metrics, problem, method = metrics_of(result), result.problem, result.prediction.method
    called = {name: f"“{metric.label}”" if plain else name for name, metric in problem.metrics.items()}
    sentences = [
        f"* A claim. For {called[name]}, the {method} method gives {problem.metrics[name].unit.show(own)}."
        for name, figures in metrics.items()
        if (own := figures.get("own_prediction")) is not None
    ]
    replayed = result.modelled
    if replayed is None:
        return [*sentences, "These are predictions only: the plan has not been replayed."]
    evidence = (
        f"at a tolerance of {100 * result.options.tolerance:g}%, "
        f"over {counted(replayed.events, problem.event_noun)} in {counted(replayed.replications, 'replication')}"
    )
    if result.confirmed:
        return [*sentences, f"The replay confirms every prediction {evidence}.", *_only_drawn(result)]
    findings = [
        f"{verb} {', '.join(names)}"
        for kind, verb in (("refuted", "refutes"), ("inconclusive", "cannot settle"))
        if (names := [called[name] for name, verdict in replayed.verdicts.items() if verdict == kind])
    ]
    sentences.append(f"The replay {' and '.join(findings)}, {evidence}.")
    sentences += _only_drawn(result)
    if "inconclusive" in replayed.verdicts.values() and not replayed.doubt:
        sentences.append("More replications (--replications) would narrow the intervals.")
    return sentences


def _only_drawn(result: ResultRecord) -> list[str]:
    if not (result.modelled and (draws := result.modelled.draws)):
        return []
    return [f"Another {draws:,} outcomes were only drawn, on those same {result.problem.event_noun}s."]


def cells(table: pd.DataFrame) -> list[list[str]]:
    """A table's cells as text, with figures rounded and missing ones left empty."""

    def text(value: object, decimals: int) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, str):
            return value if len(value) <= LONGEST_CELL else f"{value[: LONGEST_CELL - 3]}..."
        return "" if value != value or value is None else f"{value:,.{decimals}f}"

    columns = []
    for _, column in table.items():
        decimals = 3 if any(isinstance(value, float) and value % 1 > 0 for value in column) else 0
        columns.append([text(value, decimals) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]
