"""Whole flights of the optimising planners."""

import json

import numpy as np
import pytest

from scate_env import make_policy, run_episode
from scate_env.envs.arena import ScateArenaEnv
from scate_planners.common.routes import Routes

ALL = pytest.mark.parametrize("name", ["scate-plus", "mpc", "mppi", "steap"])
RECEDING = pytest.mark.parametrize("name", ["scate-plus", "mpc", "mppi"])
SEED = 1_000_000
DIAGONAL = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": 1.3, "yaw": 1.57}}
DASH = {"vehicle": "atmos", "start": {"x": -1, "y": 0}, "goal": {"x": 1, "y": 0, "yaw": 1}, "duration": 20}
POST = DASH | {"obstacles": [{"radius": 0.2, "position": [0, 0]}]}
CROSSER = {"radius": 0.2, "waypoints": [[0, 1.2, -1.2], [30, 0.05, 0], [45, -0.2, 0.9], [60, -1.2, 1.2]]}
BARGE = {
    "mass": 60,
    "inertia": 4,
    "spheres": [[-0.35, 0, 0.18], [0, 0, 0.18], [0.35, 0, 0.18]],
    "thrusters": [
        {"position": [0.4 * sx, 0.12 * sy], "direction": direction, "thrust": 1.0}
        for sx in (1, -1)
        for sy in (1, -1)
        for direction in ([-sx, 0], [0, -sy])
    ],
}


def fly(scenario, policy, every=1, **settings):
    """The actions and the last info. The policy sees one observation in `every`."""
    env = ScateArenaEnv(scenario, **settings)
    observation, info = env.reset(seed=SEED)
    policy.reset(env.mission, seed=0)
    actions = []
    while info["outcome"] == "running":
        actions.append(actions[-1] if len(actions) % every else policy.act(observation))
        observation, _, _, _, info = env.step(actions[-1])
    env.close()
    return np.array(actions), info


@ALL
def test_it_passes_an_obstacle_dead_ahead_on_time_silently_and_repeatably(name, capfd):
    policy = make_policy(name)
    actions, info = fly(POST, policy)
    assert info["is_success"] and info["time"] == pytest.approx(20.5, abs=2.5)
    assert policy.solver_failures == 0
    np.testing.assert_array_equal(fly(POST, policy)[0], actions)
    assert capfd.readouterr() == ("", "")


@ALL
@pytest.mark.parametrize(
    "settings", [{"control_dt": 0.03}, {"control_dt": 0.3, "action_mode": "thrusters"}, {"every": 2}]
)
def test_it_flies_at_other_rates(name, settings):
    assert fly(POST, make_policy(name), **settings)[1]["is_success"]


@ALL
def test_an_obstacle_is_avoided_once_it_comes_into_range(name):
    episode = run_episode(POST | {"duration": 30, "faults": {"sensing_range": 0.6}}, name, SEED)
    assert np.isnan(episode.measured_obstacles[0]).all() and episode.outcome == "success"


@ALL
def test_it_waits_beside_an_obstacle_on_the_goal(name):
    squatter = {"radius": 0.2, "waypoints": [[20, 1, 0], [26, 1, 1.5]]}
    episode = run_episode(DASH | {"obstacles": [squatter], "time_limit": 45}, name, SEED)
    assert episode.outcome == "success" and episode.times[-1] > 22


@RECEDING
@pytest.mark.parametrize("door", [0.0, 0.38])
def test_it_stops_short_of_a_wall_with_no_way_through_and_says_so(name, door):
    walls = [{"box": [0.1, 2 - door / 2], "position": [0, side * (1 + door / 4)]} for side in (1, -1)]
    episode = run_episode(DASH | {"obstacles": walls, "time_limit": 24}, name, SEED)
    assert episode.outcome == "timeout" and episode.clearances.min() > 0.03
    assert episode.statuses[-1].startswith("no route to the goal")


@RECEDING
@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_it_winds_past_two_walls(name, track):
    walls = [{"box": [0.1, 3], "position": [0.6 * side, 0.5 * side]} for side in (-1, 1)]
    ends = {"vehicle": "atmos", "start": {"x": -1.6, "y": -1.5}, "goal": {"x": 1.6, "y": 1.5}}
    assert run_episode(ends | {"obstacles": walls}, name, SEED, track).outcome == "success"


@RECEDING
def test_a_goal_nearer_to_the_wall_than_the_margin_is_reached(name):
    assert run_episode(DASH | {"goal": {"x": 1.79, "y": 0}}, name, SEED).outcome == "success"


