"""The 100 Hz extended Kalman filter.

Its state is the vehicle's six values, then the acceleration due to the floor's tilt, which an accelerometer
does not measure. Accelerometer and gyro drive the prediction, so the filter needs no model of the thrusters
or of drag. The floor's known slope is where its estimate of the tilt starts.
"""

import math

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, leaf_kernel, rotate, wrap
from ..scenario.schema import Noise

TILT_AX, TILT_AY, SIZE = 6, 7, 8
TILT_SIGMA = 9.81 * 3e-4  # m/s² before the first measurement: a floor tilted by 0.3 mrad

NOISE = np.dtype([(name, "f8") for name in Noise.model_fields], align=True)
EKF = np.dtype([("mean", "f8", (SIZE,)), ("covariance", "f8", (SIZE, SIZE))], align=True)


@kernel
def start(ekf: Record, noise: Record) -> None:
    """Set the initial covariance: the pose from one motion-capture frame, the velocity from 1 s of them."""
    P = ekf.covariance
    for i in range(SIZE):
        for j in range(SIZE):
            P[i, j] = 0.0
    P[X, X] = P[Y, Y] = P[VX, VX] = P[VY, VY] = noise.position**2
    P[YAW, YAW], P[YAW_RATE, YAW_RATE] = noise.yaw**2, noise.gyro**2
    P[TILT_AX, TILT_AX] = P[TILT_AY, TILT_AY] = TILT_SIGMA**2


@leaf_kernel
def _propagate(ekf: Record, ax: float, ay: float) -> None:
    """P becomes F·P·Fᵀ, for the prediction's Jacobian F at world-frame acceleration (ax, ay)."""
    P = ekf.covariance
    for j in range(SIZE):
        P[VX, j] += TICK * (P[TILT_AX, j] - ay * P[YAW, j])
        P[VY, j] += TICK * (P[TILT_AY, j] + ax * P[YAW, j])
        P[X, j] += TICK * P[VX, j]
        P[Y, j] += TICK * P[VY, j]
        P[YAW_RATE, j] = 0.0
    for i in range(SIZE):
        P[i, VX] += TICK * (P[i, TILT_AX] - ay * P[i, YAW])
        P[i, VY] += TICK * (P[i, TILT_AY] + ax * P[i, YAW])
        P[i, X] += TICK * P[i, VX]
        P[i, Y] += TICK * P[i, VY]
        P[i, YAW_RATE] = 0.0


@kernel
def predict(ekf: Record, noise: Record, body_ax: float, body_ay: float, gyro: float) -> None:
    x, P = ekf.mean, ekf.covariance
    ax, ay = rotate(math.cos(x[YAW]), math.sin(x[YAW]), body_ax, body_ay)
    x[VX] += TICK * (ax + x[TILT_AX])
    x[VY] += TICK * (ay + x[TILT_AY])
    x[YAW_RATE] = gyro
    _propagate(ekf, ax, ay)
    for position in (X, Y, YAW):
        rate = position + 1
        variance = noise.gyro**2 if position == YAW else (noise.accelerometer * TICK) ** 2
        x[position] += TICK * x[rate]
        P[rate, rate] += variance
        P[position, rate] += variance * TICK
        P[rate, position] += variance * TICK
        P[position, position] += variance * TICK**2


@leaf_kernel
def _observe(ekf: Record, index: int, innovation: float, sigma: float) -> None:
    P = ekf.covariance
    inverse = 1.0 / (P[index, index] + sigma**2 + 1e-18)  # 1e-18 allows a sensor with no noise
    row = P[index]
    copy = (row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])
    for i in range(SIZE):
        gain = copy[i] * inverse
        ekf.mean[i] += gain * innovation
        for j in range(SIZE):
            if j >= i:  # with fixed bounds the loops unroll
                P[i, j] = P[j, i] = P[i, j] - gain * copy[j]


@kernel
def correct(ekf: Record, noise: Record, x: float, y: float, yaw: float) -> None:
    """The measurement update for one motion-capture frame."""
    _observe(ekf, X, x - ekf.mean[X], noise.position)
    _observe(ekf, Y, y - ekf.mean[Y], noise.position)
    _observe(ekf, YAW, wrap(yaw - ekf.mean[YAW]), noise.yaw)


@kernel
def _settle(ekfs: np.ndarray, noises: np.ndarray) -> None:
    start(ekfs[0], noises[0])
    for _ in range(1000):
        predict(ekfs[0], noises[0], 0.0, 0.0, 0.0)
        correct(ekfs[0], noises[0], 0.0, 0.0, 0.0)


def pack_noise(noise: Noise) -> np.ndarray:
    return np.array([tuple(getattr(noise, name) for name in Noise.model_fields)], NOISE)


def settled_sigmas(noise: Noise) -> np.ndarray:
    """Standard deviations of the estimate's six errors once the filter has run for ten seconds."""
    ekfs = np.zeros(1, EKF)
    _settle(ekfs, pack_noise(noise))
    return np.sqrt(np.maximum(np.diag(ekfs["covariance"][0])[:6], 0.0))
