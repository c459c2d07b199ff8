import gtsam
import numpy as np
import pytest

from scate_env import run_episode
from scate_env.geometry.signed_distance import pack_shapes
from scate_env.policy.mission import ObstacleShape
from scate_planners.steap.factors import Surroundings, gp_prior_factor, obstacle_factor
from scate_planners.steap.graph import Chain, linear_factors, solve

SQUARE = ObstacleShape(0.3, (((-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)),))
TIMES = np.linspace(0, 10, 21)
START, GOAL = np.array([-1.0, 0, 0, 0, 0, 0]), np.array([1.0, 0, 0, 0, 0.5, 0])


def surroundings(centres, epsilon, spheres=((0.0, 0.0, 0.1),)):
    shapes = [ObstacleShape(0.2), SQUARE][: len(centres)]
    epsilons = np.full(len(centres) + 4, epsilon)
    return Surroundings(
        np.array(spheres), np.full(2, 2.0), *pack_shapes(shapes), np.reshape(centres, (-1, 2)), epsilons
    )


def chain(around):
    return Chain(
        TIMES, START[None], np.full(6, 1e-5), GOAL, around, 0.01, np.full(len(around.epsilons), 0.05)
    )


def values_of(states):
    values = gtsam.Values()
    for key, state in enumerate(states):
        values.insert(key, state)
    return values


def test_the_gp_prior_is_white_noise_on_acceleration():
    dt, qc, (a, b) = 0.7, 0.3, np.random.default_rng(0).normal(size=(2, 6))
    residual = b - np.kron(np.eye(3), [[1, dt], [0, 1]]) @ a
    covariance = qc * np.kron(np.eye(3), [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    expected = residual @ np.linalg.solve(covariance, residual) / 2
    assert gp_prior_factor(0, 1, dt, qc).error(values_of([a, b])) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_the_obstacle_factor_agrees_with_finite_differences(seed):
    around = surroundings([[0.3, 0.2], [-0.5, 0.4]], 2.0, ((0.3, 0.1, 0.1), (-0.2, 0.0, 0.15)))
    factor = obstacle_factor(0, around, gtsam.noiseModel.Unit.Create(6))
    state = np.random.default_rng(seed).uniform(-1, 1, 6)
    ahead, behind = (
        np.array([factor.unwhitenedError(values_of([state + step])) for step in sign * 1e-6 * np.eye(6)])
        for sign in (1, -1)
    )
    jacobian = factor.linearize(values_of([state])).jacobian()[0]
    assert np.abs(jacobian[:, 4]).max() > 0.01
    np.testing.assert_allclose(jacobian, (ahead - behind).T / 2e-6, atol=1e-6)


def test_without_obstacles_the_plan_is_the_cubic():
    states, s = solve(chain(surroundings([], 0.1)), np.zeros((21, 6))).states, TIMES[:, None] / 10
    np.testing.assert_allclose(
        states[:, ::2], (START + (GOAL - START) * s**2 * (3 - 2 * s))[:, ::2], atol=1e-3
    )


def test_leaving_out_distant_obstacle_factors_finds_the_whole_graphs_solution():
    problem, guess = chain(surroundings([[0.0, -0.1]], 0.3)), np.linspace(START, GOAL, 21)
    guess[1:-1, 2] = 1.0  # no obstacle factor is near active here
    solution, graph = solve(problem, guess), linear_factors(problem)
    for key in range(1, 20):
        graph.add(
            obstacle_factor(key, problem.around, gtsam.noiseModel.Diagonal.Sigmas(problem.hinge_sigmas))
        )
    found = values_of(solution.states[::-1])
    best = gtsam.LevenbergMarquardtOptimizer(graph, found).optimize()
    assert solution.states[10, 2] > 0.3
    assert solution.error == pytest.approx(graph.error(found)) == pytest.approx(graph.error(best), rel=0.02)


def test_the_history_follows_the_truth():
    episode = run_episode("paper-static", "steap", seed=1_000_000)
    history, rows = episode.history, np.searchsorted(episode.times, episode.history.times - 1e-6)
    assert episode.outcome == "success" and len(rows) > 50
    np.testing.assert_allclose(history.states[:, :4], episode.states[rows, :4], atol=3e-3)
    np.testing.assert_allclose(history.obstacles[5:], episode.obstacles[rows[5:]], atol=0.02)
