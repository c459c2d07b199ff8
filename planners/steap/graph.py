"""One graph over the measured past and the planned future, and its MAP solution."""

import math
from typing import NamedTuple

import gtsam
import numpy as np

from .factors import Surroundings, all_intrusions, gp_prior_factor, obstacle_factor, state_factor

GOAL_SIGMA = 1e-4
NEAR = 0.03  # m outside ε within which a knot gets its obstacle factor
MOST_ROUNDS = 4
MOST_ITERATIONS = 8


class Chain(NamedTuple):
    """States at `times`. The first `len(measurements)` are measured, and the last is the goal."""

    times: np.ndarray
    measurements: np.ndarray  # (M, 6)
    measurement_sigmas: np.ndarray  # (6,)
    goal: np.ndarray
    around: Surroundings
    qc: float
    hinge_sigmas: np.ndarray  # one for each of `around.epsilons`


class Solution(NamedTuple):
    error: float  # half the sum of squared, whitened residuals
    states: np.ndarray


def linear_factors(chain: Chain) -> gtsam.NonlinearFactorGraph:
    """GP priors, measurements and the goal. Keys count back from the goal, so that priors can be reused."""
    graph, last = gtsam.NonlinearFactorGraph(), len(chain.times) - 1
    for k, dt in enumerate(np.diff(chain.times).round(9).tolist()):
        graph.add(gp_prior_factor(last - k, last - k - 1, dt, chain.qc))
    for k, measurement in enumerate(chain.measurements):
        graph.add(state_factor(last - k, measurement, chain.measurement_sigmas))
    graph.add(state_factor(0, chain.goal, np.full(6, GOAL_SIGMA)))
    return graph


def solve(chain: Chain, guess: np.ndarray) -> Solution | None:
    """The MAP states, or None if the solver fails.

    Obstacle factors that are far from active cost time and change nothing, so they are left out until a
    solution comes near them.
    """
    graph, values, last = linear_factors(chain), gtsam.Values(), len(guess) - 1
    for k, state in enumerate(guess):
        values.insert(last - k, state)
    waiting = np.zeros(len(guess), bool)
    waiting[len(chain.measurements) : last] = True
    states, noise = guess, gtsam.noiseModel.Diagonal.Sigmas(chain.hinge_sigmas)
    for attempt in range(MOST_ROUNDS):
        depths = np.where(waiting, all_intrusions(chain.around, states).max(axis=1), -math.inf)
        if attempt > 0 and depths.max() <= 0:
            break
        for k in np.flatnonzero(waiting if attempt == MOST_ROUNDS - 1 else depths > -NEAR).tolist():
            graph.add(obstacle_factor(last - k, chain.around, noise))
            waiting[k] = False
        try:
            optimizer = gtsam.LevenbergMarquardtOptimizer(graph, values, _parameters(len(guess)))
            values, error = optimizer.optimize(), optimizer.error()
        except RuntimeError:
            return None
        states = gtsam.utilities.extractVectors(values, "\0")[::-1].copy()
        if not (math.isfinite(error) and np.isfinite(states).all()):
            return None
    return Solution(error, states)


def _parameters(count: int) -> gtsam.LevenbergMarquardtParams:
    parameters = gtsam.LevenbergMarquardtParams()
    parameters.setMaxIterations(MOST_ITERATIONS)
    parameters.setRelativeErrorTol(1e-2)
    parameters.setlambdaInitial(1e-2)
    parameters.setlambdaUpperBound(1e8)
    parameters.setOrdering(gtsam.Ordering(list(range(count))))
    return parameters
