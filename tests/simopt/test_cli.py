import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import simopt
from tests.support import CLEAN, ROOT, command, edited

FILES = [".simopt-files", "plan.csv", "report.html", "result.json", "stations.csv", "zones.csv"]
SCRIPT = Path(sys.executable).parent / "simopt"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_run_prints_the_verdicts_and_writes_the_results():
    ran = command("run", CLEAN, "--replications", 3)
    assert ran.code == 0 and all(
        word in ran.out for word in ("predicted", "replayed", "verdict", "4.324", "report.html")
    )
    assert sorted(contents("simopt-results")) == FILES
    saved = json.loads(Path("simopt-results/result.json").read_text())
    assert saved == simopt.validate(CLEAN, replications=3).to_dict()


def test_plan_neither_replays_nor_writes(tmp_path):
    result = command("plan", CLEAN, "--json").json
    assert all(list(metric) == ["predicted"] for metric in result["metrics"].values())
    assert (result["format"], result["provenance"]["events"], list(tmp_path.iterdir())) == (1, 0, [])


def test_json_is_alone_on_standard_output():
    ran = command("run", CLEAN, "--json", "--replications", 2, "--policy", "p_median", "--set", "max_blocking=0.01")
    assert ran.json["warnings"][0] in ran.err


def test_strict_fails_on_a_verdict_that_is_not_settled():
    arguments = "validate", CLEAN, "--replications", 2
    assert command(*arguments).code == 0
    assert command(*arguments, "--strict").code == 4
    assert command(*arguments, "--strict", "--tolerance", 0.9).code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "no such file"),
        (["run", CLEAN / "zones.csv"], "not valid TOML"),
        (["run", CLEAN, "--set", "vehicles"], "KEY=VALUE"),
        (["run", CLEAN, "--policy", "p-median"], 'Did you mean "p_median"?'),
        (["run", CLEAN, "--policy", "current"], "column named vehicles"),
        (["run", CLEAN, "--seed", "x"], "--seed"),
        (["run", CLEAN, "--out", CLEAN / "zones.csv" / "out"], "is a file"),
        (["validate", CLEAN, "--plan", "p.json", "--policy", "optimal"], "not both"),
        (["validate", CLEAN, "--plan", "optimal"], "no such file"),
        (["init", "ambulance-grid", "here"], 'Did you mean "ambulances-grid"?'),
    ],
)
def test_bad_arguments_exit_2(arguments, message):
    ran = command(*arguments)
    assert ran.code == 2 and message in ran.err


def test_check_lists_every_fault_where_other_commands_show_the_first():
    assert command("check", CLEAN).code == 0
    case = edited(CLEAN, zones="id,calls_per_hour\n" + "".join(f"z{n},?\n" for n in range(30)))
    checked, planned = command("check", case, "--json"), command("plan", case)
    assert (checked.code, len(checked.json["faults"]), checked.err.count("not a number")) == (2, 30, 30)
    assert "and 20 more" in planned.err


def test_results_never_replace_a_cases_tables():
    case = edited(CLEAN)
    before = contents(case)
    ran = command("run", case, "--out", case)
    assert ran.code == 2 and "zones.csv" in ran.err and contents(case) == before


def test_results_replace_earlier_results_unless_they_were_edited():
    assert [command("plan", CLEAN, "--out", "out", "--set", f"vehicles={n}").code for n in (2, 3, 2)] == [0, 0, 0]
    Path("out/plan.csv").write_text("id,vehicles\na,2\n")
    assert command("plan", CLEAN, "--out", "out").code == 2
    assert Path("out/plan.csv").read_text() == "id,vehicles\na,2\n"


def test_a_full_disk_leaves_the_earlier_results_whole(monkeypatch):
    command("plan", CLEAN, "--out", "out")
    before, write = contents("out"), Path.write_bytes

    def fill_up(path, data):
        if "zones" in path.name:
            write(path, data[:3])
            raise OSError(28, "No space left on device")
        write(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    ran = command("plan", CLEAN, "--out", "out", "--set", "vehicles=3")
    assert ran.code == 2 and "No space left" in ran.err and contents("out") == before


@pytest.mark.parametrize("example", sorted(path.parent.name for path in ROOT.glob("examples/*/case.toml")))
def test_init_copies_an_example_that_loads_and_never_overwrites(example):
    assert command("init", example, "mine").code == 0
    assert simopt.load("mine", allow_code=True).warnings == ()
    Path("mine/case.toml").write_text("mine")
    assert command("init", example, "mine").code == 2 and Path("mine/case.toml").read_text() == "mine"


@pytest.mark.slow
def test_the_demo_is_confirmed():
    ran = command("demo", "--strict", "--json")
    results = ran.json["results"]
    assert ran.code == 0 and [each["problem"] for each in results] == ["ambulances", "earthquake", "physicians", "aeds"]
    assert all(each["what_matters"] for each in results)
    assert set(contents("simopt-results/ambulances-town")) > {*FILES, "attribution.csv"}


@pytest.mark.slow
def test_the_example_scripts_run():
    printed = subprocess.run(
        [sys.executable, ROOT / "examples/fleet_size.py"], capture_output=True, text=True, check=True
    )
    assert "confirmed" in printed.stdout and "refuted" not in printed.stdout
    subprocess.run([sys.executable, ROOT / "examples/invent_town.py", "town"], check=True)
    Path("town/case.toml").write_bytes((ROOT / "examples/ambulances-town/case.toml").read_bytes())
    assert simopt.check("town") == []


def test_help_loads_no_heavy_library():
    code = "import sys, simopt.cli; print({'numpy', 'pandas', 'scipy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_everything_offered_exists():
    assert all(getattr(simopt, name).__doc__ for name in simopt.__all__)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["policies", "simulations"])
def test_a_users_file_of_our_name_is_explained_on_import_and_ignored_by_the_command(name, tmp_path):
    Path(f"{name}.py").write_text("raise SystemExit('the user file ran')")
    options = {"capture_output": True, "text": True, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    imported = subprocess.run([sys.executable, "-c", "import simopt"], **options)
    assert f"{name}.py hides the package '{name}'" in imported.stderr
    for program in ([SCRIPT], [sys.executable, "-m", "simopt"]):
        assert "No faults" in subprocess.run([*program, "check", CLEAN], **options).stdout


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not():
    pty = pytest.importorskip("pty")
    arguments = [SCRIPT, "validate", CLEAN, "--json", "--replications", "10"]
    assert subprocess.run(arguments, capture_output=True).stderr == b""
    screen, terminal = pty.openpty()
    process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
        while chunk := stream.read(4096):
            shown += chunk
    assert b"Replaying" in shown and json.loads(process.communicate()[0])["provenance"]["replications"] == 10
