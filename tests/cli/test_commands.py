import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scate_env.cli import main
from scate_env.records.parquet import load_episode

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
HOP = '{"start": {"x": 0, "y": 0}, "goal": {"x": 0.08, "y": 0}, "duration": 6}'


@pytest.fixture
def scate(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("hop.json").write_text(HOP)

    def scate(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capfd.readouterr()

    return scate


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "scate_env.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "pybullet", "pyarrow", "matplotlib", "gtsam", "casadi", "torch"}
    assert {"demo", "run", "compare", "report", "render", "train", "serve", "list"} <= set(
        done.stdout.split()
    )


def test_list_names_what_is_built_in(scate):
    status, out, _ = scate("list")
    assert status == 0
    assert {"scate-plus", "paper", "hard", "paper-moving", "atmos"} <= set(out.split())


def test_run_saves_a_record_and_a_picture_and_overwrites_neither(scate):
    for _ in range(2):
        status, out, _ = scate("run hop.json --policy straight --seed 4 --out runs")
        assert (status, "outcome: success" in out) == (0, True)
    assert len(list(Path("runs").glob("*.png"))) == 2
    assert [load_episode(path).seed for path in Path("runs").glob("*.parquet")] == [4, 4]
    assert "outcome: timeout" in scate("run runs/hop_straight_reactive_4.parquet --policy zero")[1]


def test_a_policys_own_error_keeps_its_traceback(scate):
    Path("bad.py").write_text("class Bad:\n  def reset(self, m, seed): pass\n  def act(self, o): int('x')")
    status, out, err = scate("run hop.json --policy bad.py:Bad")
    assert (status, "outcome: error" in out, 'bad.py", line 3' in err) == (1, True, True)


@pytest.mark.parametrize("error", ["int('x')", "open('missing')"])
@pytest.mark.parametrize("command", ["run hop.json --policy", "serve --port 0"])
@pytest.mark.parametrize("spec", ["own.py:P", "own:P", "child.py:P", "at_import:P"])
def test_an_error_in_a_users_constructor_or_module_keeps_its_traceback(
    scate, spec, command, error, monkeypatch
):
    Path("own.py").write_text(f"class P:\n  def __init__(self): {error}")
    Path("child.py").write_text("from own import P")
    Path("at_import.py").write_text(f"\n{error}")
    monkeypatch.setattr(sys, "path", [".", *sys.path])
    monkeypatch.delitem(sys.path_importer_cache, ".", raising=False)
    status, _, err = scate(f"{command} {spec}")
    sys.modules.pop("own", None)
    assert (status, "Traceback" in err, '.py", line 2' in err) == (1, True, True)


def test_compare_shows_the_traceback_of_a_users_constructor(scate):
    Path("own.py").write_text("class P:\n  def __init__(self): int('x')")
    status, _, err = scate("compare --suite hop.json --policies own.py:P --workers 1 --out r")
    assert (status, 'own.py", line 2' in err) == (2, True)


def test_compare_fails_if_every_episode_is_an_error(scate):
    Path("bad.py").write_text("class Bad:\n  def reset(self, m, seed): pass\n  def act(self, o): int('x')")
    line = "compare --suite hop.json --episodes 2 --workers 1 --no-reference --out r --json --policies"
    assert scate(f"{line} bad.py:Bad,zero")[0] == 0
    status, out, err = scate(f"{line} bad.py:Bad")
    assert (status, len(json.loads(out)["standings"]), "invalid literal" in err) == (1, 2, True)


def test_compare_adds_nothing_to_the_records_of_an_older_build(scate):
    shutil.copytree(VERSION_1 / "results", "old")
    status, _, err = scate("compare --suite hop.json --policies straight --track predictive --out old")
    assert (status, "another build of the simulator" in err) == (2, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run paper-statik --policy zero", "paper-static"),
        ("run hop.json --policy [bold]zero[/]", "[bold]zero[/]"),
        ("run hop.json --policy ~nobody-at-all/p.py:P", "no file"),
        ("run hop.json --policy zero --track psychic", "predictive"),
        ("run hop.json --policy zero --seed -1", "seed"),
        ("run hop.json --policy zero --realtime", "udp://"),
        ("run hop.json --policy zero --video a.avi", ".mp4"),
        ("compare --policies strait --out results", "straight"),
        ("compare --policies zero --suite hop.json --out hop.json", "not a folder"),
        ("report .", "not a results folder"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(scate, line, cause):
    status, out, err = scate(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert [path.name for path in Path().iterdir()] == ["hop.json"]


def test_compare_prints_json_and_nothing_else(scate):
    status, out, _ = scate(
        "compare --suite hop.json --policies zero,straight --episodes 2 --workers 1 --out r --json"
    )
    assert status == 0
    assert [(line["policy"], line["success"]) for line in json.loads(out)["standings"]] == [
        ("straight", 1),
        ("zero", 0),
    ]


def test_report_rebuilds_a_folder_of_format_1(scate):
    shutil.copytree(VERSION_1 / "results", "old")
    status, out, _ = scate("report old")
    assert (status, "100 [34.2, 100]" in out) == (0, True)
    assert all(Path("old", name).stat().st_size for name in ("report.html", "tables/summary.tex"))


@pytest.mark.slow
def test_the_demo_ends_in_reports_pictures_and_a_video_and_runs_again(scate):
    status, out, _ = scate("demo --policies straight,zero")
    assert (status, "reactive track" in out, "predictive track" in out) == (0, True, True)
    made = [path.suffix for path in Path("scate-demo").rglob("*")]
    assert [made.count(suffix) for suffix in (".png", ".html", ".mp4")] == [8, 2, 1]
    assert scate("demo --policies straight,zero --no-video")[0] == 0
