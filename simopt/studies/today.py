"""Today's plan, as the yardstick for what a new one gains."""

import math
from contextlib import suppress
from dataclasses import replace

from policies.decisions import Effort
from simopt.core.records import CaseRecord, Today
from simopt.errors import InfeasibleError, InputError, OverloadError
from simopt.studies.intervals import difference
from simopt.studies.realistic import FEWEST_PAIRED, first_look
from simopt.studies.replications import PlanToReplay, Replications, compared_in, tallies_of
from simopt.studies.work import solver_failures_explained


def today_of(case: CaseRecord, time_limit: float | None = None) -> Today:
    """Today's fleet or staff may be of another size than the case's, so it is not held to the case's totals."""
    problem, plan = case.problem, None
    if (current := problem.policies().get("current")) is None:
        return Today()
    try:
        with solver_failures_explained():
            plan = current(problem.world, Effort(time_limit)).plan
            with suppress(InputError):
                problem.read_plan(problem.write_plan(plan), "today's plan")
            if not any(problem.write_plan(plan).values()) and not problem.may_be_empty:
                return Today()
            prediction = problem.predict(plan)
    except (InputError, InfeasibleError) as error:
        # The error's advice is meant for a new plan.
        return Today(plan, obstacle=None if plan is None else error.cause, overloaded=isinstance(error, OverloadError))
    if not all(map(math.isfinite, prediction.metrics.values())):
        return Today(plan, obstacle="It leaves some places out of reach.")
    return Today(plan, prediction)


def with_change(today: Today, case: CaseRecord, new: Replications) -> Today:
    """Replay today's plan on the events that the new one met, in the realistic replay if there is one."""
    replay, metric = compared_in(case.problem), case.compared_by
    if today.prediction is None or (done := new.done(replay)) < 2:
        return today
    old = Replications(PlanToReplay(case.problem, today.plan, today.prediction.orders), new.work)
    try:
        count = min(done, first_look(new, replay, min(FEWEST_PAIRED, done)))
    except OverloadError:
        return today
    try:
        before = tallies_of(old.up_to(replay, count), metric)
    except OverloadError:
        return replace(today, overloaded=True)
    return replace(today, metric=metric, change=difference(tallies_of(new.up_to(replay, count), metric), before))
