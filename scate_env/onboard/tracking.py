"""The onboard tracking law, u = ǔ − K(x̂ − x̌)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..compiled import VX, VY, YAW, YAW_RATE, kernel, wrap

if TYPE_CHECKING:
    from ..mission import Mission
    from ..policy import Plan

BANDWIDTH = 0.6  # rad/s: slow enough for half a second of delay, and stiff enough for the valves' dead band


@kernel
def _reference(
    times: np.ndarray, states: np.ndarray, controls: np.ndarray, time: float
) -> tuple[np.ndarray, np.ndarray]:
    """x̌ and ǔ at `time`. After its end a plan holds its last pose."""
    state, control = np.zeros(6), np.zeros(3)
    k = 0
    while k < len(controls) and times[k + 1] <= time + 1e-9:
        k += 1
    for axis in range(3):
        position, rate = 2 * axis, 2 * axis + 1
        state[position] = states[k, position]
        if k < len(controls):
            elapsed = max(time - times[k], 0.0)
            acceleration = (states[k + 1, rate] - states[k, rate]) / (times[k + 1] - times[k])
            state[position] += elapsed * (states[k, rate] + 0.5 * acceleration * elapsed)
            state[rate] = states[k, rate] + acceleration * elapsed
            control[axis] = controls[k, axis]
    return state, control


@kernel
def _feedback(gain: np.ndarray, reference: np.ndarray, control: np.ndarray, state: np.ndarray) -> np.ndarray:
    wrench = control.copy()
    for i in range(6):
        error = wrap(state[i] - reference[i]) if i == YAW else state[i] - reference[i]
        wrench[i // 2] -= gain[i // 2, i] * error
    return wrench


def _reference_of(plan: Plan, time: float) -> tuple[np.ndarray, np.ndarray]:
    times, states, controls = (np.ascontiguousarray(part, float) for part in plan)
    return _reference(times, states, controls.reshape(-1, 3), float(time))


def plan_state(plan: Plan, time: float) -> np.ndarray:
    """The plan's state at any time."""
    return _reference_of(plan, time)[0]


class TrackingLaw:
    """Follows a Plan. K is the LQR gain of each axis's double integrator, from the mission's vehicle."""

    def __init__(self, mission: Mission, bandwidth: float = BANDWIDTH) -> None:
        period = max(mission.control_dt, 0.0 if mission.ideal else 1 / mission.vehicle.valves.pwm_hz)
        bandwidth = min(bandwidth, 0.4 / period)
        self.gain = np.kron(np.diag(mission.vehicle.inertias), [bandwidth**2, math.sqrt(2) * bandwidth])

    def wrench(self, plan: Plan, time: float, state: np.ndarray) -> np.ndarray:
        """The world-frame wrench that follows `plan` from the estimated `state`."""
        return _feedback(self.gain, *_reference_of(plan, time), np.ascontiguousarray(state, float))

    def brake(self, state: np.ndarray) -> np.ndarray:
        """The wrench that stops the vehicle wherever it is."""
        rates = [VX, VY, YAW_RATE]
        return -self.gain[:, rates] @ np.asarray(state)[rates]
