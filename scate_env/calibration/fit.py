"""The most probable parameters, by Gauss-Newton steps with a robust loss."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from .cleaning import Flight
from .intervals import Uncertainty, uncertainty
from .parameters import BALANCE, GAIN, HEADING, TRACKER, Parameters
from .residuals import Residuals

WINDOW_LENGTHS = (5.0, 2.5)  # s; the second is for logs whose stretches are too short for the first
FEWEST_WINDOWS = 4
_FIRST_LENGTH = 2.0  # s; over so short a window the errors are nearly linear, however wrong the start is
_TAIL = 4.0  # degrees of freedom of the Student t distribution of a window's errors
_LEAST_SCALE = np.array([2e-6, 2e-6, 2e-5])  # m and rad; for logs without noise
_STEP = 1e-4  # of a prior's standard deviation, for finite differences
_MOST_STEPS = 12
_LARGE_TURN = 0.4  # rad
# A change of geometry is kept if it exceeds its 95% interval by half, and this size in m or rad.
_GEOMETRY = ((BALANCE, 0.001), (HEADING, 0.005), (TRACKER, 0.001))


class TooLittleFlightError(ValueError):
    pass


class Fit(NamedTuple):
    values: np.ndarray
    free: np.ndarray  # which parameters were fitted; the others are 0
    uncertainty: Uncertainty
    residuals: Residuals


def fit(parameters: Parameters, flights: Sequence[Flight], guess: np.ndarray | None = None) -> Fit:
    """Fit all parameters, then return the geometry that the logs do not clearly contradict to the given."""
    residuals = _longest_windows(flights)
    free = np.ones(len(parameters.deviations), bool)
    if guess is None:
        guess, short = np.zeros(len(free)), Residuals(flights, _FIRST_LENGTH)
        guess = _solve(parameters, short if len(short) else residuals, guess, free, convex=True).values
    result = _solve(parameters, residuals, guess, free)
    while True:
        margins = 1.5 * result.uncertainty.half_widths(np.eye(len(free)))
        evidence = [
            (np.max(np.abs(result.values[group]) / np.maximum(margins[group], least)), group)
            for group, least in _GEOMETRY
            if free[group].any() and not (group == HEADING and parameters.turn)
        ]
        strength, weakest = min(evidence, key=lambda each: each[0], default=(np.inf, TRACKER))
        if strength > 1:
            return result
        free = free.copy()
        free[weakest] = False
        result = _solve(parameters, residuals, result.values * free, free)


def large_turn(parameters: Parameters, flights: Sequence[Flight]) -> float:
    """The angle from the expected to the real accelerations if it is consistent and large, and otherwise 0.

    A tracked body's axes can point anywhere, and the fit would rather shrink the thrust than turn it so far.
    """
    residuals = Residuals(flights, _FIRST_LENGTH)
    if len(residuals) < 2 * FEWEST_WINDOWS:
        return 0.0
    given = np.zeros(len(parameters.deviations))
    without_thrust = np.where(np.arange(len(given)) == GAIN, -30.0, 0.0)
    fired, coasted = (residuals(parameters.lab(each))[:, 0, :2] @ (1, 1j) for each in (given, without_thrust))
    expected, real = fired - coasted, -coasted
    votes = np.abs(expected) * np.exp(1j * (np.angle(real) - np.angle(expected)))
    angle = float(np.angle(votes.sum()))
    several = np.abs(votes).sum() > 5 * np.abs(votes).max()
    consistent = abs(votes.sum()) > 0.85 * np.abs(votes).sum()
    return angle if several and consistent and abs(angle) > _LARGE_TURN else 0.0


def _longest_windows(flights: Sequence[Flight]) -> Residuals:
    options = [Residuals(flights, length) for length in WINDOW_LENGTHS]
    for residuals in options:
        if len(residuals) >= max(FEWEST_WINDOWS, len(options[-1]) / 5):
            return residuals
    raise TooLittleFlightError(
        f"the logs hold {sum(flight.usable_time for flight in flights):.1f} s in which the vehicle floats "
        "freely and is tracked; a fit needs at least 10 s, in stretches of 2.5 s or more at 4 poses a second"
    )


def _solve(
    parameters: Parameters, residuals: Residuals, values: np.ndarray, free: np.ndarray, convex: bool = False
) -> Fit:
    """The unknowns are the free parameters over their priors' deviations, so their prior is N(0, I)."""
    units = np.diag(parameters.deviations)[:, free]
    lower, upper = (bound[free] / parameters.deviations[free] for bound in parameters.bounds)

    def errors_at(unknowns: np.ndarray) -> np.ndarray:
        return residuals(parameters.lab(units @ unknowns))

    unknowns = values[free] / parameters.deviations[free]
    errors = errors_at(unknowns)
    for _ in range(_MOST_STEPS):
        nudged = unknowns + _STEP * np.eye(len(unknowns))
        jacobian = np.stack([errors_at(each) - errors for each in nudged], axis=-1) / _STEP
        step = np.zeros(len(unknowns))
        for _ in range(8):  # reweighting the linearised problem costs no predictions
            weights = _weights(errors + jacobian @ step, convex) / np.sqrt(residuals.overlap)
            weighted = (jacobian * weights[..., None]).reshape(-1, len(step))
            hessian = weighted.T @ weighted + np.eye(len(step))
            gradient = weighted.T @ (errors * weights).ravel() + unknowns
            root = np.linalg.cholesky(hessian)
            target = -np.linalg.solve(root, gradient)
            step = lsq_linear(root.T, target, (lower - unknowns, upper - unknowns), "bvls").x
        cost = np.sum((errors * weights) ** 2) + unknowns @ unknowns
        for _ in range(6):
            trial = errors_at(unknowns + step)
            if np.sum((trial * weights) ** 2) + np.sum((unknowns + step) ** 2) <= cost:
                unknowns, errors = np.clip(unknowns + step, lower, upper), trial
                break
            step /= 3
        if step @ hessian @ step < (10.0 if convex else 1.0):
            break
    spread = uncertainty(jacobian * weights[..., None], errors * weights, residuals, units)
    return Fit(units @ unknowns, free, spread, residuals)


def _weights(errors: np.ndarray, convex: bool) -> np.ndarray:
    """A factor for each error: one over the typical size of its kind, and less in a window that fits badly.

    The typical sizes come from the errors themselves. They are equal for all degrees if sensor noise is all
    that is wrong, and fall with the degree if unmodelled forces act. Position and yaw are weighed apart.
    """
    weights = np.empty_like(errors)
    for axes in (slice(0, 2), slice(2, 3)):
        squares = np.mean(errors[..., axes] ** 2, axis=2) + _LEAST_SCALE[axes][0] ** 2
        count = errors[0, :, axes].size
        variances = np.median(squares, axis=0)
        for _ in range(10):
            misfit = np.mean(squares / variances, axis=1, keepdims=True)
            trust = (_TAIL + count) / (_TAIL + count * misfit)
            variances = np.sum(trust * squares, axis=0) / np.sum(trust)
        # Far from the solution, a window that fits badly may be the only one in which a thruster fires.
        trust = np.sqrt(trust) if convex else trust
        weights[..., axes] = np.sqrt(trust / variances)[..., None]
    return weights
