"""Where the obstacles are, and the exact signed distance to them and to the walls."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..base.compiled import Record, kernel, norm, rotate
from ..scenario.schema import Arena, Obstacle, Ring, Scenario, Vehicle

BODY = np.dtype(
    [("radius", "f8"), ("first_edge", "i8"), ("end_edge", "i8"), ("first_point", "i8"), ("end_point", "i8")]
)
WALL_NORMALS = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))  # pointing inwards


class Shape(Protocol):
    @property
    def radius(self) -> float: ...
    @property
    def outline(self) -> tuple[Ring, ...]: ...


class ObstacleArrays(NamedTuple):
    """Obstacles as arrays. Each body holds the range of its rows in `edges` and `waypoints`."""

    bodies: np.ndarray  # (n,) BODY
    edges: np.ndarray  # (E, 4) x0, y0, x1, y1 about the body's origin; a disc has none
    waypoints: np.ndarray  # (K, 3) t, x, y


def pack_shapes(shapes: Sequence[Shape]) -> tuple[np.ndarray, np.ndarray]:
    """The bodies and edges of a ObstacleArrays."""
    bodies = np.zeros(len(shapes), BODY)
    edges: list[tuple[float, ...]] = []
    for j, shape in enumerate(shapes):
        first, rings = len(edges), shape.outline
        if len(rings) > 1:
            from .outlines import boundary_rings  # importing shapely is slow

            rings = boundary_rings(rings)
        for ring in rings:
            edges += [(*a, *b) for a, b in zip(ring, ring[1:] + ring[:1], strict=True) if a != b]
        bodies[j] = shape.radius, first, len(edges), 0, 0
    return bodies, np.array(edges, float).reshape(-1, 4)


def pack_obstacles(obstacles: Sequence[Obstacle]) -> ObstacleArrays:
    bodies, edges = pack_shapes(obstacles)
    counts = [len(obstacle.waypoints) for obstacle in obstacles]
    bodies["end_point"] = np.cumsum(counts)
    bodies["first_point"] = bodies["end_point"] - counts
    waypoints = [point for obstacle in obstacles for point in obstacle.waypoints]
    return ObstacleArrays(bodies, edges, np.array(waypoints, float).reshape(-1, 3))


def path_positions(paths: Sequence[np.ndarray], times: np.ndarray | Sequence[float]) -> np.ndarray:
    """Positions (T, n, 2) along n paths of (t, x, y) rows."""
    positions = np.empty((len(times), len(paths), 2))
    for j, path in enumerate(paths):
        for axis in range(2):
            positions[:, j, axis] = np.interp(times, path[:, 0], path[:, 1 + axis])
    return positions


def obstacle_positions(obstacles: Sequence[Obstacle], times: np.ndarray | Sequence[float]) -> np.ndarray:
    """True positions, (T, n, 2)."""
    return path_positions([np.array(obstacle.waypoints) for obstacle in obstacles], times)


@kernel
def motion_at(body: Record, waypoints: np.ndarray, time: float) -> tuple[float, float, float, float]:
    """An obstacle's x, y and speed, and the time until which it keeps that speed."""
    low, high = body.first_point, body.end_point - 1
    if time < waypoints[low, 0]:
        return waypoints[low, 1], waypoints[low, 2], 0.0, waypoints[low, 0]
    if time >= waypoints[high, 0]:
        return waypoints[high, 1], waypoints[high, 2], 0.0, math.inf
    while high - low > 1:
        middle = (low + high) // 2
        if waypoints[middle, 0] <= time:
            low = middle
        else:
            high = middle
    span = waypoints[high, 0] - waypoints[low, 0]
    vx = (waypoints[high, 1] - waypoints[low, 1]) / span
    vy = (waypoints[high, 2] - waypoints[low, 2]) / span
    elapsed = time - waypoints[low, 0]
    return (
        waypoints[low, 1] + vx * elapsed,
        waypoints[low, 2] + vy * elapsed,
        norm(vx, vy),
        waypoints[high, 0],
    )


