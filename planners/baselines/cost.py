"""The cost of a course: gas, nearness to obstacles and walls, the miss at the goal, and lateness."""

import math

import numpy as np

from scate_env.compiled import VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, rotate, wrap
from scate_env.scenario.field import shape_distance
from scate_env.simulation.judging import (
    POSITION_TOLERANCE,
    SPEED_TOLERANCE,
    YAW_RATE_TOLERANCE,
    YAW_TOLERANCE,
)

from .course import roll_out, thrust_loads
from .outlook import Outlook

MARGIN = 0.02  # m of clearance that counts as contact
# A miss is measured in quarters of the success test's tolerances, so that one which fails it is never cheap.
MISS_UNITS = 0.25 * np.array([*(POSITION_TOLERANCE, SPEED_TOLERANCE) * 2, YAW_TOLERANCE, YAW_RATE_TOLERANCE])
MISS_PRICE = 1.5  # of one such unit, far from the goal
MOST_PROBES = 16


@kernel
def sphere_paths(states: np.ndarray, x: float, y: float) -> np.ndarray:
    """Where the body-frame point (x, y) is in each state, (T, 2, S)."""
    points = np.empty((len(states), 2, states.shape[2]))
    for k in range(len(states)):
        for s in range(states.shape[2]):
            points[k, 0, s], points[k, 1, s] = states[k, X, s], states[k, Y, s]
        if x != 0.0 or y != 0.0:
            for s in range(states.shape[2]):
                dx, dy = rotate(math.cos(states[k, YAW, s]), math.sin(states[k, YAW, s]), x, y)
                points[k, 0, s] += dx
                points[k, 1, s] += dy
    return points


@kernel
def nearest_share(x: float, y: float, dx: float, dy: float) -> float:
    """How far along the chord from (x, y) to (x + dx, y + dy) it passes nearest the origin."""
    return min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)


@kernel
def nearest_share_of_outline(
    body: Record, edges: np.ndarray, x: float, y: float, dx: float, dy: float, radius: float
) -> float:
    """The same for an outline, probed often enough that a sphere of `radius` cannot step over it."""
    probes = int(min(2 * norm(dx, dy) / radius + 1, MOST_PROBES))
    least, nearest = math.inf, 1.0
    for i in range(probes, 0, -1):
        distance = shape_distance(body, edges, x + dx * i / probes, y + dy * i / probes)[0]
        if distance < least:
            least, nearest = distance, i / probes
    return nearest


@kernel
def _obstacle_gaps(
    body: Record,
    edges: np.ndarray,
    centres: np.ndarray,
    ends: np.ndarray,
    radius: float,
    far: float,
    gaps: np.ndarray,
) -> None:
    """Write a sphere's least clearance over one interval, given its `ends` (2, 2, S) and the obstacle's.

    Beyond `far`, the circle that holds an outline stands in for it.
    """
    x0, y0, x1, y1 = centres[0, 0], centres[0, 1], centres[1, 0], centres[1, 1]
    from_x, from_y, to_x, to_y, reach = ends[0, 0], ends[0, 1], ends[1, 0], ends[1, 1], body.radius + radius
    for s in range(len(gaps)):
        x, y = from_x[s] - x0, from_y[s] - y0
        dx, dy = to_x[s] - x1 - x, to_y[s] - y1 - y
        share = nearest_share(x, y, dx, dy)
        gaps[s] = norm(x + share * dx, y + share * dy) - reach
    if body.end_edge > body.first_edge:
        for s in range(len(gaps)):
            if gaps[s] >= far:
                continue
            x, y = from_x[s] - x0, from_y[s] - y0
            dx, dy = to_x[s] - x1 - x, to_y[s] - y1 - y
            share = nearest_share_of_outline(body, edges, x, y, dx, dy, radius)
            gaps[s] = shape_distance(body, edges, x + share * dx, y + share * dy)[0] - radius


@kernel
def _hazards(view: Outlook, states: np.ndarray) -> np.ndarray:
    """Crowding of every sphere by everything, and the worst contact in each interval."""
    size, walls = states.shape[2], len(view.bodies)
    hazards, gaps, contacts = np.zeros(size), np.empty(size), np.zeros((len(states) - 1, size))
    for sphere in view.spheres:
        points, radius = sphere_paths(states, sphere[0], sphere[1]), sphere[2]
        half_width, half_depth = view.half_size[0] - radius, view.half_size[1] - radius
        for k, worst in enumerate(contacts):
            ends = points[k : k + 2]
            for j in range(walls + 1):
                buffer, crowding, contact = view.buffers[k, j], view.crowding[k, j], view.contact[k, j]
                if j < walls:
                    _obstacle_gaps(
                        view.bodies[j], view.edges, view.centres[k : k + 2, j], ends, radius, buffer, gaps
                    )
                else:
                    for s in range(size):
                        gaps[s] = min(half_width - abs(ends[1, 0, s]), half_depth - abs(ends[1, 1, s]))
                crowding /= buffer**2
                for s in range(size):
                    hazards[s] += crowding * max(buffer - gaps[s], 0.0) ** 2
                    worst[s] = max(worst[s], contact * (MARGIN - gaps[s]))
    for worst in contacts:
        for s in range(size):
            hazards[s] += worst[s]
    return hazards


@kernel
def _miss(state: np.ndarray, goal: np.ndarray) -> float:
    moving = 0.0
    for i in (X, VX, Y, VY):
        moving += ((state[i] - goal[i]) / MISS_UNITS[i]) ** 2
    yaw, yaw_rate = wrap(state[YAW] - goal[YAW]) / MISS_UNITS[YAW], state[YAW_RATE] / MISS_UNITS[YAW_RATE]
    return MISS_PRICE * (math.sqrt(1 + moving) + math.sqrt(1 + yaw**2 + yaw_rate**2) - 2)


@kernel
def _gas(view: Outlook, courses: np.ndarray) -> np.ndarray:
    loads, gas = thrust_loads(view.reach, view.drift, courses), np.zeros(courses.shape[2])
    pushing, twisting, effort = view.gas_rates[0], view.gas_rates[1], view.effort
    for k in range(len(courses)):
        dt, force, torque = view.times[k + 1] - view.times[k], loads[k, 0], loads[k, 1]
        for s in range(len(gas)):
            gas[s] += dt * (pushing * force[s] + twisting * torque[s]) * (1 + effort * (force[s] + torque[s]))
    return gas


@kernel
def score(view: Outlook, courses: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cost of each of `courses` (K, 3, S), and its parts from obstacles and walls and from the miss."""
    states = roll_out(view.start, view.times, courses)
    hazards, costs, misses = _hazards(view, states), _gas(view, courses), np.empty(courses.shape[2])
    for s in range(len(costs)):
        misses[s] = _miss(states[-2, :, s], view.goal)
        costs[s] = view.gas_price * costs[s] + hazards[s] + misses[s] + view.lateness
    return costs, hazards, misses
