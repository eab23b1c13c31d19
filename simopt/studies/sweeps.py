"""Plan again at each point of a grid of settings."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from policies.decisions import silent
from policies.errors import InputError
from simopt.cases.loading import Case, CaseSource, as_case
from simopt.cases.user_code import UserFunction
from simopt.report.progress import progress_bar
from simopt.studies.options import Options, options
from simopt.studies.planning import find_policy, planned
from simopt.studies.points import MOST_POINTS, Point, Points, listed
from simopt.studies.pools import Pool, pool_for
from simopt.studies.study import Study, check_study_folder
from simopt.studies.validation import arms_of, replayed


def sweep(
    case: Case | CaseSource,
    vary: Mapping[str, Iterable[Any]],
    policy: str | Callable[[Case], Any] = "optimal",
    *,
    validate: bool = False,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Study:
    """Plan at every combination of the values, and with `validate` replay each plan.

    With `out`, the study is saved there, and a sweep that was stopped goes on from the points that it had finished.
    """
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    case, values, folder = as_case(case), listed(vary), check_study_folder(out, "sweep")
    if not 0 < (count := math.prod(map(len, values.values())) * bool(values)) <= MOST_POINTS:
        raise InputError(f"A sweep needs a --vary, and has at most {MOST_POINTS:,} points. This has {count:,}.")
    rule = find_policy(case, policy)
    # A Python object cannot be told from another in a later run.
    identity = (
        None if isinstance(rule, UserFunction) and not rule.source else ["sweep", str(rule), validate, chosen.identity]
    )
    with pool_for(chosen.jobs, chosen.scheduler) as pool, progress_bar() as progress:
        points = Points(case, _point, (rule, validate, chosen), identity, folder, pool, progress)
        found = points.at([dict(zip(values, each, strict=True)) for each in product(*values.values())])
    study = Study("sweep", case, {"points": found}, {"vary": values, "policy": rule, "validate": validate}, chosen)
    if folder:
        study.save(Path(folder))
    return study


def _point(case: Case, job: tuple[str | UserFunction, bool, Options]) -> Point:
    policy, validate, chosen = job
    result = planned(case, policy, chosen, silent)
    return {
        "result": (replayed(result, arms_of(result, Pool(), chosen, silent), chosen) if validate else result).to_dict()
    }
