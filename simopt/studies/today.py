"""Today's plan, as the yardstick for what a new one gains."""

import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from policies.decisions import Effort, Prediction
from policies.errors import InfeasibleError, InputError, OverloadError
from simopt.studies.arms import Arms, Subject
from simopt.studies.intervals import Interval, difference
from simopt.studies.realistic import FEWEST_PAIRED, compared_on, first_look, tallies_of
from simulations.tallies import Overload

if TYPE_CHECKING:
    from simopt.cases.loading import Case


@dataclass(frozen=True, eq=False)
class Today:
    """With no prediction, `obstacle` says why. `change` is the plan's `metric` less today's, in paired replications.

    There is no change if today's plan is `overloaded` in the replay.
    """

    plan: Any = None
    prediction: Prediction | None = None
    obstacle: str | None = None
    metric: str | None = None
    change: Interval | None = None
    overloaded: bool = False

    def to_dict(self, case: "Case") -> dict[str, Any]:
        return {
            "plan": case._named.write_plan(self.plan),
            "predicted": dict(self.prediction.metrics) if self.prediction else None,
            "change": {"metric": self.metric, **asdict(self.change)} if self.change else None,
            "overloaded": self.overloaded,
        }


def today_of(case: "Case", time_limit: float | None = None) -> Today:
    """Today's fleet or staff may be of another size than the case's, so it is not held to the case's totals."""
    named, plan = case._named, None
    try:
        plan = case._problem.policies["current"](named.world, Effort(time_limit)).plan
        with suppress(InputError):
            named.read_plan(named.write_plan(plan), "today's plan")
        if not any(named.write_plan(plan).values()) and not named.may_be_empty:
            return Today()
        prediction = case._problem.predict(named.world, plan)
    except (InputError, InfeasibleError) as error:
        # After its first sentence, an error gives advice that is meant for a new plan.
        obstacle = None if plan is None else str(error).split(". ")[0].removesuffix(".") + "."
        return Today(plan, obstacle=obstacle, overloaded=isinstance(error, OverloadError))
    if not all(map(math.isfinite, prediction.metrics.values())):
        return Today(plan, obstacle="It leaves some places out of reach.")
    return Today(plan, prediction)


def with_change(today: Today, case: "Case", arms: Arms) -> Today:
    """Replay today's plan on the events that the new one met, in the realistic replay if there is one."""
    world, metric = compared_on(case._named)
    if today.prediction is None or len(arms.runs.get(world, ())) < 2:
        return today
    theirs = Arms(Subject(case, today.plan, today.prediction.orders), arms.pool, arms.seed, arms.progress)
    try:
        count = min(len(arms.runs[world]), first_look(arms, world, min(FEWEST_PAIRED, len(arms.runs[world]))))
    except Overload:
        return today
    try:
        before = tallies_of(theirs.up_to(world, count), metric)
    except Overload:
        return replace(today, overloaded=True)
    return replace(today, metric=metric, change=difference(tallies_of(arms.up_to(world, count), metric), before))
