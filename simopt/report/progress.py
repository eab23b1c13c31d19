"""A progress bar on standard error, for a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from policies.decisions import Progress, silent


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield silent
        return
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TextColumn("{task.fields[count]}")
    display = bars.Progress(
        *columns, bars.TimeElapsedColumn(), console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    tasks: dict[str, bars.TaskID] = {}

    def advance(stage: str, done: int, total: int | None) -> None:
        if stage not in tasks:
            # One line at a time, and a bar with a total cannot go back to having none.
            for task in tasks.values():
                display.remove_task(task)
            tasks.clear()
            tasks[stage] = display.add_task(stage, total=total, count="")
        count = f"{done:,} of {total:,}" if total else f"{done:,}" if done else ""
        display.update(tasks[stage], completed=done, total=total, count=count)

    with display:
        yield advance
