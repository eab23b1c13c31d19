"""A study in sentences, for the terminal and the page."""

from typing import TYPE_CHECKING

from simopt.metrics import Metric
from simopt.report.studies import Document, figure_of, headline, results, setting_of
from simopt.words import counted, joined

if TYPE_CHECKING:
    from simopt.studies.study import Study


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
