import copy
import math
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from scate_env.control import SafetyFilter, SafetySettings
from scate_env.wrappers import Piloted, SafeActions

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "check_safety.py"))
FLOOR = {"start": {"x": 0, "y": 0}, "goal": {"x": -1, "y": 1}}
ASTROS_ACCELERATION = 10 / 410


def fly(scenario, action, filtered=True, **arguments):
    """The infos of an episode in which one action is asked for at every step."""
    env = gym.make("ScateArena-v0", scenario=FLOOR | scenario, **arguments)
    env = SafeActions(env) if filtered else env
    infos = [env.reset(seed=1_000_000)[1]]
    while infos[-1]["outcome"] == "running":
        infos.append(env.step(np.array(action, np.float32))[4])
    return infos


def first_action(start, action, **scenario):
    env = gym.make("ScateArena-v0", scenario=FLOOR | {"start": start, "ideal": True} | scenario)
    observation, _ = env.reset(seed=1_000_000)
    return SafetyFilter(env.unwrapped.mission).filter(observation, action)


def test_a_safe_action_is_returned_itself():
    action = np.array([1.0, -0.3, 0.5])
    assert first_action({"x": 0, "y": 0, "vx": 0.05}, action) is action


def test_braking_begins_at_the_stopping_distance():
    infos = fly({"ideal": True, "duration": 30, "time_limit": 30}, [1, 0, 0])
    x, speed = next(info["state"][:2] for info in infos if info["interventions"])
    stop = x + speed**2 / (2 * 0.8 * ASTROS_ACCELERATION)
    assert stop == pytest.approx(1.5 - 0.02, abs=0.03)
    assert infos[-1]["clearance"] == pytest.approx(0.02, abs=0.002)


def test_only_the_part_towards_the_wall_is_changed():
    sent = first_action({"x": 1.47999, "y": 0}, np.array([0.6, 0.5, 0.0]))
    assert abs(sent[0]) < 0.1 and sent[1] == pytest.approx(0.5, abs=0.1)


def test_a_vehicle_inside_the_margin_is_eased_out():
    infos = fly({"start": {"x": 1.492, "y": 0}, "duration": 20, "time_limit": 20}, [1, 0, 0])
    assert min(info["clearance"] for info in infos) > 0.007 and infos[-1]["clearance"] > 0.02


@pytest.mark.parametrize(
    ("scenario", "arguments"),
    [
        ({"vehicle": "atmos", "faults": {"command_delay": 1.0}}, {}),
        ({"faults": {"tilt": [5e-4, 0], "mass_error": 0.2}}, {}),
        ({"vehicle": {"preset": "atmos", "valves": {"pwm_hz": 2, "shortest_pulse": 0.5}}}, {}),
        ({"vehicle": "atmos", "obstacles": [{"box": [0.01, 3], "position": [1, 0]}]}, {"control_dt": 1.0}),
        ({"vehicle": {"preset": "atmos", "reaction_wheel": {"torque": 0.1, "momentum": 0.2}}}, {}),
        ({"lab": "stanford"}, {}),
        ({"lab": "kentucky"}, {}),
    ],
    ids=["delay", "tilt and mass", "on/off valves", "long steps", "wheel", "stanford", "kentucky"],
)
def test_full_thrust_at_a_wall_stops_short_of_it(scenario, arguments):
    scenario = scenario | {"goal": {"x": -0.3, "y": 0.3}, "duration": 40, "time_limit": 40}
    assert fly(scenario, [1, 0.2, 0.3], filtered=False, **arguments)[-1]["outcome"] == "collision"
    infos = fly(scenario, [1, 0.2, 0.3], **arguments)
    assert infos[-1]["outcome"] == "timeout" and min(info["clearance"] for info in infos) < 0.2


