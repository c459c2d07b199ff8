"""Levenberg-Marquardt on the chain of future knots, by block Cholesky from the last knot to the present."""

import math

import numpy as np

from scate_env.compiled import kernel, leaf_kernel

from .factors import KINDS, factor_rows, most_rows
from .problem import CONTROL, NEXT, RESIDUAL, WIDTH, Problem

FIRST_DAMPING = 1e-3
STEP_SHARES = (1.0, 0.5, 0.25, 0.08)  # a shorter step costs far less than another factorisation


@kernel
def row_buffer(problem: Problem) -> np.ndarray:
    """Room for all the rows of one knot."""
    size = 6
    for kind in range(KINDS):
        size += most_rows(kind, problem)
    return np.empty((size, WIDTH))


@leaf_kernel
def _knot_rows(problem: Problem, prior: np.ndarray, z: np.ndarray, k: int, rows: np.ndarray) -> int:
    n = 0
    if k == 0:  # all of the past, marginalised to [A | b] on the present state
        for n in range(len(prior)):
            for column in range(WIDTH):
                rows[n, column] = prior[n, column] if column < CONTROL else 0.0
            rows[n, RESIDUAL] = -prior[n, CONTROL]
            for i in range(CONTROL):
                rows[n, RESIDUAL] += prior[n, i] * z[0, i]
        n = len(prior)
    for kind in range(KINDS):
        n = factor_rows(kind, problem, z, k, rows, n)
    return n


@kernel
def total_cost(problem: Problem, prior: np.ndarray, z: np.ndarray, rows: np.ndarray, bound: float) -> float:
    """Half the sum of squared residuals; it stops early once that passes `bound`."""
    cost = 0.0
    for k in range(len(z)):
        for r in range(_knot_rows(problem, prior, z, k, rows)):
            cost += 0.5 * rows[r, RESIDUAL] ** 2
        if cost > bound:
            break
    return cost


@leaf_kernel
def _add_row(H: np.ndarray, k: int, target: int, scale: float, source: np.ndarray, row: int) -> None:
    for column in range(WIDTH):
        H[k, target, column] += scale * source[row, column]


@kernel
def _factorise(
    problem: Problem, prior: np.ndarray, z: np.ndarray, damping: float, rows: np.ndarray, H: np.ndarray
) -> bool:
    """Leave in H[k] the equations that give u_k and x_{k+1} from x_k; False if they are indeterminate."""
    last = len(z) - 1
    for k in range(last, -1, -1):
        block = H[k]
        for i in range(RESIDUAL):
            for j in range(WIDTH):
                block[i, j] = 0.0
        for r in range(_knot_rows(problem, prior, z, k, rows)):
            for i in range(RESIDUAL):
                if rows[r, i] != 0.0:
                    _add_row(H, k, i, rows[r, i], rows, r)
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
                return False
            inverse = -1.0 / block[pivot, pivot]
            for i in range(pivot):
                if block[i, pivot] != 0.0:
                    _add_row(H, k, i, block[i, pivot] * inverse, block, pivot)
    return True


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
def optimise(
    problem: Problem, prior: np.ndarray, guess: np.ndarray, iterations: int, tolerance: float
) -> tuple[np.ndarray, float]:
    """The best trajectory found and its cost, which is infinite if no step could be computed."""
    rows, H = row_buffer(problem), np.empty((len(guess), RESIDUAL, WIDTH))
    z, trial, step = guess.copy(), guess.copy(), np.zeros(guess.shape)
    cost, damping, solved = total_cost(problem, prior, z, rows, math.inf), FIRST_DAMPING, False
    for _ in range(iterations):
        if not _factorise(problem, prior, z, damping, rows, H):
            damping *= 100
            continue
        solved, before = True, cost
        _substitute(H, step)
        for share in STEP_SHARES:
            for k in range(len(z)):
                for i in range(NEXT):
                    trial[k, i] = z[k, i] + share * step[k, i]
            trial_cost = total_cost(problem, prior, trial, rows, cost)
            if trial_cost <= cost:
                z, trial, cost = trial, z, trial_cost
                damping *= 0.3 if share == 1.0 else 1 / share
                break
        else:
            damping = max(30 * damping, 1.0)
            continue
        if before - cost <= tolerance * before:
            break
    return z, cost if solved and cost < math.inf else math.inf
