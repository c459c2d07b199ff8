import numpy as np
from scipy.linalg import solve_continuous_are

from scate_env import Plan, TrackingLaw
from scate_env.control.tracking import BANDWIDTH, plan_state

PUSH = Plan(
    np.array([1.0, 3.0]), np.array([[0, 1, 0, 0, 3.1, 0], [3, 2, 0, 0, 3.1, 0]]), np.array([[205, 0, 0]])
)


def test_the_gain_is_an_lqr_gain(make_env):
    B, Q = np.array([[0], [1 / 410]]), np.diag([(410 * BANDWIDTH**2) ** 2, 0])
    expected = B.T @ solve_continuous_are(np.array([[0, 1], [0, 0]]), B, Q, np.eye(1))
    np.testing.assert_allclose(TrackingLaw(make_env().mission).gain[0], [*expected[0], 0, 0, 0, 0], rtol=1e-6)


def test_a_plan_accelerates_evenly_between_knots_and_holds_its_end():
    np.testing.assert_allclose(plan_state(PUSH, 2.0)[:2], [1.25, 1.5])
    np.testing.assert_allclose(plan_state(PUSH, 9.0)[:2], [3, 0])


def test_on_the_plan_only_the_planned_control_is_left_whatever_turn_the_yaw_is_on(make_env):
    state = np.array([1.25, 1.5, 0, 0, 3.1 - 2 * np.pi, 0])
    np.testing.assert_allclose(
        TrackingLaw(make_env().mission).wrench(PUSH, 2.0, state), [205, 0, 0], atol=1e-9
    )
