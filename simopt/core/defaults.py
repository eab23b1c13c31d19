"""The wording, figures and stresses of a problem that has none of its own."""

import json
from collections.abc import Mapping
from typing import TypeGuard

from simopt.charts.figures import NAVY, chart, label, titled
from simopt.words import capitalised, changes_at, joined, paragraph

STRESS_FACTORS = (0.8, 1.2)


def in_words(key: str) -> str:
    return key.replace("_", " ")


def size_of(world: object) -> str:
    values = {in_words(key): value for key, value in vars(world).items()}
    counts = {key: len(value) if isinstance(value, list) else value for key, value in values.items()}
    return ", ".join(f"{count:,} {key}" for key, count in counts.items() if type(count) is int) or type(world).__name__


def plan_in_words(written: Mapping[str, object]) -> str:
    return paragraph(*(f"{capitalised(in_words(part))}: {_listed(value)}." for part, value in written.items()))


def changes_in_words(today: Mapping[str, object], written: Mapping[str, object]) -> str:
    sentences = []
    for part in {**today, **written}:
        before, after = today.get(part, {}), written.get(part, {})
        if _is_amounts(before) and _is_amounts(after):
            names = list({**before, **after})
            old, new = ([amounts.get(name, 0) for name in names] for amounts in (before, after))
            sentences.append(changes_at(in_words(part), names, old, new))
        elif before != after:
            sentences.append(f"{capitalised(in_words(part))}: {_listed(after)}, in place of {_listed(before)}.")
    return paragraph(*sentences)


def plan_as_bars(written: Mapping[str, object]) -> dict[str, object]:
    figures: dict[str, object] = {}
    for part, amounts in written.items():
        if amounts and _is_amounts(amounts):
            bars = {
                "type": "bar",
                "x": list(map(label, amounts)),
                "y": list(amounts.values()),
                "marker": {"color": NAVY},
            }
            axis = titled(capitalised(in_words(part)))
            figures[f"The plan's {in_words(part)}"] = chart([bars], {"type": "category"}, axis)
    return figures


def a_fifth_either_way(world: object, reality: object) -> dict[str, list[float]]:
    values = vars(world) | {f"reality.{key}": value for key, value in vars(reality).items()}
    return {key: scaled(value, *STRESS_FACTORS) for key, value in values.items() if isinstance(value, float) and value}


def scaled(value: float, *factors: float) -> list[float]:
    return [value * factor for factor in factors]


def a_fifth_more_fail(failing: float) -> list[float]:
    return [failing + (1 - failing) / 5]


def _is_amounts(value: object) -> TypeGuard[Mapping[str, float]]:
    return isinstance(value, Mapping) and all(type(each) in (int, float) for each in value.values())


def _listed(value: object) -> str:
    if isinstance(value, Mapping):
        return joined([f"{name} ({_listed(each)})" for name, each in value.items()]) or "none"
    if isinstance(value, list):
        return joined([_listed(each) for each in value]) or "none"
    if isinstance(value, float):
        return f"{value:.4g}"
    return value if isinstance(value, str) else json.dumps(value)
