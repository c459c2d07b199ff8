import sys

import pytest

from scate_env import make_policy
from scate_env.evaluation.registry import PolicySpec

POLICY = """
from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Mine:
    gain: float = 1.0
    name: str = ""
    def reset(self, mission, seed=0): ...
    def act(self, observation): ...

class Lazy:
    def reset(self, mission, seed=0): ...

class Needy(Mine):
    def __init__(self, weights): ...
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(POLICY)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield tmp_path
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(
    ("text", "kind", "target", "options"),
    [
        ("mpc", "name", "mpc", {}),
        ("mpc:horizon=30:solver=ipopt", "name", "mpc", {"horizon": 30, "solver": "ipopt"}),
        ("a.b:C:w=[1,2]:on=True:eps=1e-3", "module", "a.b:C", {"w": [1, 2], "on": True, "eps": 0.001}),
        (r"C:\lab\my.py:Pd:log=D:\a.csv", "file", r"C:\lab\my.py:Pd", {"log": r"D:\a.csv"}),
        ("udp://127.0.0.1:47800:realtime=true", "udp", "udp://127.0.0.1:47800", {"realtime": True}),
        ("runs/lr=0.1/model.zip", "checkpoint", "runs/lr=0.1/model.zip", {}),
        ('x:name="7"', "name", "x", {"name": "7"}),
    ],
)
def test_specs_come_apart(text, kind, target, options):
    spec = PolicySpec.parse(text)
    assert (spec.kind, spec.target, spec.options) == (kind, target, options)


def test_a_registered_name_builds_its_class():
    assert type(make_policy("straight")).__name__ == "Straight"


@pytest.mark.parametrize("target", ["mine.py:Mine", "mine:Mine"])
def test_keywords_win_over_options_in_the_text(target):
    policy = make_policy(f"{target}:gain=2:name=a", gain=3)
    assert (policy.gain, policy.name) == (3, "a")


def test_an_edited_file_is_read_again(folder):
    first = make_policy("mine.py:Mine")
    assert type(make_policy("mine.py:Mine")) is type(first)
    (folder / "mine.py").write_text(POLICY.replace("1.0", "5.0"))
    assert make_policy("mine.py:Mine").gain == 5


def test_each_file_gets_its_own_neighbours(folder):
    for gain in (2, 3):
        (folder / f"v{gain}").mkdir()
        (folder / f"v{gain}" / "my_gains.py").write_text(f"GAIN = {gain}")
        (folder / f"v{gain}" / "p.py").write_text(
            POLICY.replace("1.0", "GAIN").replace("@", "from my_gains import GAIN\n@")
        )
    assert [make_policy(f"v{gain}/p.py:Mine").gain for gain in (2, 3)] == [2, 3]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("strait", "Did you mean 'straight'"),
        ("mine.py:Mine:gian=2", "no option 'gian'. Did you mean 'gain'"),
        ("mine.py:Mine:gain=1:gain=2", "twice"),
        ("mine.py:Mien", "Did you mean 'Mine'"),
        ("mine.py", "name the class"),
        ("mine.py:Lazy", "no method act"),
        ("mine.py:Needy", "weights"),
        ("gone.py:Mine", "no file gone.py"),
        ("gone.zip", "no file gone.zip"),
        ("no_such.package:Mine", "no module 'no_such.package'"),
        ("tcp://host:1", "not a module's name"),
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises(ValueError, match=message):
        make_policy(spec)


def test_a_missing_dependency_is_not_taken_for_a_missing_policy(folder):
    (folder / "mine.py").write_text("import no_such_library")
    with pytest.raises(ModuleNotFoundError, match="no_such_library"):
        make_policy("mine:Mine")
