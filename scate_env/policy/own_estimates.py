"""Observations from a user's own estimator, for flying a policy without the simulator."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import finite_array, float_array
from ..base.compiled import TICK, YAW, X, Y, wrap
from ..simulation import observation as layout
from ..simulation.episode_state import last_tick


def checked_sigmas(sigmas: ArrayLike) -> tuple[float, ...]:
    values = finite_array("estimate_sigmas", sigmas)
    if values.shape != (6,) or (values < 0).any():
        raise ValueError(
            "`estimate_sigmas` are six standard deviations, of x, vx, y, vy, yaw and yaw rate, "
            f"not {values.tolist()}"
        )
    return tuple(values.tolist())


def pack_observation(
    goal: np.ndarray,
    time_limit: float,
    radii: Sequence[float],
    wheel_capacity: float | None,
    time: float,
    state: ArrayLike,
    obstacle_positions: ArrayLike,
    fuel_left: float,
    wheel_momentum: float,
) -> np.ndarray:
    """What `Mission.observe` returns."""
    state = finite_array("state", state)
    if state.shape != (6,):
        raise ValueError(f"`state` is x, vx, y, vy, yaw and yaw rate, of shape (6,), not {state.shape}")
    if not 0 <= time <= time_limit + TICK / 2:
        raise ValueError(
            f"`time` counts from the mission's start up to its time limit of {time_limit:g} s, not {time:g}"
        )
    if not 0 <= fuel_left <= 1:
        raise ValueError(f"`fuel_left` is a share of the tank, from 0 to 1, not {fuel_left:g}")
    if not math.isfinite(wheel_momentum):
        raise ValueError("`wheel_momentum` is NaN or infinite")

    values = np.zeros(layout.observation_size(len(radii), wheel_capacity))
    values[layout.ESTIMATE : layout.GOAL] = state
    values[layout.ESTIMATE + YAW] = wrap(state[YAW])
    values[layout.GOAL : layout.TIME_LEFT] = goal[X], goal[Y], wrap(goal[YAW])
    values[layout.TIME_LEFT] = max(last_tick(time_limit) - round(time / TICK), 0) * TICK
    values[layout.FUEL_LEFT] = fuel_left
    slots = _slots(radii, state, float_array("obstacle_positions", obstacle_positions))
    values[layout.FIRST_SLOT :][: slots.size] = slots.ravel()
    if wheel_capacity is not None:
        values[-1] = wheel_momentum
    return values.astype(np.float32).clip(*layout.observation_bounds(len(radii), wheel_capacity))


def _slots(radii: Sequence[float], state: np.ndarray, positions: np.ndarray) -> np.ndarray:
    count = len(radii)
    if positions.shape != (count, 2) and (count or positions.size):
        raise ValueError(
            f"`obstacle_positions` needs x and y for each of the mission's obstacles, {(count, 2)}, "
            f"not {positions.shape}; give NaN for one that is not seen"
        )
    if np.isinf(positions).any():
        raise ValueError("`obstacle_positions` holds infinity; give NaN for an obstacle that is not seen")
    dx, dy = (positions.reshape(count, 2) - state[[X, Y]]).T
    slots = np.empty((count, layout.SLOT_SIZE))
    slots[:, layout.BEARING], slots[:, layout.RANGE] = np.arctan2(dy, dx), np.hypot(dx, dy)
    slots[:, layout.RADIUS], slots[:, layout.VALID] = radii, 1.0
    slots[np.isnan(dx + dy)] = 0.0
    return slots
