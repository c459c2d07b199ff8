"""First guesses for the optimiser. Each obeys the dynamics, so that its cost means something."""

import math

import numpy as np

from scate_env.compiled import YAW, Record, kernel, leaf_kernel, norm

from .banded import row_buffer, total_cost
from .problem import CONTROL, NEXT, Problem, coast

REJOIN = 0.25  # rad/s
STRONGEST = 0.9  # share of the limits that a guess may use to swerve


@leaf_kernel
def _advance(model: Record, times: np.ndarray, z: np.ndarray, k: int) -> None:
    for axis in range(3):
        z[k + 1, 2 * axis], z[k + 1, 2 * axis + 1] = coast(model, z, k, axis, times[k + 1] - times[k])


@kernel
def _starting_at(state: np.ndarray, knots: int) -> np.ndarray:
    z = np.zeros((knots, NEXT))
    for i in range(CONTROL):
        z[0, i] = state[i]
    return z


@kernel
def continued(
    problem: Problem, state: np.ndarray, previous: np.ndarray, passed: int, knots: int
) -> np.ndarray:
    """The `previous` trajectory after `passed` knots, rejoined from `state` and held at its end."""
    model, z = problem.models[0], _starting_at(state, knots)
    for k in range(knots - 1):
        dt, after = problem.times[k + 1] - problem.times[k], min(k + passed + 1, len(previous) - 1)
        for axis in range(3):
            # Steer by how far the old acceleration would miss the next old knot, or errors would grow.
            full, rate = model.accelerations[axis], z[k, 2 * axis + 1]
            old = (previous[after, 2 * axis + 1] - previous[after - 1, 2 * axis + 1]) * (k + passed < after)
            old /= problem.times[-1] - problem.times[-2]
            if k == 0 and passed == 0:
                old = full * (previous[0, CONTROL + axis] + model.disturbance[axis])
            rate_miss = previous[after, 2 * axis + 1] - rate - old * dt
            miss = previous[after, 2 * axis] - z[k, 2 * axis] - dt * (rate + 0.5 * old * dt)
            acceleration = old + REJOIN * (REJOIN * miss + 1.4 * rate_miss)
            z[k, CONTROL + axis] = acceleration / full - model.disturbance[axis]
        _advance(model, problem.times, z, k)
    return z


@leaf_kernel
def _homing(model: Record, z: np.ndarray, k: int, axis: int, dt: float, left: float) -> float:
    """The first acceleration of the least-effort path, in steps of dt, to rest at the goal in `left`."""
    offset, rate = model.goal[2 * axis] - z[k, 2 * axis], z[k, 2 * axis + 1]
    if left < 1.5 * dt:
        return -rate / dt
    return (6 * offset - (4 * left - dt) * rate) / (left * (left + dt))


@kernel
def detour(problem: Problem, state: np.ndarray, knots: int, via: np.ndarray, share: float) -> np.ndarray:
    """Push towards the pose `via` for a `share` of the way, then home in. A NaN axis homes at once."""
    model, times, z = problem.models[0], problem.times, _starting_at(state, knots)
    turn = int(share * problem.arrival)
    span = max(times[turn] - times[0], 1e-3)
    push = np.empty(3)
    for axis in range(3):
        push[axis] = 2 * (via[axis] - state[2 * axis] - state[2 * axis + 1] * span) / span**2
    excess = max(norm(push[0], push[1]) / (STRONGEST * model.accelerations[0]), 1.0)
    push[0], push[1] = push[0] / excess, push[1] / excess
    for k in range(knots - 1):
        dt, left = times[k + 1] - times[k], times[problem.arrival] - times[k]
        for axis in range(3):
            swerving = k < turn and not math.isnan(push[axis])
            acceleration = push[axis] if swerving else _homing(model, z, k, axis, dt, left)
            z[k, CONTROL + axis] = acceleration / model.accelerations[axis] - model.disturbance[axis]
        _advance(model, times, z, k)
    return z


@kernel
def best_detour(problem: Problem, state: np.ndarray, knots: int, draws: np.ndarray) -> np.ndarray:
    """The cheapest of the detours that rows of four uniform `draws` describe."""
    model, rows, no_prior = problem.models[0], row_buffer(problem), np.empty((0, CONTROL + 1))
    best, least, via = _starting_at(state, knots), math.inf, np.empty(3)
    for i in range(len(draws)):
        for axis in range(2):
            via[axis] = (2 * draws[i, axis] - 1) * model.half_size[axis]
        turning = model.craft.sphere_count > 1  # only then can a turn open a way
        via[2] = state[YAW] + math.pi * (draws[i, 2] - 0.5) if turning else math.nan
        z = detour(problem, state, knots, via, 0.05 + 0.55 * draws[i, 3])
        cost = total_cost(problem, no_prior, z, rows, least)
        if cost < least:
            best, least = z, cost
    return best
