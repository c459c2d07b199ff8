"""Our factors as GTSAM's. A call back into Python costs as much as a native knot, so linear ones are native."""

from collections.abc import Sequence
from typing import Any

import gtsam
import numpy as np
from gtsam.symbol_shorthand import U, X

from scate_env.compiled import kernel

from .banded import row_buffer
from .factors import DYNAMICS, EFFORT, GOAL, KINDS, OBSTACLE, factor_rows, most_rows
from .past_factors import Measurement, PastNoise, bearing_range_factor
from .problem import CONTROL, NEXT, RESIDUAL, WIDTH, Problem

Factor = Any


def linear_factor(keys: Sequence[int], sizes: Sequence[int], rows: np.ndarray) -> Factor:
    """‖A·v − b‖² from `rows` = [A | b], where v is the variables `keys` one after another."""
    *blocks, b = np.split(rows, np.cumsum(sizes), axis=1)
    origin = gtsam.Values()
    for key, size in zip(keys, sizes, strict=True):
        origin.insert(key, np.zeros(size))
    terms = [item for pair in zip(keys, blocks, strict=True) for item in pair]
    jacobian = gtsam.JacobianFactor(*terms, b[:, 0], gtsam.noiseModel.Unit.Create(len(rows)))
    return gtsam.LinearContainerFactor(jacobian, origin)


@kernel
def padded_rows(kind: int, problem: Problem, z: np.ndarray, k: int) -> np.ndarray:
    """One factor's rows, with zeros for inactive hinges: a GTSAM factor keeps its size."""
    rows = np.zeros((most_rows(kind, problem), WIDTH))
    factor_rows(kind, problem, z, k, rows, 0)
    return rows


@kernel
def active_factors(problem: Problem, z: np.ndarray) -> np.ndarray:
    """Which kinds of factor have rows at which knots, (kinds, knots)."""
    rows, active = row_buffer(problem), np.empty((KINDS, len(z)), np.bool_)
    for kind in range(KINDS):
        for k in range(len(z)):
            active[kind, k] = factor_rows(kind, problem, z, k, rows, 0) > 0
    return active


def native_factor(kind: int, problem: Problem, knots: int, k: int, present: int) -> Factor:
    """A linear factor at knot k, whose variables are numbered from `present`."""
    rows = padded_rows(kind, problem, np.zeros((knots, NEXT)), k)
    rows[:, RESIDUAL] *= -1
    i = present + k
    if kind == DYNAMICS:
        return linear_factor([X(i), U(i), X(i + 1)], [6, 3, 6], rows)
    key, columns = {GOAL: (X(i), slice(0, CONTROL)), EFFORT: (U(i), slice(CONTROL, NEXT))}[kind]
    weights = np.diag(rows[:, columns])
    return gtsam.PriorFactorVector(
        key, rows[:, RESIDUAL] / weights, gtsam.noiseModel.Diagonal.Sigmas(1 / weights, False)
    )


def custom_factor(kind: int, problem: Problem, scratch: np.ndarray, k: int, present: int) -> Factor:
    """A nonlinear factor at knot k. `scratch` is a trajectory that it may write to."""
    state, control = X(present + k), U(present + k)
    on_state_alone = kind == OBSTACLE and (k == len(scratch) - 1 or problem.threats.shape[1] == 1)

    def error(_: Factor, values: Any, jacobians: list[np.ndarray] | None) -> np.ndarray:
        scratch[k, :CONTROL] = values.atVector(state)
        if not on_state_alone:
            scratch[k, CONTROL:] = values.atVector(control)
        rows = padded_rows(kind, problem, scratch, k)
        if jacobians is not None:
            jacobians[0] = np.asfortranarray(rows[:, :CONTROL])
            if not on_state_alone:
                jacobians[1] = np.asfortranarray(rows[:, CONTROL:NEXT])
        return rows[:, RESIDUAL].copy()

    noise = gtsam.noiseModel.Unit.Create(most_rows(kind, problem))
    return gtsam.CustomFactor(noise, [state] if on_state_alone else [state, control], error)


def sighting_factor(state: int, obstacles: int, measurement: Measurement, noise: PastNoise) -> Factor:
    """Bearing and range to all the obstacles that are seen."""
    seen = ~np.isnan(measurement.ranges)
    known = measurement.bearings[seen], measurement.ranges[seen], (noise.bearing_sigma, noise.range_sigma)

    def error(_: Factor, values: Any, jacobians: list[np.ndarray] | None) -> np.ndarray:
        residuals, *slopes = bearing_range_factor(values.atVector(state), values.atVector(obstacles), *known)
        if jacobians is not None:
            jacobians[0], jacobians[1] = map(np.asfortranarray, slopes)
        return residuals

    return gtsam.CustomFactor(gtsam.noiseModel.Unit.Create(2 * int(seen.sum())), [state, obstacles], error)
