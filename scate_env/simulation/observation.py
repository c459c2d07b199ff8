"""The observation vector: its layout, its bounds and the kernel that fills it."""

import math

import numpy as np

from ..compiled import TICK, YAW, Record, X, Y, kernel, norm, wrap
from ..onboard.sensors import bearing_and_range

ESTIMATE, GOAL, TIME_LEFT, FUEL_LEFT, FIRST_SLOT = 0, 6, 9, 10, 11
BEARING, RANGE, RADIUS, VALID, SLOT_SIZE = range(5)
MIN_SLOTS = 8  # so that one network fits every built-in scenario
LARGEST = 1e4  # bounds lengths, speeds and times, since Gymnasium wants finite bounds


def observation_size(obstacle_count: int) -> int:
    return FIRST_SLOT + SLOT_SIZE * max(MIN_SLOTS, obstacle_count)


def observation_bounds(obstacle_count: int) -> tuple[np.ndarray, np.ndarray]:
    slots = max(MIN_SLOTS, obstacle_count)
    signed = [LARGEST] * 4 + [math.pi, LARGEST] + [LARGEST, LARGEST, math.pi]
    low = [-bound for bound in signed] + [0, 0] + [-math.pi, 0, 0, 0] * slots
    high = [*signed, LARGEST, 1] + [math.pi, LARGEST, LARGEST, 1] * slots
    return np.array(low, np.float32), np.array(high, np.float32)


@kernel
def observe(craft: Record, flight: Record, bodies: np.ndarray, centres: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, given the obstacles' true `centres`."""
    for i in range(6):
        out[ESTIMATE + i] = min(max(flight.ekf.mean[i], -LARGEST), LARGEST)
    out[ESTIMATE + YAW] = wrap(flight.ekf.mean[YAW])
    out[GOAL], out[GOAL + 1], out[GOAL + 2] = flight.goal[X], flight.goal[Y], wrap(flight.goal[YAW])
    out[TIME_LEFT] = max(flight.last_tick - flight.tick, 0) * TICK
    used = flight.impulse / craft.tank if flight.impulse < craft.tank else 1.0  # the tank may hold nothing
    out[FUEL_LEFT] = 1.0 if flight.ideal else 1.0 - used
    for i in range(FIRST_SLOT, len(out)):
        out[i] = 0.0
    for j in range(flight.obstacle_count):
        dx, dy = centres[j, 0] - flight.state[X], centres[j, 1] - flight.state[Y]
        if norm(dx, dy) - bodies[j].radius <= flight.faults.sensing_range:
            slot = FIRST_SLOT + SLOT_SIZE * j
            bearing, distance = bearing_and_range(flight, j, dx, dy)
            out[slot + BEARING], out[slot + RANGE] = bearing, min(distance, LARGEST)
            out[slot + RADIUS], out[slot + VALID] = bodies[j].radius, 1.0
