"""Plan again at each point of a grid of settings."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

from simopt.core.documents import document_of, replayed_figure
from simopt.core.metrics import Interval
from simopt.core.options import Options
from simopt.core.records import CaseRecord, Document
from simopt.core.user_code import UserFunction
from simopt.errors import InputError, OverloadError
from simopt.studies.limits import Limit, check_it_can_be_missed, meets, replay_until_known
from simopt.studies.planning import OwnPolicy, Policy, check_it_takes_constraints, planned
from simopt.studies.points import Point, Points
from simopt.studies.replications import Replications, compared_in
from simopt.studies.validation import replayed, validated
from simopt.studies.values import MOST_POINTS
from simopt.studies.work import Work


@dataclass(frozen=True)
class Sweep:
    """What is done at each point."""

    policy: Policy
    validate: bool
    constraints: UserFunction | None
    limit: Limit | None = None

    @property
    def identity(self) -> list[object] | None:
        """None if it has a Python object, which cannot be told from another in a later run."""
        policy = self.policy.function if isinstance(self.policy, OwnPolicy) else self.policy
        if any(isinstance(each, UserFunction) and not each.source for each in (policy, self.constraints)):
            return None
        return ["sweep", str(policy), self.validate, str(self.constraints), self.limit]


def sweep(
    case: CaseRecord, values: Mapping[str, Sequence[object]], job: Sweep, folder: Path | None, work: Work
) -> Document:
    count = math.prod(map(len, values.values())) if values else 0
    if not 0 < count <= MOST_POINTS:
        raise InputError(f"A sweep needs a --vary, and has at most {MOST_POINTS:,} points. This has {count:,}.")
    if job.limit:
        check_it_can_be_missed(case, job.limit)
    if job.constraints:
        check_it_takes_constraints(case, job.policy)
    points = Points(case, partial(_point, job, work.options), job.identity, folder, work)
    found = points.at([dict(zip(values, each, strict=True)) for each in product(*values.values())])
    if job.limit is None:
        return {"points": found}
    (key,) = values
    enough_at = next((point["set"][key] for point in found if point.get("meets_limit")), None)
    return {"points": found, "limit": {job.limit.metric: job.limit.value}, "enough_at": enough_at}


def _point(job: Sweep, options: Options, case: CaseRecord) -> Point:
    work = Work(options)
    result = planned(case, job.policy, work, job.constraints)
    if job.limit is None:
        return {"result": document_of(validated(result, work) if job.validate else result)}
    if job.limit.metric not in case.problem.replayed_metrics():
        raise InputError(f"--limit: this case's replay has no {job.limit.metric}.")
    replications = Replications.of(result, work)
    if not options.replications:
        with suppress(OverloadError):
            replay_until_known(replications, case, job.limit)
    document = document_of(replayed(result, replications))
    figure, count = replayed_figure(document, job.limit.metric), replications.done(compared_in(case.problem))
    return {"result": document, "meets_limit": meets(case, job.limit, Interval(**figure), count) if figure else False}
