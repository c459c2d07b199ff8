"""Drag, slope, the centre of mass and the wheel in both envs, against closed forms."""

import gymnasium as gym
import numpy as np
import pytest

THRUSTERS = {"action_mode": "thrusters"}
MASS, INERTIA = 17.8, 0.315  # of atmos
REAL = {
    "preset": "atmos",
    "centre_of_mass": [0.03, -0.01],
    "drag": {"linear": 2.0, "angular": 0.05},
    "valves": {"delay": 0.047, "longest_pulse": 0.3, "least_off_time": 0.12},
    "reaction_wheel": {"torque": 0.2, "momentum": 0.03},
}


def fly(env, action, steps):
    return [env.step(np.array(action, float)) for _ in range(steps)][-1]


def with_wheel(**wheel):
    return {"preset": "atmos", "reaction_wheel": wheel}


def test_drag_and_slope_lead_to_the_terminal_velocity_exponentially(make_env):
    start = {"x": 0, "y": 0, "vx": 0.1, "vy": -0.05, "yaw_rate": 0.5}
    vehicle = {"preset": "atmos", "drag": {"linear": 3.0, "angular": 0.06}}
    env = make_env(vehicle=vehicle, start=start, floor={"slope": [1e-3, 0]}, faults={"tilt": [0, 2e-3]})
    env.reset(seed=0)
    state = fly(env, [0, 0, 0], 50)[-1]["state"]
    rates, first = np.array([3 / MASS, 3 / MASS, 0.06 / INERTIA]), np.array([0.1, -0.05, 0.5])
    terminal, decay = 9.81 * np.array([1e-3, 2e-3, 0]) / rates, np.exp(-5 * rates)
    np.testing.assert_allclose(state[1::2], terminal + (first - terminal) * decay, atol=2e-4)
    np.testing.assert_allclose(state[::2], 5 * terminal + (first - terminal) * (1 - decay) / rates, atol=3e-3)


def test_a_spinning_vehicle_swings_its_origin_about_its_centre_of_mass(make_env):
    start = {"x": 0, "y": 0, "vy": -0.05, "yaw_rate": 1.0}  # so that the centre is at rest
    env = make_env(vehicle={"preset": "atmos", "centre_of_mass": [0.05, 0]}, start=start)
    env.reset(seed=0)
    expected = [0.05 - 0.05 * np.cos(2), 0.05 * np.sin(2), -0.05 * np.sin(2), -0.05 * np.cos(2), 2, 1]
    np.testing.assert_allclose(fly(env, [0, 0, 0], 20)[-1]["state"], expected, atol=1e-9)


def test_a_thruster_in_line_with_the_centre_of_mass_does_not_turn_the_vehicle(make_env):
    env = make_env(THRUSTERS, vehicle={"preset": "atmos", "centre_of_mass": [0, 0.12]})
    env.reset(seed=0)
    np.testing.assert_allclose(fly(env, np.eye(8)[0], 10)[-1]["state"][1::2], [1.5 / MASS, 0, 0], atol=1e-9)


def test_a_wheel_turns_the_vehicle_without_fuel_and_leaves_the_spaces_alone(make_env):
    env, plain = make_env(vehicle=with_wheel(torque=1.44)), make_env(vehicle="atmos")
    assert (env.observation_space, env.action_space) == (plain.observation_space, plain.action_space)
    np.testing.assert_allclose(env.mission.limits - plain.mission.limits, [0, 0, 1.44])
    env.reset(seed=0)
    info = fly(env, env.mission.encode([0, 0, -0.5]), 5)[-1]
    assert info["impulse"] == 0
    assert INERTIA * info["state"][5] == pytest.approx(-0.25) == -info["wheel_momentum"]


