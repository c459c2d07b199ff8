import numpy as np
import pytest

from scate_env import load_scenario
from scate_env.evaluation.episode_data import Episode
from scate_env.policy import History, Plan

ARM = {"radius": 0.15, "carrier": "ur10e", "waypoints": [[0, -1.0, 0.9], [10, 0.5, 0.9]]}


@pytest.fixture(scope="session")
def make_scenario():
    def make(**fields):
        ends = {"start": {"x": -1.3, "y": -1.3}, "goal": {"x": 1.3, "y": -0.3, "yaw": 1.0}}
        return load_scenario(ends | {"duration": 10, "obstacles": [ARM]} | fields)

    return make


@pytest.fixture(scope="session")
def make_episode(make_scenario):
    """A glide from start to goal in steps of 1 s, with known errors in its estimates."""

    def make(steps=10, scenario=None, **fields):
        scenario = scenario or make_scenario()
        times, count = np.arange(steps + 1.0), len(scenario.obstacles)
        start, goal = (np.array([end.x, 0, end.y, 0, end.yaw, 0]) for end in (scenario.start, scenario.goal))
        states = start + np.outer(times / 10, goal - start)
        paths = [np.array(obstacle.waypoints).T for obstacle in scenario.obstacles]
        centres = [[(np.interp(time, t, x), np.interp(time, t, y)) for t, x, y in paths] for time in times]
        obstacles, controls = np.reshape(centres, (steps + 1, count, 2)), np.zeros((steps, 3))
        defaults = {
            "seed": 0,
            "track": "reactive",
            "policy": "glide",
            "outcome": "success",
            "times": times,
            "states": states,
            "estimates": states + 0.001,
            "obstacles": obstacles,
            "measured_obstacles": obstacles + 0.005,
            "clearances": np.full(steps + 1, 0.2),
            "impulses": 10 * times,
            "actions": controls,
            "firing": np.zeros((steps, len(scenario.vehicle.thrusters))),
            "references": states[:-1] + np.array([0.003, 0, 0.004, 0, 0, 0]),
            "plans": (Plan(times, states, controls),),
            "history": History(times, states, controls, obstacles + np.array([0.002, -0.001])),
        }
        return Episode(scenario=scenario, **defaults | fields)

    return make
