import numpy as np
import pytest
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


def test_a_wrench_that_is_held_takes_the_plans_mean_control(make_env):
    law, state = TrackingLaw(make_env().mission), plan_state(PUSH, 2.5)
    np.testing.assert_allclose(law.wrench(PUSH, 2.5, state, span=2.0), [205 / 4, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        {"states": np.zeros((1, 6))},
        {"states": np.zeros((2, 3))},
        {"controls": np.zeros((2, 3))},
        {"controls": np.zeros((1, 2))},
        {"times": np.array([3.0, 1.0])},
        {"times": np.array([1.0, np.nan])},
    ],
)
def test_an_ill_shaped_plan_is_refused_by_the_name_of_its_part(make_env, change):
    with pytest.raises(ValueError, match=next(iter(change))):
        TrackingLaw(make_env().mission).wrench(PUSH._replace(**change), 2.0, np.zeros(6))


def test_a_short_state_is_refused(make_env):
    with pytest.raises(ValueError, match="a state is"):
        TrackingLaw(make_env().mission).wrench(PUSH, 2.0, np.zeros(3))
