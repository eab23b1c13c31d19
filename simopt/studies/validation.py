"""Replay a plan, and give each prediction its verdict."""

from dataclasses import replace
from functools import partial

from simopt.core.records import ResultRecord, Today
from simopt.studies.modelled import replay_until_settled
from simopt.studies.realistic import attribute, replay_realistically
from simopt.studies.replications import Replay, Replications
from simopt.studies.today import today_of, with_change
from simopt.studies.work import Work


def validated(result: ResultRecord, work: Work) -> ResultRecord:
    return replayed(result, Replications.of(result, work))


def run(result: ResultRecord, work: Work) -> ResultRecord:
    """As `validated`, with today's plan replayed too, and the assumptions ranked."""
    replications, assumptions = Replications.of(result, work), result.problem.assumptions
    result = replace(replayed(result, replications), today=today_of(result.case, work.options.time_limit), is_run=True)
    if not result.is_todays_plan:
        result = replace(result, today=with_change(result.today, result.case, replications))
    return replace(result, effects=attribute(replications, assumptions) if assumptions else ())


def replayed(result: ResultRecord, replications: Replications, also_known: str | None = None) -> ResultRecord:
    """The result with its verdicts and its realistic figures, of which `also_known` is as precise as the objective."""
    problem, options, realistic = result.problem, replications.work.options, None
    modelled = replay_until_settled(
        partial(replications.up_to, Replay.MODELLED),
        {**result.prediction.metrics, **result.claims},
        problem.metrics,
        options.tolerance,
        options.replications,
        problem.describe_breach,
    )
    if problem.assumptions:
        realistic = replay_realistically(replications, problem.assumptions, problem.metrics, also_known)
    return replace(
        result, options=options, modelled=modelled, realistic=realistic, effects=(), today=Today(), is_run=False
    )
