"""Draws an episode of a suite straight into the kernels' arrays, so that a batched env resets quickly."""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import YAW, Record, X, Y, kernel
from ..base.seeds import FAULTS, LAYOUT
from .obstacle_paths import SECONDS, STATIC, STOP_AND_GO, STRAIGHT, TURNING, PathLimits, draw_path
from .random_faults import draw_faults
from .random_stream import between, chance, integer, open_stream, sign
from .witness import ROWS, WITNESS_CLEARANCE, draw_witness

DURATION = 60.0
MAX_SUITE_OBSTACLES = 8
MAX_SUITE_WAYPOINTS = MAX_SUITE_OBSTACLES * (SECONDS + 1)
ARM_REACH = (1.8, 1.1)  # half the size of the region in which the UR10e carries obstacle 0
BLOCKING_OFFSET = 0.3  # m: one obstacle passes at most this far from the straight path
PATH_TRIES = 30


class SuiteSettings(NamedTuple):
    layout_stream: int  # suites with the same stream have the same start, goal and obstacles
    min_obstacles: float
    max_obstacles: float
    top_speed: float
    varied_paths: bool  # straight, curved and stop-and-go, in place of static and turning
    earliest_arrival: float  # of the witness
    latest_arrival: float
    goal_free_for: float  # s after the witness arrives
    with_faults: bool


@kernel
def _draw_start_and_goal(episode: Record, cursor: np.ndarray) -> None:
    for axis in (X, Y):
        side = sign(cursor)
        episode.start[axis] = side * between(cursor, 1.2, 1.35)
        episode.goal[axis] = -side * between(cursor, 1.2, 1.35)
    episode.start[YAW] = between(cursor, -math.pi, math.pi)
    episode.goal[YAW] = between(cursor, -math.pi, math.pi)


@kernel
def _draw_anchor(
    episode: Record, limits: PathLimits, blocking: bool, cursor: np.ndarray
) -> tuple[int, float, float]:
    """A time in whole seconds, and a point that the obstacle passes at that time."""
    if not blocking:
        x, y = limits.half_width * between(cursor, -1.0, 1.0), limits.half_depth * between(cursor, -1.0, 1.0)
        return integer(cursor, 0.0, DURATION), x, y
    second = integer(cursor, 18.0, 42.0)
    progress = (second / DURATION) ** 2 * (3 - 2 * second / DURATION)  # of the minimum-effort path
    offset, angle = between(cursor, 0.0, BLOCKING_OFFSET), between(cursor, 0.0, math.tau)
    x = episode.start[X] + progress * (episode.goal[X] - episode.start[X]) + offset * math.cos(angle)
    y = episode.start[Y] + progress * (episode.goal[Y] - episode.start[Y]) + offset * math.sin(angle)
    return second, x, y


@kernel
def _draw_style(suite: SuiteSettings, cursor: np.ndarray) -> int:
    if suite.varied_paths:
        return integer(cursor, 1.0 * STRAIGHT, 1.0 * STOP_AND_GO)
    return STATIC if chance(cursor, 0.25) else TURNING


@kernel
def _place_obstacle(
    episode: Record,
    limits: PathLimits,
    blocking: bool,
    witness: np.ndarray,
    cursor: np.ndarray,
    path: np.ndarray,
) -> bool:
    for _ in range(PATH_TRIES):
        second, x, y = _draw_anchor(episode, limits, blocking, cursor)
        if draw_path(limits, witness, second, x, y, cursor, path):
            return True
    return False


@kernel
def draw_episode(
    suite: SuiteSettings,
    vehicles: np.ndarray,
    key: int,
    episodes: np.ndarray,
    bodies: np.ndarray,
    waypoints: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Write start, goal, obstacles and faults into an episode record packed from the suite's template.

    `bodies` needs MAX_SUITE_OBSTACLES rows and `waypoints` MAX_SUITE_WAYPOINTS. The witness and its
    arrival time are returned for tests.
    """
    vehicle, episode = vehicles[0], episodes[0]
    cursor = open_stream(key, LAYOUT + suite.layout_stream)
    _draw_start_and_goal(episode, cursor)
    # Drawn once, outside the retries, which would otherwise favour the easy choices.
    count = episode.obstacle_count = integer(cursor, suite.min_obstacles, suite.max_obstacles)
    blocking_index = integer(cursor, 0.0, count - 1.0)
    arrival = between(cursor, suite.earliest_arrival, suite.latest_arrival)
    styles = np.empty(count, np.int64)
    for j in range(count):
        styles[j] = _draw_style(suite, cursor)
        body = bodies[j]
        body.radius = between(cursor, 0.08, 0.15) if j == 0 else between(cursor, 0.1, 0.2)
        body.first_edge = body.end_edge = 0
        body.first_point = j * (SECONDS + 1)
        body.end_point = body.first_point + (1 if styles[j] == STATIC else SECONDS + 1)

    witness = np.empty((ROWS, 4))
    placed = 0
    while placed < count:
        if placed == 0 and not draw_witness(vehicle, episode, arrival, cursor, witness):
            continue
        j = (blocking_index + placed) % count
        radius, first = bodies[j].radius, bodies[j].first_point
        reach = ARM_REACH if j == 0 else (episode.half_size[0] - radius, episode.half_size[1] - radius)
        keep_out, until = vehicle.radius + radius + WITNESS_CLEARANCE, arrival + suite.goal_free_for
        limits = PathLimits(styles[j], suite.top_speed, reach[0], reach[1], keep_out, until)
        found = _place_obstacle(episode, limits, j == blocking_index, witness, cursor, waypoints[first:])
        placed = placed + 1 if found else 0

    if suite.with_faults:
        draw_faults(vehicle, episode.faults, witness, arrival + 1.0, open_stream(key, FAULTS))
    return witness, arrival
