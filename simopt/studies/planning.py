"""Make a plan, or take a given one, and predict its metrics."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from policies.decisions import Decision, Effort, Progress
from policies.errors import InputError
from simopt.cases.loading import Case, CaseSource, as_case
from simopt.cases.plans import read_given_plan
from simopt.cases.user_code import UserFunction, is_user_code
from simopt.report.progress import progress_bar
from simopt.results import Result
from simopt.studies.options import Options, options
from simopt.studies.pools import pool_for
from simopt.words import suggestion

PlanSource = Result | Mapping[str, Any] | str | os.PathLike[str] | Callable[[Case], Any]


def plan(
    case: Case | CaseSource,
    policy: str | Callable[[Case], Any] = "optimal",
    *,
    seed: int = 0,
    time_limit: float | None = None,
) -> Result:
    """Make a plan with a built-in policy or your own function of the case, and predict its metrics.

    After `time_limit` seconds the optimiser returns the best plan that it has. Raises `InfeasibleError` if no plan
    meets the constraints. Of the built-in policies only `search` draws random numbers, from `seed`.
    """
    chosen = options(seed=seed, time_limit=time_limit)
    case = as_case(case)
    with pool_for(1, None), progress_bar() as progress:
        return replace(planned(case, find_policy(case, policy), chosen, progress), _options=chosen)


def planned(case: Case, source: PlanSource, chosen: Options, progress: Progress) -> Result:
    """The prediction for a plan in any of the forms that a user can give."""
    if isinstance(source, Result):
        if source._case.sha256 == case.sha256:
            return source
        # What was proved or claimed for another case does not hold for this one.
        given = read_given_plan(case, {"problem": source.problem, "plan": source.plan})
        return predicted(case, source.policy, Decision(given.plan, "given", "A plan made for another case."), progress)
    if is_user_code(source):
        return _by_function(case, source if isinstance(source, UserFunction) else UserFunction(source), progress)  # type: ignore[arg-type]
    assert not callable(source)
    # A bare word is a policy's name, or a slip for one, unless a file has that name.
    if isinstance(source, str) and (source in case._problem.policies or _is_bare_word(source)):
        return _by_policy(case, source, chosen, progress)
    given = read_given_plan(case, source)
    decision = Decision(given.plan, "given", "A given plan, not optimised.")
    return predicted(case, given.label, decision, progress, given.claims, given.warnings)


def _is_bare_word(text: str) -> bool:
    return text.replace("-", "_").isidentifier() and not os.path.exists(text)  # noqa: PTH110 (never raises)


def find_policy(case: Case, name: Any) -> str | UserFunction:
    if is_user_code(name):
        return name if isinstance(name, UserFunction) else UserFunction(name)
    policies = case._problem.policies
    if not isinstance(name, str) or name not in policies:
        raise InputError(f'"{name}" is not a policy for {case.problem}. {suggestion(str(name), policies)}')
    return name


def _by_function(case: Case, function: UserFunction, progress: Progress) -> Result:
    """A user's plan is checked like any other."""
    made = function(case)
    if not isinstance(made, Result | Mapping):
        raise function.returned_wrongly(made, "a plan, as a dict or a result")
    given = read_given_plan(
        case, made.plan if isinstance(made, Result) else made, f"the plan of your function {function.name}"
    )
    decision = Decision(given.plan, "given", "Made by your own function.")
    return predicted(case, function.name, decision, progress, given.claims, given.warnings)


def _by_policy(case: Case, name: str, chosen: Options, progress: Progress) -> Result:
    progress("Planning", 0, None)
    named = case._named
    effort = Effort(chosen.time_limit, progress, chosen.seed, named.realism.whole if named.realism else None)
    decision = case._problem.policies[str(find_policy(case, name))](named.world, effort)
    # Whatever made it, a plan is checked against the case before it is returned.
    named.read_plan(named.write_plan(decision.plan), f"the plan of the policy {name}")
    return predicted(case, name, decision, progress)


def predicted(
    case: Case,
    policy: str,
    decision: Decision[Any],
    progress: Progress,
    claims: Mapping[str, float] | None = None,
    warnings: tuple[str, ...] = (),
) -> Result:
    progress("Predicting", 0, None)
    prediction = case._problem.predict(case._named.world, decision.plan)
    for name in set(claims or ()) - set(prediction.metrics):
        raise InputError(f'claims: this case has no "{name}". Its metrics are {", ".join(prediction.metrics)}.')
    warnings = (*case.warnings, *warnings, *case._named.plan_warnings(decision.plan, prediction), *prediction.warnings)
    return Result(policy, warnings, case, decision, prediction, dict(claims or {}))
