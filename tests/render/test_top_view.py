import gymnasium as gym
import numpy as np
import pytest

import scate_env  # noqa: F401

FRAME = [[[-s, -s], [s, -s], [s, s], [-s, s]] for s in (0.4, 0.2)]
SCENARIO = {
    "start": {"x": -1, "y": -0.5},
    "goal": {"x": 1, "y": 1.2},
    "obstacles": [{"outline": FRAME, "position": [1, -1]}],
}


def frame(**settings):
    env = gym.make("ScateArena-v0", scenario=SCENARIO, render_mode="rgb_array", **settings)
    env.reset(seed=0)
    return env.render()


def test_the_map_gives_each_thing_its_own_channel_at_its_place_and_size():
    shares = frame(camera="map", width=64, height=64) / 255
    across = (np.arange(64) + 0.5) / 16 - 2
    footprint = np.pi * 0.5**2 - 0.75 * 0.5 * 0.5 / 3  # less the darker line that shows the yaw
    for channel, (x, y, area) in enumerate(
        [(1, -1, 0.8**2 - 0.4**2), (1, 1.2, footprint), (-1, -0.5, footprint)]
    ):
        layer = shares[..., channel]
        centre = layer.sum(axis=0) @ across / layer.sum(), -layer.sum(axis=1) @ across / layer.sum()
        assert centre == pytest.approx((x, y), abs=0.04)
        assert layer.sum() / 16**2 == pytest.approx(area, rel=0.06)


def test_the_map_shows_the_walls_where_the_frame_is_wider_than_the_floor():
    solid = frame(camera="map", width=64, height=32)[..., 0]
    assert (solid[:, :15] == 255).all()
    assert not solid[:12, 17:47].any()


def test_the_other_cameras_take_a_size_and_differ():
    top, chase = (frame(camera=name, width=48, height=40) for name in ("top", "chase"))
    assert top.shape == chase.shape == (40, 48, 3)
    assert np.abs(top.astype(int) - chase).mean() > 10


def test_gymnasiums_wrapper_makes_pixels_the_observation():
    env = gym.make("ScateArena-v0", render_mode="rgb_array", camera="map", width=64, height=64)
    env = gym.wrappers.AddRenderObservation(env)
    assert env.reset(seed=0)[0] in env.observation_space


@pytest.mark.parametrize("bad", [{"camera": "side"}, {"width": 3}, {"height": 1e9}, {"width": "64"}])
def test_bad_views_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        gym.make("ScateArena-v0", **bad)
