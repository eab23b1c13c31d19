"""A set of files is written whole or not at all, in a folder of any name."""

import errno
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

import simopt
from simopt.errors import InputError
from simopt.files.outputs import write_folder
from simopt.report import rerun
from tests.support import CLEAN, command

OLD = {"a.csv": b"old", "b.csv": b"old", "stale.csv": b"old", "staler.csv": b"old"}
NEW = {"a.csv": b"new", "fresh.csv": b"new", "b.csv": b"new"}
STRAY = os.fsdecode(b"Z\xfcrich")


def contents(folder):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def lock(monkeypatch, name):
    """As Excel does on Windows: the file can be read, but not replaced, moved or removed."""

    def guarded(usual):
        def call(*paths):
            if any(Path(path).as_posix().endswith(f"/{name}") for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return usual(*paths)

        return call

    for function in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, function, guarded(getattr(os, function)))


@pytest.mark.parametrize("name", [*OLD, ".simopt-files"])
def test_a_locked_file_leaves_the_old_set_and_is_named(name, monkeypatch):
    write_folder(Path("out"), OLD)
    before = contents("out")
    lock(monkeypatch, name)
    with pytest.raises(InputError, match=rf"{name} cannot be written.*Excel.*Nothing was changed"):
        write_folder(Path("out"), NEW, clears=True)
    assert contents("out") == before


def test_ctrl_c_between_two_files_waits_for_the_whole_set(monkeypatch):
    write_folder(Path("out"), OLD)
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT)))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_folder(Path("out"), NEW, clears=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert {path.name: path.read_bytes() for path in Path("out").iterdir() if path.name != ".simopt-files"} == NEW


def test_the_commands_leave_no_mixed_set(monkeypatch):
    def fit(gap):
        Path("log.csv").write_text("time,zone\n" + "".join(f"{call * gap},town\n" for call in range(300)))
        return command("fit", "log.csv", "--out", "out/fit", "--time-unit", "minutes")

    assert fit(20).code == command("plan", CLEAN, "--out", "out/plan").code == 0
    before = contents("out")
    for name in ("plan/zones.csv", "fit/case.toml", "init/zones.csv"):
        lock(monkeypatch, name)
    runs = [fit(30), command("plan", CLEAN, "--set", "vehicles=1", "--out", "out/plan")]
    runs.append(command("init", "ambulances-grid", "out/init"))
    assert [(ran.code, "Nothing was changed" in ran.err) for ran in runs] == [(2, True)] * 3
    assert contents("out") == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--replications", "2"],
        ["sweep", "--vary", f"zones=zones.csv,{STRAY}.csv"],
        ["compare", "--plan", f"{STRAY}.json", "--policy", "optimal", "--replications", "2"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_names_that_are_not_utf_8_work(arguments, monkeypatch):
    try:
        Path(STRAY).mkdir()
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    monkeypatch.chdir(STRAY)
    case = simopt.init("ambulances-grid", STRAY)
    case.write_text(re.sub(r"(?m)^name = .*", "", case.read_text()))
    Path(STRAY, f"{STRAY}.csv").write_bytes(Path(STRAY, "zones.csv").read_bytes())
    Path(f"{STRAY}.json").write_text(json.dumps({"plan": simopt.plan(case).plan}))
    ran = command(arguments[0], STRAY, *arguments[1:], "--out", f"{STRAY}-out", "--json")
    assert ran.code == 0 and "Z\ufffdrich" in json.dumps(ran.json, ensure_ascii=False).encode().decode()
    assert "Z\ufffdrich" in Path(f"{STRAY}-out", "report.html").read_text(encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="it runs bash")
def test_the_reports_command_gives_the_same_bytes_again():
    with rerun.as_typed([f"it's {STRAY}"]):
        typed = rerun.instructions(None, "run", {}, None)[1]
    echoed = subprocess.run(["bash", "-c", f"echo -n {typed}"], capture_output=True, check=True).stdout
    assert typed.isascii() and echoed == b"simopt it's Z\xfcrich"
