import gtsam
import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import least_squares

from scate_env import Mission, load_scenario, make_policy, run_episode
from scate_planners.common.factors import KINDS
from scate_planners.common.settings import CostSettings, Settings
from scate_planners.scate import Scate
from scate_planners.scate.banded import optimise
from scate_planners.scate.gtsam_factors import padded_rows
from scate_planners.scate.past_factors import prior_factor

SHORT = {
    "start": {"x": -0.45, "y": 0},
    "goal": {"x": 0.45, "y": 0, "yaw": 0.5},
    "duration": 24,
    "obstacles": [{"radius": 0.1, "waypoints": [[0, 0, 0.65], [24, 0.1, 0.55]]}],
}


def lean(time, state, wrench):
    """A user's factor: the yaw should follow the speed, and the torque should be small."""
    jacobian = np.zeros((2, 9))
    jacobian[0, [1, 4]], jacobian[1, 8] = (-40 * state[1], 1), 0.3
    return [state[4] - 20 * state[1] ** 2, 0.3 * wrench[2]], jacobian


@pytest.mark.parametrize(
    ("name", "factors", "delay"), [("scate", [], 0), ("scate-plus", [], 0.3), ("scate-plus", [lean], 0)]
)
def test_the_two_solvers_reach_the_same_map(name, factors, delay):
    """Both see one flight's observations, then solve one problem to the end from the same guess."""
    env = gym.make(
        "ScateArena-v0", scenario=SHORT | {"faults": {"command_delay": delay}}, track="predictive"
    ).unwrapped
    observation, _ = env.reset(seed=0)
    banded, other = (make_policy(name, solver=solver, factors=factors) for solver in ("banded", "gtsam"))
    for policy in (banded, other) if name == "scate-plus" else ():  # a sharper fuel cost converges too slowly
        policy.settings = Settings(CostSettings(predictive_knee=0.03, predictive_effort=0.6, goal_weight=3))
    banded.reset(env.mission)
    other.reset(env.mission)
    calls, solve, measure = [], banded._solver.solve, banded._solver.measure
    banded._solver.solve = lambda *arguments: calls.append(arguments) or solve(*arguments)
    banded._solver.measure = lambda measurement: (measure(measurement), other._solver.measure(measurement))
    for _ in range(31):
        calls.clear()
        observation = env.step(banded.act(observation))[0]

    problem, guess = calls[0][:2]
    ours, theirs = (each(problem, guess, 1000, 1e-15).trajectory for each in (solve, other._solver.solve))
    assert np.abs(ours - guess).max() > 1e-4
    assert (
        min(env.mission.signed_distance(ours[:, [0, 2]], [[0.05, 0.6]]))
        < 0.5 + problem.forecast.regions[0, 0, 2] + 0.02
    )
    np.testing.assert_allclose(ours[:, :6], theirs[:, :6], atol=2e-4)
    np.testing.assert_allclose(ours[:, 6:], theirs[:, 6:], atol=3e-3)
    for mine, its in zip(banded._solver.history(), other._solver.history(), strict=True):
        np.testing.assert_allclose(mine, its, atol=1e-5)
    assert banded.plan.times[0] == pytest.approx(3 + delay)


def test_the_banded_solver_finds_scipys_minimum():
    policy = Scate(solver="banded", replan_dt=3.0)
    policy.reset(mission := Mission.from_scenario(load_scenario(SHORT), "predictive"))
    problem, guess = policy._problem(policy._times), policy._trajectory * 0.9

    def residuals(values):
        z = values.reshape(guess.shape)
        rows = [padded_rows(kind, problem, z, k)[:, -1] for kind in range(KINDS) for k in range(len(z))]
        return np.concatenate([(z[0, :6] - mission.start) / 1e-3, z[-1, 6:], *rows])

    trajectory, cost = optimise(problem, prior_factor(mission.start, 1e-3), guess, 100, 1e-14, None)
    reference = least_squares(residuals, guess.ravel(), x_scale="jac", xtol=1e-12, ftol=1e-12)
    assert cost == pytest.approx(reference.cost, rel=1e-6)
    np.testing.assert_allclose(trajectory.ravel(), reference.x, atol=1e-4)


class Spinning(Scate):
    def extra_factors(self, times, states, controls):
        noise = gtsam.noiseModel.Diagonal.Precisions(np.array([0, 0, 0, 0, 1e4, 0.0]))
        for time, key in zip(times, states, strict=True):
            if abs(time - 12) < 0.1:
                yield gtsam.PriorFactorVector(key, np.array([0, 0, 0, 0, -1.0, 0]), noise)


def test_a_users_factor_shapes_the_flight():
    episode = run_episode(SHORT, Spinning(replan_dt=1.0), track="predictive")
    assert episode.outcome == "success"
    assert episode.states[120, 4] == pytest.approx(-1, abs=0.05)
    with pytest.raises(ValueError, match="gtsam"):
        Spinning(solver="banded")