@pytest.mark.parametrize("mode", ["wrench", "thrusters"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_thrusters_take_over_from_a_saturated_wheel(make_env, mode, sign):
    env = make_env({"action_mode": mode}, vehicle=with_wheel(torque=0.5, momentum=0.11), ideal=True)
    mission, (observation, info) = env.mission, env.reset(seed=0)
    for _ in range(10):
        action = mission.encode([0, 0, sign * 0.2], info["state"], mission.wheel_momentum(observation))
        observation, *_, info = env.step(action)
        assert observation in env.observation_space
    assert INERTIA * info["state"][5] == pytest.approx(sign * 0.2)
    assert mission.wheel_momentum(observation) == pytest.approx(-sign * 0.11)
    assert info["impulse"] == pytest.approx((0.2 - 0.11) / 0.12, rel=1e-5)
    action = mission.encode([0, 0, -sign * 0.2], info["state"], mission.wheel_momentum(observation))
    assert env.step(action)[-1]["impulse"] == info["impulse"]  # the way back is free


def test_in_thruster_mode_the_last_value_drives_the_wheel_until_it_saturates(make_env):
    env = make_env(THRUSTERS, vehicle=with_wheel(torque=0.5, momentum=0.11))
    assert env.action_space.low.tolist() == [0] * 8 + [-1]
    env.reset(seed=0)
    assert INERTIA * fly(env, [0] * 8 + [-0.5], 2)[-1]["state"][5] == pytest.approx(-0.05)
    assert INERTIA * fly(env, [0] * 8 + [-3], 5)[-1]["state"][5] == pytest.approx(-0.11)
    assert env.firing.tolist() == [0] * 8


def test_with_a_wheel_any_wrench_is_flown_or_keeps_its_direction(make_env):
    mission = make_env(THRUSTERS, vehicle=REAL).mission
    rng, flown_whole = np.random.default_rng(0), 0
    for _ in range(300):
        state, wrench = rng.uniform(-3, 3, 6), rng.uniform(-1, 1, 3) * mission.limits
        action = mission.encode(wrench, state, rng.uniform(-0.03, 0.03))
        shares = mission.wrench(action, state) / wrench
        np.testing.assert_allclose(shares, shares[0], rtol=1e-3)
        whole = shares[0] > 0.999
        assert whole or action[:8].max() == pytest.approx(0.6)  # the valves' sustained duty
        flown_whole += whole
    assert 30 < flown_whole < 270


@pytest.mark.parametrize("mode", ["wrench", "thrusters"])
def test_the_batched_env_agrees_with_bullet_on_a_vehicle_that_has_everything(make_env, mode):
    faults = {"command_delay": 0.13, "thrust_error": 0.1, "mass_error": 0.05}
    env = make_env({"action_mode": mode}, vehicle=REAL, floor={"slope": [2e-4, -1e-4]}, faults=faults)
    batch = gym.make_vec("ScateArena-v0", 1, scenario=env.scenario, action_mode=mode)
    assert batch.single_observation_space == env.observation_space
    env.action_space.seed(0)
    for seed in (1, 2):
        env.reset(seed=seed), batch.reset(seed=seed)
        for _ in range(25):
            action = env.action_space.sample()
            (observation, *_, info), (observations, *_, infos) = env.step(action), batch.step(action[None])
            np.testing.assert_allclose(observations[0], observation, atol=1e-6)
            for name in ("state", "impulse", "wheel_momentum"):
                np.testing.assert_allclose(infos[name][0], info[name], atol=1e-8)


def test_the_ekf_keeps_its_stated_accuracy_under_drag_slope_and_an_offset_centre(make_env):
    start = {"x": 0, "y": 0, "vx": 0.2, "yaw_rate": 1}
    scenario = make_env(vehicle=REAL, start=start, floor={"slope": [3e-3, -2e-3]}).scenario
    batch, rng = gym.make_vec("ScateArena-v0", 200, scenario=scenario), np.random.default_rng(0)
    batch.reset(seed=0)
    for step in range(40):
        *_, infos = batch.step(rng.uniform(-1, 1, (200, 3)))
        if step in (4, 39):
            ekf = batch.unwrapped.batch.episodes["ekf"]
            errors = ekf["mean"][:, :4] - infos["state"][:, :4]
            normalised = errors / np.sqrt(ekf["covariance"].diagonal(axis1=1, axis2=2)[:, :4])
            assert np.sqrt((normalised**2).mean(axis=0)).max() < 1.2


def test_a_scenario_sets_the_goals_tolerance(make_env):
    start = {"x": 1.1, "y": 1.3, "vx": 0.02, "yaw": 0.3, "yaw_rate": 0.05}
    wide = {"position": 0.25, "yaw": 0.4, "speed": 0.03, "yaw_rate": 0.06}
    for left_out in (None, *wide):
        env = make_env(start=start, tolerance={key: wide[key] for key in wide if key != left_out})
        env.reset(seed=0)
        assert fly(env, [0, 0, 0], 10)[-1]["is_success"] == (left_out is None)
    assert env.mission.tolerance.position == 0.25
