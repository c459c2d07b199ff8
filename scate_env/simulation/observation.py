"""The observation vector: its layout, its bounds and the kernel that fills it.

If the vehicle has a reaction wheel that can saturate, its momentum follows the obstacles' slots.
"""

import math

import numpy as np

from ..base.compiled import TICK, YAW, Record, X, Y, kernel, norm, wrap
from ..onboard.sensors import bearing_and_range

ESTIMATE, GOAL, TIME_LEFT, FUEL_LEFT, FIRST_SLOT = 0, 6, 9, 10, 11
BEARING, RANGE, RADIUS, VALID, SLOT_SIZE = range(5)
MIN_SLOTS = 8  # so that one network fits every built-in scenario
BOUND = 1e4  # bounds lengths, speeds and times, since Gymnasium wants finite bounds


def observation_size(obstacle_count: int, wheel_capacity: float | None = None) -> int:
    return FIRST_SLOT + SLOT_SIZE * max(MIN_SLOTS, obstacle_count) + (wheel_capacity is not None)


def observation_bounds(
    obstacle_count: int, wheel_capacity: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    slots = max(MIN_SLOTS, obstacle_count)
    signed = [BOUND] * 4 + [math.pi, BOUND] + [BOUND, BOUND, math.pi]
    low = [-bound for bound in signed] + [0, 0] + [-math.pi, 0, 0, 0] * slots
    high = [*signed, BOUND, 1] + [math.pi, BOUND, BOUND, 1] * slots
    if wheel_capacity is not None:
        low, high = [*low, -wheel_capacity], [*high, wheel_capacity]
    return np.array(low, np.float32), np.array(high, np.float32)


@kernel
def observe(
    vehicle: Record, episode: Record, bodies: np.ndarray, centres: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out`, given the obstacles' true `centres`."""
    for i in range(6):
        out[ESTIMATE + i] = min(max(episode.ekf.mean[i], -BOUND), BOUND)
    out[ESTIMATE + YAW] = wrap(episode.ekf.mean[YAW])
    out[GOAL], out[GOAL + 1], out[GOAL + 2] = episode.goal[X], episode.goal[Y], wrap(episode.goal[YAW])
    out[TIME_LEFT] = max(episode.last_tick - episode.tick, 0) * TICK
    used = (
        episode.impulse / vehicle.tank if episode.impulse < vehicle.tank else 1.0
    )  # the tank may hold nothing
    out[FUEL_LEFT] = 1.0 if episode.ideal else 1.0 - used
    for i in range(FIRST_SLOT, len(out)):
        out[i] = 0.0
    if vehicle.wheel_capacity < math.inf:
        out[-1] = min(max(episode.wheel_momentum, -vehicle.wheel_capacity), vehicle.wheel_capacity)
    for j in range(episode.obstacle_count):
        dx, dy = centres[j, 0] - episode.state[X], centres[j, 1] - episode.state[Y]
        if norm(dx, dy) - bodies[j].radius <= episode.faults.sensing_range:
            slot = FIRST_SLOT + SLOT_SIZE * j
            bearing, distance = bearing_and_range(episode, j, dx, dy)
            out[slot + BEARING], out[slot + RANGE] = bearing, min(distance, BOUND)
            out[slot + RADIUS], out[slot + VALID] = bodies[j].radius, 1.0
