"""Where a lab's vehicle goes under given valve commands."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import finite_array
from ..base.compiled import TICK, kernel, leaf_kernel
from ..base.limits import MAX_TIME_LIMIT
from ..onboard.vehicle_record import thruster_wrenches
from ..scenario.labs import LabSource, load_lab
from .dynamics import RigidBody, advance, centre_state, origin_state, rigid_body

_ROUNDING = 1e-9  # s; a time that is meant to be 0 may come out of a subtraction just below it


def predict(lab: LabSource, state: ArrayLike, times: ArrayLike, valves: ArrayLike) -> np.ndarray:
    """The states of a lab's vehicle at those `times` that are 0 or later, without walls or noise.

    Args:
        lab: a built-in lab's name, a lab's file or a dict.
        state: x, vx, y, vy, yaw and yaw rate at time 0. The frame's origin may be anywhere.
        times: (n,) seconds, in order. They need not be evenly spaced.
        valves: (n, thrusters) from 0, closed, to 1, open. Row k is commanded from `times[k]` until the next
            time, and the valves are closed before the first. Rows before time 0 only feed the valves' delay.

    Returns:
        A row like `state` for each time from 0 on. Yaw is continuous, so it may leave [-π, π).
    """
    loaded = load_lab(lab)
    vehicle = loaded.vehicle
    state = finite_array("state", state)
    times, valves = finite_array("times", times), finite_array("valves", valves)
    _check_inputs(state, times, valves, len(vehicle.thrusters))
    at = np.maximum(times[times >= -_ROUNDING], 0.0)
    states = np.empty((len(at), 6))
    body, wrenches = rigid_body(vehicle, loaded.floor), thruster_wrenches(vehicle)
    rollout(body, wrenches, vehicle.valves.delay, times, valves, 0.0, state, at, states)
    return states


def _check_inputs(state: np.ndarray, times: np.ndarray, valves: np.ndarray, thrusters: int) -> None:
    if state.shape != (6,):
        raise ValueError(f"`state` is x, vx, y, vy, yaw and yaw rate, of shape (6,), not {state.shape}")
    if times.ndim != 1 or not len(times):
        raise ValueError(f"`times` must be a list of at least one time, not of shape {times.shape}")
    if valves.shape != (len(times), thrusters):
        raise ValueError(
            f"`valves` needs a row for each time and a column for each thruster, "
            f"{(len(times), thrusters)}, not {valves.shape}"
        )
    if len(backwards := np.flatnonzero(np.diff(times) < 0)):
        k = backwards[0]
        raise ValueError(f"`times` runs backwards at row {k + 1}, from {times[k]:g} to {times[k + 1]:g} s")
    if not -_ROUNDING <= times[-1] <= MAX_TIME_LIMIT:
        raise ValueError(
            f"`times` must end between 0 and {MAX_TIME_LIMIT:g} s, not at {times[-1]:g}; "
            "count seconds from the moment at which `state` holds"
        )
    if len(outside := np.argwhere((valves < 0) | (valves > 1))):
        k, j = outside[0]
        raise ValueError(f"`valves` must lie between 0 and 1, but valves[{k}, {j}] is {valves[k, j]:g}")


@leaf_kernel
def _rows_until(times: np.ndarray, time: float) -> int:
    """How many of `times` are not after `time`. np.searchsorted takes seconds to compile."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] <= time else (low, middle)
    return low


@leaf_kernel
def _mean_wrench(
    wrenches: np.ndarray, times: np.ndarray, valves: np.ndarray, row: int, end: float
) -> tuple[tuple[float, float, float], int]:
    """The mean wrench over the tick until `end`, at whose start `row` holds, and the row that then holds."""
    fx = fy = torque = 0.0
    left = 1.0  # of the tick
    while left > 0.0:
        later = max(end - times[row + 1], 0.0) / TICK if row + 1 < len(times) else 0.0
        for j in range(len(wrenches) if row >= 0 else 0):
            share = (left - later) * valves[row, j]
            fx += share * wrenches[j, 0]
            fy += share * wrenches[j, 1]
            torque += share * wrenches[j, 2]
        left = later
        if later > 0.0:
            row += 1
    return (fx, fy, torque), row


@kernel
def rollout(
    body: RigidBody,
    wrenches: np.ndarray,
    delay: float,
    times: np.ndarray,
    valves: np.ndarray,
    start: float,
    state: np.ndarray,
    at: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write to `out` the states at the ascending times `at`, given `state` at the time `start`.

    `wrenches` is from `thruster_wrenches`. Each tick gets the mean of the delayed commands that fall in it,
    so the result is continuous in `delay`. States between two ticks are interpolated. Nothing is checked.
    """
    origin = start - delay
    row = _rows_until(times, origin) - 1
    before = after = centre_state(body, state)
    ticks = 0
    for k in range(len(at)):
        wanted = (at[k] - start) / TICK
        while ticks < wanted:
            ticks += 1
            (fx, fy, torque), row = _mean_wrench(wrenches, times, valves, row, origin + ticks * TICK)
            before, after = after, advance(body, after, fx, fy, torque)
        first, last = origin_state(body, before), origin_state(body, after)
        for i in range(6):
            out[k, i] = last[i] + (ticks - wanted) * (first[i] - last[i])
