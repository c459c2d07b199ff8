"""The witness: a path from start to goal that ASTROS can follow, which proves that an episode is solvable.

It is a quintic Bézier curve from rest to rest, drawn before the obstacles. Policies never see it.
"""

import numpy as np

from ..base.compiled import Record, X, Y, kernel, norm
from .random_stream import between

SPACING = 0.5  # s between rows
ROWS = 151  # from 0 to 75 s
WITNESS_CLEARANCE = 0.1  # m from the vehicle on the witness to walls and obstacles, at each row
THRUST_SHARE = 0.5  # of the nominal force, at most


@kernel
def _bezier(s: float, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The value and second derivative at s of the curve with control points a, a, b, c, d, d."""
    r = 1.0 - s
    value = a * r**4 * (r + 5 * s) + 10 * (r * s) ** 2 * (b * r + c * s) + d * s**4 * (s + 5 * r)
    d2 = (b - a) * r**3 + 3 * r * s * ((a - 2 * b + c) * r + (b - 2 * c + d) * s) + (c - d) * s**3
    return value, 20 * d2


@kernel
def draw_witness(
    vehicle: Record, episode: Record, arrival: float, cursor: np.ndarray, rows: np.ndarray
) -> bool:
    """Fill `rows` with x, y, ax, ay; False if this draw is too close to a wall or needs too much thrust."""
    x0, y0, x1, y1 = episode.start[X], episode.start[Y], episode.goal[X], episode.goal[Y]
    dx, dy = x1 - x0, y1 - y0
    along_b, across_b = between(cursor, 0.1, 0.5), between(cursor, -0.45, 0.45)
    along_c, across_c = between(cursor, 0.5, 0.9), between(cursor, -0.45, 0.45)
    bx, by = x0 + along_b * dx - across_b * dy, y0 + along_b * dy + across_b * dx
    cx, cy = x0 + along_c * dx - across_c * dy, y0 + along_c * dy + across_c * dx
    for i in range(ROWS):
        s = i * SPACING / arrival
        x, d2x = _bezier(s, x0, bx, cx, x1) if s <= 1 else (x1, 0.0)
        y, d2y = _bezier(s, y0, by, cy, y1) if s <= 1 else (y1, 0.0)
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = x, y, d2x / arrival**2, d2y / arrival**2
        if vehicle.mass * norm(rows[i, 2], rows[i, 3]) > THRUST_SHARE * vehicle.limits[0]:
            return False
        if (
            max(abs(x) - episode.half_size[0], abs(y) - episode.half_size[1])
            > -vehicle.radius - WITNESS_CLEARANCE
        ):
            return False
    return True
