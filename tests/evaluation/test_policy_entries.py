import json
import shutil
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

import pytest

from scate_env.evaluation import digests
from scate_env.evaluation.digests import fingerprint
from scate_env.evaluation.policy_entries import read_policies, split_policies, unpack
from scate_env.evaluation.registry import PolicySpec
from scate_env.evaluation.suite import read_suite


def test_commas_inside_an_option_do_not_split_the_list():
    entries = ["a:w=[1,2]", 'b:note="x,]y":k=1', "label=c"]
    assert split_policies(", ".join(entries) + ",") == entries


def test_a_label_is_the_spec_unless_one_is_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lr=1.zip").touch()
    policies = read_policies("zero:a=1,my best=zero:a=2,lr=1.zip")
    assert [(each.label, each.spec.target) for each in policies] == [
        ("zero:a=1", "zero"),
        ("my best", "zero"),
        ("lr=1.zip", "lr=1.zip"),
    ]


@pytest.mark.parametrize(
    ("policies", "message"),
    [("", "at least one"), ("zero,zero", "twice"), ("=zero", "label"), ([object()], "file.py:Class")],
)
def test_a_bad_list_is_refused(policies, message):
    with pytest.raises(ValueError, match=message):
        read_policies(policies)


@pytest.mark.parametrize("target", ["pilot.py:P", "pilot:P"])
def test_the_digest_follows_every_file_that_a_policy_needs(target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "parts").mkdir()
    files = {
        "pilot.py": "import numpy, gains",
        "gains.py": "from parts import a",
        "parts/a.py": "",
        "k.csv": "",
    }
    for name, text in (files | {"unrelated.py": ""}).items():
        (tmp_path / name).write_text(text)
    found = []
    for name in ("unrelated.py", *files, "unrelated.py"):
        (tmp_path / name).write_text((tmp_path / name).read_text() + "\n# edited")
        found.append(read_policies([f"{target}:table=k.csv"])[0].digest)
    assert len(set(found)) == 5
    assert found[-1] == found[-2]


def test_shipped_files_stand_in_for_the_originals(tmp_path):
    (tmp_path / "pilot.py").write_text("import gains")
    (tmp_path / "gains.py").write_text("K = 1")
    (tmp_path / "k.csv").write_text("1,2")
    (policy,) = read_policies({"p": f"{tmp_path}/pilot.py:P:table={tmp_path}/k.csv"}, ship=True)
    for path in tmp_path.iterdir():
        path.unlink()
    assert fingerprint(unpack(policy, tmp_path / "elsewhere")) == policy.digest


@pytest.mark.parametrize("value", ["~/k.csv", ["a", {"b": "~/k.csv"}], "~/" + "./" * 200 + "k.csv"])
def test_an_options_file_is_fingerprinted_and_shipped_however_it_is_named(value, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    spec = f"zero:table={json.dumps(value)}:note=~nobody-at-all/{'x' * 5000}"
    (tmp_path / "k.csv").write_text("1")
    (before,) = read_policies([spec], ship=True)
    (tmp_path / "k.csv").write_text("2")
    assert read_policies([spec])[0].digest != before.digest
    remote = unpack(before, tmp_path / "node")
    table = remote.options["table"]
    assert Path(table if isinstance(value, str) else table[1]["b"]).read_text() == "1"
    assert fingerprint(remote) == before.digest


@pytest.mark.parametrize("inner", ["pilot.py:P:table=k.csv", 'zero:policy="pilot.py:P:table=k.csv"'])
def test_a_wrapped_policys_files_are_fingerprinted_and_shipped(inner, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"pilot.py": "import gains", "gains.py": "", "k.csv": ""}.items():
        Path(name).write_text(text)
    spec, found = f"zero:policy={json.dumps(inner)}:margin=1", set()
    for name in ("pilot.py", "gains.py", "k.csv"):
        Path(name).write_text(Path(name).read_text() + "\n")
        (policy,) = read_policies([spec], ship=True)
        found.add(policy.digest)
    assert (len(found), policy.spec.options) == (3, {"policy": inner, "margin": 1})
    for path in tmp_path.iterdir():
        path.unlink()
    assert fingerprint(unpack(policy, tmp_path / "a node")) == policy.digest


@pytest.mark.parametrize("value", ["greedy", "missing.py:P", "a:b=1:b=2", "", 3])
def test_an_option_named_policy_need_not_be_a_policy(value):
    (policy,) = read_policies([f"zero:policy={json.dumps(value)}"], ship=True)
    assert (policy.spec.wrapped, policy.spec.options) == (None, {"policy": value})


@pytest.mark.parametrize(
    "value", ["a:k=1", "1", "true", "a,b", 'say "x"', " é ", "", [1, {"a": "b:c=d"}], 1e-9]
)
def test_a_spec_is_written_as_it_is_read(value):
    spec = PolicySpec("mine.py:Mine", {"first": value, "second": value})
    assert [PolicySpec.parse(text) for text in split_policies(spec.text)] == [spec]


@pytest.mark.parametrize(
    ("edited", "simulator_changes", "changed"),
    [
        ("scate_planners/zero.py", False, {"zero", "child.py:P", "alone.py:P:policy=zero"}),
        ("scate_assets/weights/ppo.npz", False, {"zero", "child.py:P", "alone.py:P:policy=zero"}),
        (
            "scate_env/envs/arena.py",
            True,
            {"zero", "child.py:P", "w.npz", "alone.py:P", "alone.py:P:policy=zero"},
        ),
        (
            "scate_assets/vehicles/astros.yaml",
            True,
            {"zero", "child.py:P", "w.npz", "alone.py:P", "alone.py:P:policy=zero"},
        ),
        ("scate_env/cli/run.py", False, set()),
    ],
)
def test_digests_follow_the_installed_build(edited, simulator_changes, changed, tmp_path, monkeypatch):
    site, skip = tmp_path / "site", shutil.ignore_patterns("__pycache__", "meshes")
    for package in ("scate_env", "scate_planners", "scate_assets"):
        shutil.copytree(Path(find_spec(package).origin).parent, site / package, ignore=skip)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(digests, "find_spec", lambda name: PathFinder.find_spec(name, [str(site)]))
    for name, text in {
        "child.py": "from scate_planners.zero import Zero",
        "alone.py": "",
        "w.npz": "",
    }.items():
        Path(name).write_text(text)
    specs, simulator = (
        ["zero", "child.py:P", "alone.py:P", "w.npz", "alone.py:P:policy=zero"],
        digests.simulator_digest(),
    )
    before = read_policies(specs)
    (site / edited).write_bytes((site / edited).read_bytes() + b"\n")
    assert {policy.label for policy in read_policies(specs) if policy not in before} == changed
    assert (digests.simulator_digest() != simulator) == simulator_changes


@pytest.mark.parametrize("suite", ["paper", "Paper", ["paper"]])
def test_the_papers_scenarios_are_flown_equally_often(suite):
    names = [read_suite(suite).member(seed).name for seed in range(3, 15)]
    assert [names.count(name) for name in set(names)] == [3, 3, 3, 3]


def test_a_generated_suite_is_drawn_for_each_seed_in_any_spelling():
    assert read_suite(["Standard", "HARD"]).sources == ("standard", "hard")
