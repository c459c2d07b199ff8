import numpy as np
import pytest

from scate_env import FIRST_TRAINING_SEED, make_policy, run_episode
from scate_planners.scate import ScatePlus

CROSSING = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": 1.3, "yaw": 1.57}}
ACROSS = {"start": {"x": -1.3, "y": 0}, "goal": {"x": 1.3, "y": 0}}


def fly(scenario, track="reactive", **options):
    policy = make_policy("scate-plus", **options)
    return run_episode(scenario, policy, seed=FIRST_TRAINING_SEED, track=track), policy


def test_an_empty_crossing_takes_little_more_fuel_than_pushing_and_coasting():
    scenario = ACROSS | {"max_tilt": 0}
    (thrifty, _), (smooth, _) = fly(scenario), fly(scenario, fuel_cost=False)
    assert thrifty.outcome == smooth.outcome == "success"
    least = 2 * 410 * 2.55 / thrifty.times[-1]
    assert least < thrifty.impulses[-1] < min(1.5 * least, smooth.impulses[-1])


def test_prediction_avoids_what_a_frozen_obstacle_does_not():
    scenario = ACROSS | {"obstacles": [{"radius": 0.2, "waypoints": [[18, 0, 1.8], [42, 0, -1.8]]}]}
    assert fly(scenario)[0].outcome == "success"
    assert fly(scenario, predict_motion=False)[0].outcome == "collision"


def test_it_finds_the_way_round_a_dead_end():
    cup = [
        [-0.3, -0.5],
        [0.3, -0.5],
        [0.3, 0.5],
        [-0.3, 0.5],
        [-0.3, 0.4],
        [0.2, 0.4],
        [0.2, -0.4],
        [-0.3, -0.4],
    ]
    scenario = ACROSS | {"vehicle": "freeflyer", "obstacles": [{"outline": [cup], "position": [0, 0]}]}
    assert fly(scenario)[0].outcome == "success"
    assert fly(scenario, routes=1)[0].outcome == "success"  # the first guess takes the shortest way


def test_a_long_vehicle_turns_to_pass_a_gap():
    vehicle = fly(ACROSS | {"duration": 2, "time_limit": 2})[0].scenario.vehicle.model_dump(mode="json")
    walls = [{"box": [0.15, 1.65], "position": [0, side * 1.175]} for side in (1, -1)]
    spheres = [[0, y, 0.2] for y in (-0.4, -0.2, 0, 0.2, 0.4)]
    episode, _ = fly(ACROSS | {"vehicle": vehicle | {"spheres": spheres}, "obstacles": walls})
    assert episode.outcome == "success"
    assert abs(np.sin(episode.states[np.abs(episode.states[:, 0]).argmin(), 4])) > 0.7


@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_it_arrives_later_when_the_goal_is_blocked(track):
    scenario = ACROSS | {"obstacles": [{"radius": 0.15, "waypoints": [[54, 1.3, 0], [74, 1.3, 1.6]]}]}
    episode, _ = fly(scenario, track)
    assert episode.outcome == "success" and episode.times[-1] > 62


@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_a_goal_that_stays_blocked_is_not_rammed(track):
    assert (
        fly(ACROSS | {"obstacles": [{"radius": 0.15, "position": [1.3, 0]}]}, track)[0].outcome == "timeout"
    )


def test_it_dodges_while_it_holds_station():
    scenario = {"start": {"x": 0, "y": 0}, "goal": {"x": 0, "y": 0, "yaw": 3}, "duration": 50}
    episode, _ = fly(scenario | {"obstacles": [{"radius": 0.15, "waypoints": [[0, -1.5, 0], [40, 1.7, 0]]}]})
    assert episode.outcome == "success" and np.abs(episode.states[:, 2]).max() > 0.6


@pytest.mark.parametrize("mode", ["dead", "weak", "stuck_open"])
def test_it_arrives_with_a_broken_thruster_and_a_delay(mode):
    broken = {"index": 4, "mode": mode, "at": 45 if mode == "stuck_open" else 0}
    assert fly(CROSSING | {"faults": {"thrusters": [broken], "command_delay": 0.3}})[0].outcome == "success"


def test_the_longest_command_delay_costs_little_fuel():
    prompt, late = (fly(CROSSING | {"faults": {"command_delay": delay}})[0] for delay in (0, 1))
    assert late.outcome == "success" and late.impulses[-1] < 1.1 * prompt.impulses[-1]


def test_it_arrives_with_more_noise_than_the_mission_states():
    class Noisy(ScatePlus):
        def reset(self, mission, seed):
            super().reset(mission, seed)
            self.random = np.random.default_rng(seed)

        def act(self, observation):
            observation[:4] += 0.003 * self.random.normal(size=4)
            return super().act(observation)

    assert run_episode(CROSSING, Noisy(), FIRST_TRAINING_SEED).outcome == "success"


@pytest.mark.filterwarnings("ignore:one shortest pulse")
@pytest.mark.parametrize("seed", range(3))
def test_it_arrives_on_valves_that_are_only_on_or_off(seed):
    thrusters = [
        {"position": [0.35 * x, 0.35 * y], "direction": [-side * y, side * x], "thrust": 10.36}
        for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
        for side in (1, -1)
    ]
    vehicle = {"mass": 202.81, "inertia": 12.223, "radius": 0.35, "thrusters": thrusters}
    scenario = CROSSING | {"vehicle": vehicle | {"valves": {"pwm_hz": 10, "shortest_pulse": 0.1}}}
    assert run_episode(scenario, "scate-plus", FIRST_TRAINING_SEED + seed).outcome == "success"


@pytest.mark.parametrize("control_dt", [0.02, 0.5])
def test_other_control_periods(control_dt):
    scenario = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.4, "y": 0.2, "yaw": 1}, "duration": 18}
    assert run_episode(scenario, "scate-plus", control_dt=control_dt).outcome == "success"
