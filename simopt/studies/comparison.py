"""Replay several plans on the same random events, and say which cannot be told from the best."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from policies.decisions import Progress, silent
from policies.errors import InfeasibleError, InputError
from simopt.cases.loading import Case, CaseSource, as_case
from simopt.report.progress import progress_bar
from simopt.results import Result
from simopt.studies.arms import Arms
from simopt.studies.intervals import Interval, difference, interval
from simopt.studies.options import Options, options
from simopt.studies.planning import PlanSource, planned
from simopt.studies.pools import Pool, pool_for
from simopt.studies.realistic import ENOUGH_WORK, MOST_REPLICATIONS, compared_on, tallies_of
from simopt.studies.study import Study
from simopt.studies.validation import arms_of, replayed
from simulations.tallies import Overload, Replication

# Plans this near each other, as a share of the tolerance, are not worth more replications to tell apart.
NEAR_ENOUGH = 0.25
# A policy that nobody named must not hold a comparison up for hours.
UNASKED_SECONDS = {"paper": 120.0}


def compare(
    case: Case | CaseSource,
    plans: Sequence[PlanSource] = (),
    *,
    seed: int = 0,
    replications: int | None = None,
    tolerance: float = 0.02,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Study:
    """Compare policies, results, plans and functions; by default, every built-in policy that applies.

    Differences are from the first, paired by replication, in the realistic replay where the case has one.
    """
    chosen = options(
        seed=seed, replications=replications, tolerance=tolerance, time_limit=time_limit, jobs=jobs, scheduler=scheduler
    )
    case = as_case(case)
    if isinstance(plans, str | os.PathLike | Mapping | Result) or callable(plans):
        raise InputError('compare takes a list of plans, such as ["optimal", "current"].')
    with pool_for(chosen.jobs, chosen.scheduler) as pool, progress_bar() as progress:
        made, skipped = _plan_all(case, list(plans), chosen, pool, progress)
        arms = [arms_of(result, pool, chosen, progress) for result in made]
        results = [replayed(result, own, chosen) for result, own in zip(made, arms, strict=True)]
        # A plan that is overloaded in [reality] has no figures there to compare.
        usable = {
            each.policy: own
            for each, own in zip(results, arms, strict=True)
            if not each._realistic or each._realistic.intervals
        }
        pairs = Pairs(case, usable, chosen) if usable else None
    document = {
        "results": [result.to_dict() for result in results],
        "differences": pairs.differences() if pairs and pairs.runs else [],
        "best": pairs.best() if pairs else [],
        "ranked_by": pairs.metric if pairs else case._named.objective,
        "paired_replications": pairs.count if pairs else 0,
        "skipped": skipped,
    }
    return Study("compare", case, document, {"plans": [_as_given(each) for each in plans]}, chosen)


def _as_given(plan: PlanSource) -> object:
    return plan.plan if isinstance(plan, Result) else plan


def _plan_all(
    case: Case, sources: list[PlanSource], chosen: Options, pool: Pool, progress: Progress
) -> tuple[list[Result], dict[str, str]]:
    """The plans, each under a name of its own, and why any built-in policy that was not asked for has none."""
    asked, sources = bool(sources), sources or list(case._problem.policies)
    names = list(dict.fromkeys(each for each in sources if isinstance(each, str) and each in case._problem.policies))
    others = {
        number: planned(case, each, chosen, progress)
        for number, each in enumerate(sources)
        if not (isinstance(each, str) and each in names)
    }
    handle, by_name = pool.share(case), {}
    limits = [chosen.time_limit or (None if asked else UNASKED_SECONDS.get(name)) for name in names]
    jobs = [
        (handle, (name, chosen.model_copy(update={"time_limit": limit})))
        for name, limit in zip(names, limits, strict=True)
    ]
    progress("Planning", 0, len(names))
    for number, outcome in pool.run(_plan, jobs):
        if asked and isinstance(outcome, Exception):
            raise outcome
        by_name[names[number]] = outcome
        progress("Planning", len(by_name), len(names))
    results: list[Result] = []
    for number, source in enumerate(sources):
        result = others[number] if number in others else by_name[str(source)]
        if isinstance(result, Result):
            repeats = sum(each.policy.split(" #")[0] == result.policy for each in results)
            results.append(replace(result, policy=result.policy + f" #{repeats + 1}" * bool(repeats), _case=case))
    if not results:
        raise by_name[names[0]]
    return results, {name: str(by_name[name]) for name in names if isinstance(by_name[name], Exception)}


def _plan(case: Case, job: tuple[str, Options]) -> Result | Exception:
    try:
        # The caller has the case, so it need not travel back.
        return replace(planned(case, *job, silent), _case=None)  # type: ignore[arg-type]
    except (InputError, InfeasibleError) as error:
        return error


@dataclass
class Pairs:
    """Plans' replications side by side: enough to single out the best, or to show that it hardly matters."""

    case: Case
    arms: dict[str, Arms]
    chosen: Options

    def __post_init__(self) -> None:
        self.world, self.metric = compared_on(self.case._named)
        self.figure = self.case._problem.metrics[self.metric]
        self.count = self.chosen.replications or max(
            10, *(len(each.runs.get(self.world, ())) for each in self.arms.values())
        )
        self.risk = 0.05
        while not (self.chosen.replications or self._settled()):
            # Each further look is one more chance to drop the true best by bad luck.
            self.count, self.risk = min(2 * self.count, MOST_REPLICATIONS), 0.03
        self._gather()

    def loss(self, policy: str, against: str, level: float = 0.95) -> Interval:
        """How much worse one plan is than another."""
        pair = (against, policy) if self.figure.more_is_better else (policy, against)
        first, second = (tallies_of(self.runs[name], self.metric) for name in pair)
        return difference(first, second, level)

    def best(self, risk: float | None = None) -> list[str]:
        """Those that no other beats in a one-sided test. The risk of dropping the best is shared among its rivals."""
        level = 1 - 2 * (risk or self.risk) / max(len(self.runs) - 1, 1)
        return [name for name in self.runs if all(self.loss(name, other, level).low <= 1e-12 for other in self.runs)]

    def differences(self) -> list[dict[str, Any]]:
        (against, base), *others = self.runs.items()
        return [
            {
                "policy": policy,
                "against": against,
                "metric": name,
                **asdict(difference(tallies_of(runs, name), tallies_of(base, name))),
            }
            for policy, runs in others
            for name in base[0].tallies
            if all(name in run.tallies for run in (*runs, *base))
        ]

    def _gather(self) -> None:
        """A plan on the edge may show its overload only in a later replication, and then drops out."""
        self.runs: dict[str, list[Replication]] = {}
        for name, each in self.arms.items():
            with suppress(Overload):
                self.runs[name] = each.up_to(self.world, self.count)

    def _settled(self) -> bool:
        self._gather()
        if not self.runs:
            return True
        first, rivals = next(iter(self.runs.values())), self.best(risk=0.001)
        level = interval(tallies_of(first, self.metric), self.figure.unit.is_share).mean
        near = NEAR_ENOUGH * max(self.chosen.tolerance * level, self.figure.unit.negligible)
        capped = self.count >= MOST_REPLICATIONS or sum(run.effort for run in first) >= ENOUGH_WORK / 2
        return capped or all(self.loss(name, other).high <= near for name in rivals for other in rivals)
