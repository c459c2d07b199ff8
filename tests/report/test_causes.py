"""Causes in rows, tables, the terminal and JSON."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from scate_env.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"
COUNTS = {
    "idle": {"turned_obstacle": 1, "status": 1},
    "push": {"wall": 1, "turned_obstacle": 1},
    "slow": {"turned_obstacle": 1, "position": 1},
    "wrong": {"error": 2},
}


@pytest.fixture
def scate(capfd):
    def scate(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, arguments)])
        assert stop.value.code == 0
        return capfd.readouterr().out

    return scate


def test_the_terminal_and_the_tables_count_causes_for_each_policy(failures, scate):
    lines = [" ".join(line.split()) for line in scate("report", failures.folder).splitlines()]
    assert {"push hit a wall 1", "wrong ended in an error 2"} <= set(lines)
    assert "push: the safety filter changed the action in 6 of 88 steps, in 2 episodes." in lines
    rows = csv.DictReader((failures.folder / "tables" / "causes.csv").read_text().splitlines())
    assert {row.pop("policy"): {k: int(n) for k, n in row.items() if n != "0"} for row in rows} == COUNTS


def test_json_has_the_counts_and_each_failure(failures, scate):
    summary = json.loads(scate("report", failures.folder, "--json"))
    assert {line["policy"]: line["causes"] for line in summary["standings"]} == COUNTS
    assert [line["interventions"] for line in summary["standings"]] == [None, 6, None, None]
    first = summary["failures"][0]
    assert (len(summary["failures"]), first["policy"], first["seed"], first["cause_obstacle"]) == (
        8,
        "idle",
        0,
        0,
    )
    assert (first["cause_time"], first["cause_impact_speed"]) == pytest.approx((4.05, 0.3))


def test_run_prints_the_cause_and_nothing_else_spoils_its_json(failures, scate, tmp_path):
    (tmp_path / "p.py").write_text(
        "class P:\n  def reset(self, m, seed): print('hello')\n  def act(self, o): return [0, 0, 0]"
    )
    command = "run", failures.record("idle", 0), "--policy", f"{tmp_path}/p.py:P"
    row = json.loads(scate(*command, "--json"))
    assert (row["outcome"], row["cause"]) == ("collision", "turned_obstacle")
    assert f"cause: {row['cause_text']}\n" in scate(*command)


def test_failures_of_format_1_are_counted_as_unknown(scate, tmp_path):
    folder = shutil.copytree(FIXTURES / "format-1" / "results", tmp_path / "results")
    assert "straight unknown 2" in " ".join(scate("report", folder).split())
    summary = json.loads(scate("report", folder, "--json"))
    assert [line["causes"] for line in summary["standings"]] == [{}, {"unknown": 2}]
