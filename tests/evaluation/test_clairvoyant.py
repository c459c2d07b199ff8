import math

import numpy as np
import pytest

from scate_env import load_scenario
from scate_env.control.tracking import plan_state
from scate_env.evaluation.clairvoyant import clairvoyant_reference
from scate_env.geometry.signed_distance import clearance_at
from scate_env.scenario.schema import Obstacle

CROSSING = {"start": {"x": -1.2, "y": 0}, "goal": {"x": 1.2, "y": 0}}


def bang_coast_bang(mass, force, distance, duration):
    """The least impulse from rest to rest: speed × (duration − mass × speed / force) = distance."""
    acceleration = force / mass
    speed = acceleration * (duration - math.sqrt(duration**2 - 4 * distance / acceleration)) / 2
    return 2 * mass * speed


@pytest.mark.parametrize(("vehicle", "mass", "force"), [("astros", 410, 10), ("freeflyer", 16, 0.4)])
@pytest.mark.parametrize("across", [0.0, 1.0])
def test_without_obstacles_it_is_bang_coast_bang_on_each_axis(vehicle, mass, force, across):
    scenario = load_scenario(CROSSING | {"vehicle": vehicle, "goal": {"x": 1.2, "y": across}})
    least = sum(bang_coast_bang(mass, force, distance, 74) for distance in (2.4, across))
    assert least <= clairvoyant_reference(scenario).impulse <= 1.005 * least


def test_a_turn_on_the_spot_costs_its_angular_momentum_twice():
    scenario = load_scenario({"start": {"x": 0, "y": 0, "yaw": 3}, "goal": {"x": 0, "y": 0, "yaw": -2}})
    least = bang_coast_bang(28.5, 6, 2 * math.pi - 5, 74) / 0.3
    assert least <= clairvoyant_reference(scenario).impulse <= 1.05 * least


def with_obstacles(*obstacles):
    return load_scenario(CROSSING).model_copy(update={"obstacles": obstacles})


def disc(x, y, radius):
    return Obstacle(radius=radius, waypoints=((0, x, y),))


SQUARE = Obstacle(
    radius=0.3, outline=(((-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)),), waypoints=((0, 0, 0),)
)


@pytest.mark.parametrize("source", ["paper-moving", "standard", "hard", with_obstacles(SQUARE)])
def test_the_plan_obeys_newton_and_touches_nothing(source):
    scenario = load_scenario(source, seed=1_000_007)
    impulse, plan = clairvoyant_reference(scenario)
    vehicle, goal, steps = scenario.vehicle, scenario.goal, np.diff(plan.times)
    state = plan.states[0].reshape(3, 2)
    for step, wrench in zip(steps, plan.controls, strict=True):
        push = wrench / [vehicle.mass, vehicle.mass, vehicle.inertia]
        state = state @ [[1, 0], [step, 1]] + np.outer(push, [step**2 / 2, step])
    assert state.ravel()[[0, 1, 2, 3, 5]] == pytest.approx([goal.x, 0, goal.y, 0, 0], abs=1e-4)
    assert math.remainder(state[2, 0] - goal.yaw, math.tau) == pytest.approx(0, abs=1e-6)
    assert impulse >= 0.999 * steps @ np.hypot(*plan.controls[:, :2].T)
    times = np.random.default_rng(0).uniform(0, plan.times[-1] + 1, 500)
    least = min(clearance_at(scenario, plan_state(plan, time)[::2], time) for time in times)
    assert -2e-4 < least < 0.02  # clear, and no wider than it must be


@pytest.mark.parametrize("side", [1, -1])
def test_it_takes_the_cheaper_way_round(side):
    plan = clairvoyant_reference(with_obstacles(disc(0, 0.05 * side, 0.15))).plan
    assert side * plan_state(plan, 37)[2] < -0.5


def test_it_leaves_the_nearer_way_when_that_is_shut():
    plan = clairvoyant_reference(with_obstacles(disc(0, 0.05, 0.15), disc(0, -1, 0.2))).plan
    assert plan_state(plan, 37)[2] > 0.6


def test_it_arrives_before_an_obstacle_takes_the_goal():
    squatter = Obstacle(radius=0.1, waypoints=((55, 1.2, 1.6), (65, 1.2, 0)))
    assert 55 < clairvoyant_reference(with_obstacles(squatter)).plan.times[-1] < 60.3


def test_it_is_missing_where_there_is_no_way():
    assert clairvoyant_reference(with_obstacles(disc(0, -0.8, 0.4), disc(0, 0.8, 0.4))) is None
    assert clairvoyant_reference(load_scenario(CROSSING | {"duration": 5, "time_limit": 10})) is None
