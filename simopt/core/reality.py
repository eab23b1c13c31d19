"""A case's `[reality]`: its schema, its checks and its assumptions, all from the keys that a `Reality` declares."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

import pandas as pd
from pydantic import BeforeValidator, Field, create_model

from simopt.core.metrics import Metric
from simopt.core.settings import Amount, Count, Flag, Number, Positive, Section, Settings, Share, TableSource
from simopt.core.user_code import UserFunction
from simopt.files.reading import Reader
from simopt.words import suggestion
from simulations.arrays import Floats
from simulations.keys import Form, Key, keys_of

RealityT = TypeVar("RealityT")

Tabulate = Callable[[Mapping[str, Floats]], pd.DataFrame]
"""Makes a table from the replications' details, each stacked as [replication, …]."""


def _hours_a_day(value: Any) -> Any:
    """Either so many hours, or the hours of opening and of closing."""
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2 or not all(isinstance(hour, numbers.Real) and 0 <= float(hour) <= 24 for hour in value):
        raise ValueError("should be a number of hours, or when the day opens and closes, such as [8, 18]")
    opens, closes = value
    return closes - opens if opens <= closes else closes + 24 - opens


FORMS: dict[Form, Any] = {
    "flag": Flag,
    "count": Count,
    "positive": Positive,
    "share": Share,
    "share or flag": Annotated[Share, BeforeValidator(lambda each: float(each) if isinstance(each, bool) else each)],
    "scale": Annotated[Number, Field(ge=1e-3, le=1e3)],
    "variation": Annotated[Number, Field(ge=0, le=10)],
    "minutes": Annotated[Number, Field(ge=0, le=1e5)],
    "hours a day": Annotated[Number, Field(ge=0, le=24), BeforeValidator(_hours_a_day)],
    "yearly rate": Annotated[Number, Field(ge=1e-3, le=1e9)],
    "hourly factors": list[Amount],
    "rule": Annotated[Any, BeforeValidator(lambda rule: rule if isinstance(rule, UserFunction) else str(rule))],
    "table": TableSource,
}


@cache
def with_keys_of(reality: type, settings: type[Settings]) -> type[Settings]:
    return with_section(settings, {name: FORMS[key.form] for name, key in keys_of(reality).items() if key.form})


def with_section(settings: type[Settings], kinds: Mapping[str, Any]) -> type[Settings]:
    """The settings with a `[reality]` of these keys, none of them required."""
    optional: dict[str, Any] = {name: (kind | None, None) for name, kind in kinds.items()}
    section = create_model("RealitySection", __base__=Section, **optional)
    return create_model(settings.__name__, __base__=settings, reality=(section, section()))


def given_keys(settings: Settings) -> dict[str, Any]:
    """The keys of `[reality]` that the case has."""
    return {name: value for name, value in settings.reality if value is not None}


def check_keys(reality: type, values: Mapping[str, object], reader: Reader) -> None:
    """Record a fault for each key that lacks one that it requires, or names no known rule."""
    for name, key in keys_of(reality).items():
        if name in values and (missing := [other for other in key.requires if other not in values]):
            reader.key_fault(f"reality.{name}", f"it needs {' and '.join(missing)} in [reality] too. Add that.")
        if key.form == "rule" and isinstance(rule := values.get(name), str) and rule not in key.rules:
            reader.key_fault(f"reality.{name}", f'"{rule}" is not a rule. {suggestion(rule, key.rules)}')


class Assumption(NamedTuple):
    """Keys that are dropped together, and any others without which they mean nothing."""

    label: str
    keys: tuple[str, ...]
    ranked_with: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Assumptions(Generic[RealityT]):
    """The model's assumptions that a case drops, as the realities in which the replay runs."""

    all_dropped: RealityT
    none_dropped: RealityT
    each_dropped: dict[Assumption, RealityT]
    each_kept: dict[Assumption, RealityT]  # what its effect is measured from, where that is not `none_dropped`
    ranked_by: tuple[str, ...]  # metrics; the first is the one that must be known to within the tolerance
    plannable: tuple[str, ...]  # the keys that a model can take into account
    tables: Mapping[str, Tabulate] = field(default_factory=dict)
    metrics: Mapping[str, Metric] = field(default_factory=dict)  # those that are another statistic than the model's


def dropping(
    none_dropped: RealityT,
    values: Mapping[str, object],
    ranked_by: Sequence[str],
    tables: Mapping[str, Tabulate] | None = None,
    keys: Mapping[str, Key] | None = None,
) -> Assumptions[RealityT] | None:
    """`values` go into the fields of the reality, whose own declarations are the `keys` by default."""
    if not values:
        return None
    keys = keys_of(type(none_dropped)) if keys is None else keys

    def with_only(names: Sequence[str]) -> RealityT:
        return replace(none_dropped, **{name: values[name] for name in names})  # type: ignore[type-var]

    def called(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(keys[name].called or name for name in names)

    each_dropped, each_kept = {}, {}
    for label in dict.fromkeys(key.assumption for key in keys.values() if key.assumption):
        if own := tuple(name for name, key in keys.items() if key.assumption == label and name in values):
            others = tuple(dict.fromkeys(other for name in own for other in keys[name].ranked_with if other in values))
            assumption = Assumption(label, called(own), called(others))
            each_dropped[assumption] = with_only(own + others)
            if others:
                each_kept[assumption] = with_only(others)
    return Assumptions(
        all_dropped=with_only(list(values)),
        none_dropped=none_dropped,
        each_dropped=each_dropped,
        each_kept=each_kept,
        ranked_by=tuple(dict.fromkeys(ranked_by)),
        plannable=tuple(name for name, key in keys.items() if key.plannable),
        tables=tables or {},
    )
