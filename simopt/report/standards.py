"""Whether a plan meets each of the case's standards, in sentences and as a table."""

from collections.abc import Sequence

from simopt.core.metrics import MINUTES, SHARE, Standard
from simopt.core.records import Document, ResultRecord
from simopt.report.tables import Table
from simopt.words import capitalised, joined, paragraph

MOST_LINES = 12
FINDINGS = {True: "met", False: "missed", None: "too close to call"}


def sentences(result: ResultRecord) -> str:
    if not (result.realistic and (standards := result.realistic.standards)):
        return ""
    today = [] if result.is_todays_plan else result.today.standards
    each_one = [
        f"{capitalised(each.name)}, {each.goal}: {FINDINGS[each.is_met]}, at {each.unit.say_interval(each.found)}."
        for each in standards
    ]
    return paragraph(_summary("The plan", standards), *each_one, _summary("Today's plan", today) if today else "")


def _summary(subject: str, standards: Sequence[Standard]) -> str:
    missed, open_ = (
        list(dict.fromkeys(each.name for each in standards if each.is_met is kind)) for kind in (False, None)
    )
    if missed:
        return f"{subject} misses the standard for {joined(missed)}."
    if open_:
        return f"{subject} is not shown to meet the standard for {joined(open_)}."
    return f"{subject} meets every standard, with 95% confidence."


def table(result: ResultRecord) -> Table | None:
    if not (result.realistic and (standards := result.realistic.standards)):
        return None
    today = () if result.is_todays_plan else result.today.standards
    rows = []
    for at, each in enumerate(standards):
        before = [each.unit.say_interval(today[at].found), FINDINGS[today[at].is_met]] if today else ["", ""]
        rows.append([each.name, each.goal, *before, each.unit.say_interval(each.found), FINDINGS[each.is_met]])
    note = "From the realistic replay. A standard is met only if the whole of its 95% interval meets it."
    header = ["Priority", "Standard", "Today", "Today's finding", "The plan", "Finding"]
    return Table("The standards", header, rows, note).without_empty_columns()


def among(results: Sequence[tuple[str, Document]]) -> list[str]:
    """Of a study's plans or points, each under its name."""
    replayed = [(name, each["standards"]) for name, each in results if "standards" in each]
    sound = [name for name, standards in replayed if all(each["met"] for each in standards)]
    lines = [f"Every standard is met with {joined(sound)}."] if sound else []
    for name, standards in replayed:
        if misses := [_miss(each) for each in standards if not each["met"]]:
            lines.append(f"With {name}, {'; '.join(misses)}.")
    more = f"{len(lines) - MOST_LINES:,} more are not shown to meet every standard."
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], more]


def _miss(standard: Document) -> str:
    found = (SHARE if standard["figure"] == "share" else MINUTES).say(standard["mean"])
    return f"{standard['priority']} ({standard['standard']}) is {FINDINGS[standard['met']]}, at {found}"
