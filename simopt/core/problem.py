"""What a problem is made of. The built-in ones and a user's own are all subclasses of `Problem`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, Literal, cast

import pandas as pd
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from policies.decisions import Effort, Prediction
from simopt.core import defaults
from simopt.core.metrics import Metric
from simopt.core.run import Run
from simopt.errors import InfeasibleError, InputError
from simulations.tallies import Replication

WorldT = TypeVar("WorldT")
PlanT = TypeVar("PlanT")
RealityT = TypeVar("RealityT")
OrdersT = TypeVar("OrdersT", default=None)

Status = Literal["optimal", "feasible", "given"]
Written = Mapping[str, object]
"""A plan in the form that JSON has."""


@dataclass(frozen=True)
class Decision(Generic[PlanT]):
    """A plan, and how much is known of its quality. `basis` says in a sentence how it was found."""

    plan: PlanT
    status: Status
    basis: str
    gap: float | None = None
    start: PlanT | None = None  # if a search made it, the model's own best plan


class Problem(ABC, Generic[WorldT, PlanT, RealityT, OrdersT]):
    """A planning problem. Subclass it as `Problem[World, Plan, Reality]`, and name the subclass as a case's `problem`.

    `World` is a dataclass whose fields are the case's keys, and a field such as `list[Shift]` is a table with a column
    for each field of `Shift`. `Reality` is a dataclass whose fields are the keys of `[reality]`, with defaults that are
    what the model assumes. A fourth type may follow, for the `orders` of a `Prediction`.

    A subclass needs `metrics`, `policies`, `predict`, `replayer` and `read_plan`. The rest have defaults.

    Parameters
    ----------
    world : World
        The case, read and checked. It is kept as the attribute `world`.

    Examples
    --------
    Spare batteries, each of which is flat with some chance:

    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Store:
    ...     spares: int
    ...     flat: float
    >>> @dataclass
    ... class Reality:
    ...     cold: float = 1.0
    >>> class Batteries(simopt.Problem[Store, dict, Reality]):
    ...     metrics = {"all_flat": simopt.Metric("Share of calls with no battery", "share")}
    ...
    ...     def policies(self):
    ...         return {"optimal": lambda world, effort: {"carried": world.spares}}
    ...
    ...     def predict(self, plan):
    ...         return simopt.Prediction({"all_flat": self.world.flat ** plan["carried"]})
    ...
    ...     def replayer(self, plan, orders, reality):
    ...         flat = self.world.flat * (reality or Reality()).cold
    ...         shape = 10_000, plan["carried"]
    ...         return lambda run: {"all_flat": (run.random("batteries").random(shape) < flat).all(axis=1)}
    ...
    ...     def read_plan(self, written, where):
    ...         if written["carried"] > self.world.spares:
    ...             raise simopt.InputError(f"{where}: there are not so many spares.")
    ...         return written
    >>> result = simopt.validate({"problem": Batteries, "spares": 2, "flat": 0.5})
    >>> result.plan, result.metrics["all_flat"]["verdict"]
    ({'carried': 2}, 'confirmed')
    """

    def __init__(self, world: WorldT) -> None:
        self.world = world

    @property
    @abstractmethod
    def metrics(self) -> Mapping[str, Metric]:
        """Every metric that is predicted or replayed, by its name. A class attribute will do."""

    @property
    def objective(self) -> str:
        """The metric by which plans are compared. By default the first."""
        return next(iter(self.metrics))

    @abstractmethod
    def policies(self) -> Mapping[str, Callable[[WorldT, Effort], PlanT | Decision[PlanT]]]:
        """The ways to make a plan.

        Returns
        -------
        dict
            By name, functions from `(world, effort)` to a plan. `effort.seconds_left` is what remains of
            `--time-limit`, and `effort.seed` is `--seed`. Commands use "optimal" by default, and take "current" for
            today's plan. One that has no plan raises `InfeasibleError`.
        """

    @abstractmethod
    def predict(self, plan: PlanT) -> Prediction[OrdersT]:
        """The model.

        Parameters
        ----------
        plan : Plan
            If it cannot carry its demand, raise `InfeasibleError`.

        Returns
        -------
        Prediction
            It has the objective at least.
        """

    @abstractmethod
    def replayer(
        self, plan: PlanT, orders: OrdersT, reality: RealityT | None
    ) -> Callable[[Run], Mapping[str, ArrayLike] | Replication]:
        """The simulation, which must not use the model.

        Parameters
        ----------
        plan : Plan
        orders : object
            Those of the plan's prediction.
        reality : Reality or None
            None for the world that the model assumes.

        Returns
        -------
        function
            It runs one replication on a `Run`, and returns for each metric a value for each event, such as each
            patient's wait. The metric is their mean. If the plan is overloaded, it raises `InfeasibleError`.
        """

    @abstractmethod
    def read_plan(self, written: Written, where: str) -> PlanT:
        """Check a plan, whether a user or a policy made it. Raise `InputError` if it breaks a budget or a total.

        Parameters
        ----------
        written : dict
            The plan in the form that JSON has.
        where : str
            What to call it in a message.

        Returns
        -------
        Plan
        """

    def write_plan(self, plan: PlanT) -> Written:
        """The opposite of `read_plan`.

        Parameters
        ----------
        plan : Plan

        Returns
        -------
        dict
            In the form that JSON has. By default the plan itself.
        """
        return cast("Written", plan)

    def moves(self, plan: PlanT) -> Iterable[PlanT]:
        """The plans that the policy `search` tries next.

        Parameters
        ----------
        plan : Plan
            The best so far.

        Returns
        -------
        iterable of Plan
            Its neighbours, the likeliest first. Any that `read_plan` refuses is left out. By default, wherever the
            written plan has a dict of whole numbers, one unit is moved from each entry to each other.
        """
        for written in defaults.unit_moves(self.write_plan(plan)):
            with suppress(InputError, InfeasibleError):
                yield self.read_plan(written, "the plan")

    def describe(self) -> str:
        """The case's size.

        Returns
        -------
        str
            A phrase. By default it lists the world's whole numbers and the lengths of its tables.
        """
        return defaults.size_of(self.world)

    def describe_plan(self, plan: PlanT) -> str:
        """The plan in words.

        Parameters
        ----------
        plan : Plan

        Returns
        -------
        str
            A sentence. By default it lists the plan.
        """
        return defaults.plan_in_words(self.write_plan(plan))

    def describe_changes(self, today: PlanT | None, plan: PlanT) -> str:
        """What the plan changes.

        Parameters
        ----------
        today : Plan or None
            None if the case has no plan of today.
        plan : Plan

        Returns
        -------
        str
            Sentences, or nothing. By default they list what differs.
        """
        return "" if today is None else defaults.changes_in_words(self.write_plan(today), self.write_plan(plan))

    def tables(self, plan: PlanT, prediction: Prediction[OrdersT]) -> Mapping[str, pd.DataFrame]:
        """The result's tables.

        Parameters
        ----------
        plan : Plan
        prediction : Prediction

        Returns
        -------
        dict
            DataFrames by name. By default there are none.
        """
        return {}

    def figures(self, plan: PlanT, prediction: Prediction[OrdersT]) -> Mapping[str, object]:
        """Figures of the plan, to stand in the report beside those of the verdicts and the assumptions.

        Parameters
        ----------
        plan : Plan
        prediction : Prediction

        Returns
        -------
        dict
            Plotly figures by title. By default, bars of the plan's numbers.
        """
        return defaults.plan_as_bars(self.write_plan(plan))

    def stresses(self, reality: RealityT) -> Mapping[str, Sequence[float]]:
        """What `stress` varies when it is not told.

        Parameters
        ----------
        reality : Reality
            The case's own.

        Returns
        -------
        dict
            Values by key, such as `{"reality.demand_scale": [0.8, 1.2]}`. By default each key that is a `float` and
            not 0, a fifth lower and a fifth higher.
        """
        return defaults.a_fifth_either_way(self.world, reality)
