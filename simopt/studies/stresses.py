"""Hold one plan fixed and change the world."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any

from policies.decisions import Decision, Effort, silent
from policies.errors import InfeasibleError, InputError
from simopt.cases.loading import Case, CaseSource, as_case, changed
from simopt.report.progress import progress_bar
from simopt.report.studies import replayed_figure
from simopt.results import Result
from simopt.studies.arms import Arms
from simopt.studies.comparison import Pairs
from simopt.studies.options import Options, options
from simopt.studies.planning import PlanSource, planned, predicted
from simopt.studies.points import Point, Points, listed
from simopt.studies.pools import Pool, pool_for
from simopt.studies.study import Study, check_study_folder
from simopt.studies.validation import arms_of, replayed
from simopt.words import suggestion

REFINEMENTS = 4
# Of the keys of [reality], these are the ones that a model can plan for.
PLANNABLE = ("reality.demand_scale", "reality.injured_scale", "reality.travel_scale")


@dataclass(frozen=True)
class _Job:
    policy: str
    plan: dict[str, Any]
    chosen: Options
    watched: str | None  # the metric of the limit
    base: Mapping[str, Any]  # the unchanged case's keys
    with_regret: bool = True


def stress(
    case: Case | CaseSource,
    plan: PlanSource = "optimal",
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    limit: Mapping[str, float] | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Study:
    """Replay one plan at each value of each key, one key at a time. By default, a set of keys that suits the problem.

    `limit`, such as {"blocking": 0.05}, finds the value of the one key at which the replayed metric crosses it. With
    `out`, the study is saved there, and one that was stopped goes on from the points that it had finished.
    """
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    case, folder = as_case(case), check_study_folder(out, "stress")
    values = listed(vary) if vary else _usual_stresses(case)
    watched, threshold = _check_limit(case, limit, values if vary else {}) if limit else (None, 0.0)
    settings = [{key: value} for key, each in values.items() for value in each]
    with pool_for(chosen.jobs, chosen.scheduler) as pool, progress_bar() as progress:
        fixed = planned(case, plan, chosen, progress)
        job = _Job(fixed.policy, fixed.plan, chosen, watched, case.keys)

        def points(job: _Job) -> Points:
            identity = ["stress", job.policy, job.plan, watched, job.with_regret, case.sha256, chosen.identity]
            return Points(case, _point, job, identity, folder, pool, progress)

        baseline, *found = points(job).at([{}, *settings])
        document = {"points": found, "baseline": baseline["result"]}
        if baseline["result"] is None:
            document["baseline_reason"] = baseline["reason"]
        if watched:
            crossing = _breaks_at(found, watched, threshold, points(replace(job, with_regret=False)))
            document |= {"limit": {watched: threshold}, "breaks_at": crossing}
    study = Study(
        "stress", case, document, {"plan": fixed.plan, "vary": values} | ({"limit": limit} if limit else {}), chosen
    )
    if folder:
        study.save(folder)
    return study


def _usual_stresses(case: Case) -> dict[str, list[Any]]:
    values = {}
    for key, (default, *changes) in case._problem.stresses(case.keys).items():
        now = _value(case.keys, key) or default
        values[key] = [round(change(now), 6) for change in changes]
    return values


def _value(keys: Mapping[str, Any], dotted: str) -> Any:
    section, _, key = dotted.rpartition(".")
    return (keys.get(section) or {} if section else keys).get(key)


def _check_limit(case: Case, limit: Mapping[str, float], values: Mapping[str, list[Any]]) -> tuple[str, float]:
    def is_number(value: object) -> bool:
        return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value

    if not isinstance(limit, Mapping) or len(limit) != 1 or not all(map(is_number, limit.values())):
        raise InputError("--limit takes one metric and a number, such as blocking=0.05.")
    ((name, threshold),) = limit.items()
    if name not in case._problem.metrics:
        raise InputError(f'--limit: "{name}" is not a metric. {suggestion(name, case._problem.metrics)}')
    if len(values) != 1 or not all(len(each) > 1 and all(map(is_number, each)) for each in values.values()):
        raise InputError("--limit needs exactly one --vary, with two or more numbers.")
    return name, float(threshold)


def _point(case: Case, job: _Job) -> Point:
    realism = case._named.realism
    try:
        plan = case._named.read_plan(job.plan, "the plan")
    except InputError as error:
        return {"result": None, "reason": " ".join(error.faults)}
    fixed = predicted(case, job.policy, Decision(plan, "given", "Held fixed while the world changes."), silent)
    arms = arms_of(fixed, Pool(), job.chosen, silent)
    result = replayed(fixed, arms, job.chosen, also_known=job.watched)
    if result._realistic and not result._realistic.intervals:
        return {"result": None, "reason": result._realistic.warnings[0], "overloaded": True}
    keys = case.keys
    model_changed = any(keys.get(key) != job.base.get(key) for key in {*keys, *job.base} - {"reality"})
    if not job.with_regret or not (
        model_changed or any(_value(keys, key) != _value(job.base, key) for key in PLANNABLE)
    ):
        return {"result": result.to_dict()}
    world = realism.world_to_plan_for(case._named.world) if realism else case._named.world
    return {"result": result.to_dict(), "regret": _regret(result, arms, world, job.chosen)}


def _regret(fixed: Result, arms: Arms, world: Any, chosen: Options) -> dict[str, Any] | None:
    """How much better the optimiser would have done, had it known of the change."""
    case = fixed._case
    try:
        again = predicted(case, "again", case._problem.policies["optimal"](world, Effort(chosen.time_limit)), silent)
        same = again.plan == fixed.plan
        pairs = Pairs(case, {"fixed": arms, "again": arms if same else arms_of(again, Pool(), chosen, silent)}, chosen)
    except InfeasibleError:
        return None
    if len(pairs.runs) < 2:
        return None
    return {"metric": pairs.metric, **asdict(pairs.loss("fixed", "again")), "plan": again.plan}


def _breaks_at(found: Sequence[Point], metric: str, threshold: float, points: Points) -> float | None:
    """Between the first two neighbours on opposite sides of the limit, by bisection and then a straight line."""

    def excess(point: Point) -> float | None:
        if point["result"] is None:
            # An overloaded service is past any limit, on its bad side.
            bad = -1 if points.case._problem.metrics[metric].more_is_better else 1
            return bad * float("inf") if point.get("overloaded") else None
        if (figure := replayed_figure(point["result"], metric)) is None:
            raise InputError(f"--limit: this case's replay has no {metric}.")
        return figure["mean"] - threshold

    (key,) = found[0]["set"]
    known = [(point["set"][key], over) for point in found if (over := excess(point)) is not None]
    for (low, below), (high, above) in pairwise(known):
        if (below > 0) == (above > 0):
            continue
        for _ in range(REFINEMENTS):
            middle = (low + high) / 2
            if not _takes(points.case, key, middle) and not (min(low, high) < (middle := int(middle)) < max(low, high)):
                return float(high)  # a whole number, and the first that is past the limit
            if (over := excess(points.at([{key: middle}])[0])) is None:
                break
            (low, below), (high, above) = (
                ((middle, over), (high, above)) if (over > 0) == (below > 0) else ((low, below), (middle, over))
            )
        return low + (high - low) * (below / (below - above) if abs(below - above) < float("inf") else 0.5)
    return None


def _takes(case: Case, key: str, value: float) -> bool:
    try:
        changed(case, {key: value})
    except (InputError, InfeasibleError):
        return False
    return True
