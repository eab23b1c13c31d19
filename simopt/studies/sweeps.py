"""Plan again at each point of a grid of settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

from simopt.core.documents import document_of
from simopt.core.options import Options
from simopt.core.records import CaseRecord, Document
from simopt.core.user_code import UserFunction
from simopt.errors import InputError
from simopt.studies.planning import OwnPolicy, Policy, check_it_takes_constraints, planned
from simopt.studies.points import Point, Points
from simopt.studies.validation import validated
from simopt.studies.values import MOST_POINTS
from simopt.studies.work import Work


@dataclass(frozen=True)
class Sweep:
    """What is done at each point."""

    policy: Policy
    validate: bool
    constraints: UserFunction | None

    @property
    def identity(self) -> list[object] | None:
        """None if it has a Python object, which cannot be told from another in a later run."""
        policy = self.policy.function if isinstance(self.policy, OwnPolicy) else self.policy
        if any(isinstance(each, UserFunction) and not each.source for each in (policy, self.constraints)):
            return None
        return ["sweep", str(policy), self.validate, str(self.constraints)]


def sweep(
    case: CaseRecord, values: Mapping[str, Sequence[object]], job: Sweep, folder: Path | None, work: Work
) -> Document:
    count = math.prod(map(len, values.values())) if values else 0
    if not 0 < count <= MOST_POINTS:
        raise InputError(f"A sweep needs a --vary, and has at most {MOST_POINTS:,} points. This has {count:,}.")
    if job.constraints:
        check_it_takes_constraints(case, job.policy)
    points = Points(case, partial(_point, job, work.options), job.identity, folder, work)
    return {"points": points.at([dict(zip(values, each, strict=True)) for each in product(*values.values())])}


def _point(job: Sweep, options: Options, case: CaseRecord) -> Point:
    work = Work(options)
    result = planned(case, job.policy, work, job.constraints)
    return {"result": document_of(validated(result, work) if job.validate else result)}
