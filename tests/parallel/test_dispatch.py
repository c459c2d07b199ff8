"""What is left when a part of a comparison is killed: a clear message, and no processes."""

import json
import os
import subprocess
import sys
import time

import pytest

psutil = pytest.importorskip("psutil")

POLICIES = """
import os, pathlib, subprocess, sys, time

class Stalls:
    '''Starts a helper process, says so, and then stalls if there is an obstacle.'''
    def __init__(self, folder):
        self.folder = pathlib.Path(folder)
    def reset(self, mission, seed=0):
        helper = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"])
        for pid in (helper.pid, os.getpid()):
            (self.folder / f"{pid}.pid").touch()
        if mission.obstacles:
            (self.folder / "stalled").touch()
            time.sleep(300)
    def act(self, observation):
        return [0, 0, 0]
"""
LOCAL = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def wait_for(condition, seconds=250):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def start():
    started = []

    def start(module, *arguments, **options):
        started.append(subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def cluster(start, tmp_path):
    """The scheduler's process and address, with one worker of two threads."""
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    scheduler = start("distributed.cli.dask_scheduler", *LOCAL, "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    start("distributed.cli.dask_worker", address, *LOCAL, "--no-nanny", "--nthreads", 2)
    return scheduler, address


@pytest.fixture
def stalled_run(lab, start, tmp_path):
    """Starts a comparison, and returns it with its processes' ids once one episode stalls and one ends."""

    def stalled_run(*options):
        (lab / "stalls.py").write_text(POLICIES)
        policy = f"stalls=stalls.py:Stalls:folder={tmp_path}"
        arguments = ["--suite", "suite", "--policies", policy, "--episodes", 2, "--no-reference", *options]
        out = tmp_path / "out"
        run = start("scate_env.cli", "compare", *arguments, "--out", out, stderr=subprocess.PIPE, text=True)
        wait_for(lambda: run.poll() or ((tmp_path / "stalled").exists() and any(out.glob("*/*/*.parquet"))))
        assert run.poll() is None, run.stderr.read()
        pids = [int(path.stem) for path in tmp_path.glob("*.pid")]
        assert len(pids) >= 3
        assert all(map(is_running, pids))
        return run, pids

    return stalled_run


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_killed_run_leaves_no_processes(stalled_run):
    run, pids = stalled_run("--workers", 2)
    run.kill()
    wait_for(lambda: not any(map(is_running, pids)), 30)


@pytest.mark.slow
def test_a_killed_client_leaves_no_processes_on_the_cluster(cluster, stalled_run):
    run, pids = stalled_run("--scheduler", cluster[1])
    run.kill()
    wait_for(lambda: not any(map(is_running, pids)), 40)


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_a_lost_scheduler_ends_the_run_with_one_message(cluster, stalled_run, stop):
    scheduler, address = cluster
    run, pids = stalled_run("--scheduler", address)
    getattr(scheduler, stop)()
    printed = run.communicate(timeout=90)[1]
    assert "Traceback" not in printed, printed
    assert (run.returncode, "resumes" in printed) == (1, True)
    assert f"error: the Dask scheduler at {address} has stopped" in printed
    wait_for(lambda: not any(map(is_running, pids)), 60)
