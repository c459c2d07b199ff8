"""The kernels behind `mpc` and `mppi`, against closed forms and the env's own geometry."""

import numpy as np
import pytest

from scate_env import Mission, load_scenario
from scate_env.geometry.signed_distance import clearance_at
from scate_planners.baselines.cost import MARGIN, score
from scate_planners.baselines.course import Course, advance_knots, as_batch, roll_out, spread_knots
from scate_planners.baselines.outlook import Lookout
from scate_planners.baselines.sampling import draw_courses, steered
from scate_planners.mpc import planes as layout
from scate_planners.mppi import path_integral_weights

CROSSING = {"start": {"x": -1.3, "y": -1.3, "yaw": 3.0}, "goal": {"x": 1.3, "y": 1.3, "yaw": -3.0}}
KNOTS = spread_knots(0.0, 60.0, 16, 1.0)


def outlook(scenario, knots=KNOTS):
    mission = Mission.from_scenario(load_scenario(scenario), "predictive")
    lookout = Lookout(mission, clearance=0.1, caution=0.7)
    blank = mission.decode(np.zeros(mission.observation_size))
    lookout.prepare(blank._replace(time=0.0, state=mission.start, fuel_left=1.0), np.zeros(3))
    return lookout.outlook(knots)


def test_a_rollout_is_the_parabola_and_then_a_coast():
    start, push = np.array([1, 0.1, -1, 0.2, 0.5, -0.1]), np.array([0.01, -0.02, 0.03])
    states = roll_out(start, np.append(KNOTS, 62.0), as_batch(np.tile(push, (16, 1))))[..., 0]
    t = KNOTS[:, None]
    np.testing.assert_allclose(states[:-1, ::2], start[::2] + start[1::2] * t + push * t**2 / 2)
    np.testing.assert_allclose(states[-1, 1::2], start[1::2] + 60 * push)


def test_advancing_the_knots_keeps_the_trajectory():
    course = Course(KNOTS, np.random.default_rng(0).normal(size=(16, 3)))
    before = roll_out(np.zeros(6), KNOTS, as_batch(course.accelerations))[..., 0]
    knots = advance_knots(KNOTS, KNOTS[3], 1.0)
    after = roll_out(before[3].copy(), knots, as_batch(course.on(knots).accelerations))[..., 0]
    assert len(knots) == len(KNOTS) and np.diff(knots).min() > 0
    np.testing.assert_allclose(after[-1], before[-1])


def test_steering_from_rest_gives_the_cubic_and_turns_the_short_way():
    knots = np.linspace(0, 60, 101)
    accelerations = steered(outlook(CROSSING, knots), np.zeros((100, 3)))
    middles = (knots[1:] + knots[:-1])[:, None] / 2
    cubic = np.array([2.6, 2.6, 2 * np.pi - 6]) * (6 - 12 * middles / 60) / 60**2
    np.testing.assert_allclose(accelerations, cubic, rtol=1e-3)


def test_samples_keep_the_limits_and_end_on_the_goal():
    view = outlook(CROSSING)
    courses = draw_courses(view, steered(view, np.zeros((16, 3))), 500, 0.02, 1.5, np.random.default_rng(0))
    loads = 410 * np.hypot(courses[:, 0], courses[:, 1]) / 10 + 28.5 * np.abs(courses[:, 2]) / 6
    states = roll_out(view.start, KNOTS, courses)
    assert 0.999 < loads.max() <= 1 + 1e-9
    assert (np.abs(states[-1, :4].T - view.goal[:4]).max(axis=1) < 1e-3).mean() > 0.9
    assert np.ptp(states[10, 0] - states[10, 2]) > 2  # they go round both sides


def test_an_obstacle_that_crosses_between_two_knots_is_charged():
    def hazard(y):
        darting = {"radius": 0.1, "waypoints": [[KNOTS[8], -1.8, y], [KNOTS[9], 1.8, y]]}
        view = outlook({"start": {"x": 0, "y": 0}, "goal": {"x": 0, "y": 0}, "obstacles": [darting]})
        return score(view, np.zeros((16, 3, 1)))[1][0]

    assert hazard(0.71) == 0 < hazard(0.6 + 2 * MARGIN) < 5 < hazard(0.6 - MARGIN)


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_plane_gives_the_true_clearance(seed):
    shapes = [{"box": [0.6, 0.2], "position": [0.3, 0.2]}, {"radius": 0.2, "position": [-0.5, 0.6]}]
    scenario = load_scenario(CROSSING | {"obstacles": shapes})
    vehicle = scenario.vehicle.model_copy(update={"spheres": ((0.3, 0.1, 0.15), (-0.2, 0.0, 0.1))})
    scenario = scenario.model_copy(update={"vehicle": vehicle})
    x, y, yaw = pose = np.random.default_rng(seed).uniform(-1.7, 1.7, 3)
    states = np.tile([x, 0, y, 0, yaw, 0], (18, 1))
    plane = layout.nearest_planes(outlook(scenario), states, 1)[0, 0]
    offset = complex(plane[layout.SPHERE_X], plane[layout.SPHERE_Y]) * np.exp(1j * yaw)
    gap = plane[layout.NORMAL_X] * (x + offset.real) + plane[layout.NORMAL_Y] * (y + offset.imag)
    assert gap - plane[layout.OFFSET] == pytest.approx(clearance_at(scenario, pose, 0.0))


def test_path_integral_weights_are_a_softmin_that_does_not_overflow():
    weights = path_integral_weights(np.array([1e6, 1e6 + np.log(3), 2e6]), temperature=1.0)
    np.testing.assert_allclose(weights, [0.75, 0.25, 0.0])
