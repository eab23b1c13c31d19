"""What a problem's figures and its playback are drawn from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from policies.decisions import Prediction
from simopt.cases.geography import Geography
from simulations.streams import Streams

NamedT = TypeVar("NamedT")


@dataclass(frozen=True, eq=False)
class Scene(Generic[NamedT]):
    named: NamedT
    plan: Any
    prediction: Prediction
    today: Prediction | None  # if today's plan is known, and is another
    seed: int | None  # if the plan was replayed
    reality: Any  # if the realistic replay has figures

    @cached_property
    def geography(self) -> Geography | None:
        return self.named.geography()  # type: ignore[attr-defined]

    def streams(self, replication: int = 0) -> Streams:
        """The same that the verdicts' replication of this number had."""
        return Streams(self.seed or 0, replication)

    def by_plan(self, detail: str) -> dict[str, Any]:
        """A detail of the prediction, for the plan and for today."""
        predictions = {"The plan": self.prediction, "Today": self.today}
        return {name: each.details[detail] for name, each in predictions.items() if each}
