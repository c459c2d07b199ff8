"""What the thrusters really do, learned in flight, and the command that gets a wanted thrust out of them.

A Kalman filter fits each thruster's strength, a leak fixed to the body and the floor's pull to the changes
in velocity. One runs for each command delay, and the one that has predicted best is believed.
"""

import math

import numpy as np

from scate_env import Mission
from scate_env.compiled import VX, VY, YAW, YAW_RATE, Record, kernel, rotate
from scate_env.onboard.allocation import allocate
from scate_env.onboard.craft import pack_craft
from scate_env.onboard.thrusters import body_wrench, pulse_ticks

LONGEST_DELAY = 0.7  # s
MOST_FILTERS = 8
LEAK, PULL, STRENGTHS = 0, 3, 5  # where the parameters begin; all are departures from the nominal
STRENGTH_SIGMA, MASS_SIGMA, PULL_SIGMA = 0.02, 0.1, 0.1  # at the start
FAULT_SIGMA = 0.5  # of a strength or a leak, once something has broken
SURPRISE = 30.0  # χ² of one step that counts as such a break
NOTICEABLE = 0.05  # smaller departures are left to feedback
INVERSION_STEPS = 40


@kernel
def _opened(craft: Record, ideal: bool, yaw: float, command: np.ndarray, shares: np.ndarray) -> None:
    """Write the share of the time for which each valve opens under a command (shares of the limits)."""
    limits, scale = craft.limits, max(abs(command[0]), abs(command[1]), abs(command[2]), 1.0)
    fx, fy, torque = command[0] * limits[0], command[1] * limits[1], command[2] * limits[2]
    allocate(craft, yaw, fx / scale, fy / scale, torque / scale, shares)
    for j in range(0 if ideal else len(shares)):
        shares[j] = pulse_ticks(craft, shares[j]) / craft.pwm_ticks


@kernel
def _thrust(
    craft: Record, parameters: np.ndarray, yaw: float, shares: np.ndarray
) -> tuple[float, float, float]:
    """The world-frame thrust, in shares of the limits, that `parameters` predict."""
    fx, fy, torque = body_wrench(craft, shares * (1 + parameters[STRENGTHS:]))
    fx, fy = fx / craft.limits[0] + parameters[LEAK], fy / craft.limits[1] + parameters[LEAK + 1]
    fx, fy = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
    return fx, fy, torque / craft.limits[2] + parameters[LEAK + 2]


