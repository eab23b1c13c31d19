"""A case's `[reality]`: the world with all of its assumptions dropped, and with each dropped alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

import pandas as pd
from pydantic import BeforeValidator, Field

from simopt.cases.reading import Reader
from simopt.cases.settings import Number, Section
from simopt.cases.user_code import UserFunction
from simopt.words import suggestion
from simulations.arrays import Floats

Minutes = Annotated[Number, Field(ge=0, le=1e5)]
Scale = Annotated[Number, Field(ge=1e-3, le=1e3)]
Variation = Annotated[Number, Field(ge=0, le=10)]

Rule = Annotated[Any, BeforeValidator(lambda rule: rule if isinstance(rule, UserFunction) else str(rule))]

Tabulate = Callable[[Mapping[str, Floats]], pd.DataFrame]
"""Makes a table from the replications' details, each stacked as [replication, …]."""


class Assumption(NamedTuple):
    """Keys that are dropped together, and any others without which they mean nothing."""

    label: str
    keys: tuple[str, ...]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Realism:
    """`whole`, `neutral` and the values of `alone` are the problem's own type of reality."""

    whole: Any
    neutral: Any
    alone: dict[Assumption, Any]
    ranked_by: tuple[str, ...]  # metrics; the first is the one that must be known to within the tolerance
    tables: Mapping[str, Tabulate] = field(default_factory=dict)
    scaled: Callable[[Any, Any], Any] | None = None  # a world with as much of a reality as a model can plan for
    statistic: str | None = None  # what the realistic objective is, if that is not what the model predicts

    def world_to_plan_for(self, world: Any) -> Any:
        return self.scaled(world, self.whole) if self.scaled else world


def given(section: Section) -> dict[str, Any]:
    return {key: value for key, value in section if key in section.model_fields_set and value is not None}


def realism(
    neutral: Any,
    values: Mapping[str, Any],
    assumptions: Sequence[Assumption],
    ranked_by: Sequence[str],
    tables: Mapping[str, Tabulate] | None = None,
    scaled: Callable[[Any, Any], Any] | None = None,
) -> Realism | None:
    """`values` are fields of `neutral`, under the names of the case's keys."""
    if not values:
        return None
    alone = {}
    for label, keys, needs in assumptions:
        own, others = (tuple(key for key in names if key in values) for names in (keys, needs))
        if own:
            alone[Assumption(label, own, others)] = replace(neutral, **{key: values[key] for key in own + others})
    return Realism(replace(neutral, **values), neutral, alone, tuple(dict.fromkeys(ranked_by)), tables or {}, scaled)


def require(values: Mapping[str, Any], reader: Reader, **needs: tuple[str, ...]) -> None:
    """Record a fault for each key that is given without the keys that it needs."""
    for key, others in needs.items():
        if key in values and (missing := [other for other in others if other not in values]):
            reader.key_fault(f"reality.{key}", f"it needs {' and '.join(missing)} in [reality] too. Add that.")


def check_rule(values: Mapping[str, Any], key: str, rules: Sequence[str], reader: Reader) -> None:
    if isinstance(values.get(key), str) and values[key] not in rules:
        reader.key_fault(f"reality.{key}", f'"{values[key]}" is not a rule. {suggestion(values[key], rules)}')
