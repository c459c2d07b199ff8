import math

import gymnasium as gym
import numpy as np
import pytest

import scate_env  # noqa: F401

WALL = {"start": {"x": 1.45, "y": 0, "vx": 0.1}, "goal": {"x": -1, "y": 0, "yaw": 1}}
TERMS = ("reward_progress", "reward_fuel", "reward_outcome")


def test_the_terms_are_the_documented_ones():
    def potential(info):
        return -math.dist(info["state"][[0, 2]], (-1, 0)) - 0.3 * abs(1 - info["state"][4])

    env = gym.make("ScateArena-v0", scenario=WALL)
    last = env.reset(seed=0)[1]
    assert [last[name] for name in TERMS] == [0, 0, 0]
    while last["outcome"] == "running":
        _, reward, terminated, _, info = env.step([0.5, 0.3, 0.2])
        expected = (
            potential(info) - potential(last),
            -0.005 * (info["impulse"] - last["impulse"]),
            -10 * terminated,
        )
        assert [info[name] for name in TERMS] == pytest.approx(expected, abs=1e-9)
        assert reward == pytest.approx(sum(expected))
        last = info
    assert last["outcome"] == "collision"


def frugal(observation, action, info):
    return (
        info["reward_outcome"] + 7 * info["reward_fuel"] + observation[..., 1] - np.abs(action).sum(axis=-1)
    )


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    "settings", [{}, {"reward": frugal}, {"max_episode_steps": 3}, {"max_episode_steps": 5}]
)
def test_the_batched_env_matches_gymnasiums_own_vector_env(mode, settings):
    ours = gym.make_vec("ScateArena-v0", 2, scenario=WALL, autoreset_mode=mode, **settings)
    theirs = gym.make_vec("ScateArena-v0", 2, "sync", {"autoreset_mode": mode}, scenario=WALL, **settings)
    ours.reset(seed=0), theirs.reset(seed=0)
    endings = 0
    for actions in np.random.default_rng(0).uniform(0, 1, (14, 2, 3)):
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        for mine, other in zip(got, expected, strict=True):
            assert np.allclose(mine, other, atol=1e-5)
        for mine, other in (infos, their_infos), (infos.get("final_info"), their_infos.get("final_info")):
            for name in TERMS if other else ():
                assert np.allclose(mine[name] * mine[f"_{name}"], other[name], atol=1e-5)
        endings += (got[2] | got[3]).sum()
    assert endings >= 4


def test_ones_own_function_gives_the_reward():
    env = gym.make("ScateArena-v0", scenario=WALL, reward=frugal)
    env.reset(seed=0)
    observation, reward, _, _, info = env.step([1, 0, 0])
    assert reward == pytest.approx(-7 * 0.005 * info["impulse"] + observation[1] - 1)


@pytest.mark.parametrize("result", [None, math.nan, "x", [1, 2, 3]])
def test_a_function_that_gives_no_reward_is_refused(result):
    for env in (make("ScateArena-v0", reward=lambda *_: result) for make in (gym.make, gym.make_vec)):
        env.reset(seed=0)
        with pytest.raises(ValueError, match="the reward function must return"):
            env.step(env.action_space.sample())


@pytest.mark.parametrize("bad", [{"reward": "sparse"}, {"max_episode_steps": 0}, {"max_episode_steps": 2.5}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        gym.make_vec("ScateArena-v0", **bad)
