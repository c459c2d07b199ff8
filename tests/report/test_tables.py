import csv
import dataclasses
import html
import shutil
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt
from rich.console import Console

from scate_env import load_episode, save_episode
from scate_env.evaluation.statistics import Estimate
from scate_env.report.findings import cautions, findings
from scate_env.report.results import load_results
from scate_env.report.table_formats import Table, latex, markdown, terminal
from scate_env.report.tables import differences_table, percent, save_tables

NAME = r"[red]a_b|c[/] *d* <i>&amp; `e` \ 50% $1 #2 {~^} --f"
TABLE = Table(("Policy", "Fuel N·s"), [(NAME, "−1.5")])


@pytest.fixture(scope="module")
def results():
    return load_results(Path(__file__).parents[1] / "fixtures" / "format-1" / "results")


def test_markdown_renders_back_to_the_name():
    page = MarkdownIt().enable(["table", "strikethrough"]).render(markdown(TABLE))
    assert f">{html.escape(NAME)}</td>" in page


def test_latex_escapes_every_special_character():
    assert latex(TABLE).splitlines()[2:5:2] == [
        r"Policy & Fuel N$\cdot$s \\",
        r"{[}red{]}a\_b\textbar{}c{[}/{]} {*}d{*} \textless{}i\textgreater{}\&amp; "
        r"\textasciigrave{}e\textasciigrave{} "
        r"\textbackslash{} 50\% \$1 \#2 \{\textasciitilde{}\textasciicircum{}\} -{}-f & $-$1.5 \\",
    ]


def test_the_terminal_shows_markup_as_text(capsys):
    Console(width=200).print(terminal(TABLE))
    assert NAME in capsys.readouterr().out


def test_csv_keeps_names_and_numbers_and_starts_no_formula(results, tmp_path):
    names = ['a,"b"', "=1+1"]
    renamed = [
        dataclasses.replace(line, policy=name) for line, name in zip(results.standings, names, strict=True)
    ]
    save_tables(dataclasses.replace(results, standings=renamed), tmp_path)
    rows = list(csv.DictReader((tmp_path / "standings.csv").read_text().splitlines()))
    assert [row["policy"] for row in rows] == ['a,"b"', "'=1+1"]
    assert (float(rows[0]["fuel"]), rows[1]["fuel"]) == (results.standings[0].fuel, "")


def test_rounding_hides_no_failure():
    assert [percent(share) for share in (0, 1e-4, 0.985, 0.9999, 1)] == ["0", "0.1", "98.5", "99.9", "100"]


def test_findings_claim_only_what_is_significant(results):
    assert findings(results) == [
        "2 episodes show no significant difference in success between scate and straight.",
        "Fuel is not tested between scate and straight: that takes 10 independent episodes that both solved, "
        "with some variation between them.",
    ]
    proven = {
        "success_p": 0.01,
        "fuel_p": 0.01,
        "fuel": Estimate(5),
        "fuel_share": 0.123,
        "fuel_episodes": 40,
    }
    pair = dataclasses.replace(results.differences[0], **proven)
    assert findings(dataclasses.replace(results, differences=(pair,))) == [
        "scate succeeds significantly more often than straight.",
        "On the episodes that both solved, scate uses significantly more fuel than straight "
        "(by 12%, n = 40).",
    ]


def test_what_was_not_tested_is_never_called_not_significant(results):
    def pair(first, second, fuel_p):
        changes = {"first": first, "second": second, "success_p": None, "fuel_p": fuel_p}
        return dataclasses.replace(results.differences[0], **changes)

    pairs = pair("scate", "close", 0.5), pair("scate", "rare", None), pair("close", "rare", None)
    results = dataclasses.replace(results, differences=pairs, scenario_count=4)
    success, fuel, others = findings(results)
    assert success.startswith("Success is not tested between scate and any of close and rare")
    assert "and close is not significant. Fuel is not tested between scate and rare:" in fuel
    assert "significant" not in success + others
    assert [row.count("not tested") for row in differences_table(results).rows] == [1, 2, 2]


def test_notes_name_the_fallback_the_warnings_and_mixed_versions(results, tmp_path):
    folder = shutil.copytree(results.folder, tmp_path / "results")
    episode = load_episode(results.record("scate", 1))
    fallback, versions = np.arange(len(episode.actions)) < 7, episode.versions | {"casadi": "0"}
    changed = dataclasses.replace(episode, fallback=fallback, warning="oops", versions=versions)
    save_episode(changed, folder / "records/scate/000001.parquet")
    _, libraries, warnings, steps = cautions(load_results(folder))
    assert libraries.endswith("different versions of casadi.")
    assert "of scate, such as plan or history(), failed in 1 episode." in warnings
    assert steps.startswith("scate: the onboard fallback flew 7 of ")
    assert cautions(results) == [
        "All episodes repeat one scenario, so the findings hold for that scenario alone."
    ]