@kernel
def _outline_distance(body: Record, edges: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    least, away_x, away_y, sign = math.inf, 0.0, 0.0, 1.0
    for e in range(body.first_edge, body.end_edge):
        px, py = x - edges[e, 0], y - edges[e, 1]
        ex, ey = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
        along = min(max((px * ex + py * ey) / (ex * ex + ey * ey), 0.0), 1.0)
        dx, dy = px - along * ex, py - along * ey
        if dx * dx + dy * dy < least:
            least, away_x, away_y = dx * dx + dy * dy, dx, dy
        if (edges[e, 1] > y) != (edges[e, 3] > y) and px < py * ex / ey:
            sign = -sign
    distance = math.sqrt(least)
    if distance == 0.0:
        return 0.0, 1.0, 0.0
    return sign * distance, sign * away_x / distance, sign * away_y / distance


@kernel
def shape_distance(body: Record, edges: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    """Signed distance from a body's surface to the point (x, y) off its origin, and its gradient."""
    if body.end_edge > body.first_edge:
        return _outline_distance(body, edges, x, y)
    distance = norm(x, y)
    if distance == 0.0:
        return -body.radius, 1.0, 0.0  # at the centre, any unit vector serves as the gradient
    return distance - body.radius, x / distance, y / distance


@kernel
def wall_distance(half_width: float, half_depth: float, x: float, y: float) -> tuple[float, float, float]:
    """Signed distance to the nearest wall, negative everywhere outside the arena, and its gradient."""
    if half_width - abs(x) <= half_depth - abs(y):
        return half_width - abs(x), -math.copysign(1.0, x), 0.0
    return half_depth - abs(y), 0.0, -math.copysign(1.0, y)


@kernel
def sphere_offset(vehicle: Record, sphere: int, yaw: float) -> tuple[float, float]:
    """World-frame offset of one footprint sphere from the vehicle's centre."""
    x, y = vehicle.spheres[sphere, 0], vehicle.spheres[sphere, 1]
    if x == 0.0 and y == 0.0:
        return 0.0, 0.0
    return rotate(math.cos(yaw), math.sin(yaw), x, y)


@kernel
def obstacle_gap(vehicle: Record, body: Record, edges: np.ndarray, x: float, y: float, yaw: float) -> float:
    """Clearance between an obstacle and the vehicle, whose centre is (x, y) off the obstacle's origin."""
    gap = math.inf
    for s in range(vehicle.sphere_count):
        dx, dy = sphere_offset(vehicle, s, yaw)
        gap = min(gap, shape_distance(body, edges, x + dx, y + dy)[0] - vehicle.spheres[s, 2])
    return gap


@kernel
def wall_gap(vehicle: Record, half_size: np.ndarray, x: float, y: float, yaw: float) -> float:
    gap = math.inf
    for s in range(vehicle.sphere_count):
        dx, dy = sphere_offset(vehicle, s, yaw)
        gap = min(gap, wall_distance(half_size[0], half_size[1], x + dx, y + dy)[0] - vehicle.spheres[s, 2])
    return gap


@kernel
def signed_distances(
    half_size: np.ndarray, bodies: np.ndarray, edges: np.ndarray, centres: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """The signed distance at each of `points`, walls included. Obstacles centred at NaN are left out."""
    distances = np.empty(len(points))
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        distances[i] = wall_distance(half_size[0], half_size[1], x, y)[0]
        for j in range(len(bodies)):
            if not math.isnan(centres[j, 0]):
                distance = shape_distance(bodies[j], edges, x - centres[j, 0], y - centres[j, 1])[0]
                distances[i] = min(distances[i], distance)
    return distances


def footprint_clearance(
    vehicle: Vehicle, arena: Arena, shapes: Sequence[Shape], centres: np.ndarray, pose: Sequence[float]
) -> float:
    """The vehicle's clearance at pose (x, y, yaw), walls included, with the obstacles at `centres`."""
    points, radii = vehicle.spheres_at(*pose)
    centres = np.array(centres, float).reshape(len(shapes), 2)
    return float(np.min(signed_distances(arena.half_size, *pack_shapes(shapes), centres, points) - radii))


def clearance_at(scenario: Scenario, pose: Sequence[float], time: float) -> float:
    """The true clearance at pose (x, y, yaw)."""
    centres = obstacle_positions(scenario.obstacles, [time])[0]
    return footprint_clearance(scenario.vehicle, scenario.arena, scenario.obstacles, centres, pose)
