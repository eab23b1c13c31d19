"""The answer in plain words, with which a report opens."""

from typing import NamedTuple

from simopt.core.documents import (
    figure_of,
    is_overloaded,
    metrics_of,
)
from simopt.core.metrics import Metric
from simopt.core.records import Document, ResultRecord, StudyRecord, Today
from simopt.report import findings, studies, summary
from simopt.words import capitalised, paragraph

HELD = "Did the predictions hold?"
TODAY_OVERLOADED = "In the replay, today's plan is overloaded: it cannot carry the demand."


class Answer(NamedTuple):
    """One figure to remember, what it is, and a few headed sentences."""

    figure: str
    meaning: str
    parts: dict[str, str]

    @property
    def held(self) -> str:
        return self.parts[HELD]


def of_result(result: ResultRecord) -> Answer:
    problem, today = result.problem, result.today
    metric, value = result.problem.metrics[problem.objective], result.prediction.metrics[problem.objective]
    figure, meaning = metric.unit.say(value), f"{metric.label}, as predicted"
    if today.prediction and not result.is_todays_plan:
        figure = metric.unit.say_from(today.prediction.metrics[problem.objective], value, "→")
        meaning = f"{metric.label}, predicted for today and for the plan"
    parts = plan_parts(result) | {
        "What that gains": _gain(result, today),
        HELD: held(metrics_of(result)),
    }
    return Answer(figure, meaning, {**{k: v for k, v in parts.items() if v}, "What matters most": _matters(result)})


def against_today(result: ResultRecord) -> str:
    """For the terminal."""
    answer, gain = of_result(result), _gain(result, result.today)
    if gain and result.today.prediction is not None:
        gain = f"{answer.meaning}: {answer.figure.replace('→', 'to')}. {gain}"
    return gain.replace("\u00a0", " ").replace("−", "-")


def plan_parts(result: ResultRecord) -> dict[str, str]:
    problem, plan, today = result.problem, result.decision.plan, result.today
    parts = {"The plan": summary.plan_sentence(result)}
    if today.plan is None:
        return parts | {
            "In detail": paragraph(
                problem.describe_changes(None, plan), "The case has no plan of today to compare with."
            )
        }
    return parts | {"What changes from today": problem.describe_changes(today.plan, plan) or "Nothing."}


def _gain(result: ResultRecord, today: Today) -> str:
    if today.prediction is None:
        return f"Today's plan has no figures to compare with. {today.obstacle}" if today.obstacle else ""
    if result.is_todays_plan:
        return ""
    objective = result.problem.objective
    metric = result.problem.metrics[objective]
    before, after = today.prediction.metrics[objective], result.prediction.metrics[objective]
    share = f", or {abs(after / before - 1):.0%}" if before and abs(after / before - 1) >= 0.005 else ""
    modelled = (
        f"By the model it is {_way(metric, after - before)} by {metric.unit.say_change(abs(after - before))}{share}."
    )
    modelled = "By the model, nothing." if abs(after - before) <= 1e-9 * abs(before) else modelled
    # A plan may give up some of the objective to meet a service level that today's misses.
    missed = [f"Today's plan's {miss}" for miss in result.problem.missed_levels(today.prediction)]
    return " ".join([modelled, *_replayed_gain(result, today), *missed])


def _replayed_gain(result: ResultRecord, today: Today) -> list[str]:
    if today.overloaded:
        return [TODAY_OVERLOADED]
    if today.change is None or today.metric is None:
        return []
    metric, change, realistic = result.problem.metrics[today.metric], today.change, result.realistic
    subject = _subject(result, today.metric, "it")
    opening = f"In the {'realistic replay' if realistic else 'replay'}, on the same random events, {subject}"
    if change.low <= 0 <= change.high:
        return [f"{opening} cannot be told from today's."]
    low, high = sorted(map(abs, (change.low, change.high)))
    real = realistic.intervals.get(today.metric) if realistic else None
    levels = f", from about {metric.unit.say_from(real.mean - change.mean, real.mean)}" if real else ""
    return [
        f"{opening} is {_way(metric, change.mean)} by {metric.unit.say_change(abs(change.mean), (low, high))}{levels}."
    ]


def _way(metric: Metric, change: float) -> str:
    return "better" if (change > 0) == metric.more_is_better else "worse"


def _subject(result: ResultRecord, name: str, if_the_headline: str) -> str:
    """What a replayed figure is, where that is not what the headline's is."""
    problem, label = result.problem, result.problem.metrics[name].label
    if problem.assumptions and problem.assumptions.statistic:
        return problem.assumptions.statistic
    return if_the_headline if name == problem.objective else label[0].lower() + label[1:]


