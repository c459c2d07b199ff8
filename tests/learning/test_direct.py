import math

import gymnasium as gym
import numpy as np
import pytest

from scate_env.learning import direct

# The goal lies along +y, and the arena's centre is on the vehicle's left.
FLOOR = {"start": {"x": 0.5, "y": -1}, "goal": {"x": 0.5, "y": 1, "yaw": 1}, "ideal": True}
UNEXPLAINED = slice(direct.SIZE - 6, direct.SIZE - 3)


def started(scenario=FLOOR, **settings):
    env = gym.make("ScateArenaDirect-v0", scenario=scenario, **settings)
    env.reset(seed=0)
    return env


def test_an_action_is_the_signed_square_of_a_wrench_in_the_goal_frame():
    _, vx, _, vy, _, rate = started().step([0.8, 0.5, -0.4])[4]["state"]
    assert (410 * vy, 410 * vx, 28.5 * rate) == pytest.approx((6.4, 2.5, -0.48), rel=0.01)


def test_nothing_steers_but_the_action():
    env = started(FLOOR | {"start": {"x": 0.5, "y": -1, "vx": -0.02, "yaw_rate": 0.1}})
    info = [env.step([0, 0, 0])[4] for _ in range(5)][-1]
    assert info["impulse"] == 0
    assert info["state"] == pytest.approx([0.4, -0.02, -1, 0, 0.5, 0.1])


@pytest.mark.parametrize("vehicle", ["astros", "atmos", "freeflyer"])
def test_a_wrench_below_the_shortest_pulse_arrives_on_average_on_any_vehicle(vehicle):
    env = started(FLOOR | {"vehicle": vehicle, "ideal": False, "faults": {"tilt": [0, 0]}})
    info = [env.step([0.2, 0, 0])[4] for _ in range(10)][-1]
    assert info["state"][3] == pytest.approx(0.04 * 10 / 410 * info["time"], rel=0.15)


def test_thruster_actions_are_the_envs_own():
    duties = np.linspace(0, 0.7, 8)
    plain = gym.make("ScateArena-v0", scenario=FLOOR, action_mode="thrusters")
    plain.reset(seed=0)
    expected = [plain.step(duties)[4] for _ in range(10)][-1]["state"]
    seen, *_, info = started(action_mode="thrusters").step(duties)
    assert np.array_equal(info["state"], expected)
    assert np.abs(seen[UNEXPLAINED]).max() < 0.05


def test_a_stuck_valve_shows_as_an_unexplained_wrench():
    stuck = {"thrusters": [{"index": 5, "mode": "stuck_open"}], "tilt": [0, 0]}  # 5 N along +y, -1.5 N·m
    env = started(FLOOR | {"faults": stuck})
    seen = [env.step([-0.3, 0, math.sqrt(0.5)])[0] for _ in range(3)][-1]
    assert np.sinh(seen[UNEXPLAINED]) / 4 == pytest.approx([0.5, 0, -0.5], abs=0.15)
    assert seen[direct.SIZE - 9 : direct.SIZE - 6] == pytest.approx([-0.3, 0, math.sqrt(0.5)], abs=0.1)


def test_progress_is_the_change_in_a_potential():
    def potential(info):
        x, vx, y, vy, yaw, rate = info["state"]
        offset, error, due = complex(0.5 - x, 1 - y), 1 - yaw, 60 - info["time"]
        slip = abs(complex(vx, vy) - offset / (due - 4))
        errors = abs(offset) / 0.03, abs(error) / 0.1, slip / 0.015, abs(rate - error / (due - 16)) / 0.02
        return -np.log1p(errors) @ (1, 0.7, 1, 0.7) - abs(offset) - 0.3 * abs(error)

    env = gym.make("ScateArenaDirect-v0", scenario=FLOOR | {"duration": 60})
    infos = [env.reset(seed=0)[1]]
    infos += [env.step(action)[4] for action in np.random.default_rng(0).uniform(-0.6, 0.7, (8, 3))]
    progress = sum(info["reward_progress"] for info in infos)
    assert progress == pytest.approx(potential(infos[-1]) - potential(infos[0]), abs=1e-4)


def test_waiting_pays_before_the_goal_is_due_and_costs_after():
    env = started(FLOOR | {"goal": {"x": 0.5, "y": -0.9}, "duration": 20, "time_limit": 25})
    rewards = np.array([env.step([0, 0, 0])[1] for _ in range(25)])
    assert (rewards[:10] > 0).all()
    assert (rewards[20:] < 0).all()


def test_the_features_are_of_order_one():
    envs = gym.make_vec("ScateArenaDirect-v0", 32, scenario="faults")
    envs.reset(seed=1_000_000)
    seen = np.concatenate([envs.step(a)[0] for a in np.random.default_rng(0).normal(0, 0.3, (80, 32, 3))])
    assert np.abs(seen).max() <= 3
    assert np.mean(np.abs(seen) == 3) < 0.01
    assert np.median(seen.std(axis=0)) > 0.15