@kernel
def _invert(
    crafts: np.ndarray,
    ideal: bool,
    parameters: np.ndarray,
    yaw: float,
    wanted: np.ndarray,
    shares: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The command whose thrust is nearest to `wanted`, and that thrust; its valve `shares` are written.

    Adding the shortfall to the command, over and over, also drives a dead thruster into saturation, which
    is what makes the onboard allocator turn to the others.
    """
    craft, command, best, given, least = crafts[0], wanted.copy(), wanted.copy(), np.zeros(3), math.inf
    healthy = True
    for value in parameters:
        healthy = healthy and value == 0.0
    for _ in range(3 if healthy else INVERSION_STEPS):
        _opened(craft, ideal, yaw, command, shares)
        thrust = _thrust(craft, parameters, yaw, shares)
        miss = (wanted[0] - thrust[0]) ** 2 + (wanted[1] - thrust[1]) ** 2 + 4 * (wanted[2] - thrust[2]) ** 2
        for axis in range(3):
            if miss < least - 1e-9:
                best[axis], given[axis] = command[axis], thrust[axis]
            command[axis] += wanted[axis] - thrust[axis]
        least = min(least, miss)
        if miss < 1e-5:
            break
    _opened(craft, ideal, yaw, best, shares)
    return best, given


@kernel
def _regressor(craft: Record, axis: int, yaw: float, shares: np.ndarray, row: np.ndarray) -> float:
    """Write the slopes of one body axis's acceleration by the parameters, and give its nominal value."""
    nominal = 0.0
    for i in range(STRENGTHS):
        row[i] = 1.0 if i == LEAK + axis else 0.0
    if axis < 2:
        row[PULL], row[PULL + 1] = rotate(math.cos(yaw), math.sin(yaw), 1.0 - axis, 1.0 * axis)
    for j in range(len(shares)):
        row[STRENGTHS + j] = shares[j] * craft.wrenches[j, axis] / craft.limits[axis]
        nominal += row[STRENGTHS + j]
    return nominal


@kernel
def _observe(mean: np.ndarray, P: np.ndarray, row: np.ndarray, value: float, variance: float) -> float:
    """One scalar Kalman update; the innovation's χ²."""
    spread = np.zeros(len(mean))
    for i in range(len(mean)):
        if row[i] != 0.0:
            value -= row[i] * mean[i]
            for j in range(len(mean)):
                spread[j] += row[i] * P[i, j]
    for i in range(len(mean)):
        variance += row[i] * spread[i]
    for i in range(len(mean)):
        gain = spread[i] / variance
        mean[i] += gain * value
        for j in range(len(mean)):
            P[i, j] -= gain * spread[j]
    return value * value / variance


@kernel
def _learn(
    crafts: np.ndarray,
    yaw: float,
    felt: np.ndarray,
    variances: np.ndarray,
    flown: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
    misfits: np.ndarray,
) -> None:
    """Update each filter with the world-frame acceleration `felt`, in the control's units."""
    body = (*rotate(math.cos(yaw), -math.sin(yaw), felt[0], felt[1]), felt[2])
    row = np.empty(means.shape[1])
    for delay in range(len(means)):
        surprise = 0.0
        for axis in range(3):
            nominal = _regressor(crafts[0], axis, yaw, flown[delay], row)
            surprise += _observe(means[delay], covariances[delay], row, body[axis] - nominal, variances[axis])
        misfits[delay] += min(surprise, 2 * SURPRISE)
        if surprise > SURPRISE:
            for i in range(len(row)):
                if i < PULL or (i >= STRENGTHS and flown[delay, i - STRENGTHS] > 0):
                    covariances[delay, i, i] += FAULT_SIGMA**2 * (0.2 if i < PULL else 1.0)


class Actuators:
    """Turns wanted thrust into commands, and with `learning` keeps its model of the thrusters up to date."""

    def __init__(self, mission: Mission, learning: bool) -> None:
        self._crafts, self._ideal, self._dt = pack_craft(mission.vehicle), mission.ideal, mission.control_dt
        vehicle, count = mission.vehicle, len(mission.vehicle.thrusters)
        # With several commands to a PWM period most are never latched, and the regressors would be wrong.
        self._learning = learning and (mission.ideal or self._dt * vehicle.valves.pwm_hz > 1 - 1e-6)
        self._units = self._dt * mission.limits / (vehicle.mass, vehicle.mass, vehicle.inertia)
        self._variances = 2 * (mission.estimate_sigmas[1::2] / self._units) ** 2 + 0.02**2

        filters = min(math.ceil(LONGEST_DELAY / self._dt) + 1, MOST_FILTERS)
        covariance = np.diag([0.0] * PULL + [PULL_SIGMA**2] * 2 + [STRENGTH_SIGMA**2] * count)
        covariance[STRENGTHS:, STRENGTHS:] += MASS_SIGMA**2
        self._means = np.zeros((filters, STRENGTHS + count))
        self._covariances = np.tile(covariance, (filters, 1, 1))
        self._misfits = np.arange(filters) * 5.0  # no delay, until there is evidence of one
        self._flown = np.zeros((filters, count))  # valve shares, the newest first
        self._last: tuple[float, np.ndarray] | None = None
        self._parameters = np.zeros(STRENGTHS + count)
        self.delay_steps = 0

    def observe(self, time: float, state: np.ndarray) -> None:
        if self._learning and self._last is not None and abs(time - self._last[0] - self._dt) < 1e-6:
            felt = (state - self._last[1])[[VX, VY, YAW_RATE]] / self._units
            filters = self._means, self._covariances, self._misfits
            _learn(self._crafts, self._last[1][YAW], felt, self._variances, self._flown, *filters)
            self.delay_steps = int(self._misfits.argmin())
            mean = self._means[self.delay_steps]
            broken = self._covariances[self.delay_steps, LEAK, LEAK] > 0
            self._parameters = mean * (broken or abs(mean[STRENGTHS:].mean()) > NOTICEABLE)
            self._parameters[PULL:STRENGTHS] = 0.0  # the graph has its own estimate of that
        self._last = time, state

    def command(self, wanted: np.ndarray, yaw: float) -> tuple[np.ndarray, np.ndarray]:
        """The command for a `wanted` thrust, and the thrust that it will give, both in shares of the limits."""
        self._flown[1:] = self._flown[:-1]
        return _invert(self._crafts, self._ideal, self._parameters, yaw, wanted, self._flown[0])

    @property
    def leak(self) -> float:
        """The size of the force that a stuck thruster gives, as a share of the limit."""
        return math.hypot(self._parameters[LEAK], self._parameters[LEAK + 1])

    @property
    def authority(self) -> float:
        """The share of the nominal force that is left in the worst body direction."""
        if not self._parameters.any():
            return 1.0
        craft = self._crafts[0]
        forces = craft["wrenches"][: craft["thruster_count"], :2] / craft["limits"][0]
        pushes = np.maximum(np.hstack([forces, -forces]), 0)
        leaks = np.hstack([self._parameters[:2], -self._parameters[:2]])
        left = ((1 + self._parameters[STRENGTHS:]) @ pushes + leaks) / pushes.sum(axis=0)
        return float(np.clip(left.min(), 0.4, 1.0))
