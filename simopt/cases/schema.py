"""What the shared code asks of a problem's case once it has been read."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

import pandas as pd

from policies.decisions import Prediction
from simopt.cases.geography import Drawing, Geography
from simopt.cases.geojson import Feature
from simopt.cases.realism import Realism
from simopt.cases.tables import Table

PlanT = TypeVar("PlanT")


class Named(Protocol[PlanT]):
    """A world of indices, together with the user's ids for them."""

    @property
    def world(self) -> Any:
        """What policies and replays work on."""

    @property
    def objective(self) -> str:
        """The metric that `optimal` optimises."""

    @property
    def table_names(self) -> tuple[str, ...]:
        """Of a result's tables."""

    @property
    def brief_tables(self) -> int:
        """How many of those, from the first, the terminal shows."""

    @property
    def may_be_empty(self) -> bool:
        """Whether a plan that holds nothing has figures."""

    @property
    def realism(self) -> Realism | None:
        """The case's `[reality]`, if it has one."""

    @property
    def geography(self) -> Drawing:
        """Where things are, if that is known."""

    def describe(self) -> str:
        """The case's size, in a phrase."""

    def describe_plan(self, plan: PlanT) -> str:
        """The plan, in a sentence."""

    def describe_changes(self, today: PlanT | None, plan: PlanT) -> str:
        """What the plan changes, by name. With no plan of today, what it holds."""

    def read_plan(self, written: Mapping[str, Any], where: str) -> PlanT:
        """From the form that JSON has. Refuses a plan that breaks a budget, total or capacity."""

    def write_plan(self, plan: PlanT) -> dict[str, Any]:
        """To the form that JSON has."""

    def read_plan_table(self, table: Table) -> dict[str, Any]:
        """From `plan.csv` to the form that JSON has."""

    def write_plan_table(self, plan: PlanT) -> pd.DataFrame:
        """To `plan.csv`."""

    def features(self, plan: PlanT, geography: Geography) -> list[Feature]:
        """To `plan.geojson`."""

    def plan_warnings(self, plan: PlanT, prediction: Prediction) -> list[str]:
        """What a user should know of a plan that is allowed."""

    def tables(self, plan: PlanT, prediction: Prediction) -> dict[str, pd.DataFrame]:
        """The result's tables."""
