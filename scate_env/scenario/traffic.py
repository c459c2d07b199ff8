"""Obstacle paths that leave the witness room: a waypoint a second, grown both ways from an anchor."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import kernel, norm
from .draws import between, sign, whole
from .witness import SPACING

SECONDS = 75
STATIC, TURNING, STRAIGHT, CURVED, STOP_AND_GO = range(5)
SHORTEST_LEG = 3  # s
LEG_TRIES = 8


class Rules(NamedTuple):
    style: int
    top_speed: float
    half_width: float  # of the region that the obstacle's centre stays in
    half_depth: float
    keep_out: float  # m from the witness's centre
    keep_out_until: float  # s


@kernel
def leaves_room(rules: Rules, witness: np.ndarray, time: float, x: float, y: float) -> bool:
    row = round(time / SPACING)
    return time > rules.keep_out_until or norm(x - witness[row, 0], y - witness[row, 1]) >= rules.keep_out


@kernel
def _leg_seconds(style: int, cursor: np.ndarray) -> int:
    if style == STRAIGHT:
        return SECONDS  # it turns at the edge of its region
    return whole(cursor, 4.0, 10.0) if style == STOP_AND_GO else whole(cursor, 8.0, 25.0)


@kernel
def _fly_leg(
    rules: Rules,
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
    for flown in range(seconds):
        vx, vy = cos * vx - sin * vy, sin * vx + cos * vy
        if abs(x + vx) > rules.half_width or abs(y + vy) > rules.half_depth:
            return flown if flown >= SHORTEST_LEG else 0
        for share in (0.5, 1.0):
            if not leaves_room(rules, witness, second + direction * share, x + share * vx, y + share * vy):
                return 0
        second, x, y = second + direction, x + vx, y + vy
        path[second, 1], path[second, 2] = x, y
    return seconds


@kernel
def _grow(
    rules: Rules,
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
        pausing = rules.style == STOP_AND_GO and legs % 2 == 1
        seconds = min(
            whole(cursor, 2.0, 8.0) if pausing else _leg_seconds(rules.style, cursor), abs(end - second)
        )
        if legs > 0 and (rules.style != CURVED or tries > 0):
            speed, heading = rules.top_speed * between(cursor, 0.25, 1.0), between(cursor, 0.0, math.tau)
        turn_rate = sign(cursor) * between(cursor, 0.05, 0.25) if rules.style == CURVED else 0.0
        leg_speed = 0.0 if pausing else speed
        flown = _fly_leg(rules, witness, path, second, direction, seconds, leg_speed, heading, turn_rate)
        if flown > 0:
            second, heading = second + direction * flown, heading + turn_rate * flown
            legs, tries = legs + 1, 0
        else:
            tries += 1
            if tries == LEG_TRIES:
                return False
    return True


@kernel
def draw_path(
    rules: Rules, witness: np.ndarray, second: int, x: float, y: float, cursor: np.ndarray, path: np.ndarray
) -> bool:
    """Fill `path` (t, x, y rows) so that it passes (x, y) at `second`; False if this draw found no room."""
    if (
        abs(x) > rules.half_width
        or abs(y) > rules.half_depth
        or not leaves_room(rules, witness, 1.0 * second, x, y)
    ):
        return False
    for i in range(SECONDS + 1):
        path[i, 0], path[i, 1], path[i, 2] = i, x, y
    speed = 0.0 if rules.style == STATIC else rules.top_speed * between(cursor, 0.25, 1.0)
    heading = between(cursor, 0.0, math.tau)
    for direction in (1, -1):
        if rules.style == STATIC:
            seconds = SECONDS - second if direction > 0 else second
            if _fly_leg(rules, witness, path, second, direction, seconds, 0.0, 0.0, 0.0) < seconds:
                return False
        elif not _grow(rules, witness, path, second, direction, direction * speed, heading, cursor):
            return False
    return True
