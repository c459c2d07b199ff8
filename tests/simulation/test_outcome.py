import numpy as np
import pytest


def drift(env):
    env.reset(seed=0)
    steps = [env.step(np.zeros(3))]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(np.zeros(3)))
    return sum(step[1] for step in steps), *steps[-1][2:]


@pytest.mark.parametrize(
    ("offset", "outcome"),
    [
        ({}, "success"),
        ({"x": 0.035, "y": 0.035, "yaw": np.radians(4.9) + 2 * np.pi}, "success"),
        ({"vx": 0.0099, "yaw_rate": np.radians(0.99)}, "success"),
        ({"x": 0.036, "y": 0.036}, "timeout"),
        ({"yaw": np.radians(5.1)}, "timeout"),
        ({"vx": 0.0075, "vy": 0.0075}, "timeout"),
        ({"yaw_rate": np.radians(1.01)}, "timeout"),
        ({"x": 0.045, "vx": 0.006}, "timeout"),  # leaves before the second is over
    ],
)
def test_success_takes_one_second_inside_every_tolerance(make_env, offset, outcome):
    env = make_env({"time_limit": 2}, start={"x": 0, "y": 0} | offset, goal={"x": 0, "y": 0})
    _, terminated, truncated, info = drift(env)
    success = outcome == "success"
    assert (info["outcome"], info["time"]) == (outcome, 1 if success else 2)
    assert (terminated, truncated, info["is_success"]) == (success, not success, success)


def test_a_longer_time_limit_takes_effect(make_env):
    _, terminated, truncated, info = drift(make_env({"time_limit": 130, "control_dt": 1}))
    assert (info["time"], terminated, truncated) == (130, False, True)


def test_the_reward_is_progress_less_fuel_plus_the_ending(make_env):
    env = make_env(start={"x": 1.3, "y": 0, "vx": 0.1}, goal={"x": 0, "y": 0})
    total, terminated, _, info = drift(env)
    assert terminated and info["outcome"] == "collision"
    assert total == pytest.approx(1.3 - info["state"][0] - 10)

    env = make_env(start={"x": 0, "y": 0}, goal={"x": 1, "y": 0, "yaw": 1})
    env.reset(seed=0)
    _, reward, *_, info = env.step([0, 0, 1])
    assert reward == pytest.approx(0.3 * info["state"][4] - 0.05 * 2 / 10)
