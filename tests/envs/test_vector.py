import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from scate_env.base.seeds import FIRST_TRAINING_SEED

OPEN_FLOOR = {"start": {"x": -1, "y": -1}, "goal": {"x": 1, "y": 1, "yaw": 2}}
BULLET = {**OPEN_FLOOR, "obstacles": [{"radius": 0.05, "waypoints": [[1.01, -1, -30], [1.09, -1, 30]]}]}
BOX = {**OPEN_FLOOR, "vehicle": "atmos", "obstacles": [{"box": [0.3, 0.8], "position": [0, 0]}]}
CROWD = {**OPEN_FLOOR, "obstacles": [{"radius": 0.02, "position": [-1.8 + 0.1 * i, 1.5]} for i in range(11)]}


def make_vec(count=2, **settings):
    return gym.make_vec("ScateArena-v0", num_envs=count, **settings)


def seek_goal(mission, observation, rng):
    state = mission.decode(observation).state
    error = mission.goal[::2] - state[::2]
    error[2] = (error[2] + np.pi) % (2 * np.pi) - np.pi
    inertias = np.array([mission.vehicle.mass, mission.vehicle.mass, mission.vehicle.inertia])
    return mission.encode(inertias * (np.clip(0.25 * error, -0.06, 0.06) - state[1::2]) / 0.5, state)


def flail(mission, observation, rng):
    return rng.uniform(-1.2, 1.2, mission.action_size)


@pytest.mark.parametrize(
    ("settings", "seed", "control", "outcome"),
    [
        ({"scenario": OPEN_FLOOR}, 0, seek_goal, "success"),
        ({"scenario": OPEN_FLOOR | {"ideal": True}, "control_dt": 0.25}, 0, seek_goal, "success"),
        ({"scenario": CROWD, "time_limit": 3.05, "control_dt": 0.01}, 1, flail, "timeout"),
        ({"scenario": BULLET}, 0, flail, "collision"),
        ({"scenario": BOX}, 0, seek_goal, "collision"),
        *[({"scenario": "paper"}, seed, seek_goal, "collision") for seed in range(4)],
        *[
            ({"scenario": name}, seed, flail, None)
            for name in ("standard", "hard", "faults")
            for seed in range(4)
        ],
        ({"scenario": "faults", "action_mode": "thrusters", "track": "predictive"}, 5, flail, None),
    ],
)
def test_follows_the_bullet_env(settings, seed, control, outcome):
    env, envs = gym.make("ScateArena-v0", **settings), make_vec(**settings)
    observation, info = env.reset(seed=seed)
    observations, infos = envs.reset(seed=[99, seed])
    assert np.array_equal(observations[1], observation)
    assert np.array_equal(envs.mission(1).goal, env.unwrapped.mission.goal)
    rng = np.random.default_rng(seed)
    while info["outcome"] == "running":
        action = control(env.unwrapped.mission, observation, rng)
        observation, reward, terminated, truncated, info = env.step(action)
        observations, rewards, terminations, truncations, infos = envs.step([-action, action])
        assert (terminations[1], truncations[1]) == (terminated, truncated)
        assert np.abs(infos["state"][1] - info["state"]).max() < 1e-5
        assert np.abs(observations[1] - observation).max() < 1e-4
        assert abs(rewards[1] - reward) < 1e-5
    assert info["outcome"] == infos["outcome"][1] == (outcome or info["outcome"])
    for name in ("time", "clearance", "impulse", "cost", "is_success"):
        assert infos[name][1] == pytest.approx(info[name], abs=1e-5)
    count = len(info["obstacles"])
    assert np.allclose(infos["obstacles"][1, :count], info["obstacles"])
    assert np.isnan(infos["obstacles"][1, count:]).all()
    assert envs.single_observation_space == env.observation_space
    assert observations in envs.observation_space


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_autoreset_is_that_of_gymnasiums_own_vector_env(mode):
    settings = {"scenario": "paper-moving", "time_limit": 1.0}
    ours = make_vec(3, autoreset_mode=mode, **settings)
    theirs = make_vec(3, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **settings)
    assert np.array_equal(ours.reset(seed=7)[0], theirs.reset(seed=7)[0])
    endings = 0
    for step, actions in enumerate(np.random.default_rng(0).uniform(-1, 1, (35, 3, 3))):
        if step in (3, 10):  # staggers the episodes, and resets one that is waiting for its autoreset
            for envs in (ours, theirs):
                envs.reset(options={"reset_mask": np.arange(3) == step % 3})
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        for mine, other in zip(got, expected, strict=True):
            assert np.allclose(mine, other, atol=1e-5)
        assert infos.keys() == their_infos.keys()
        ended = got[3]
        endings += ended.sum()
        if mode == AutoresetMode.SAME_STEP:
            for i in np.flatnonzero(ended):
                assert np.allclose(infos["final_obs"][i], their_infos["final_obs"][i], atol=1e-5)
                assert infos["final_info"]["outcome"][i] == "timeout"
        if mode == AutoresetMode.DISABLED and ended.any():
            with pytest.raises(gym.error.ResetNeeded):
                ours.step(actions)
            for envs in (ours, theirs):
                envs.reset(options={"reset_mask": ended})
    assert endings >= 6
    assert (ours.seeds >= FIRST_TRAINING_SEED).all()


