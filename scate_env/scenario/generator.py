"""Draws an episode of a suite straight into the kernels' arrays, so that a batched env resets quickly."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import YAW, Record, X, Y, kernel
from .draws import between, chance, open_stream, sign, whole
from .mishaps import draw_faults
from .seeds import FAULTS, LAYOUT
from .traffic import SECONDS, STATIC, STOP_AND_GO, STRAIGHT, TURNING, Rules, draw_path
from .witness import ROOM, ROWS, draw_witness

DURATION = 60.0
MOST_OBSTACLES = 8
MOST_WAYPOINTS = MOST_OBSTACLES * (SECONDS + 1)
ARM_REACH = (1.8, 1.1)  # half the size of the region in which the UR10e carries obstacle 0
BLOCKER_OFFSET = 0.3  # m from the straight path, at most
PATH_TRIES = 30


class Recipe(NamedTuple):
    layout_stream: int  # suites that share it share their layouts
    fewest_obstacles: float
    most_obstacles: float
    top_speed: float
    varied_paths: bool  # straight, curved and stop-and-go, in place of static and turning
    earliest_arrival: float  # of the witness
    latest_arrival: float
    goal_free_for: float  # s after the witness arrives
    with_faults: bool


@kernel
def _draw_ends(flight: Record, cursor: np.ndarray) -> None:
    for axis in (X, Y):
        side = sign(cursor)
        flight.start[axis] = side * between(cursor, 1.2, 1.35)
        flight.goal[axis] = -side * between(cursor, 1.2, 1.35)
    flight.start[YAW] = between(cursor, -math.pi, math.pi)
    flight.goal[YAW] = between(cursor, -math.pi, math.pi)


@kernel
def _draw_anchor(
    flight: Record, rules: Rules, blocking: bool, cursor: np.ndarray
) -> tuple[int, float, float]:
    """A second, and the point that the obstacle passes then."""
    if not blocking:
        x, y = rules.half_width * between(cursor, -1.0, 1.0), rules.half_depth * between(cursor, -1.0, 1.0)
        return whole(cursor, 0.0, DURATION), x, y
    second = whole(cursor, 18.0, 42.0)
    progress = (second / DURATION) ** 2 * (3 - 2 * second / DURATION)  # of the minimum-effort path
    offset, angle = between(cursor, 0.0, BLOCKER_OFFSET), between(cursor, 0.0, math.tau)
    x = flight.start[X] + progress * (flight.goal[X] - flight.start[X]) + offset * math.cos(angle)
    y = flight.start[Y] + progress * (flight.goal[Y] - flight.start[Y]) + offset * math.sin(angle)
    return second, x, y


@kernel
def _draw_style(recipe: Recipe, cursor: np.ndarray) -> int:
    if recipe.varied_paths:
        return whole(cursor, 1.0 * STRAIGHT, 1.0 * STOP_AND_GO)
    return STATIC if chance(cursor, 0.25) else TURNING


@kernel
def _place_obstacle(
    flight: Record, rules: Rules, blocking: bool, witness: np.ndarray, cursor: np.ndarray, path: np.ndarray
) -> bool:
    for _ in range(PATH_TRIES):
        second, x, y = _draw_anchor(flight, rules, blocking, cursor)
        if draw_path(rules, witness, second, x, y, cursor, path):
            return True
    return False


@kernel
def draw_episode(
    recipe: Recipe,
    crafts: np.ndarray,
    key: int,
    flights: np.ndarray,
    bodies: np.ndarray,
    waypoints: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Write start, goal, obstacles and faults into a flight of the suite's template.

    `bodies` has room for MOST_OBSTACLES and `waypoints` for MOST_WAYPOINTS. The witness and its arrival
    time are returned for tests.
    """
    craft, flight = crafts[0], flights[0]
    cursor = open_stream(key, LAYOUT + recipe.layout_stream)
    _draw_ends(flight, cursor)
    # Drawn once, outside the retries, which would otherwise favour the easy choices.
    count = flight.obstacle_count = whole(cursor, recipe.fewest_obstacles, recipe.most_obstacles)
    blocker = whole(cursor, 0.0, count - 1.0)
    arrival = between(cursor, recipe.earliest_arrival, recipe.latest_arrival)
    styles = np.empty(count, np.int64)
    for j in range(count):
        styles[j] = _draw_style(recipe, cursor)
        body = bodies[j]
        body.radius = between(cursor, 0.08, 0.15) if j == 0 else between(cursor, 0.1, 0.2)
        body.first_edge = body.end_edge = 0
        body.first_point = j * (SECONDS + 1)
        body.end_point = body.first_point + (1 if styles[j] == STATIC else SECONDS + 1)

    witness = np.empty((ROWS, 4))
    placed = 0
    while placed < count:
        if placed == 0 and not draw_witness(craft, flight, arrival, cursor, witness):
            continue
        j = (blocker + placed) % count
        radius, first = bodies[j].radius, bodies[j].first_point
        reach = ARM_REACH if j == 0 else (flight.half_size[0] - radius, flight.half_size[1] - radius)
        keep_out, until = craft.radius + radius + ROOM, arrival + recipe.goal_free_for
        rules = Rules(styles[j], recipe.top_speed, reach[0], reach[1], keep_out, until)
        found = _place_obstacle(flight, rules, j == blocker, witness, cursor, waypoints[first:])
        placed = placed + 1 if found else 0

    if recipe.with_faults:
        draw_faults(craft, flight.faults, witness, arrival + 1.0, open_stream(key, FAULTS))
    return witness, arrival
