"""Replay a plan, and give each prediction its verdict."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from simopt.cases.loading import Case, CaseSource, as_case
from simopt.outputs import DEFAULT_FOLDER, check_folder
from simopt.report.progress import progress_bar
from simopt.results import Result, result_files
from simopt.studies.options import Options, options
from simopt.studies.planning import PlanSource, find_policy, planned
from simopt.studies.realistic import attribute, replay_realistically
from simopt.studies.replications import replay_until_settled
from simulations.streams import Streams


def validate(
    case: Case | CaseSource,
    plan: PlanSource = "optimal",
    *,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
) -> Result:
    """Replay a plan as the model sees the world, and judge each prediction; and then in its `[reality]`.

    `plan` is a result, a dict, the path of a plan file, or a policy's name. Without `replications`, the replay goes on
    until the verdicts are settled or its cap is met. `tolerance` is the relative error that still confirms.
    """
    chosen = options(seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit)
    return validated(as_case(case), plan, chosen, with_attribution=False)


def validated(case: Case, plan: PlanSource, chosen: Options, with_attribution: bool) -> Result:
    problem, world, realism = case._problem, case._named.world, case._named.realism
    with progress_bar() as progress:
        result = planned(case, plan, chosen.time_limit, progress)
        progress("Replaying", 0, None)
        replayer = partial(problem.replayer, world, result._decision.plan, result._prediction.orders)
        replicate = replayer(None)
        replayed = replay_until_settled(
            lambda replication: replicate(Streams(chosen.seed, replication)),
            result._prediction.metrics | result._claims,
            problem.metrics,
            chosen.tolerance,
            chosen.replications,
            progress,
        )
        realistic = replay_realistically(replayer, realism, problem.metrics, chosen, progress) if realism else None
        effects = attribute(replayer, realism, chosen, progress) if realism and with_attribution else []
    return replace(result, _replayed=replayed, _realistic=realistic, _effects=tuple(effects), _options=chosen)


def run(
    case: Case | CaseSource,
    policy: str = "optimal",
    *,
    out: str | os.PathLike[str] = DEFAULT_FOLDER,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
) -> Result:
    """Plan, validate, rank the assumptions of `[reality]` by their effect, and write it all to the folder `out`."""
    case = as_case(case)
    policy = find_policy(case, policy)
    check_folder(Path(out), result_files(case))
    chosen = options(seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit)
    result = validated(case, policy, chosen, with_attribution=True)
    result.save(out)
    return result