def test_unseeded_episodes_are_distinct_training_episodes():
    envs = make_vec(16)
    envs.reset()
    assert len(set(envs.seeds)) == 16
    assert (envs.seeds >= FIRST_TRAINING_SEED).all()


def test_reuse_and_copies_continue_bit_for_bit_and_results_stay_as_returned():
    actions = np.random.default_rng(0).uniform(-1, 1, (30, 2, 3))
    fresh, reused = make_vec(scenario="faults", time_limit=2), make_vec(scenario="faults", time_limit=2)
    reused.reset(seed=50)
    for action in actions:
        reused.step(action)
    first = fresh.reset(seed=3)
    reused.reset(seed=3)
    kept = copy.deepcopy(first)
    others = [reused, copy.deepcopy(fresh), pickle.loads(pickle.dumps(fresh))]
    for action in actions:
        expected = fresh.step(action)
        for envs in others:
            np.testing.assert_equal(envs.step(action), expected)
    np.testing.assert_equal(first, kept)


@pytest.mark.parametrize("bad", [np.zeros(3), np.zeros((2, 2)), [[0, 0, 0], [0, np.nan, 0]], "up"])
def test_a_bad_action_leaves_every_episode_as_it_was(bad):
    envs = make_vec()
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    with pytest.raises(ValueError, match="actions"):
        envs.step(bad)
    np.testing.assert_equal(envs.step(np.ones((2, 3))), twin.step(np.ones((2, 3))))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"render_mode": "rgb_array"}, "cannot render"),
        ({"count": 0}, "num_envs"),
        ({"track": "psychic"}, "track"),
        ({"scenario": "standrad"}, "standard"),
        ({"autoreset_mode": "sometimes"}, "AutoresetMode"),
    ],
)
def test_refuses_what_it_cannot_do(settings, message):
    with pytest.raises(ValueError, match=message):
        make_vec(**settings)


def test_refuses_bad_resets():
    envs = make_vec()
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(np.zeros((2, 3)))
    with pytest.raises(gym.error.ResetNeeded):
        envs.reset(options={"reset_mask": np.array([True, False])})
    for seed in (-1, 0.5, [1], [1, -2]):
        with pytest.raises(ValueError, match="seed"):
            envs.reset(seed=seed)


def test_gymnasiums_vector_wrappers_work():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(make_vec(time_limit=0.5))
    envs = gym.wrappers.vector.DictInfoToList(gym.wrappers.vector.NormalizeObservation(envs))
    envs.reset(seed=0)
    infos = [envs.step(envs.action_space.sample())[4] for _ in range(11)][-1]
    assert [(info["episode"]["l"], info["outcome"]) for info in infos] == [(5, "timeout")] * 2
