"""The points of a sweep or a stress test: their values, and running them so that none that is finished is lost."""

import hashlib
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from policies.decisions import Progress
from policies.errors import InfeasibleError, InputError, OverloadError
from simopt import __version__
from simopt.cases.loading import Case, changed
from simopt.cases.settings import parse_override
from simopt.cases.tables import LARGEST
from simopt.outputs import append_line
from simopt.studies.pools import Pool, Task

MOST_POINTS = 10_000
JOURNAL = ".simopt-points"
Point = dict[str, Any]


def parse_vary(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Each `KEY=1,2,5` or `KEY=start:stop:step`, the stop included."""
    vary: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not (key and values) or key in vary:
            raise InputError(f"--vary {text}: give each key once, as KEY=1,2,5 or KEY=start:stop:step.")
        try:
            vary[key] = tomllib.loads(f"values = [{values}]")["values"]
        except (ValueError, RecursionError):
            is_range = ":" in values and "," not in values and ".py:" not in values
            vary[key] = (
                _range(text, values) if is_range else [parse_override(f"{key}={each}")[1] for each in values.split(",")]
            )
    return vary


def _range(text: str, values: str) -> list[Any]:
    try:
        # Decimals, so that 0.1:0.3:0.1 ends on 0.3.
        start, stop, step = map(Decimal, values.split(":"))
        count = int((stop - start) // step) + 1 if (stop - start) / step >= 0 else 0
        count *= max(abs(start), abs(stop), abs(step)) <= LARGEST
    except (ValueError, ArithmeticError):
        count = 0
    if not 0 < count <= MOST_POINTS:
        raise InputError(f"--vary {text}: a range is start:stop:step, and has 1 to {MOST_POINTS:,} values.")
    kind = int if start % 1 == step % 1 == 0 else float
    return [kind(start + step * number) for number in range(count)]


def listed(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """The values as plain lists, as JSON can hold them."""
    if not isinstance(vary, Mapping):
        raise InputError('vary maps each key to its values, such as {"vehicles": [8, 9]}.')
    lists = {}
    for key, values in vary.items():
        given = (
            [] if isinstance(values, str) or not isinstance(values, Iterable) else list(islice(values, MOST_POINTS + 1))
        )
        if len(given) > MOST_POINTS:
            raise InputError(f"vary, {key}: it has more values than the limit of {MOST_POINTS:,} points.")
        lists[key] = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in given]
        try:
            json.dumps(lists[key], allow_nan=False)
        except (TypeError, ValueError):
            given = []
        if not given:
            raise InputError(f"vary, {key}: give a list of numbers, text, or lists of those.")
    return lists


class Points:
    """Runs one task at each setting. With a folder, each point is kept as it finishes, and is not run a second time."""

    def __init__(
        self, case: Case, task: Task, job: Any, identity: object, folder: Path | None, pool: Pool, progress: Progress
    ):
        """`job` goes to the task. `identity` is all that decides its answer besides the case, or None if unknown."""
        self.case, self.task, self.job, self.pool, self.progress = case, task, job, pool, progress
        self.identity, self.journal = identity, folder / JOURNAL if folder and identity is not None else None
        self.finished: dict[str, Point] = {}
        for line in (
            self.journal.read_text(errors="replace").splitlines() if self.journal and self.journal.is_file() else ()
        ):
            try:
                self.finished |= json.loads(line)
            except (ValueError, TypeError):
                continue  # cut short by a crash

    def at(self, settings: Sequence[Mapping[str, Any]]) -> list[Point]:
        if len(settings) > MOST_POINTS:
            raise InputError(f"That makes {len(settings):,} points, and the limit is {MOST_POINTS:,}.")
        points: dict[int, Point] = {}
        waiting = []
        # Every case is read first, so that a bad value is found before hours of work and not after.
        for number, setting in enumerate(settings):
            self.progress("Reading the cases", number, len(settings))
            try:
                case = changed(self.case, setting)
            except InfeasibleError as error:
                points[number] = {"result": None, "reason": str(error)}
                continue
            key = hashlib.sha256(json.dumps([__version__, case.sha256, self.identity]).encode()).hexdigest()
            if key in self.finished:
                points[number] = self.finished[key]
            else:
                waiting.append(
                    (
                        number,
                        key,
                        self.pool.share(case) if self.pool.is_remote else partial(changed, self.case, setting),
                    )
                )
        self.progress("Points", len(points), len(settings))
        for at, point in self.pool.run(_run, [(handle, (self.task, self.job)) for _, _, handle in waiting]):
            number, key, _ = waiting[at]
            points[number] = point
            if self.journal:
                append_line(self.journal, json.dumps({key: point}))
            self.progress("Points", len(points), len(settings))
        return [{"set": dict(setting), **points[number]} for number, setting in enumerate(settings)]


def _run(case: Case | Callable[[], Case], job: tuple[Task, Any]) -> Point:
    """In this process a case is read again when its turn comes, so that a long study holds only one."""
    try:
        return job[0](case() if callable(case) else case, job[1])
    except OverloadError as error:
        return {"result": None, "reason": str(error), "overloaded": True}
    except InfeasibleError as error:
        return {"result": None, "reason": str(error)}
