"""What the thrusters really do, learned in flight.

A Kalman filter fits each thruster's strength, a leak fixed to the body and the floor's pull to the changes
in velocity. One runs for each command delay, and the one that has predicted best is believed.
"""

import math

import numpy as np

from scate_env import Mission
from scate_env.compiled import YAW, Record, kernel, rotate
from scate_env.onboard.craft import pack_craft

LONGEST_DELAY = 0.7  # s
MOST_FILTERS = 8
LEAK, PULL, STRENGTHS = 0, 3, 5  # where the parameters begin; all are departures from the nominal
STRENGTH_SIGMA, MASS_SIGMA, PULL_SIGMA = 0.02, 0.1, 0.1  # at the start
FAULT_SIGMA = 0.5  # of a strength or a leak, once something has broken
SURPRISE = 30.0  # χ² of one step that counts as such a break
NOTICEABLE = 0.05  # a smaller error in the mass is left to feedback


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


class Identification:
    """Keeps `parameters` (all zero for a healthy vehicle) and `delay_steps` up to date."""

    def __init__(self, mission: Mission) -> None:
        vehicle, count = mission.vehicle, len(mission.vehicle.thrusters)
        self._crafts = pack_craft(vehicle)
        self._units = mission.control_dt * mission.limits / vehicle.inertias
        self._variances = 2 * (mission.estimate_sigmas[1::2] / self._units) ** 2 + 0.02**2

        filters = min(math.ceil(LONGEST_DELAY / mission.control_dt) + 1, MOST_FILTERS)
        covariance = np.diag([0.0] * PULL + [PULL_SIGMA**2] * 2 + [STRENGTH_SIGMA**2] * count)
        covariance[STRENGTHS:, STRENGTHS:] += MASS_SIGMA**2
        self._means = np.zeros((filters, STRENGTHS + count))
        self._covariances = np.tile(covariance, (filters, 1, 1))
        self._misfits = np.arange(filters) * 5.0  # no delay, until there is evidence of one
        self.flown = np.zeros((filters, count))  # the valves' shares at each step, the newest first
        self.parameters = np.zeros(STRENGTHS + count)
        self.delay_steps = 0

    def learn(self, before: np.ndarray, after: np.ndarray) -> None:
        """Take in the estimated states at the two ends of a step."""
        felt, filters = (after - before)[1::2] / self._units, (self._means, self._covariances, self._misfits)
        _learn(self._crafts, before[YAW], felt, self._variances, self.flown, *filters)
        self.delay_steps = int(self._misfits.argmin())
        mean, broken = self._means[self.delay_steps], self._covariances[self.delay_steps, LEAK, LEAK] > 0
        self.parameters = mean * (broken or abs(mean[STRENGTHS:].sum()) > NOTICEABLE * self.flown.shape[1])
        self.parameters[PULL:STRENGTHS] = 0.0  # the graph has its own estimate of that
