"""The compiled solver. It marginalises the past, so a replan costs the same however long the run has been."""

import math

import numpy as np
from scipy.linalg import lapack, solve_triangular

from scate_env import History

from .banded import optimise
from .past_factors import Measurement, PastNoise, disturbance_factor, past_dynamics_factor, prior_factor
from .problem import CONTROL, NEXT, Problem
from .solver import Solution

# Columns of one step of the past: x_i, u_i, then what is kept: d, x_{i+1} and the right-hand side.
DISTURBANCE, PRESENT, RIGHT = NEXT, NEXT + 3, NEXT + 9
UPPER = np.triu(np.ones((RIGHT, RIGHT + 1)))


class BandedSolver:
    def __init__(self, models: np.ndarray, noise: PastNoise) -> None:
        self._models, self._noise = models, noise
        self._measurements: list[Measurement] = []
        self._conditionals: list[np.ndarray] = []  # of x_i and u_i, given d and x_{i+1}
        self._marginal = np.zeros((9, 10))  # [R | b] over d and the present state, upper triangular
        self._marginal[:3, :3] = np.eye(3) / (noise.disturbance_sigma or 1.0)
        self._measured = prior_factor(np.zeros(6), noise.state_sigmas)
        self._prior = self._measured
        self._present = np.zeros(6)
        self.disturbance = np.zeros(3)

    def start_at(self, state: np.ndarray, sigmas: np.ndarray) -> None:
        self._prior = prior_factor(state, sigmas)

    def measure(self, measurement: Measurement) -> None:
        self._measured[:, -1] = measurement.state / self._noise.state_sigmas
        if self._measurements:
            self._marginalise(measurement)
        else:
            self._marginal[3:, 3:] = self._measured
        self._measurements.append(measurement)
        self._prior = self._marginal[3:, 3:].copy()
        mean = lapack.dtrtrs(self._marginal[:, :-1], self._marginal[:, -1])[0]
        self.disturbance, self._present = mean[:3], mean[3:]

    def _marginalise(self, measurement: Measurement) -> None:
        """Eliminate the last state and control by QR."""
        noise, dt = self._noise, measurement.time - self._measurements[-1].time
        stack = np.zeros((24, RIGHT + 1))
        stack[:9, :CONTROL] = self._marginal[:, 3:-1]
        stack[:9, DISTURBANCE:PRESENT] = self._marginal[:, :3]
        stack[:9, RIGHT] = self._marginal[:, -1]
        dynamics = past_dynamics_factor(self._models, dt)
        stack[9:15, :NEXT], stack[9:15, PRESENT:] = dynamics[:, :NEXT], dynamics[:, NEXT:]
        if noise.disturbance_sigma > 0:
            thrust = disturbance_factor(measurement.control, noise.control_sigma)
            stack[15:18, CONTROL:PRESENT], stack[15:18, RIGHT] = thrust[:, :-1], thrust[:, -1]
        stack[18:, PRESENT:] = self._measured
        triangle = lapack.dgeqrf(stack)[0][:RIGHT] * UPPER
        self._conditionals.append(triangle[:DISTURBANCE].copy())
        self._marginal = triangle[DISTURBANCE:, DISTURBANCE:]

    def solve(self, problem: Problem, guess: np.ndarray, iterations: int, tolerance: float) -> Solution:
        trajectory, cost = optimise(problem, self._prior, guess, iterations, tolerance)
        if cost < math.inf:
            self._present = trajectory[0, :CONTROL]
        return Solution(trajectory, cost)

    def history(self) -> History:
        on_d = self._marginal[:3]
        disturbance = solve_triangular(
            on_d[:, :3], on_d[:, -1] - on_d[:, 3:-1] @ self._present, check_finite=False
        )
        knots = np.zeros((len(self._measurements), NEXT))
        knots[-1:, :CONTROL] = self._present
        for i in reversed(range(len(self._conditionals))):
            rows, known = self._conditionals[i], np.concatenate([disturbance, knots[i + 1, :CONTROL]])
            knots[i] = lapack.dtrtrs(rows[:, :NEXT], rows[:, RIGHT] - rows[:, DISTURBANCE:RIGHT] @ known)[0]
        # Each l_i has only its bearing and range, so at the MAP it meets them exactly.
        obstacles = [each.obstacles_from(knot) for each, knot in zip(self._measurements, knots, strict=True)]
        times = [each.time for each in self._measurements]
        return History(np.array(times), knots[:, :CONTROL], knots[:-1, CONTROL:], np.array(obstacles))
