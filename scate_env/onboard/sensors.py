"""Noisy measurements of the true state. Each draw depends on the seed and the tick alone."""

import math

import numpy as np

from ..compiled import YAW, YAW_RATE, Record, X, Y, kernel, leaf_kernel, norm, wrap
from ..scenario.seeds import ACCELEROMETER, ATTITUDE, FIRST_OBSTACLE, POSITION, normal_pair


@leaf_kernel
def accelerometer(flight: Record, tick: int, fx: float, fy: float) -> tuple[float, float]:
    """Body-frame specific force. A vehicle that slides down a tilted floor is falling, and feels nothing."""
    a, b = normal_pair(flight.key, ACCELEROMETER, tick)
    sigma = flight.noise.accelerometer
    return fx / flight.mass + sigma * a, fy / flight.mass + sigma * b


@leaf_kernel
def captured_position(flight: Record, tick: int, state: np.ndarray) -> tuple[float, float]:
    a, b = normal_pair(flight.key, POSITION, tick)
    return state[X] + flight.noise.position * a, state[Y] + flight.noise.position * b


@leaf_kernel
def captured_yaw_and_gyro(flight: Record, tick: int, state: np.ndarray) -> tuple[float, float]:
    a, b = normal_pair(flight.key, ATTITUDE, tick)
    return state[YAW] + flight.noise.yaw * a, state[YAW_RATE] + flight.noise.gyro * b


@kernel
def in_dropout(faults: Record, tick: int) -> bool:
    for i in range(faults.dropout_count):  # noqa: SIM110 (Numba has no generator expressions)
        if faults.dropouts[i, 0] <= tick < faults.dropouts[i, 1]:
            return True
    return False


@kernel
def bearing_and_range(flight: Record, obstacle: int, dx: float, dy: float) -> tuple[float, float]:
    """World-frame bearing and range of the obstacle whose origin is (dx, dy) from the vehicle's centre."""
    a, b = normal_pair(flight.key, FIRST_OBSTACLE + obstacle, flight.tick)
    bearing = wrap(math.atan2(dy, dx) + flight.noise.bearing * a)
    return bearing, max(norm(dx, dy) + flight.noise.range * b, 0.0)
