import configparser
import importlib
import sys
from pathlib import Path

import pytest

from scate_env import compare
from scate_env.base import extras


def test_every_extra_that_a_message_names_exists():
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[2] / "setup.cfg")
    assert set(extras._MODULES) == set(setup["options.extras_require"]) - {"dev"}


def test_a_cluster_without_dask_names_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r'pip install "scate-arena\[cluster\]"'):
        compare("paper-static", ["zero"], out=tmp_path, scheduler="inproc://unused")


def test_the_vec_env_without_stable_baselines_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    monkeypatch.delitem(sys.modules, "scate_env.sb3", raising=False)
    with pytest.raises(ImportError, match=r'pip install "scate-arena\[rl\]"'):
        importlib.import_module("scate_env.sb3")
