"""Random obstacle paths that keep clear of the witness.

A path has one waypoint a second. It is extended leg by leg, forwards and backwards in time, from one point.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import kernel, norm
from .random_stream import between, integer, sign
from .witness import SPACING

SECONDS = 75
STATIC, TURNING, STRAIGHT, CURVED, STOP_AND_GO = range(5)
SHORTEST_LEG = 3  # s
LEG_TRIES = 8


class PathLimits(NamedTuple):
    style: int
    top_speed: float
    half_width: float  # of the region that the obstacle's centre stays in
    half_depth: float
    keep_out: float  # m from the witness's centre
    keep_out_until: float  # s


@kernel
def _clears_witness(limits: PathLimits, witness: np.ndarray, time: float, x: float, y: float) -> bool:
    row = round(time / SPACING)
    return time > limits.keep_out_until or norm(x - witness[row, 0], y - witness[row, 1]) >= limits.keep_out


@kernel
def _leg_seconds(style: int, cursor: np.ndarray) -> int:
    if style == STRAIGHT:
        return SECONDS  # it turns at the edge of its region
    return integer(cursor, 4.0, 10.0) if style == STOP_AND_GO else integer(cursor, 8.0, 25.0)


@kernel
def _write_leg(
    limits: PathLimits,
    witness: np.ndarray,
    path: np.ndarray,
    second: int,
    direction: int,
    seconds: int,
    speed: float,
    heading: float,
    turn_rate: float,
) -> int:
    """Write one leg, cut short at the region's edge; its length in seconds, or 0 if it meets the witness."""
    x, y = path[second, 1], path[second, 2]
    vx, vy = speed * math.cos(heading), speed * math.sin(heading)
    cos, sin = math.cos(turn_rate), math.sin(turn_rate)
    for done in range(seconds):
        vx, vy = cos * vx - sin * vy, sin * vx + cos * vy
        if abs(x + vx) > limits.half_width or abs(y + vy) > limits.half_depth:
            return done if done >= SHORTEST_LEG else 0
        for share in (0.5, 1.0):
            if not _clears_witness(
                limits, witness, second + direction * share, x + share * vx, y + share * vy
            ):
                return 0
        second, x, y = second + direction, x + vx, y + vy
        path[second, 1], path[second, 2] = x, y
    return seconds


@kernel
def _extend_path(
    limits: PathLimits,
    witness: np.ndarray,
    path: np.ndarray,
    second: int,
    direction: int,
    speed: float,
    heading: float,
    cursor: np.ndarray,
) -> bool:
    """Add legs until the path reaches the first or the last second."""
    end, legs, tries = SECONDS if direction > 0 else 0, 0, 0
    while second != end:
        pausing = limits.style == STOP_AND_GO and legs % 2 == 1
        seconds = min(
            integer(cursor, 2.0, 8.0) if pausing else _leg_seconds(limits.style, cursor), abs(end - second)
        )
        if legs > 0 and (limits.style != CURVED or tries > 0):
            speed, heading = limits.top_speed * between(cursor, 0.25, 1.0), between(cursor, 0.0, math.tau)
        turn_rate = sign(cursor) * between(cursor, 0.05, 0.25) if limits.style == CURVED else 0.0
        leg_speed = 0.0 if pausing else speed
        done = _write_leg(limits, witness, path, second, direction, seconds, leg_speed, heading, turn_rate)
        if done > 0:
            second, heading = second + direction * done, heading + turn_rate * done
            legs, tries = legs + 1, 0
        else:
            tries += 1
            if tries == LEG_TRIES:
                return False
    return True


@kernel
def draw_path(
    limits: PathLimits,
    witness: np.ndarray,
    second: int,
    x: float,
    y: float,
    cursor: np.ndarray,
    path: np.ndarray,
) -> bool:
    """Fill `path` (t, x, y rows) so that it passes (x, y) at `second`; False if this draw does not fit."""
    if (
        abs(x) > limits.half_width
        or abs(y) > limits.half_depth
        or not _clears_witness(limits, witness, 1.0 * second, x, y)
    ):
        return False
    for i in range(SECONDS + 1):
        path[i, 0], path[i, 1], path[i, 2] = i, x, y
    speed = 0.0 if limits.style == STATIC else limits.top_speed * between(cursor, 0.25, 1.0)
    heading = between(cursor, 0.0, math.tau)
    for direction in (1, -1):
        if limits.style == STATIC:
            seconds = SECONDS - second if direction > 0 else second
            if _write_leg(limits, witness, path, second, direction, seconds, 0.0, 0.0, 0.0) < seconds:
                return False
        elif not _extend_path(limits, witness, path, second, direction, direction * speed, heading, cursor):
            return False
    return True
