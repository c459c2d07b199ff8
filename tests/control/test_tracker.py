import numpy as np
import pytest

from scate_env import ObstacleTracker

CIRCLE = [
    [t, 0.5 + 0.6 * np.cos(0.2 * t), 0.5 + 0.6 * np.sin(0.2 * t)] for t in np.arange(0, 30, 0.1).tolist()
]


def watch(env, seconds, seed):
    observation, _ = env.reset(seed=seed)
    tracker = ObstacleTracker(env.mission)
    for _ in range(round(seconds * 10)):
        tracker.update(env.mission.decode(observation))
        observation = env.step(np.zeros(3))[0]
    return tracker


@pytest.mark.parametrize(
    ("waypoints", "in_five_seconds", "tolerance"),
    [
        ([[0, 1, 0]], (1, 0), 0.01),
        ([[0, 1, 1], [20, 1, -1]], (1, -0.5), 0.03),
        ([[0, 1, 1], [7, 1, 0.3], [17, 0, 0.3]], (0.2, 0.3), 0.06),  # turned three seconds ago
        ([[0, 1, 1], [8, 1, 0.2]], (1, 0.2), 0.03),  # stopped two seconds ago
        (CIRCLE, CIRCLE[150][1:], 0.15),  # a straight line would miss by 0.29 m
    ],
)
def test_predictions_follow_the_motion(make_env, waypoints, in_five_seconds, tolerance):
    env = make_env(obstacles=[{"radius": 0.1, "waypoints": waypoints}])
    predictions = [watch(env, 10, seed).predict([10, 15]) for seed in range(7)]
    assert (
        np.median([np.linalg.norm(centres[1, 0] - in_five_seconds) for centres, _ in predictions]) < tolerance
    )
    assert all(0 < sigmas[0, 0] < 0.01 < sigmas[1, 0] for _, sigmas in predictions)


def test_an_obstacle_never_seen_is_nan(make_env):
    tracker = watch(
        make_env(obstacles=[{"radius": 0.1, "position": [1, 0]}], faults={"sensing_range": 1}), 1, 0
    )
    assert np.isnan(tracker.predict([2.0])[0]).all()
    assert not tracker.velocities.any()
