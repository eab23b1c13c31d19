"""What the benchmarks share: timing a command as a user would run it, and printing Markdown tables."""

import json
import multiprocessing
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "data" / "cases"
REAL_DATA = Path(os.environ.get("SIMOPT_TEST_DATA", ROOT.parent / "shared" / "data")).absolute()
IN_A_MB = 2**20 if sys.platform == "darwin" else 2**10


@dataclass(frozen=True)
class Measured:
    result: dict[str, Any]
    seconds: float
    megabytes: float

    @property
    def cost(self) -> list[str]:
        return [f"{self.seconds:.1f}", f"{self.megabytes:,.0f}"]

    def objective(self) -> list[str]:
        """The objective as predicted and as replayed, and how many predictions were confirmed."""
        metrics = self.result["metrics"]
        metric = metrics[self.result["objective"]]
        if "modelled" not in metric:
            return [f"{metric['predicted']:.3f}", "", ""]
        verdicts = [each["verdict"] for each in metrics.values() if "verdict" in each]
        replayed = "{mean:.3f} ({low:.3f} to {high:.3f})".format(**metric["modelled"])
        return [f"{metric['predicted']:.3f}", replayed, f"{verdicts.count('confirmed')} of {len(verdicts)}"]


def measure(*arguments: object) -> Measured:
    """Run `simopt` in a process of its own, so that the time and the peak memory are all that a user would see."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        command = [sys.executable, "-m", "simopt", *map(str, arguments), "--json"]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output, stderr=log, cwd=folder).pid, 0)
        seconds = time.perf_counter() - started
        if status:
            log.seek(0)
            sys.exit(f"This failed: {' '.join(command)}\n{log.read().decode()}")
        output.seek(0)
        return Measured(json.load(output), seconds, usage.ru_maxrss / IN_A_MB)


def in_own_process(function: Callable[..., object], *arguments: object) -> tuple[float, float]:
    """The seconds that a call takes, and the megabytes that it adds to the peak, with simopt already imported."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(_timed, (function, arguments))


def _timed(function: Callable[..., object], arguments: tuple[object, ...]) -> tuple[float, float]:
    import simopt.problems  # noqa: F401

    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / IN_A_MB


def has_real_data() -> bool:
    if not REAL_DATA.is_dir():
        print(f"The real cities are skipped: there is no folder {REAL_DATA}.\n")
    return REAL_DATA.is_dir()


def print_machine() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
