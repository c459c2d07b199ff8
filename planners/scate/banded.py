"""Levenberg-Marquardt on the chain of future knots, by block Cholesky from the last knot to the present."""

import math
from collections.abc import Callable

import numpy as np

from scate_env.control.kernels import kernel, leaf_kernel

from ..common.factors import DYNAMICS, knot_rows, row_buffer, total_cost
from ..common.problem import CONTROL, NEXT, RESIDUAL, WIDTH, Problem

FIRST_DAMPING = 1e-3
STEP_SHARES = (1.0, 0.5, 0.25, 0.08)  # a shorter step costs far less than another factorisation


@kernel
def _prior_rows(prior: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The rows of all of the past, which is marginalised to [A | b] on the present state."""
    rows = np.zeros((len(prior), WIDTH))
    for n in range(len(prior)):
        rows[n, RESIDUAL] = -prior[n, CONTROL]
        for i in range(CONTROL):
            rows[n, i] = prior[n, i]
            rows[n, RESIDUAL] += prior[n, i] * z[0, i]
    return rows


@kernel
def _cost(
    problem: Problem, prior: np.ndarray, own: np.ndarray, z: np.ndarray, rows: np.ndarray, bound: float
) -> float:
    cost = 0.0
    for row in _prior_rows(prior, z):
        cost += 0.5 * row[RESIDUAL] ** 2
    for block in own:
        for row in block:
            cost += 0.5 * row[RESIDUAL] ** 2
    return cost + total_cost(problem, z, DYNAMICS, rows, bound - cost)


@leaf_kernel
def _add_row(H: np.ndarray, k: int, target: int, scale: float, source: np.ndarray, row: int) -> None:
    for column in range(WIDTH):
        H[k, target, column] += scale * source[row, column]


@leaf_kernel
def _accumulate(H: np.ndarray, k: int, rows: np.ndarray, count: int) -> float:
    """Add rows to the normal equations of knot k, and return their cost."""
    cost = 0.0
    for r in range(count):
        cost += 0.5 * rows[r, RESIDUAL] ** 2
        for i in range(RESIDUAL):
            if rows[r, i] != 0.0:
                _add_row(H, k, i, rows[r, i], rows, r)
    return cost


@kernel
def _factorise(
    problem: Problem,
    prior: np.ndarray,
    own: np.ndarray,
    z: np.ndarray,
    damping: float,
    rows: np.ndarray,
    H: np.ndarray,
) -> float:
    """Leave in H[k] the equations that give u_k and x_{k+1} from x_k.

    Returns the cost of z, which is infinite if they are indeterminate.
    """
    last, cost = len(z) - 1, 0.0
    for k in range(last, -1, -1):
        block = H[k]
        for i in range(RESIDUAL):
            for j in range(WIDTH):
                block[i, j] = 0.0
        cost += _accumulate(H, k, rows, knot_rows(problem, z, k, DYNAMICS, rows))
        if k == 0:
            cost += _accumulate(H, k, _prior_rows(prior, z), len(prior))
        if len(own):
            cost += _accumulate(H, k, own[k], own.shape[1])
        if k == last:
            continue
        for i in range(CONTROL):  # what the later knots leave on x_{k+1}
            for j in range(CONTROL):
                block[NEXT + i, NEXT + j] += H[k + 1, i, j]
            block[NEXT + i, RESIDUAL] += H[k + 1, i, RESIDUAL]
        for u in range(CONTROL, NEXT):  # damping the controls alone lets a step move the whole path
            block[u, u] += damping
        for pivot in range(RESIDUAL - 1, (CONTROL if k > 0 else 0) - 1, -1):
            if not 0.0 < block[pivot, pivot] < math.inf:
                return math.inf
            inverse = -1.0 / block[pivot, pivot]
            for i in range(pivot):
                if block[i, pivot] != 0.0:
                    _add_row(H, k, i, block[i, pivot] * inverse, block, pivot)
    return cost


@kernel
def _substitute(H: np.ndarray, step: np.ndarray) -> None:
    """The Gauss-Newton step. Row k + 1 of `step` follows row k in memory, as x_{k+1} follows u_k in H."""
    flat = step.reshape(-1)
    for k in range(len(step) - 1):
        for pivot in range(CONTROL if k > 0 else 0, RESIDUAL):
            total = H[k, pivot, RESIDUAL]
            for j in range(pivot):
                total += H[k, pivot, j] * flat[k * NEXT + j]
            flat[k * NEXT + pivot] = -total / H[k, pivot, pivot]


@kernel
def _move(z: np.ndarray, share: float, step: np.ndarray, trial: np.ndarray) -> None:
    for k in range(len(z)):
        for i in range(NEXT):
            trial[k, i] = z[k, i] + share * step[k, i]


@kernel
def optimise(
    problem: Problem,
    prior: np.ndarray,
    guess: np.ndarray,
    iterations: int,
    tolerance: float,
    own_rows: Callable[[np.ndarray], np.ndarray] | None,
) -> tuple[np.ndarray, float]:
    """The best trajectory found and its cost, which is infinite if no step could be computed.

    `own_rows` gives the rows of a user's factors, (knots, rows, WIDTH). With it, call `optimise.py_func`.
    """
    rows, H = row_buffer(problem), np.empty((len(guess), RESIDUAL, WIDTH))
    z, trial, step = guess.copy(), guess.copy(), np.zeros(guess.shape)
    own = trial_own = np.empty((0, 0, WIDTH))
    if own_rows is not None:
        own = own_rows(z)
    cost, damping = math.inf, FIRST_DAMPING
    for _ in range(iterations):
        before = _factorise(problem, prior, own, z, damping, rows, H)
        if not before < math.inf:
            damping *= 100
            continue
        cost = before
        _substitute(H, step)
        for share in STEP_SHARES:
            _move(z, share, step, trial)
            if own_rows is not None:
                trial_own = own_rows(trial)
            trial_cost = _cost(problem, prior, trial_own, trial, rows, cost)
            if trial_cost <= cost:
                z, trial, own, cost = trial, z, trial_own, trial_cost
                damping *= 0.3 if share == 1.0 else 1 / share
                break
        else:
            damping = max(30 * damping, 1.0)
            continue
        if before - cost <= tolerance * before:
            break
    return z, cost
