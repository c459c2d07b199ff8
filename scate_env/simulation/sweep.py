"""The closest approach during a step, in continuous time, so that nothing slips through between ticks."""

import math

import numpy as np

from ..compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm
from ..scenario.field import motion_at, obstacle_gap, wall_gap

RESOLUTION = 2.5e-4  # m: the least that the sweep lets two bodies move between looks
WALLS = -1


@kernel
def pose_at(states: np.ndarray, elapsed: float) -> tuple[float, float, float]:
    """x, y and yaw at `elapsed` seconds into the step whose ticks are the rows of `states`."""
    row = min(int(elapsed / TICK), len(states) - 2)
    share = elapsed / TICK - row
    return (
        states[row, X] + share * (states[row + 1, X] - states[row, X]),
        states[row, Y] + share * (states[row + 1, Y] - states[row, Y]),
        states[row, YAW] + share * (states[row + 1, YAW] - states[row, YAW]),
    )


@kernel
def top_speed(craft: Record, states: np.ndarray) -> float:
    """A bound on the speed of any point of the vehicle."""
    speed = 0.0
    for i in range(len(states)):
        speed = max(speed, abs(states[i, VX]) + abs(states[i, VY]) + craft.radius * abs(states[i, YAW_RATE]))
    return speed


@kernel
def closest_approach(
    craft: Record,
    flight: Record,
    bodies: np.ndarray,
    edges: np.ndarray,
    waypoints: np.ndarray,
    states: np.ndarray,
) -> tuple[float, float, int]:
    """The least gap found, the seconds into the step at which, and the obstacle (or WALLS).

    Time advances by as much as the gap cannot change sign in, so a wide gap costs one look. The gap is
    therefore negative exactly when the bodies overlap at some instant, but not the true minimum otherwise.
    """
    begin, length = flight.tick * TICK, flight.step_ticks * TICK
    speed = top_speed(craft, states) + 1e-9
    least, when, culprit = math.inf, 0.0, WALLS
    for j in range(WALLS, flight.obstacle_count):
        time = begin
        while True:
            x, y, yaw = pose_at(states, time - begin)
            if j == WALLS:
                gap, own_speed, until = wall_gap(craft, flight.half_size, x, y, yaw), 0.0, math.inf
            else:
                origin_x, origin_y, own_speed, until = motion_at(bodies[j], waypoints, time)
                gap = norm(x - origin_x, y - origin_y) - bodies[j].radius - craft.radius
                if gap < 0.1:
                    gap = obstacle_gap(craft, bodies[j], edges, x - origin_x, y - origin_y, yaw)
            if gap < least:
                least, when, culprit = gap, time - begin, j
            stride = max(max(abs(gap), RESOLUTION) / (speed + own_speed), 1e-12)
            following = min(time + stride, until)
            if time >= begin + length or (following > begin + length and gap > RESOLUTION):
                break
            time = min(following, begin + length)
    return least, when, culprit
