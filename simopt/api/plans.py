"""Making and replaying one plan."""

import os
from pathlib import Path
from typing import Unpack

from simopt.api.arguments import (
    CASES_POLICY,
    GivenConstraints,
    GivenPlan,
    GivenPolicy,
    constraints_function,
    policy_of,
    source_of,
)
from simopt.api.case import Case, as_record
from simopt.api.options import checked_options, takes_options, working
from simopt.api.result import Result, check_result_folder
from simopt.core.loading import CaseSource
from simopt.core.options import DEFAULT_FOLDER, AllOptions, PlanOptions
from simopt.studies import validation
from simopt.studies.planning import planned


@takes_options
def plan(
    case: Case | CaseSource,
    policy: GivenPolicy = CASES_POLICY,
    *,
    constraints: GivenConstraints = None,
    **options: Unpack[PlanOptions],
) -> Result:
    """Make a plan and predict its metrics, with no verdicts.

    After `time_limit` seconds the optimiser returns the best plan that it has. Of the built-in policies only `search`
    draws random numbers.

    Parameters
    ----------
    case : Case, path or dict
        A case, or what `load` takes.
    policy : str or function
        The name of one of the problem's policies, or your own function from a `Case` to a plan.
        By default the case's key `policy`, or else "optimal".
    constraints : function, optional
        It is given PuLP expressions in the shape of a plan, and returns a list of linear constraints on them. A policy
        that cannot honour them raises `InputError`.
    **options

    Returns
    -------
    Result
        With predictions, and no verdicts.

    Raises
    ------
    InfeasibleError
        If no plan meets the constraints.

    Examples
    --------
    >>> case = simopt.load(simopt.init("ambulances-grid", "grid"))
    >>> simopt.plan(case, constraints=lambda x: [x["vehicles"]["X6"] >= 1]).plan["vehicles"]["X6"]
    1
    """
    chosen, record = checked_options(options), as_record(case)
    with working(chosen) as work:
        return Result(planned(record, policy_of(record, policy), work, constraints_function(constraints)))


@takes_options
def validate(case: Case | CaseSource, plan: GivenPlan = CASES_POLICY, **options: Unpack[AllOptions]) -> Result:
    """Replay a plan in the world that the model assumes, and judge each prediction; and then in its `[reality]`.

    Parameters
    ----------
    case : Case, path or dict
        A case, or what `load` takes.
    plan : Result, dict, path, str or function
        A result, a plan, a plan file, a policy's name or your own policy.
    **options

    Returns
    -------
    Result
        With verdicts.

    Examples
    --------
    >>> result = simopt.validate(simopt.init("ambulances-grid", "grid"), "p_median", replications=10)
    >>> result.metrics["response_minutes"]["verdict"]
    'confirmed'
    """
    chosen, record = checked_options(options), as_record(case)
    source = source_of(record, plan)
    with working(chosen) as work:
        return Result(validation.validated(planned(record, source, work), work))


@takes_options
def run(
    case: Case | CaseSource,
    policy: GivenPolicy = CASES_POLICY,
    *,
    constraints: GivenConstraints = None,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    events: bool = False,
    **options: Unpack[AllOptions],
) -> Result:
    """Plan, validate, set the plan beside today's, rank the assumptions of `[reality]`, and write it all down.

    Parameters
    ----------
    case : Case, path or dict
        A case, or what `load` takes.
    policy : str or function
        The name of one of the problem's policies, or your own function from a `Case` to a plan.
        By default the case's key `policy`, or else "optimal".
    constraints : function, optional
        It is given PuLP expressions in the shape of a plan, and returns a list of linear constraints on them. A policy
        that cannot honour them raises `InputError`.
    out : path
        The folder for the report, the result and the tables.
    events : bool
        Also write the log of the first replication, as `events.csv`.
    **options

    Returns
    -------
    Result
        With verdicts, the table `attribution`, and the change from today.

    Examples
    --------
    >>> result = simopt.run(simopt.init("aeds-two-stairs", "school"), out="results", replications=2)
    >>> "attribution" in result.tables
    True
    """
    chosen, record = checked_options(options), as_record(case)
    source, function = policy_of(record, policy), constraints_function(constraints)
    check_result_folder(Path(out), record, events)
    with working(chosen) as work:
        result = Result(validation.run(planned(record, source, work, function), work))
    result.save(out, events=events)
    return result
