import copy
import hashlib
import os
import pickle
import subprocess
import sys
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from scate_env import FIRST_TRAINING_SEED, load_scenario

ACTIONS = np.random.default_rng(0).uniform(-1, 1, (60, 3))


def digest(steps):
    return hashlib.sha256(
        b"".join(step[0].tobytes() + step[-1]["state"].tobytes() for step in steps)
    ).hexdigest()


def rollout(env, seed):
    return digest([env.reset(seed=seed), *map(env.step, ACTIONS)])


def in_a_new_process(code):
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, env=environment
    )


@pytest.mark.parametrize("track", ["reactive", "predictive"])
@pytest.mark.parametrize("action_mode", ["wrench", "thrusters"])
def test_the_checkers_pass_without_warnings(track, action_mode):
    sb3 = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gym.make("ScateArena-v0", track=track, action_mode=action_mode).unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)
        if (
            action_mode == "thrusters"
        ):  # stable-baselines3 advises against any action space that is not [-1, 1]
            warnings.filterwarnings("ignore", "We recommend you to use a symmetric")
        sb3.check_env(env)


def test_a_fresh_env_a_crashed_one_and_a_new_process_agree_and_print_nothing():
    fresh = rollout(gym.make("ScateArena-v0", scenario="faults"), 5)
    env = gym.make("ScateArena-v0", scenario="faults")
    env.reset(seed=1)
    while not env.step([1, -1, 1])[2]:
        pass
    assert rollout(env, 5) == fresh != rollout(env, 6)

    result = in_a_new_process(
        f"import runpy, gymnasium as gym; rollout = runpy.run_path({__file__!r})['rollout'];"
        "print(rollout(gym.make('scate_env:ScateArena-v0', scenario='faults'), 5), end='')"
    )
    assert (result.stdout, result.stderr) == (fresh, "")


def test_interleaved_envs_match_their_solo_runs_and_close_alone():
    solo = [rollout(gym.make("ScateArena-v0"), seed) for seed in range(3)]
    closed = gym.make("ScateArena-v0")
    closed.reset(seed=0)
    closed.close()
    envs = [gym.make("ScateArena-v0") for _ in range(3)]
    steps = [[env.reset(seed=seed)] for seed, env in enumerate(envs)]
    for action in ACTIONS:
        closed.close()  # its client's id now belongs to another env
        for env, taken in zip(envs, steps, strict=True):
            taken.append(env.step(action))
    assert list(map(digest, steps)) == solo


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically_and_independently(clone):
    env = gym.make("ScateArena-v0", scenario="faults")
    rollout(env, 2)
    twin = clone(env)
    expected = digest([*map(env.step, ACTIONS), env.reset()])
    env.close()
    assert digest([*map(twin.step, ACTIONS), twin.reset()]) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_5000_resets():
    def resident_mb(seeds):
        for seed in seeds:
            env.reset(seed=seed)
        with open("/proc/self/statm") as status:
            return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    env = gym.make("ScateArena-v0").unwrapped
    before = resident_mb(range(300))
    assert resident_mb(range(300, 5300)) - before < 3


def test_what_was_returned_never_changes():
    env = gym.make("ScateArena-v0", scenario="paper-moving")
    returned = [env.reset(seed=0), env.step(ACTIONS[0])]
    before = pickle.dumps(returned)
    rollout(env, 1)
    assert pickle.dumps(returned) == before


@pytest.mark.parametrize("bad", [[np.nan, 0, 0], [0, 0], np.zeros((1, 3)), 0.5, "left", None, [None] * 3])
def test_a_bad_action_is_refused_and_leaves_the_episode_as_it_was(bad):
    env = gym.make("ScateArena-v0").unwrapped
    expected, first = rollout(env, 0), env.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(bad)
    assert digest([first, *map(env.step, ACTIONS)]) == expected


def test_actions_out_of_range_are_clipped(make_env):
    env = make_env()
    beyond, edge = (
        digest([env.reset(seed=0), env.step(action)]) for action in ([np.inf, -3, 0.2], [1, -1, 0.2])
    )
    assert beyond == edge


@pytest.mark.parametrize(
    "argument",
    [
        {"track": "psychic"},
        {"action_mode": "x"},
        {"control_dt": 0.015},
        {"control_dt": 0},
        {"time_limit": -1},
    ],
)
def test_a_bad_argument_is_named(argument):
    with pytest.raises(ValueError, match=next(iter(argument))):
        gym.make("ScateArena-v0", **argument)


def test_stepping_after_the_end_asks_for_a_reset(make_env):
    env = make_env({"time_limit": 0.1})
    env.reset(seed=0)
    env.step(np.zeros(3))
    with pytest.raises(gym.error.ResetNeeded, match="timeout"):
        env.step(np.zeros(3))


@pytest.mark.parametrize(("control_dt", "rate"), [(0.1, 10), (0.03, 100 / 3), (0.4, 2.5), (4, 0.25)])
def test_videos_play_in_real_time(control_dt, rate):
    for make in (gym.make, gym.make_vec):
        fps = make("ScateArena-v0", control_dt=control_dt).metadata["render_fps"]
        assert (fps, type(fps)) == (rate, type(rate))


def test_unseeded_resets_never_draw_an_evaluation_episode():
    env, keys = gym.make("ScateArena-v0").unwrapped, set()
    for seed in [None, 0, *[None] * 50]:
        env.reset(seed=seed)
        keys.add(env._key)
    assert len(keys) == 52 and sorted(keys)[1] >= FIRST_TRAINING_SEED


def test_rendering_needs_no_screen_and_changes_nothing(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    env = gym.make("ScateArena-v0", render_mode="rgb_array")
    steps, first = [env.reset(seed=0)], env.render()
    steps += map(env.step, ACTIONS[:30])
    later = env.render()
    steps += map(env.step, ACTIONS[30:])
    assert (first.dtype, first.ndim, first.shape[2]) == (np.uint8, 3, 3)
    assert (first != later).any()
    assert digest(steps) == rollout(gym.make("ScateArena-v0"), 0)


@pytest.mark.parametrize("context", ["spawn", "forkserver"])
def test_workers_know_the_id(context):
    make = partial(gym.make, "scate_env:ScateArena-v0")
    expected = make().reset(seed=3)[0]
    envs = gym.vector.AsyncVectorEnv([make], context=context)
    np.testing.assert_array_equal(envs.reset(seed=3)[0][0], expected)
    envs.close()

    envs = pytest.importorskip("stable_baselines3.common.vec_env").SubprocVecEnv([make], start_method=context)
    envs.seed(3)
    np.testing.assert_array_equal(envs.reset()[0], expected)
    envs.close()


def test_gymnasiums_vector_envs_take_episodes_with_different_numbers_of_obstacles():
    positions = gym.make_vec("ScateArena-v0", 6, "sync").reset(seed=0)[1]["obstacles"]
    assert len({each.shape for each in positions}) > 1
    for seed, each in enumerate(positions):
        expected = np.array(
            [obstacle.waypoints[0][1:] for obstacle in load_scenario("standard", seed).obstacles]
        )
        np.testing.assert_array_equal(each, expected)
        np.testing.assert_array_equal(each[:, 1], expected[:, 1])
        np.testing.assert_array_equal(each[0] - each, expected[0] - expected)
