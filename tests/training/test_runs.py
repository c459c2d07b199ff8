import csv
import sys

import numpy as np
import pytest
from filelock import FileLock

from scate_env import make_policy, run_episode
from scate_env.cli import main
from scate_env.learning import features
from scate_env.training.runs import train

pytest.importorskip("stable_baselines3")

from scate_env.training import algorithms
from scate_env.training import loop as session


@pytest.fixture
def small(monkeypatch):
    """Few envs, and a checkpoint after each of PPO's rollouts."""
    monkeypatch.setattr(algorithms, "ENVS", {"ppo": 4, "sac": 64})
    monkeypatch.setattr(session, "CHECKPOINT_STEPS", 128)


def curve_steps(folder):
    with (folder / "curve.csv").open() as file:
        return [int(row["steps"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 256), ("sac", 5_200)])
def test_the_weights_act_as_the_checkpoint_and_a_resume_restores_it(
    small, monkeypatch, tmp_path, algorithm, steps
):
    monkeypatch.setattr(session, "CHECKPOINT_STEPS", 10_000)
    weights = train(algorithm, tmp_path, steps=steps, seed=3, progress=False)
    ours, theirs = make_policy(weights), make_policy(tmp_path / "checkpoint.zip")
    seen = np.random.default_rng(0).normal(size=(50, features.SIZE)).astype(np.float32)
    assert np.allclose(ours.actor(seen), theirs.actor(seen), atol=1e-5)
    assert ours.origin["command"].endswith(f"--steps {steps} --seed 3")
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")

    model = algorithms.make_model(algorithm, algorithms.make_envs(algorithm, ["standard"], "reactive"), 4)
    session._restore(model, tmp_path / "checkpoint.zip", 4)
    assert model.num_timesteps == ours.origin["steps"] >= steps
    assert np.array_equal(algorithms.actor_of(model, {})(seen), ours.actor(seen))
    if algorithm == "sac":
        assert model.log_ent_coef.item() == theirs.actor.model.log_ent_coef.item() != np.log(np.float32(0.02))
        train(algorithm, tmp_path, steps=steps + 500, seed=3, progress=False)
        assert np.array_equal(
            make_policy(weights).actor(seen), ours.actor(seen)
        )  # its buffer is still filling


def test_an_interrupted_command_resumes(small, monkeypatch, tmp_path, capsys):
    def run():
        with pytest.raises(SystemExit) as stop:
            main(["train", "ppo", "--steps", "768", "--out", str(tmp_path)])
        return stop.value.code

    def interrupt(checkpointer, step=session.Checkpointer._on_step):
        if checkpointer.num_timesteps > 300:
            raise KeyboardInterrupt
        return step(checkpointer)

    with monkeypatch.context() as patch:
        patch.setattr(session.Checkpointer, "_on_step", interrupt)
        assert run() == 130
    assert make_policy(tmp_path / "policy.npz").origin["steps"] == 256
    before = curve_steps(tmp_path)
    assert run() == 0
    assert make_policy(tmp_path / "policy.npz").origin["steps"] == 768
    after = curve_steps(tmp_path)
    assert before == after[: len(before)] != after
    assert after == sorted(set(after))
    finished = (tmp_path / "checkpoint.zip").read_bytes()
    assert run() == 0
    assert (tmp_path / "checkpoint.zip").read_bytes() == finished
    assert "policy.npz" in capsys.readouterr().out


def test_a_seed_gives_the_same_weights_again(small, tmp_path):
    paths = [train("ppo", tmp_path / str(i), steps=128, seed=i // 2, progress=False) for i in range(3)]
    first, again, other = (np.load(path)["weights_0"] for path in paths)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_other_runs_and_other_files_are_never_overwritten(small, tmp_path):
    kept = train("ppo", tmp_path / "run", steps=1, progress=False).read_bytes()
    with pytest.raises(ValueError, match="seed 0, not 1"):
        train("ppo", tmp_path / "run", seed=1)
    with pytest.raises(ValueError, match="something other than a training run"):
        train("ppo", tmp_path)
    with FileLock(tmp_path / "run" / ".lock"), pytest.raises(ValueError, match="another run"):
        train("ppo", tmp_path / "run")
    assert (tmp_path / "run" / "policy.npz").read_bytes() == kept


@pytest.mark.parametrize(
    "bad", [{"algorithm": "dqn"}, {"steps": 0}, {"seed": -1}, {"track": "x"}, {"scenarios": ["standrad"]}]
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, bad):
    with pytest.raises(ValueError, match=next(iter(bad))[:-1]):
        train(**{"algorithm": "ppo", "out": tmp_path / "run"} | bad)
    assert not (tmp_path / "run").exists()


def test_a_missing_extra_names_the_command_that_adds_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(ValueError, match=r'pip install "scate-arena\[rl\]"'):
        train("ppo", tmp_path)


@pytest.mark.slow
def test_the_documented_command_reaches_its_stated_success_rate(tmp_path):
    policy = make_policy(train("ppo", tmp_path, progress=False))
    outcomes = [run_episode("standard", policy, 1_000_000 + seed).outcome for seed in range(200)]
    assert outcomes.count("success") >= 186  # the stated 96%, less two standard errors
