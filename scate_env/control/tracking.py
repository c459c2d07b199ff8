"""The onboard tracking law, u = ǔ − K(x̂ − x̌)."""

import math

import numpy as np

from ..base.compiled import YAW, kernel, wrap
from ..base.interrupts import interruptible
from ..policy.mission import Mission
from ..policy.protocol import Plan, checked_arrays
from .trajectory import as_state, state_at
from .valves import command_period

BANDWIDTH = 0.6  # rad/s: slow enough for half a second of delay, and stiff enough for the valves' dead band


@kernel
def _track(
    gain: np.ndarray,
    times: np.ndarray,
    states: np.ndarray,
    controls: np.ndarray,
    time: float,
    span: float,
    state: np.ndarray,
) -> np.ndarray:
    reference, wrench = np.empty(6), np.zeros(3)
    first = state_at(times, states, time, reference)
    for k in range(first, len(controls)):
        if k > first and times[k] >= time + span:
            break
        begin = time if k == first else times[k]
        share = (min(times[k + 1], time + span) - begin) / span if span > 0 else 1.0
        for axis in range(3):
            wrench[axis] += share * controls[k, axis]
    for i in range(6):
        error = wrap(state[i] - reference[i]) if i == YAW else state[i] - reference[i]
        wrench[i // 2] -= gain[i // 2, i] * error
    return wrench


def plan_state(plan: Plan, time: float) -> np.ndarray:
    """The plan's state at any time."""
    state, (times, states, _) = np.empty(6), checked_arrays(plan)
    state_at(times, states, float(time), state)
    return state


class TrackingLaw:
    """Follows a Plan. K is the LQR gain of each axis's double integrator, from the mission's vehicle."""

    def __init__(self, mission: Mission, bandwidth: float = BANDWIDTH) -> None:
        bandwidth = min(bandwidth, 0.4 / command_period(mission))
        self.gain = np.kron(np.diag(mission.vehicle.inertias), [bandwidth**2, math.sqrt(2) * bandwidth])

    @interruptible
    def wrench(self, plan: Plan, time: float, state: np.ndarray, span: float = 0.0) -> np.ndarray:
        """The world-frame wrench that follows `plan` from the estimated `state`.

        ǔ is the plan's mean control over the `span` seconds for which the wrench will be held.
        """
        gain = np.ascontiguousarray(self.gain, float)
        if gain.shape != (3, 6):
            raise ValueError(f"the gain has shape (3, 6), not {gain.shape}")
        times, states, controls = checked_arrays(plan)
        return _track(gain, times, states, controls, float(time), float(span), as_state(state))

    def brake(self, state: np.ndarray) -> np.ndarray:
        """The wrench that stops the vehicle wherever it is."""
        return -self.gain[:, 1::2] @ as_state(state)[1::2]
