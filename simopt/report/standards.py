"""Whether a plan meets each of the case's standards, in sentences and as a table."""

from collections.abc import Sequence

from simopt.core.metrics import Standard
from simopt.core.records import Document, ResultRecord
from simopt.report.tables import Table
from simopt.words import capitalised, joined, paragraph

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


def among(results: Sequence[Document]) -> list[str]:
    """Of the plans of a comparison."""
    if not any("standards" in each for each in results):
        return []
    names = [each["policy"] for each in results if all(own["met"] for own in each.get("standards", [{"met": False}]))]
    return [f"Every standard is met by {joined(names)}." if names else "No plan is shown to meet every standard."]
