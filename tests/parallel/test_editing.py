"""Editing a policy and comparing again."""

import json
import shutil
from functools import partial
from pathlib import Path

import pytest

from scate_env import compare, load_results, run_episode
from scate_env.parallel import runs

RUN = {"suite": "suite", "episodes": 2, "workers": 1, "progress": False, "reference": False, "report": False}
BOTH = "pd=policies.py:Pd,zero"
EDITED = "pd=policies.py:Pd:gain=0.6,zero"


@pytest.fixture(scope="module")
def first(lab):
    return compare(**RUN, policies=BOTH, out="first")


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first.folder, tmp_path / "results")


def records(folder, label="*"):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob(f"records/{label}/*")}


def fuel(results, label):
    return [row["impulse"] for row in results.rows.to_pylist() if row["policy"] == label]


def notebook_class(body):
    namespace = {"__name__": "__main__"}
    exec(Path("policies.py").read_text() + f"\nclass Mine(Pd):\n    {body}", namespace)
    return namespace["Mine"]


def test_an_interrupted_overwrite_keeps_the_old_records_and_resumes(first, folder, monkeypatch):
    before, written, write = records(folder), [], runs.write_bytes
    with pytest.raises(ValueError, match="--overwrite"):
        compare(**RUN, policies=EDITED, out=folder)

    def write_one(path, content):
        written.append(path.name)
        if len(written) == 2:
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(runs, "write_bytes", write_one)
    with pytest.raises(KeyboardInterrupt):
        compare(**RUN, policies=EDITED, out=folder, overwrite=True)
    assert records(folder) == before
    assert fuel(load_results(folder), "pd") == fuel(first, "pd")

    results = compare(**RUN, policies=EDITED, out=folder, overwrite=True)
    assert written == ["000000.parquet", "000001.parquet", "000001.parquet"]
    assert records(folder, "zero").items() <= before.items()
    assert not set(fuel(results, "pd")) & set(fuel(first, "pd"))
    assert (results.specs["pd"], (folder / "pending").exists()) == ("policies.py:Pd:gain=0.6", False)


def test_an_edit_that_does_not_load_loses_nothing(folder, tmp_path):
    before = records(folder)
    (tmp_path / "broken.py").write_text("class Pd(:")
    with pytest.raises(ValueError, match="SyntaxError"):
        compare(**RUN, policies={"pd": f"{tmp_path}/broken.py:Pd"}, out=folder, overwrite=True)
    assert records(folder) == before


def test_a_kill_between_the_two_renames_is_undone_and_unedited_policies_stay(folder, caplog):
    before = records(folder)
    (folder / "pending").mkdir()
    (folder / "records/pd").rename(folder / "pending/pd.old")
    compare(**RUN, policies=BOTH, out=folder, overwrite=True)
    assert records(folder) == before
    assert "No policy has changed" in caplog.text


@pytest.mark.parametrize("killed", [False, True])
def test_the_results_of_another_build_are_set_aside_whole(lab, tmp_path, killed):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1/results", tmp_path / "results")
    old, before = load_results(folder), records(folder)
    run = RUN | {"policies": "zero", "out": folder, "seed": old.seeds[0], "track": old.settings["track"]}
    with pytest.raises(ValueError, match=r"another build.*scate report.*--overwrite"):
        compare(**run)
    assert records(folder) == before
    if killed:
        (folder / ".moving").mkdir()
        (folder / "records").rename(folder / ".moving/records")
    assert list(compare(**run, overwrite=True).specs) == ["zero"]
    assert records(folder / "previous/1") == before
    assert load_results(folder / "previous/1").standings == old.standings


def test_overwrite_does_not_mix_tracks(folder):
    with pytest.raises(ValueError, match="the track reactive"):
        compare(**RUN, policies=BOTH, out=folder, track="predictive", overwrite=True)


def test_a_notebooks_class_is_flown_and_needs_no_flag_after_only_errors(first, folder):
    broken = notebook_class("def act(self, observation): return 1 / 0")
    errors = {line.policy: line.errors for line in compare(**RUN, policies=[broken], out=folder).standings}
    assert errors == {"Mine": 2, "pd": 0, "zero": 0}
    results = compare(**RUN, policies=[notebook_class("pass")], out=folder)
    assert fuel(results, "Mine") == fuel(first, "pd")
    before = records(folder)
    compare(**RUN, policies=[notebook_class("pass")], out=folder)
    with pytest.raises(ValueError, match="'Mine' have changed"):
        compare(**RUN, policies=[notebook_class("note = 1")], out=folder)
    assert records(folder) == before
    assert json.loads((results.record("Mine", 0).parent / "policy.json").read_text())["spec"] == "<Mine>"
    assert not any(b"cloudpickle" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_forces_in_newtons_get_one_hint(lab, tmp_path, caplog, capfd):
    newtons = notebook_class("def act(self, observation): return [40.0, 0, 0]")
    policies = {"newtons": lambda: newtons(), "scaled": partial(notebook_class("pass"), gain=2)}
    compare(**RUN, policies=policies, out=tmp_path)
    assert (caplog.text + capfd.readouterr().err).count("mission.encode") == 1
    assert "actions of newtons" in caplog.text
    caplog.clear()
    for seed in range(2):
        assert run_episode("suite/a.json", newtons, seed, options={"gain": 1}).policy == "Mine"
    assert caplog.text.count("mission.encode") == 1
