"""Helpers that tests of every problem share."""

import contextlib
import io
import json
import re
import shutil
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import simopt
from simopt import cli
from simopt.studies.intervals import interval
from simopt.studies.replications import PlanToReplay, Replay
from simulations.streams import Streams

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "data" / "cases"
FAULTS = ROOT / "tests" / "data" / "faults"
CLEAN = FAULTS / "clean"
OWN_EXAMPLE = ROOT / "examples" / "emergency-department"
BUILT_IN_EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/case.toml") if path.parent != OWN_EXAMPLE)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


def command(*arguments):
    """Run the command line in this process. An exception that would be a traceback fails the test."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["simopt", *map(str, arguments)]
    with mock.patch("sys.argv", argv), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main()
        except SystemExit as stop:
            return Ran(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def edited(source, **tables):
    """A copy of a case in the working folder, with some tables replaced."""
    folder = Path(shutil.copytree(source, "case", dirs_exist_ok=True))
    for name, text in tables.items():
        (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def predicted(result):
    return {name: metric["predicted"] for name, metric in result.metrics.items() if "predicted" in metric}


def realistic_runs(case, plan, replications=4):
    """Replications of the realistic replay alone, which spares a test the modelled one."""
    result = simopt.plan(case, plan) if isinstance(plan, str) else plan
    subject = PlanToReplay(case.record.problem, result.record.decision.plan, result.record.prediction.orders)
    return [subject.replicate(Replay.REALISTIC, Streams(0, number)) for number in range(replications)]


def realistic(case, plan, replications=4):
    """Each metric's 99.9% interval."""
    runs = realistic_runs(case, plan, replications)
    return {name: interval([run.tallies[name] for run in runs], False, 0.999) for name in runs[0].tallies}


def means(intervals):
    return {name: found.mean for name, found in intervals.items()}


def follow(message):
    """The override that a message says to write, as in: write zones = { path = "zones.csv", ... }."""
    section, line = re.search(r"(?:under \[(\w+)\] )?write (\w+ = \{.*\})", message).groups()
    ((key, value),) = tomllib.loads(line).items()
    return {f"{section}.{key}" if section else key: value}


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
