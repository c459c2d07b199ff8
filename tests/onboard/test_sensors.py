import numpy as np
import pytest

OBSTACLES = [{"radius": 0.1, "position": [1, -1]}, {"radius": 0.2, "position": [-1, 0.5]}]


def measurement_errors(env, action, steps=300):
    env.reset(seed=3)
    for _ in range(steps):
        observation, *_, info = env.step(action)
        seen, offsets = env.mission.decode(observation), info["obstacles"] - info["state"][[0, 2]]
        yield seen.bearings - np.arctan2(offsets[:, 1], offsets[:, 0]), seen.ranges - np.hypot(*offsets.T)


def test_bearing_is_in_the_world_frame_with_the_stated_noise(make_env):
    env = make_env(obstacles=OBSTACLES, start={"x": -1, "y": -1, "yaw": 2})
    errors = np.array(list(measurement_errors(env, np.zeros(3))))
    assert np.sqrt(np.mean(errors[:, 0] ** 2)) == pytest.approx(np.radians(0.2), rel=0.1)
    assert np.sqrt(np.mean(errors[:, 1] ** 2)) == pytest.approx(0.005, rel=0.1)
    assert abs(np.corrcoef(errors[:, 1, 0], errors[:, 1, 1])[0, 1]) < 0.2


def test_no_action_changes_the_noise(make_env):
    env = make_env(obstacles=OBSTACLES)
    still, moving = (list(measurement_errors(env, action, 30)) for action in ([0, 0, 0], [1, 0.5, -0.3]))
    np.testing.assert_allclose(still, moving, atol=1e-6)


def test_an_obstacle_out_of_range_leaves_no_trace(make_env):
    env = make_env(obstacles=OBSTACLES, faults={"sensing_range": 1.5})
    observation, _ = env.reset(seed=0)
    seen = env.mission.decode(observation)
    assert seen.valid.tolist() == [False, True]
    assert np.isnan(seen.obstacle_positions[0]).all() and not observation[11:15].any()
    np.testing.assert_allclose(seen.obstacle_positions[1], [-1, 0.5], atol=0.03)
