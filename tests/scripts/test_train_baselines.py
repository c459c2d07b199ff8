import runpy
from pathlib import Path

import numpy as np

from scate_assets import ROOT
from scate_env import run_episode
from scate_env.learning.network import load_network, save_network

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "train_baselines.py"))
SHIPPED = ROOT / "weights" / "ppo.npz"


def test_validation_counts_what_the_bullet_env_would():
    outcomes = [run_episode("hard", "ppo", 1_000_000 + seed).outcome for seed in range(12)]
    assert SCRIPT["validate"](SHIPPED, "hard", 12) == outcomes.count("success") / 12


def test_keeps_the_seed_that_validates_best(tmp_path, monkeypatch):
    idle = load_network(SHIPPED)
    save_network(
        idle._replace(layers=(*idle.layers[:-1], (np.zeros((128, 2)), np.zeros(2)))), tmp_path / "idle.npz"
    )
    runs = [tmp_path / "idle.npz", SHIPPED, tmp_path / "idle.npz"]
    monkeypatch.setitem(SCRIPT["main"].__globals__, "train", lambda *_, seed, **__: runs[seed])
    SCRIPT["main"](["ppo"], tmp_path, tmp_path / "weights", validation=4, evaluation=0)
    assert (tmp_path / "weights" / "ppo.npz").read_bytes() == SHIPPED.read_bytes()
