"""Replay a plan, and give each prediction its verdict."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from policies.decisions import Progress
from simopt.cases.loading import Case, CaseSource, as_case
from simopt.outputs import DEFAULT_FOLDER, check_folder
from simopt.report.progress import progress_bar
from simopt.results import Result, result_files
from simopt.studies.arms import Arms, Subject
from simopt.studies.options import Options, options
from simopt.studies.planning import PlanSource, find_policy, planned
from simopt.studies.pools import Pool, pool_for
from simopt.studies.realistic import attribute, replay_realistically
from simopt.studies.replications import replay_until_settled
from simopt.studies.today import today_of, with_change


def validate(
    case: Case | CaseSource,
    plan: PlanSource = "optimal",
    *,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Replay a plan as the model sees the world, and judge each prediction; and then in its `[reality]`.

    `plan` is a result, a dict, the path of a plan file, a policy's name or your own function.
    Without `replications`, the replay goes on
    until the verdicts are settled or its cap is met. `tolerance` is the relative error that still confirms.
    """
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    return validated(as_case(case), plan, chosen, is_run=False)


def validated(case: Case, plan: PlanSource, chosen: Options, is_run: bool) -> Result:
    with pool_for(chosen.jobs, chosen.scheduler) as pool:
        return validated_in(pool, case, plan, chosen, is_run)


def validated_in(pool: Pool, case: Case, plan: PlanSource, chosen: Options, is_run: bool) -> Result:
    """A `run` also replays today's plan, and ranks the assumptions."""
    with progress_bar() as progress:
        result = planned(case, plan, chosen, progress)
        arms, realism = arms_of(result, pool, chosen, progress), case._named.realism
        result = replayed(result, arms, chosen)
        if not is_run:
            return result
        today = today_of(case, chosen.time_limit)
        if today.plan != result._decision.plan:
            today = with_change(today, case, arms)
        return replace(result, _effects=attribute(arms, realism, chosen) if realism else (), _replayed_today=today)


def arms_of(result: Result, pool: Pool, chosen: Options, progress: Progress) -> Arms:
    return Arms(Subject(result._case, result._decision.plan, result._prediction.orders), pool, chosen.seed, progress)


def replayed(result: Result, arms: Arms, chosen: Options, also_known: str | None = None) -> Result:
    """The result with its verdicts and its realistic figures, of which `also_known` is as precise as the objective."""
    metrics, realism = result._case._problem.metrics, result._case._named.realism
    predicted = result._prediction.metrics | result._claims
    modelled = replay_until_settled(
        partial(arms.up_to, "modelled"), predicted, metrics, chosen.tolerance, chosen.replications
    )
    realistic = replay_realistically(arms, realism, metrics, chosen, also_known) if realism else None
    return replace(result, _replayed=modelled, _realistic=realistic, _effects=(), _replayed_today=None, _options=chosen)


def run(
    case: Case | CaseSource,
    policy: str | Callable[[Case], Any] = "optimal",
    *,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Plan, validate, rank the assumptions of `[reality]` by their effect, and write it all to the folder `out`."""
    case = as_case(case)
    policy = find_policy(case, policy)
    check_folder(Path(out), result_files(case))
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    result = validated(case, policy, chosen, is_run=True)
    result.save(out)
    return result
