import gymnasium as gym
import numpy as np
import pytest
import shapely

import scate_env  # noqa: F401

ELL = [[-0.3, -0.3], [0.4, -0.3], [0.4, 0], [0, 0], [0, 0.5], [-0.3, 0.5]]
RAYS = 48


def scenario(start, **keys):
    obstacles = [{"radius": 0.3, "position": [1, 0.8]}, {"outline": [ELL], "position": [0.6, -1]}]
    ends = {"start": dict(zip(("x", "y", "yaw"), start, strict=True)), "goal": {"x": -1, "y": 1.2}}
    return ends | {"obstacles": obstacles, "arena": {"width": 5, "depth": 4}, "ideal": True} | keys


def shapely_ranges(x, y, angles, obstacles=True):
    solids = [shapely.box(-2.5, -2, 2.5, 2).exterior]
    if obstacles:
        solids += [shapely.Point(1, 0.8).buffer(0.3, 256), shapely.Polygon(np.add(ELL, (0.6, -1)))]
    rays = [shapely.LineString([(x, y), (x + 9 * np.cos(a), y + 9 * np.sin(a))]) for a in angles]
    return [np.nanmin([shapely.Point(x, y).distance(ray & solid) for solid in solids]) for ray in rays]


@pytest.mark.parametrize("start", [(-1, -0.4, 0.3), (1.8, -0.2, -2), (0, 0.1, 3)])
def test_the_ranges_match_shapelys_in_both_envs(start):
    expected = shapely_ranges(*start[:2], start[2] + np.arange(RAYS) * 2 * np.pi / RAYS)
    plain = gym.make("ScateArena-v0", scenario=scenario(start)).reset(seed=0)[0]
    for make in (gym.make, gym.make_vec):
        env = make("ScateArena-v0", scenario=scenario(start), lidar=RAYS)
        seen = env.reset(seed=0)[0]
        assert seen in env.observation_space
        assert np.allclose(seen.ravel(), [*plain, *expected], atol=1e-4)


def test_obstacles_beyond_the_sensing_range_are_not_hit():
    env = gym.make("ScateArena-v0", scenario=scenario((-1.9, 0, 0), faults={"sensing_range": 1}), lidar=RAYS)
    expected = shapely_ranges(-1.9, 0, np.arange(RAYS) * 2 * np.pi / RAYS, obstacles=False)
    assert np.allclose(env.reset(seed=0)[0][-RAYS:], expected, atol=1e-4)


def test_a_learner_gets_closeness_in_the_goal_frame():
    # The goal lies along +y and the centre to the right, so the rays turn anticlockwise.
    gaps = np.subtract(shapely_ranges(-1, -0.4, np.pi / 2 + np.arange(RAYS) * 2 * np.pi / RAYS), 0.5)
    env = gym.make("ScateArenaDirect-v0", scenario=scenario((-1, -0.4, 2)), lidar=RAYS)
    assert np.allclose(env.reset(seed=0)[0][-RAYS:], 0.4 / (0.4 + gaps), atol=1e-4)


@pytest.mark.parametrize("rays", [-1, 2000, 3.5, True])
def test_a_bad_count_is_refused(rays):
    with pytest.raises(ValueError, match="lidar is a number of rays"):
        gym.make("ScateArena-v0", lidar=rays)
