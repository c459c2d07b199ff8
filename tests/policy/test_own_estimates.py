import pickle

import numpy as np
import pytest

from scate_env import Mission, load_scenario

OBSTACLES = [{"radius": 0.1, "position": [0.3, -1]}, {"radius": 0.2, "position": [1.5, 0.5]}]
WHEEL = {"preset": "astros", "reaction_wheel": {"torque": 1, "momentum": 0.5}}


@pytest.mark.parametrize("vehicle", ["astros", WHEEL])
def test_observe_rebuilds_the_envs_observation(make_env, vehicle):
    env = make_env(vehicle=vehicle, obstacles=OBSTACLES, faults={"sensing_range": 1.5})
    env.reset(seed=0)
    observation = [env.step(np.array([0.5, 0.2, -0.4])) for _ in range(7)][-1][0]
    mission, seen = env.mission, env.mission.decode(observation)
    assert seen.valid.tolist() == [True, False]
    state = seen.state + np.array([0, 0, 0, 0, 4 * np.pi, 0])
    momentum = mission.wheel_momentum(observation)
    rebuilt = mission.observe(seen.time, state, seen.obstacle_positions, seen.fuel_left, momentum)
    assert rebuilt in env.observation_space
    np.testing.assert_allclose(rebuilt, observation, atol=1e-6)


@pytest.mark.parametrize("mode", ["wrench", "thrusters"])
def test_wrench_is_what_the_env_flies(make_env, mode):
    settings, start = {"action_mode": mode, "control_dt": 0.01}, {"x": 0, "y": 0, "yaw": 1}
    env = make_env(settings, vehicle=WHEEL, ideal=True, start=start)
    state = env.reset(seed=0)[1]["state"]
    action = np.random.default_rng(0).uniform(-0.4, 0.4, env.mission.action_size)
    flown = env.step(action)[-1]["state"][1::2] * env.mission.vehicle.inertias / 0.01
    np.testing.assert_allclose(env.mission.wrench(action, state), flown, rtol=1e-6)


def test_stated_sigmas_replace_the_ekfs_and_survive_a_copy():
    mission = Mission.from_scenario(load_scenario("paper-static"), estimate_sigmas=np.arange(6))
    assert pickle.loads(pickle.dumps(mission)).estimate_sigmas.tolist() == [0, 1, 2, 3, 4, 5]
    for wrong in (0.1, [1] * 5, [-1] * 6, [np.nan] * 6):
        with pytest.raises(ValueError, match="estimate_sigmas"):
            Mission.from_scenario(load_scenario("paper-static"), estimate_sigmas=wrong)


@pytest.mark.parametrize(
    "change",
    [
        {"time": -1},
        {"time": 1.7e9},
        {"time": np.nan},
        {"state": [0, 0, 0]},
        {"state": [np.nan] * 6},
        {"obstacle_positions": []},
        {"obstacle_positions": [[np.inf, 0]]},
        {"fuel_left": 40},
        {"wheel_momentum": np.nan},
    ],
)
def test_a_bad_estimate_is_named(change):
    mission = Mission.from_scenario(load_scenario("paper-ur10e"))
    with pytest.raises(ValueError, match=f"`{next(iter(change))}`"):
        mission.observe(**{"time": 0, "state": np.zeros(6), "obstacle_positions": [[1, 1]]} | change)