def held(*all_metrics: Document) -> str:
    verdicts = [verdict for metrics in all_metrics for verdict in studies.verdicts_in(metrics)]
    if not verdicts:
        return "Not tested: these are predictions, and nothing was replayed."
    if set(verdicts) == {"confirmed"}:
        return "Yes. A simulation that cannot see the model confirms every one."
    return f"{'No' if 'refuted' in verdicts else 'Not settled'}. {findings.tally(verdicts)}"


def _matters(result: ResultRecord) -> str:
    assumptions, metrics = result.problem.assumptions, result.problem.metrics
    if assumptions is None:
        return "No assumption was tested, since the case has no [reality] section."
    if result.realistic is None:
        return "No assumption was tested. simopt run does that."
    name, effects = assumptions.ranked_by[0], result.effects
    metric, real = metrics[name], result.realistic.intervals.get(name)
    subject = _subject(result, name, "the figure")
    whole = (
        f"With all of the case's assumptions dropped, {subject} is {metric.unit.say_interval(real)}."
        if real
        else "With all of the case's assumptions dropped, the service is overloaded."
    )
    if not effects:
        return f"{whole} simopt run ranks them."
    first = effects[0]
    assumption = capitalised(first.assumption.label)
    if first.change is None:
        return f"{assumption}, which alone overloads the service. {whole}"
    if real is None:
        return f"{whole} No one of them does that alone."
    if not summary.shows(first.change, metric.unit.negligible):
        return f"No one assumption makes a clear difference. {whole}"
    change = f"{_way(metric, first.change.mean)} by {metric.unit.say_change(abs(first.change.mean))}"
    return f"{assumption}, which alone makes {subject} {change}. {whole}"


def of_study(study: StudyRecord, featured: ResultRecord | None) -> Answer:
    (name, metric), document = studies.headline(study), study.document
    results, setting = studies.results(study), studies.featured(study)
    figure = figure_of(setting[1], name) if setting else None
    parts = {"The finding": " ".join(findings.findings(study, plain=True))}
    if featured:
        parts |= plan_parts(featured)
        parts["What that gains"] = _over_today(document, figure, name, metric) if study.kind == "compare" else ""
        if not parts["What that gains"] and name == featured.problem.objective:
            parts["What that gains"] = _gain(featured, featured.today)
    elif study.kind == "stress":
        problem = study.case.problem
        parts["The plan"] = problem.describe_plan(problem.read_plan(study.arguments["plan"], "the plan"))
    parts[HELD] = held(*(result["metrics"] for result in results)) if results else ""
    unranked = "This study ranks no assumptions. simopt run and simopt stress do."
    parts["What matters most"] = _widest_swing(document, name, metric) if study.kind == "stress" else unranked
    kinds = setting[1]["metrics"].get(name, {}) if setting else {}
    how = "in the realistic replay" if "realistic" in kinds else "replayed" if "modelled" in kinds else "predicted"
    if "realistic" in kinds and featured and (assumptions := featured.problem.assumptions) and assumptions.statistic:
        how = f"as {assumptions.statistic}"
    meaning = f"{metric.label}, {how}, {studies.featured_name(study)}" if figure else metric.label
    nothing = "Overloaded" if results or study.kind == "stress" else "No plan"
    return Answer(
        metric.unit.say(figure["mean"]) if figure else nothing, meaning, {k: v for k, v in parts.items() if v}
    )


def _over_today(document: Document, best: Document | None, name: str, metric: Metric) -> str:
    current = next((each for each in document["results"] if each["policy"] == "current"), None)
    if is_overloaded(current):
        return TODAY_OVERLOADED
    if best is None or (today := figure_of(current, name)) is None:
        return ""
    if "current" in document["best"]:
        return "Nothing clear on this figure: today's plan is among the best."
    change = best["mean"] - today["mean"]
    gain = f"{_way(metric, change)} by {metric.unit.say_change(abs(change))}"
    return f"The figure goes from today's {metric.unit.say_from(today['mean'], best['mean'])}, which is {gain}."


def _widest_swing(document: Document, name: str, metric: Metric) -> str:
    base = figure_of(document["baseline"], name)
    for point in document["points"]:
        if base and point.get("overloaded"):
            return f"At {studies.setting_of(point)}, the plan is overloaded."
    found = [(point, figure) for point in document["points"] if (figure := figure_of(point["result"], name))]
    if base is None or not found:
        return ""
    point, figure = max(found, key=lambda pair: abs(pair[1]["mean"] - base["mean"]))
    moved = metric.unit.say_from(base["mean"], figure["mean"])
    return f"Of the changes tried, {studies.setting_of(point)}: it takes the figure from {moved}."
