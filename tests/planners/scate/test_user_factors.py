import numpy as np
import pytest

from scate_env import run_episode
from scate_planners.scate import Scate, ScatePlus, check_factor

HOP = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.5, "y": 0}, "duration": 15}


class SpeedLimit:
    def __init__(self, top, slope=1.0):
        self.top, self.slope = top, slope

    def __call__(self, time, state, wrench):
        return 1e3 * max(state[1] - self.top, 0), 1e3 * self.slope * np.eye(9)[1] * (state[1] > self.top)


@pytest.mark.parametrize("solver", ["gtsam", "banded"])
@pytest.mark.parametrize("policy", [Scate, ScatePlus])
def test_a_factor_shapes_the_flight_with_either_solver(policy, solver):
    def aside(time, state, wrench):
        active = 6 <= time <= 9 and state[2] < 0.1
        return 300 * (0.1 - state[2]) * active, -300 * np.eye(9)[2] * active

    episode = run_episode(HOP, policy(solver, replan_dt=1.0, iterations=4, factors=[aside]))
    assert episode.outcome == "success" and episode.states[75, 2] == pytest.approx(0.1, abs=0.02)


def test_the_check_passes_a_right_jacobian_and_names_a_wrong_entry():
    check_factor(SpeedLimit(0.04))
    with pytest.raises(
        ValueError, match="SpeedLimit: the slope of residual 0 by vx is given as 1010 but is 1000"
    ):
        check_factor(SpeedLimit(0.04, slope=1.01))


def test_the_check_does_not_pass_a_factor_that_it_never_saw_active():
    with pytest.raises(ValueError, match="flat"):
        check_factor(SpeedLimit(100.0, slope=2))
    with pytest.raises(ValueError, match="by vx"):
        check_factor(SpeedLimit(100.0, slope=2), state=[0, 101, 0, 0, 0, 0])


@pytest.mark.parametrize("solver", ["gtsam", "banded"])
@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (lambda time, state, wrench: 1.0, "a residual and a Jacobian"),
        (lambda time, state, wrench: ([1.0], np.zeros(6)), r"shape \(r, 9\)"),
        (lambda time, state, wrench: (np.nan, np.zeros(9)), "not finite"),
        (
            lambda time, state, wrench: (np.zeros(1 + (time > 5)), np.zeros((1 + (time > 5), 9))),
            "equally many",
        ),
    ],
)
def test_a_faulty_factor_is_named(solver, factor, message):
    with pytest.raises(ValueError, match=message):
        run_episode(HOP, Scate(solver, factors=[factor]))
