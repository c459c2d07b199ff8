import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from scate_env.learning import features
from scate_env.wrappers import Piloted, PilotedVector


def piloted(scenario, **settings):
    return Piloted(gym.make("ScateArena-v0", scenario=scenario, **settings))


def crossing(obstacles=(), **keys):
    ends = {"start": {"x": -1, "y": -0.5}, "goal": {"x": 1, "y": -0.5, "yaw": 3}}
    return ends | {"obstacles": list(obstacles)} | keys


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_passes_gymnasiums_checker():
    check_env(piloted("standard"), skip_render_check=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "faults"},
        {"scenario": "hard", "track": "predictive"},
        {"scenario": "paper", "track": "predictive", "action_mode": "thrusters"},
    ],
)
def test_the_batched_wrapper_matches_the_single_one_across_episodes(settings):
    settings = settings | {"time_limit": 10}
    ours = PilotedVector(gym.make_vec("ScateArena-v0", 2, **settings))
    singles = [piloted(**settings) for _ in range(2)]
    expected = [env.reset(seed=2 + i)[0] for i, env in enumerate(singles)]
    assert np.allclose(ours.reset(seed=2)[0], expected, atol=1e-4)
    ended = [False, False]
    endings = 0
    for actions in np.random.default_rng(0).uniform(-0.2, 0.6, (18, 2, 2)):
        got = ours.step(actions)
        for i, env in enumerate(singles):
            expected = (env.reset()[0], 0, False, False) if ended[i] else env.step(actions[i])[:4]
            for mine, other in zip(got[:4], expected, strict=True):
                assert np.allclose(mine[i], other, atol=2e-3)
        ended = got[2] | got[3]
        assert got[0] in ours.observation_space
        endings += got[3].sum()
    assert endings >= 2


@pytest.mark.parametrize("vehicle", ["astros", "atmos", "freeflyer"])
@pytest.mark.parametrize(
    "settings", [{}, {"control_dt": 0.03}, {"control_dt": 0.2, "action_mode": "thrusters"}]
)
def test_a_constant_command_docks_every_vehicle(vehicle, settings):
    envs = PilotedVector(gym.make_vec("ScateArena-v0", 4, scenario=crossing(vehicle=vehicle), **settings))
    envs.reset(seed=0)
    outcomes = {}
    while len(outcomes) < 4:
        infos = envs.step(np.tile([0.6, 0.0], (4, 1)))[4]
        outcomes = {i: name for i, name in enumerate(infos["outcome"]) if name != "running"} | outcomes
    assert set(outcomes.values()) == {"success"}


def test_the_command_is_a_velocity_towards_the_goal_and_away_from_the_centre():
    env = piloted(crossing(ideal=True, arena={"width": 8, "depth": 8}))
    env.reset(seed=0)
    for _ in range(6):
        info = env.step([0.3, 0.2])[4]
    x, vx, y, vy = info["state"][:4]
    assert info["time"] == pytest.approx(9.0)
    assert math.hypot(vx, vy) == pytest.approx(0.15 * math.hypot(0.3, 0.2), rel=0.02)
    assert math.atan2(vy, vx) == pytest.approx(math.atan2(-0.5 - y, 1 - x) - math.atan2(0.2, 0.3), abs=0.05)


@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_features_of_a_moving_obstacle_match_the_geometry(track):
    mover = {"radius": 0.1, "waypoints": [[0, 0.5, -0.8], [20, 0.5, 0.2]]}
    env = piloted(crossing([{"radius": 0.1, "position": [1.7, 1.7]}, mover], ideal=True), track=track)
    env.reset(seed=0)
    for _ in range(4):
        seen = env.step([0, 0])[0]
    nearest, _, absent = seen[features.FIRST_OBSTACLE :].reshape(features.NEAREST, -1)
    # At 6 s it is dead ahead with a gap of 0.9 m, and crosses towards the centre at 5 cm/s.
    assert nearest == pytest.approx([1, 0.4 / 1.3, 1, 0, 0, -0.5, 0.75, -0.15, 0.75, -0.3], abs=0.02)
    assert not absent.any()
    rays = seen[features.FIRST_RAY : features.FIRST_PROBE : 2]
    assert rays == pytest.approx([0.4 / (0.4 + gap) for gap in (2.5, 1.0, 0.5, 2.0)], abs=1e-3)
    later = seen[features.FIRST_PROBE + 1 : features.FIRST_OBSTACLE : 2]
    ahead = 0.09 * (13.5 - 0.09 / (10 / 410) / 2)  # how far the probe towards the goal gets
    assert later[0] == pytest.approx(0.4 / (math.hypot(1.5 - ahead, 0.05 * 13.5) - 0.2), abs=0.01)
    assert later[-1] == pytest.approx(0.4 / (math.hypot(1.5, 0.3) - 0.2), abs=0.01)


