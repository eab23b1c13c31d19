"""HiGHS in a process of its own, which Ctrl-C can kill.

HiGHS asks whether to stop neither in presolve, nor in the root LP, nor in its heuristics, and those can take minutes.
A thread would not do: it cannot be killed, and may abort the interpreter if it is still running at the exit.
"""

import atexit
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from highspy import HighsModelStatus

from policies import highs_program

GLANCE_SECONDS = 0.1
# By the id of the process that started it, since a fork must start its own. It is kept, as starting one takes 0.15 s.
_idle: dict[int, "subprocess.Popen[bytes]"] = {}


class Solved:
    """Stands in for a `Highs` whose model was solved elsewhere."""

    def __init__(self, highs: Any, status: int, info: Any, solution: Any) -> None:
        self.highs = highs
        self.getModelStatus = lambda: HighsModelStatus(status)
        self.getInfo = lambda: info
        self.getSolution = lambda: solution
        self.getObjectiveValue = lambda: info.objective_function_value

    def __getattr__(self, name: str) -> Any:
        return getattr(self.highs, name)


def solved_elsewhere(highs: Any, limits: highs_program.Limits) -> Solved | None:
    """None if no process could be started, or it died."""
    try:
        process = _idle.pop(os.getpid(), None) or _start()
    except OSError:
        return None
    # A read from a pipe cannot be interrupted on Windows, so another thread does it.
    with ThreadPoolExecutor(1) as thread:
        try:
            asked = thread.submit(_ask, process, (highs_program.packed(highs), *limits))
            while not asked.done():
                wait([asked], GLANCE_SECONDS)
            answer = asked.result()
        except (OSError, EOFError, pickle.UnpicklingError):
            _end(process)
            return None
        except BaseException:
            _end(process)
            raise
    _idle[os.getpid()] = process
    return Solved(highs, *answer)


def _start() -> "subprocess.Popen[bytes]":
    # Where Python is embedded, as in QGIS, the executable is that program, and would open again and never answer.
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("There is no Python to start.")
    return subprocess.Popen(
        [sys.executable, "-P", highs_program.__file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


def _ask(process: "subprocess.Popen[bytes]", request: object) -> Any:
    assert process.stdin and process.stdout
    pickle.dump(request, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def _end(process: "subprocess.Popen[bytes]") -> None:
    # Leaving the block closes the pipes and waits.
    with suppress(OSError), process:
        process.kill()


@atexit.register
def _end_the_idle() -> None:
    if process := _idle.pop(os.getpid(), None):
        _end(process)
