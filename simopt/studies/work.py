"""The conditions under which a study is done."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from policies.decisions import Progress, silent
from policies.solver import SolverFailure
from simopt.core.options import Options
from simopt.errors import InputError
from simopt.studies.workers import Pool


@dataclass(frozen=True)
class Work:
    """By default in this process, and unwatched, as on a worker."""

    options: Options
    pool: Pool = field(default_factory=Pool)
    progress: Progress = silent


@contextmanager
def solver_failures_explained() -> Iterator[None]:
    try:
        yield
    except SolverFailure as failure:
        raise InputError(
            f"The solver failed on the {failure.model} model ({failure.status}).",
            advice="That happens when a case's figures are many powers of ten apart. Check their units.",
        ) from None
