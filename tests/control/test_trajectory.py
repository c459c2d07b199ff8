import numpy as np

from scate_env.control import Dynamics
from scate_env.control.trajectory import fit_trajectory

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.3, 2, 12))
START = np.array([1, 0.1, -1, 0.2, 0.5, -0.1])


def test_without_a_limit_a_fit_is_the_least_squares_solution():
    rng, steps = np.random.default_rng(1), np.diff(TIMES)
    targets, weights = rng.normal(size=(12, 9)), rng.uniform(0, 2, (12, 6))
    z = fit_trajectory(Dynamics((2.0, 2.0, 3.0), (0.1, -0.2, 0.0), 1e9), TIMES, START, targets, weights)
    rates = np.tril(np.ones((11, 11))) * steps
    poses = rates * (TIMES[1:, None] - (TIMES[:-1] + TIMES[1:]) / 2)
    for axis, (full, push) in enumerate([(2, 0.1), (2, -0.2), (3, 0)]):
        p, v = 2 * axis, 2 * axis + 1
        coasted = START[p] + START[v] * (TIMES[1:] - TIMES[0])
        scale = np.sqrt(np.concatenate([steps, weights[1:, p], weights[1:, v]]))
        wanted = np.concatenate([targets[:-1, 6 + axis], targets[1:, p] - coasted, targets[1:, v] - START[v]])
        best = np.linalg.lstsq(scale[:, None] * np.vstack([np.eye(11), poses, rates]), scale * wanted)[0]
        np.testing.assert_allclose(full * (z[:-1, 6 + axis] + push), best, atol=1e-9)
        np.testing.assert_allclose(z[1:, p], coasted + poses @ best, atol=1e-9)


def test_a_fit_keeps_to_the_limit():
    targets = np.tile([50.0, 0, 20, 0, 90, 0, 0, 0, 0], (12, 1))
    z = fit_trajectory(Dynamics((0.1, 0.1, 0.1), limit=0.8), TIMES, START, targets, np.ones((12, 6)))
    loads = np.hypot(z[:, 6], z[:, 7]) + np.abs(z[:, 8])
    assert 0.8 - 1e-9 < loads.max() < 0.8 + 1e-9