def test_fuel_is_kept_for_stopping_and_for_holding_against_the_tilt():
    scenario = {"vehicle": {"preset": "astros", "tank": 90}, "faults": {"tilt": [5e-5, 0]}}
    assert fly(scenario, [1, 0, 0], filtered=False)[-1]["impulse"] == 90
    last = fly(scenario, [1, 0, 0])[-1]
    assert last["outcome"] == "timeout" and 60 < last["impulse"] < 90 and abs(last["state"][1]) < 0.01


def test_the_spin_stays_slow_enough_to_aim():
    infos = fly({"vehicle": "atmos", "duration": 10, "time_limit": 10}, [0, 0, 1])
    assert 2.5 < max(info["state"][5] for info in infos) < 3.1


@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_an_idle_vehicle_evades_an_obstacle_that_comes_at_it(track):
    scenario = {
        "obstacles": [{"radius": 0.2, "waypoints": [[0, 1.8, 0], [36, -1.8, 0]]}],
        "duration": 40,
        "time_limit": 40,
    }
    assert fly(scenario, [0, 0, 0], filtered=False)[-1]["outcome"] == "collision"
    assert fly(scenario, [0, 0, 0], track=track)[-1]["outcome"] == "timeout"


@pytest.mark.parametrize("seed", [1_000_002, 1_000_006, 1_000_010, 1_000_013, 1_000_019])
def test_reckless_actions_in_random_rooms_hit_nothing(seed):
    assert SCRIPT["fly"](seed)[0] > 0.01


@pytest.mark.slow
def test_they_hit_nothing_in_many_rooms_in_which_they_otherwise_would():
    seeds = range(1_000_100, 1_000_300)
    assert min(SCRIPT["fly"](seed)[0] for seed in seeds) > 0
    assert np.mean([SCRIPT["fly"](seed, filtered=False)[0] <= 0 for seed in seeds]) > 0.8


@pytest.mark.parametrize("action", [[math.nan, 0, 0], [0, 0], [[0, 0, 0]]])
def test_an_invalid_action_is_refused(action):
    with pytest.raises(ValueError, match="an action is 3 numbers"):
        first_action({"x": 0, "y": 0}, action)


@pytest.mark.parametrize("value", [0, -1, math.nan, "wide", True])
def test_invalid_settings_are_refused(value):
    with pytest.raises(ValueError, match="margin must be above 0"):
        SafeActions(gym.make("ScateArena-v0"), SafetySettings(margin=value))


@pytest.mark.filterwarnings("ignore:.*unwrapped version")
def test_the_wrapper_passes_gymnasiums_checks():
    check_env(SafeActions(gym.make("ScateArena-v0")), skip_render_check=True)


def test_the_wrapper_counts_the_actions_that_it_changed_and_a_copy_continues_alike():
    infos = fly({"duration": 15, "time_limit": 15}, [1, 0, 0])
    changed = sum(info["action"].tolist() != [1, 0, 0] for info in infos[1:])
    assert 0 < changed == infos[-1]["interventions"] < 150

    env = SafeActions(gym.make("ScateArena-v0", scenario=FLOOR | {"start": {"x": 1.47, "y": 0}}))
    env.reset(seed=1_000_000)
    ends = [[each.step([1, 0, 0])[0] for _ in range(20)] for each in (copy.deepcopy(env), env)]
    np.testing.assert_array_equal(*ends)
    assert env.reset()[1]["interventions"] == 0


def test_the_wrapper_goes_under_piloted():
    def last_info(env):
        info = env.reset(seed=1_000_000)[1]
        while info["outcome"] == "running":
            info = env.step([-1, 0])[4]
        return info

    def make():
        return gym.make("ScateArena-v0", scenario=FLOOR | {"duration": 30, "time_limit": 30})

    assert last_info(Piloted(make()))["outcome"] == "collision"
    info = last_info(Piloted(SafeActions(make())))
    assert info["outcome"] == "timeout" and info["interventions"] > 0
    with pytest.raises(ValueError, match="put Piloted outside SafeActions"):
        SafeActions(Piloted(make()))
