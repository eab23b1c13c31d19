"""Helpers that tests of every problem share."""

import contextlib
import io
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from simopt import cli

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "data" / "cases"
FAULTS = ROOT / "tests" / "data" / "faults"
CLEAN = FAULTS / "clean"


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
    return {name: metric["predicted"] for name, metric in result.metrics.items()}
