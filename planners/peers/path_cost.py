"""The cost and the validity of a straight motion through a forecast, for OMPL's callbacks."""

import math

import numpy as np

from scate_env.control.kernels import kernel, shape_distance

COST_SPACING = 0.4  # of the probes for the cost, in radii of the smallest footprint sphere
PROBE_TIME = 1.5  # s between them, at most
MAX_PROBES = 64
MIN_ADVANCE = 0.01  # m that a check for contact moves on, at least


@kernel
def obstacle_cost(
    regions: np.ndarray,
    look_aheads: np.ndarray,
    bodies: np.ndarray,
    edges: np.ndarray,
    spheres: np.ndarray,
    room: np.ndarray,
    begin: tuple[float, float, float],
    end: tuple[float, float, float],
) -> float:
    """The forecast's cost per second, averaged over a motion between two points of x, y and time.

    Time counts in the forecast's evenly spaced knots. `spheres` (knots, count, 3) is the footprint in the
    world's axes. `room` is the arena's half width and depth, the walls' margin and weight, and the seconds
    between knots.
    """
    dx, dy, dt = end[0] - begin[0], end[1] - begin[1], end[2] - begin[2]
    needed = max(math.sqrt(dx * dx + dy * dy) / (COST_SPACING * spheres[0, 0, 2]), dt * room[4] / PROBE_TIME)
    probes, cost = min(int(needed) + 1, MAX_PROBES), 0.0
    vx, vy = dx / (dt * room[4]), dy / (dt * room[4])
    for probe in range(probes):
        share = (probe + 0.5) / probes
        time = min(max(begin[2] + share * dt, 0.0), len(regions) - 1.001)
        k = int(time)
        for s in range(spheres.shape[1]):
            x, y = begin[0] + share * dx + spheres[k, s, 0], begin[1] + share * dy + spheres[k, s, 1]
            for gap in (room[0] - abs(x), room[1] - abs(y)):
                cost += (room[3] * max(room[2] + spheres[k, s, 2] - gap, 0.0)) ** 2
            for j in range(len(bodies)):
                off_x = x - regions[k, j, 0] - (time - k) * (regions[k + 1, j, 0] - regions[k, j, 0])
                off_y = y - regions[k, j, 1] - (time - k) * (regions[k + 1, j, 1] - regions[k, j, 1])
                off_x, off_y = off_x + look_aheads[j] * vx, off_y + look_aheads[j] * vy
                reach = regions[k + 1, j, 2] + spheres[k, s, 2]
                if off_x * off_x + off_y * off_y < (reach + bodies[j].radius) ** 2:  # not if unseen
                    depth = reach - shape_distance(bodies[j], edges, off_x, off_y)[0]
                    cost += (regions[k + 1, j, 3] * max(depth, 0.0)) ** 2
    return 0.5 * cost / probes


@kernel
def is_clear(
    centres: np.ndarray,
    bodies: np.ndarray,
    edges: np.ndarray,
    spheres: np.ndarray,
    room: np.ndarray,
    begin: tuple[float, float, float],
    end: tuple[float, float, float],
) -> bool:
    """Whether the motion avoids walls, and obstacles at `centres`. It may leave one that it begins in."""
    dx, dy = end[0] - begin[0], end[1] - begin[1]
    length, gone, least = math.sqrt(dx * dx + dy * dy) + 1e-9, 0.0, 0.0
    while True:
        share, gap = min(gone / length, 1.0), math.inf
        k = int(min(max(begin[2] + share * (end[2] - begin[2]), 0.0), len(spheres) - 1.0))
        for s in range(spheres.shape[1]):
            x, y = begin[0] + share * dx + spheres[k, s, 0], begin[1] + share * dy + spheres[k, s, 1]
            distance = min(room[0] - abs(x), room[1] - abs(y))
            for j in range(len(centres)):
                if not math.isnan(centres[j, 0]):
                    off_x, off_y = x - centres[j, 0], y - centres[j, 1]
                    distance = min(distance, shape_distance(bodies[j], edges, off_x, off_y)[0])
            gap = min(gap, distance - spheres[k, s, 2])
        if gone > 0 and gap < least:
            return False
        if share == 1.0:
            return gap >= 0
        gone, least = gone + max(gap, MIN_ADVANCE), min(gap, 0.0)
