import gymnasium as gym
import numpy as np
import pytest

from scate_env.scenario.seeds import FIRST_TRAINING_SEED

pytest.importorskip("stable_baselines3")

from stable_baselines3.common.vec_env import DummyVecEnv

from scate_env.sb3 import Sb3VecEnv


def test_behaves_as_a_dummy_vec_env_of_bullet_envs():
    settings = [{"scenario": "standard", "time_limit": 0.5}] * 2 + [{"scenario": "hard", "time_limit": 0.3}]
    ours = Sb3VecEnv(
        gym.make_vec("ScateArena-v0", 2, **settings[0]), gym.make_vec("ScateArena-v0", **settings[2])
    )
    theirs = DummyVecEnv([lambda each=each: gym.make("ScateArena-v0", **each) for each in settings])
    theirs._seeds = list(ours.seed(0))
    assert np.array_equal(ours.reset(), theirs.reset())
    endings = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 3, 3)):
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        for mine, other in zip(got, expected, strict=True):
            assert np.allclose(mine, other, atol=1e-5)
        for i in np.flatnonzero(got[2]):
            endings += 1
            assert infos[i].keys() == their_infos[i].keys()
            assert infos[i]["TimeLimit.truncated"]
            assert np.allclose(
                infos[i]["terminal_observation"], their_infos[i]["terminal_observation"], atol=1e-5
            )
    assert endings == 8


def test_a_learners_seed_never_draws_an_evaluation_episode_or_another_seeds():
    envs = Sb3VecEnv(gym.make_vec("ScateArena-v0", 8))
    seeds = set()
    for seed in (0, 1):
        envs.seed(seed)
        envs.reset()
        seeds |= set(envs.envs[0].seeds.tolist())
    assert len(seeds) == 16
    assert min(seeds) >= FIRST_TRAINING_SEED


def test_refuses_envs_that_do_not_fit():
    with pytest.raises(ValueError, match="same observation and action spaces"):
        Sb3VecEnv(gym.make_vec("ScateArena-v0"), gym.make_vec("ScateArena-v0", action_mode="thrusters"))
    with pytest.raises(ValueError, match="autoreset_mode"):
        Sb3VecEnv(gym.make_vec("ScateArena-v0", autoreset_mode="SameStep"))
