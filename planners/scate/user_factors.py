"""Factors that users write: a residual and its Jacobian at each knot of the plan, for either solver."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..common.problem import CONTROL, NEXT, RESIDUAL, WIDTH

# (time, state, wrench) -> (residual, Jacobian by the state's six entries and the wrench's three)
Factor = Callable[[float, np.ndarray, np.ndarray], tuple[Any, Any]]
VARIABLES = ("x", "vx", "y", "vy", "yaw", "yaw rate", "fx", "fy", "torque")
MOST_RESIDUALS = 64


def _name(factor: Factor) -> str:
    return getattr(factor, "__name__", type(factor).__name__)


def _evaluate(factor: Factor, time: float, knot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals (r,) and Jacobian (r, 9) at a state and wrench."""
    result = factor(time, knot[:CONTROL].copy(), knot[CONTROL:].copy())
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise ValueError(f"factor {_name(factor)} must return a residual and a Jacobian, not {result!r}")
    residual, jacobian = np.array(result[0], float, ndmin=1), np.array(result[1], float, ndmin=2)
    if (
        residual.ndim != 1
        or not 0 < len(residual) <= MOST_RESIDUALS
        or jacobian.shape != (len(residual), NEXT)
    ):
        raise ValueError(
            f"factor {_name(factor)} must return r residuals, from 1 to {MOST_RESIDUALS}, and a Jacobian of "
            f"shape (r, {NEXT}), not {residual.shape} and {jacobian.shape}"
        )
    if np.isfinite(knot).all() and not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
        raise ValueError(f"factor {_name(factor)} is not finite at time {time:g} and {knot.tolist()}")
    return residual, jacobian


def check_factor(
    factor: Factor,
    time: float = 0.0,
    state: Sequence[float] | None = None,
    wrench: Sequence[float] = (0.0, 0.0, 0.0),
    tolerance: float = 1e-4,
) -> None:
    """Compare a factor's Jacobian with central differences, and raise a ValueError that names a wrong entry.

    Without `state`, it tries 100 random states and wrenches of many sizes, in the minute from `time` on.
    """
    random = np.random.default_rng(0)
    if state is None:
        knots = random.uniform(-1, 1, (100, NEXT)) * 10 ** random.uniform(-1.5, 0.7, (100, NEXT))
    else:
        knots = np.concatenate([np.reshape(state, CONTROL), np.reshape(wrench, 3)], dtype=float)[None]
    tested = False
    for when, knot in zip(time + np.linspace(0, 60, len(knots)), knots, strict=True):
        jacobian, steps = _evaluate(factor, when, knot)[1], 1e-6 * np.eye(NEXT)
        ahead, behind = (
            np.array([_evaluate(factor, when, knot + step)[0] for step in s * steps]) for s in (1, -1)
        )
        numeric = (ahead - behind).T / 2e-6
        errors = np.abs(jacobian - numeric) / (np.abs(numeric) + 1e-2 * np.abs(numeric).max() + 1e-6)
        if errors.max() > tolerance:
            row, column = np.unravel_index(errors.argmax(), errors.shape)
            raise ValueError(
                f"factor {_name(factor)}: the slope of residual {row} by {VARIABLES[column]} is given as "
                f"{jacobian[row, column]:.6g} but is {numeric[row, column]:.6g}, at time {when:g}, "
                f"state {knot[:CONTROL].tolist()} and wrench {knot[CONTROL:].tolist()}"
            )
        tested = tested or bool(numeric.any())
    if not tested:
        raise ValueError(
            f"factor {_name(factor)} is flat wherever it was tried; give a state where it is active"
        )


class UserFactors:
    """A user's factors as rows for the solvers, whose controls are shares of `limits`."""

    def __init__(self, factors: Sequence[Factor], limits: np.ndarray) -> None:
        self._factors, self._scale = factors, np.append(np.ones(CONTROL), limits)
        self._size = 0

    def __bool__(self) -> bool:
        return bool(self._factors)

    def rows_at(self, times: np.ndarray, z: np.ndarray, k: int) -> np.ndarray:
        """The rows at knot k. The last knot has no control, so the factors see a wrench of zero there."""
        scale = self._scale * (np.arange(NEXT) < (NEXT if k < len(z) - 1 else CONTROL))
        parts = [_evaluate(factor, float(times[k]), z[k] * scale) for factor in self._factors]
        residuals, jacobians = map(np.concatenate, zip(*parts, strict=True))
        self._size = self._size or len(residuals)
        if len(residuals) != self._size:
            raise ValueError(
                "a factor must return equally many residuals at every knot; use zeros where it is idle"
            )
        rows = np.zeros((self._size, WIDTH))
        rows[:, :NEXT], rows[:, RESIDUAL] = jacobians * scale, residuals
        return rows