def test_only_the_predictive_track_shows_a_turn_to_come():
    def first_features(track, end):
        obstacle = {"radius": 0.1, "waypoints": [[0, 0, 1], [3, 0, 1], [20, end, 1]]}
        return piloted(crossing([obstacle]), track=track).reset(seed=0)[0]

    assert np.array_equal(first_features("reactive", 1), first_features("reactive", -1))
    assert np.abs(first_features("predictive", 1) - first_features("predictive", -1)).max() > 0.3


@pytest.mark.parametrize("matrix", [[[0, -1], [1, 0]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
def test_turned_and_mirrored_episodes_look_alike(matrix):
    def fly(matrix):
        start, goal, a, b = (np.array([[-1.2, -0.9], [1.1, 0.7], [0.2, 0.9], [0.9, -0.4]]) @ matrix).tolist()
        scenario = {
            "start": dict(zip("xy", start, strict=True)),
            "goal": dict(zip("xy", goal, strict=True)),
            "obstacles": [{"radius": 0.1, "waypoints": [[0, *a], [30, *b]]}],
            "ideal": True,
        }
        env = piloted(scenario, track="predictive")
        env.reset(seed=0)
        return [env.step([0.4, 0.3])[0] for _ in range(4)]

    assert np.allclose(fly(np.eye(2)), fly(np.array(matrix)), atol=1e-3)


def test_shaping_adds_a_potential_and_a_charge_for_near_misses():
    scenario = crossing([{"radius": 0.1, "position": [-1, 0.16]}], ideal=True)
    inner = gym.wrappers.RecordEpisodeStatistics(gym.make("ScateArena-v0", scenario=scenario, time_limit=9))
    env = Piloted(inner)
    env.reset(seed=0)
    steps = [env.step([0.5, 0]) for _ in range(6)]
    last = steps[-1][4]
    charges = sum(0.5 * max(0, 1 - step[4]["clearance"] / 0.12) ** 2 for step in steps)
    potential = math.log(2.03 / (math.dist(last["state"][[0, 2]], (1, -0.5)) + 0.03))
    assert charges > 0.1
    assert sum(step[1] for step in steps) == pytest.approx(
        last["episode"]["r"] + potential - charges, abs=1e-5
    )


def test_bad_input_is_refused():
    env = piloted("standard")
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    for action in ([0, 0, 0], [np.nan, 0]):
        with pytest.raises(ValueError, match="2 numbers"):
            env.step(action)
    with pytest.raises(ValueError, match="decision_time"):
        Piloted(env.env, decision_time=0)
    with pytest.raises(ValueError, match="directly around"):
        PilotedVector(gym.make_vec("ScateArena-v0", 1, "sync"))


def test_the_frame_rate_is_that_of_the_frames():
    env = Piloted(gym.make("ScateArena-v0", control_dt=0.3), decision_time=1.0)
    env.reset(seed=1_000_000)
    assert env.metadata["render_fps"] == pytest.approx(1 / env.step([0, 0])[4]["time"])
    assert env.unwrapped.metadata["render_fps"] == pytest.approx(1 / 0.3)
    assert PilotedVector(gym.make_vec("ScateArena-v0")).metadata["render_fps"] == pytest.approx(1 / 1.5)
    assert piloted("standard", render_mode="rgb_array_list").metadata["render_fps"] == 10


def test_a_wrapper_that_changes_units_is_refused_inside():
    with pytest.raises(ValueError, match="NormalizeObservation outside Piloted"):
        Piloted(gym.wrappers.ClipAction(gym.wrappers.NormalizeObservation(gym.make("ScateArena-v0"))))
