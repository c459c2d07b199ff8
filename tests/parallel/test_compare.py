import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from scate_env.cli import main
from scate_env.evaluation.store import Store
from scate_env.parallel import runs
from scate_env.parallel.compare import compare
from scate_env.records.parquet import load_episode
from scate_env.report.results import load_results

POLICIES = "pd=policies.py:Pd,zero"
RUN = {"suite": "suite", "policies": POLICIES, "episodes": 12, "progress": False}


@pytest.fixture(scope="module")
def whole(lab):
    """An undisturbed run on one worker."""
    return compare(**RUN, out="whole", workers=1)


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole.folder, tmp_path / "results")


def contents(folder, pattern="**/*"):
    return {
        path: (path.stat().st_mtime_ns, path.read_bytes())
        for path in folder.glob(pattern)
        if path.is_file() and path.name != ".lock"
    }


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_every_policy_flies_every_episode(whole):
    frame = pd.read_parquet("whole/episodes.parquet")
    assert frame.groupby("policy")["seed"].apply(list).to_dict() == {"pd": [*range(12)], "zero": [*range(12)]}
    assert frame.groupby("policy")["outcome"].unique().map(list).to_dict() == {
        "pd": ["success"],
        "zero": ["timeout"],
    }
    assert list(frame["scenario"][:4]) == ["a", "b", "a", "b"]
    assert (frame["fuel_ratio"][:12] == (frame["impulse"] / frame["clairvoyant_impulse"])[:12]).all()
    assert frame["fuel_ratio"][12:].isna().all()
    assert (whole.scenario_count, whole.differences[0].only_first) == (2, 12)
    assert whole.differences[0].success_p is None  # two scenarios are too few, however often they repeat


def test_the_rerun_command_flies_the_same_episode(whole, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main([*shlex.split(whole.command("pd", 3))[1:], "--out", str(tmp_path)])
    again = load_episode(next(tmp_path.glob("*.parquet")))
    assert (again.states == load_episode(whole.record("pd", 3)).states).all()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_table_on_any_workers(whole, tmp_path, stop, without_timings):
    options = ["--suite", "suite", "--policies", POLICIES, "--episodes", "10000", "--out", tmp_path]
    command = [sys.executable, "-m", "scate_env.cli", "compare", *options, "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: (tmp_path / "records/pd/000002.parquet").exists() or process.poll())
            with pytest.raises(ValueError, match="another run is writing"):
                compare(**RUN, out=tmp_path)
        finally:
            process.send_signal(stop)
        complaints = process.stderr.read()  # ends when the workers, which share it, have gone too
    assert "Traceback" not in complaints
    assert stop == signal.SIGKILL or (process.returncode == 130 and "resumes" in complaints)
    kept = contents(tmp_path, "records/*/*.parquet")
    assert len(load_results(tmp_path).seeds) >= 2
    resumed = compare(**RUN, out=tmp_path, workers=2)
    assert kept.items() <= contents(tmp_path).items()
    assert without_timings(resumed.rows.filter(resumed.rows["seed"].to_numpy() < 12)) == without_timings(
        whole.rows
    )


def test_a_full_disk_and_a_damaged_record_are_made_good(whole, folder, monkeypatch, without_timings):
    def full_disk(path, content):
        raise OSError(28, "No space left on device")

    (folder / "records/pd/000004.parquet").write_bytes(b"")
    (folder / "references/000005.json").write_text("{")
    with monkeypatch.context() as patch:
        patch.setattr(runs, "write_bytes", full_disk)
        with pytest.raises(OSError, match="No space"):
            compare(**RUN, out=folder, workers=1)
    assert without_timings(compare(**RUN, out=folder, workers=1).rows) == without_timings(whole.rows)


def test_policies_and_episodes_are_added_to_what_is_there(folder):
    kept = contents(folder, "re*/**/0*")
    added = compare("suite", ["straight"], out=folder, episodes=13, workers=1, progress=False)
    assert kept.items() <= contents(folder).items()
    assert (len(added.rows), len(added.standings), added.left_out) == (37, 1, ("pd", "zero"))
    fewer = compare("suite", ["straight"], out=folder, episodes=12, progress=False, report=False)
    assert (len(fewer.rows), [line.episodes for line in fewer.standings]) == (37, [12, 12, 12])
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"track": "predictive"}, "the track reactive"),
        ({"seed": 1}, "the first seed 0"),
        ({"suite": "suite/a.json"}, "scenarios differ"),
        ({"policies": "pd=policies.py:Pd:gain=2"}, "stands for policies.py:Pd"),
        ({"policies": "new=policies.py:Pd:gian=2"}, "Did you mean 'gain'"),
        ({"policies": "udp://127.0.0.1:9", "workers": 2}, "one local worker"),
        ({"episodes": 0}, "episodes"),
        ({"workers": 0}, "workers"),
        ({"act_limit": float("nan")}, "limits"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(folder, change, message):
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        compare(**RUN | change, out=folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("policies.py", "1.5", "1.6", "'pd' have changed"),
        ("suite/b.json", "0.1,", "0.2,", "scenarios differ"),
    ],
)
def test_an_edited_file_is_not_mixed_with_its_old_records(folder, name, old, new, message):
    text = Path(name).read_text()
    Path(name).write_text(text.replace(old, new))
    try:
        with pytest.raises(ValueError, match=message):
            compare(**RUN, out=folder)
    finally:
        Path(name).write_text(text)


