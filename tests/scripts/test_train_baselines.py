import runpy
from pathlib import Path

import numpy as np
import pytest

from scate_assets import ROOT
from scate_env import run_episode
from scate_env.learning.network import load_network, save_network

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "train_baselines.py"))
SHIPPED = ROOT / "weights" / "ppo.npz"


@pytest.mark.parametrize("name", ["ppo", "ppo-direct"])
def test_validation_counts_what_the_bullet_env_would(name):
    episodes = [run_episode("hard", name, 1_000_000 + seed) for seed in range(6)]
    fuel = [episode.impulses[-1] for episode in episodes if episode.outcome == "success"]
    got = SCRIPT["validate"](name, ROOT / "weights" / f"{name}.npz", "hard", 6, 1_000_000)
    assert got == pytest.approx((len(fuel) / 6, np.mean(fuel)), rel=0.03)


def test_keeps_the_network_that_validates_best(tmp_path, monkeypatch):
    idle = load_network(SHIPPED)
    save_network(
        idle._replace(layers=(*idle.layers[:-1], (np.zeros((128, 2)), np.zeros(2)))), tmp_path / "idle.npz"
    )
    runs = [tmp_path / "idle.npz", SHIPPED]
    monkeypatch.setitem(SCRIPT["main"].__globals__, "train", lambda *_, seed, **__: runs[seed])
    for seeds in (2, 1):  # the second time, only the idle network is offered
        SCRIPT["main"](["ppo"], tmp_path, tmp_path / "weights", seeds=seeds, validation=4)
        assert (tmp_path / "weights" / "ppo.npz").read_bytes() == SHIPPED.read_bytes()
