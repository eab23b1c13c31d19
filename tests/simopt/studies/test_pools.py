"""Real processes, and a real Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import simopt
from simopt.studies import pools
from tests.support import CASES, CLEAN, ROOT, command


def studies(**where):
    def mine(case):
        return {"vehicles": {"a": 2}}

    coast = simopt.load(ROOT / "examples" / "earthquake-coast", reality={"retrofit_failure": 0.2})
    return [
        simopt.compare(
            simopt.load(CLEAN, reality={"queue": True}), ["optimal", mine], replications=5, **where
        ).to_dict(),
        simopt.validate(coast, "current", tolerance=0.1, **where).to_dict(),
        simopt.sweep(CASES / "aeds-cluster", {"devices": [1, 2, 3]}, validate=True, replications=2, **where).to_dict(),
    ]


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def alone():
    return studies()


def test_two_processes_give_the_same_numbers(alone):
    assert studies(jobs=2) == alone


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_is_killed_in_mid_run(alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    killed = tmp_path / "killed"

    def fatal_once(urgent, free, offers):
        if not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return offers[0]

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **local) as cluster:
        assert studies(scheduler=cluster.scheduler_address) == alone
        case = simopt.load(CLEAN, reality={"dispatch": fatal_once})
        survived = simopt.validate(case, replications=4, scheduler=cluster.scheduler_address)
    assert killed.exists() and survived.to_dict() == simopt.validate(case, replications=4).to_dict()


def test_an_address_that_does_not_answer_gets_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ran = command("validate", CLEAN, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert ran.code == 2 and "No Dask scheduler answers" in ran.err


def test_ctrl_c_leaves_no_process_and_keeps_the_finished_points():
    # The third point never ends by itself.
    Path("policies.py").write_text(
        "import time\ndef slow(case):\n    time.sleep(600 * (case.keys['vehicles'] == 3))\n"
        "    return {'vehicles': {'a': case.keys['vehicles']}}\n"
    )
    arguments = [
        "sweep",
        CLEAN,
        "--vary",
        "vehicles=1:3:1",
        "--policy",
        "policies.py:slow",
        "--jobs",
        "2",
        "--out",
        "out",
    ]
    study = subprocess.Popen(
        [sys.executable, "-m", "simopt", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    journal = Path("out/.simopt-points")
    try:
        wait_for(lambda: study.poll() is not None or (journal.exists() and journal.read_text().count("\n") == 2))
        children = psutil.Process(study.pid).children(recursive=True)
        os.killpg(study.pid, signal.SIGINT)
        errors = study.communicate(timeout=60)[1]
    finally:
        study.kill()
    assert study.returncode == 130 and "Traceback" not in errors and len(children) >= 2
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in children))
    assert [len(json.loads(line)) for line in journal.read_text().split("\n")[1:]] == [1, 1]