def test_someone_elses_report_is_not_overwritten(lab, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(ValueError, match="not a results folder"):
        compare(**RUN, out=tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_labels_stay_apart_and_inside_the_folder(tmp_path):
    labels = ["a", "A", "a/b", "a_b", "../a", "..", "x" * 300, "x" * 301]
    folders = [Store(tmp_path).record(label, 0).parent.resolve() for label in labels]
    assert len({str(folder).lower() for folder in folders}) == len(labels)
    assert {folder.parent for folder in folders} == {tmp_path.resolve() / "records"}


def test_a_failing_policy_costs_one_episode(lab, tmp_path, capfd):
    evidence = {
        "throw": "KeyError: 'gain'",
        "nan": "ValueError",
        "hang": "in hang",
        "crash": "in crash",
        "leave": "status 3",
    }
    policies = {how: f"policies.py:Faulty:how={how}" for how in evidence} | {
        "slow": "policies.py:SlowToStart"
    }
    run = {"out": tmp_path, "episodes": 2, "seed": 1, "workers": 1, "reference": False, "act_limit": 2}
    results = compare("suite", policies, **run, progress=False)
    rows = {(row["policy"], row["seed"]): row for row in results.rows.to_pylist()}
    for how, words in evidence.items():
        assert (rows[how, 1]["outcome"], rows[how, 2]["outcome"]) == ("error", "success")
        assert words in rows[how, 1]["error"]
    assert rows["slow", 2]["outcome"] == "success"
    assert rows["slow", 2]["compute_mean"] * rows["slow", 2]["decisions"] < 2.5  # the reset is not compute
    assert results.rows["clairvoyant_impulse"].null_count == 12
    printed = capfd.readouterr()
    assert (printed.out, printed.err.count("last words")) == ("", 5)

    compare("suite", {"nan": policies["nan"]}, **run, progress=False, retry_errors=True)
    assert capfd.readouterr().err.count("last words") == 1


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(whole, tmp_path, without_timings):
    distributed = pytest.importorskip("distributed")
    from concurrent.futures import ThreadPoolExecutor

    (tmp_path / "node").mkdir()  # the workers cannot see the user's files from here
    quiet = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, **quiet) as cluster, ThreadPoolExecutor() as threads:
        address = cluster.scheduler_address
        options = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-dashboard --no-nanny --nthreads 1"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
        workers = [subprocess.Popen(command, cwd=tmp_path / "node") for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            run = threads.submit(compare, **RUN, out=tmp_path / "out", scheduler=address)
            wait_for(lambda: any(tmp_path.glob("out/records/*/*.parquet")) or run.done())
            workers[0].kill()
            assert not run.done()
            rows = run.result(timeout=300).rows
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert without_timings(rows) == without_timings(whole.rows)


@pytest.mark.slow
def test_memory_stays_flat_over_ten_thousand_episodes(tmp_path):
    psutil = pytest.importorskip("psutil")
    (tmp_path / "blink.json").write_text(
        '{"start": {"x": 0, "y": 0}, "goal": {"x": 1, "y": 0}, "duration": 0.2, "time_limit": 0.2}'
    )
    options = "--suite blink.json --policies zero --episodes 10000 --out out --workers 1 --no-reference"
    sizes = []
    with subprocess.Popen(
        [sys.executable, "-m", "scate_env.cli", "compare", *options.split()], cwd=tmp_path
    ) as run:
        parent = psutil.Process(run.pid)
        for seed in (1000, 9800):
            while not (tmp_path / f"out/records/zero/{seed:06d}.parquet").exists():
                assert run.poll() is None
                time.sleep(0.05)
            sizes.append(sum(process.memory_info().rss for process in (parent, *parent.children())))
    assert run.returncode == 0
    assert sizes[1] - sizes[0] < 20e6
    assert len(pd.read_parquet(tmp_path / "out/episodes.parquet")) == 10_000
