"""The least fuel with a slope, drag, a wheel and pulse limits, against closed forms."""

import numpy as np
import pytest

from scate_env import load_scenario
from scate_env.evaluation.fuel_program import NO_PLANES, FuelProgram, cheapest_arrival

MASS, INERTIA, ARM = 17.8, 0.315, 0.12  # of atmos
HERE = {"x": 0, "y": 0}


def scenario_of(vehicle=None, **fields):
    return load_scenario(
        {"vehicle": {"preset": "atmos", **(vehicle or {})}, "start": HERE, "goal": HERE} | fields
    )


def solve(vehicle=None, arrival=60, **fields):
    return FuelProgram(scenario_of(vehicle, **fields), arrival).solve(NO_PLANES)


def test_staying_on_a_slope_costs_its_pull():
    impulse, plan = solve(floor={"slope": [1e-4, 0]})
    assert impulse == pytest.approx(MASS * 9.81e-4 * 60)
    assert np.diff(plan.times) @ plan.controls[:, 0] == pytest.approx(-impulse)


def test_under_strong_drag_a_move_costs_drag_times_distance_and_a_turn_drag_times_angle():
    drag = {"drag": {"linear": 4, "angular": 0.1}}
    assert solve(drag, goal={"x": 1.5, "y": 0})[0] == pytest.approx(4 * 1.5, rel=1e-3)
    plan = solve(drag, goal=HERE | {"yaw": 2})[1]
    assert np.diff(plan.times) @ plan.controls[:, 2] == pytest.approx(0.1 * 2)


def test_a_wheel_turns_for_free_up_to_its_momentum():
    spin = {"start": HERE | {"yaw_rate": 0.04}, "goal": HERE | {"yaw": 1}}
    assert solve(**spin)[0] == pytest.approx(INERTIA * 0.04 / ARM, rel=1e-3)
    assert solve({"reaction_wheel": {"torque": 1}}, **spin)[0] == pytest.approx(0, abs=1e-6)
    limited = solve({"reaction_wheel": {"torque": 1, "momentum": 0.005}}, **spin)[0]
    assert limited == pytest.approx((INERTIA * 0.04 - 0.005) / ARM, rel=1e-3)


def test_pulse_limits_cap_the_mean_thrust():
    valves = {"valves": {"longest_pulse": 0.3, "least_off_time": 0.2}}
    quickest = 2 * np.sqrt(1.5 * MASS / (0.6 * 3))
    assert solve(valves, 1.02 * quickest, goal={"x": 1.5, "y": 0}) is not None
    assert solve(valves, 0.98 * quickest, goal={"x": 1.5, "y": 0}) is None


def test_the_thrust_moves_the_centre_of_mass():
    start = HERE | {"vy": -0.1 * 0.02, "yaw_rate": 0.02}  # the centre is at rest, so no net impulse is due
    plan = solve({"centre_of_mass": [0.1, 0]}, start=start, goal=HERE | {"yaw": 1})[1]
    np.testing.assert_allclose(np.diff(plan.times) @ plan.controls[:, :2], 0, atol=1e-6)


def test_across_a_slope_the_cheapest_arrival_is_not_the_latest():
    scenario = scenario_of(floor={"slope": [0, 3e-4]}, goal={"x": 1.5, "y": 0})
    best = np.sqrt(2 * 1.5 / (9.81 * 3e-4))  # minimises 2 distance / time + pull × time
    assert cheapest_arrival(scenario, np.arange(74, 2, -4)) == pytest.approx(best, abs=4)