@RECEDING
@pytest.mark.parametrize("action_mode", ["wrench", "thrusters"])
def test_a_reaction_wheel_turns_the_vehicle_without_fuel(name, action_mode):
    turn = DASH | {"goal": {"x": -1, "y": 0, "yaw": 3}, "duration": 6, "max_tilt": 0}
    wheeled = {"preset": "atmos", "reaction_wheel": {"torque": 0.3, "momentum": 0.8}}
    plain, wheel = (
        fly(turn | {"vehicle": each}, make_policy(name), action_mode=action_mode)[1]
        for each in ("atmos", wheeled)
    )
    assert plain["is_success"] and wheel["is_success"] and wheel["impulse"] < 0.2 * plain["impulse"]


def test_a_wheel_that_fills_at_once_costs_no_fuel():
    wheeled = {"preset": "atmos", "reaction_wheel": {"torque": 1.44, "momentum": 0.005}}
    plain, wheel = (run_episode(DASH | {"vehicle": each}, "scate-plus", SEED) for each in ("atmos", wheeled))
    assert wheel.outcome == "success" and wheel.impulses[-1] < 1.1 * plain.impulses[-1]


@RECEDING
def test_a_long_vehicle_turns_to_fit_a_gap(name):
    ends = {"start": {"x": -1.3, "y": 0.3, "yaw": 1.57}, "goal": {"x": 1.3, "y": -0.2, "yaw": 1.57}}
    doors = [{"box": [0.2, 1.68], "position": [0, y]} for y in (1.16, -1.16)]
    assert run_episode(ends | {"vehicle": BARGE, "obstacles": doors}, name, SEED).outcome == "success"


@RECEDING
def test_a_free_crossing_costs_less_fuel_than_the_minimum_effort_path(name):
    ours, straight = (run_episode(DIAGONAL, policy, SEED) for policy in (name, "straight"))
    assert ours.outcome == "success" and ours.impulses[-1] < straight.impulses[-1]


@RECEDING
def test_tilt_a_stuck_valve_and_delay_leave_no_offset(name):
    stuck = {"index": 0, "mode": "stuck_open", "at": 5}
    faults = {"tilt": [3e-4, 0], "thrusters": [stuck], "command_delay": 0.5, "mass_error": 0.2}
    hop = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.4, "y": 0}, "duration": 25, "faults": faults}
    assert run_episode(hop, name, SEED).outcome == "success"


@RECEDING
@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_it_flies_the_papers_moving_obstacle(name, track):
    assert run_episode("paper-ur10e", name, SEED, track).outcome == "success"


@ALL
def test_a_failed_solve_is_counted_and_stops_a_drifting_vehicle(name, monkeypatch):
    policy = make_policy(name)
    if name == "steap":
        monkeypatch.setattr(policy, "_search", lambda _: None)
    else:
        monkeypatch.setattr(Routes, "improve", lambda *_: None)
    adrift = POST | {"start": {"x": -1, "y": 0, "vx": 0.15}, "time_limit": 20}
    actions, info = fly(adrift, policy)
    assert policy.solver_failures >= 20 and np.isfinite(actions).all()
    assert info["outcome"] == "timeout" and abs(info["state"][1]) < 0.01


@ALL
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("index", [0, 1, 4, 14, 15])
def test_a_wild_observation_gives_an_action_in_range(name, index, value):
    env, policy = ScateArenaEnv(POST), make_policy(name)
    observation, _ = env.reset(seed=SEED)
    policy.reset(env.mission)
    observation[index] = value
    with np.errstate(all="ignore"):
        assert env.action_space.contains(policy.act(observation))
        assert env.action_space.contains(policy.act(env.step(np.zeros(3))[0]))


@pytest.mark.parametrize(
    "spec",
    [
        "steap:obstacle_sigma=1e-6:qc=1e6",
        "steap:obstacle_sigma=1e6:qc=1e-6",
        "mpc:iterations=1",
        "mppi:temperature=1e-9:samples=2:horizon=4",
    ],
)
def test_extreme_options_give_finite_actions(spec):
    assert np.isfinite(run_episode(POST | {"duration": 6, "time_limit": 6}, spec, SEED).actions).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mpc:horizon=2.5", "horizon must be a whole number from 4"),
        ("mpc:period=0", "period must be a number from 0.01"),
        ("mppi:samples=true", "samples must be a whole number"),
        ("mppi:temperature=NaN", "temperature must be a number"),
        ("steap:epsilon=wide", "epsilon must be a number"),
    ],
)
def test_a_bad_option_is_named(spec, message):
    with pytest.raises(ValueError, match=message):
        make_policy(spec)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mpc", "scate-plus"])
@pytest.mark.parametrize("vehicle", ["atmos", "freeflyer", "barge.json"])
def test_it_flies_other_vehicles_past_a_moving_obstacle(name, vehicle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "barge.json").write_text(json.dumps(BARGE))
    scenario = DIAGONAL | {"vehicle": vehicle, "obstacles": [CROSSER]}
    assert run_episode(scenario, "straight", SEED).outcome == "collision"
    successes = [run_episode(scenario, name, SEED + i).outcome for i in range(20)].count("success")
    print(f"{name} on {vehicle}: {successes} of 20")
    assert successes >= 19
