import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from scate_env import compare, load_episode, load_results, sweep
from scate_env.cli import main
from scate_env.parallel import runs
from scate_env.report.sweep import load_sweep

MARKUP = '</svg><b id="markup">$x^$ {{ 1 }} ../é\n'
POLICIES = "pd=policies.py:Pd,zero"
RUN = {"suite": "suite", "episodes": 2, "workers": 1, "progress": False, "reference": False}


@pytest.fixture(scope="module")
def gains(lab):
    return sweep(**RUN, policies=POLICIES, vary={"pd.gain": np.array([0.5, 0.0])}, out="gains")


@pytest.fixture
def folder(gains, tmp_path):
    return shutil.copytree(gains.folder, tmp_path / "gains")


def contents(folder, pattern="**/*"):
    return {
        path: path.read_bytes() for path in folder.glob(pattern) if path.is_file() and path.name != ".lock"
    }


def test_a_point_is_what_compare_finds_for_that_value(gains, tmp_path):
    alone = compare(**RUN, policies="policies.py:Pd:gain=0.5", out=tmp_path).standings[0]
    outcomes = [(point.value, point.policy, point.success.value) for point in gains.points]
    assert outcomes == [(0, "pd", 0), (0, "zero", 0), (0.5, "pd", 1), (0.5, "zero", 0)]
    assert (gains.baseline.success, gains.baseline.fuel.value) == (alone.success, pytest.approx(alone.fuel))
    assert (gains.folder / "sweep.pdf").read_bytes().startswith(b"%PDF")


def test_a_policy_that_is_not_varied_is_flown_once(gains):
    first, second = (load_results(gains.results_folder(value)).record("zero", 1) for value in gains.values)
    assert first.read_bytes() == second.read_bytes()  # their timings too


def test_an_interrupted_sweep_reports_and_resumes_with_added_values(folder, monkeypatch):
    kept, written, write = contents(folder, "values/*/records/*/*.parquet"), [], runs.write_bytes

    def write_until_interrupted(path, content):
        written.append(path)
        if len(written) == 4:
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(runs, "write_bytes", write_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep(**RUN, policies=POLICIES, vary="pd.gain=0.5,0.4", out=folder)
    assert load_sweep(folder).left_out == ((0.4, "pd"), (0.4, "zero"))
    results = sweep(**RUN, policies=POLICIES, vary="pd.gain=0.5,0.4", out=folder)
    assert (results.values, results.left_out, len(written)) == ((0, 0.4, 0.5), (), 5)
    assert kept.items() <= contents(folder).items()


def test_a_curve_never_mixes_two_versions_of_a_policy(folder, tmp_path):
    (tmp_path / "edited.py").write_text(Path("policies.py").read_text().replace("1.5", "1.6"))
    edited = {"policies": {"pd": f"{tmp_path}/edited.py:Pd"}, "vary": "pd.gain=0.5", "out": folder}
    with pytest.raises(ValueError, match="--overwrite"):
        sweep(**RUN, **edited)
    results = sweep(**RUN, **edited, overwrite=True)
    assert (results.left_out, len(results.points)) == (((0, "pd"),), 3)
    assert "pd at 0" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": "noise.range=0.1"}, "a sweep of pd.gain"),
        ({"vary": "noise.rnage=0.1"}, "rnage"),
        ({"vary": "gain=1"}, "write pd.OPTION"),
        ({"vary": "noise.range=0.1,-1"}, "noise.range=-1"),
        ({"vary": "pd.a b=1"}, "cannot be the name"),
        ({"vary": "pd.gain"}, "no values"),
        ({"vary": "=1"}, "a sweep varies"),
        ({"vary": "pd.gain=1,1.0"}, "twice"),
        ({"vary": "pd.gain=NaN"}, "finite"),
        ({"vary": "pd.gain=" + "[" * 5000}, "500 characters"),
        ({"vary": {"pd.gain": range(10**12)}}, "at most 100"),
        ({"vary": {"pd.gain": range(1, 100)}}, "more than 100"),
        ({"vary": {"pd.gain": "12"}}, "a list"),
        ({"vary": {"pd.gain": [1], "duration": [2]}}, "one thing"),
        ({"policies": "pd=policies.py:Pd:gain=1"}, "Leave it out"),
        ({"track": "predictive"}, "the track reactive"),
        ({"suite": "suite/a.json"}, "scenarios differ"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(folder, change, message):
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        sweep(**RUN | {"policies": POLICIES, "vary": "pd.gain=7"} | change, out=folder)
    assert contents(folder) == before


def test_a_mistyped_option_leaves_the_folder_free_for_the_right_one(lab, tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'gain'"):
        sweep(**RUN, policies="policies.py:Pd", vary="policy.gian=1,2", out=tmp_path)
    assert not contents(tmp_path)


def test_sweeps_and_comparisons_keep_out_of_each_others_folders(folder, gains):
    with pytest.raises(ValueError, match=r"sweep\.json"):
        compare(**RUN, policies="zero", out=folder)
    with pytest.raises(ValueError, match=r"comparison\.json"):
        sweep(**RUN, policies="zero", vary="duration=5", out=gains.results_folder(0))


def test_the_command_varies_a_range_and_report_reads_the_folder(tmp_path, capsys):
    (tmp_path / "short.json").write_text('{"suite": "standard", "name": "short"}')
    options = "--policies zero --episodes 1 --seed 1000000 --workers 1 --no-reference --no-report --json"
    command = ["sweep", "--vary", "obstacles.count=[3,3],[1,1]", *options.split()]
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--suite", str(tmp_path / "short.json"), "--out", str(out := tmp_path / "out")])
    assert [point["value"] for point in json.loads(capsys.readouterr().out)["points"]] == [[1, 1], [3, 3]]
    for count in (1, 3):
        record = load_results(load_sweep(out).results_folder([count, count])).record("zero", 1_000_000)
        assert len(load_episode(record).scenario.obstacles) == count
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(out)])
    assert "[3,3]" in capsys.readouterr().out
    assert len(list(out.rglob("report.html"))) == 3
    (out / "sweep.json").write_text('{"format_version": 99}')
    with pytest.raises(SystemExit, match="2"):
        main(["report", str(out)])
    assert "Upgrade" in capsys.readouterr().err


def test_the_page_fits_a_phone_keeps_text_as_text_and_links_to_each_value(lab, tmp_path, browser):
    policies = {"_" + MARKUP.strip(): "policies.py:Faulty"}
    results = sweep(
        **RUN | {"episodes": 1}, policies=policies, vary={"policy.how": [MARKUP, ""]}, out=tmp_path
    )
    assert {results.results_folder(value).resolve().parent for value in results.values} == {
        tmp_path / "values"
    }
    page, requests = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url := (tmp_path / "report.html").as_uri())
    assert (requests, page.locator("#markup").count()) == ([url], 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert "_</svg><b" in page.locator("#fuel svg").text_content()
    assert page.locator("#points a").all_inner_texts() == [json.dumps(MARKUP, ensure_ascii=False), '""']
    page.locator("#points a").last.click()
    assert 'policy.how=""' in page.locator("h1").inner_text()
