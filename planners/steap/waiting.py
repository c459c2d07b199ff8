"""Where to aim while an obstacle stands on the goal."""

import math

import numpy as np

from scate_env import Mission

from ..common.problem import X, Y

_DIRECTIONS = np.column_stack([np.cos(np.arange(24) * math.tau / 24), np.sin(np.arange(24) * math.tau / 24)])
_RINGS = 24


def waiting_place(
    mission: Mission, clearance: float, position: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """The goal if it is free. Otherwise a state at rest that is clear, near it, and on the vehicle's side."""
    place, room = mission.goal.copy(), mission.vehicle.radius + clearance
    spheres, radii = mission.vehicle.spheres_at(*place[::2])
    if (mission.signed_distance(spheres, centres) > radii).all():
        return place
    known = [
        shape.radius for shape, (x, _) in zip(mission.obstacles, centres, strict=True) if not math.isnan(x)
    ]
    distances = np.linspace(0, 2 * (room + max(known, default=0.0)), _RINGS)
    points = (place[[X, Y]] + distances[:, None, None] * _DIRECTIONS).reshape(-1, 2)
    cramped = np.maximum(room - mission.signed_distance(points, centres), 0.0)
    detours = np.repeat(distances, len(_DIRECTIONS)) + 0.7 * np.linalg.norm(points - position, axis=1)
    place[[X, Y]] = points[np.argmin(detours + 100 * cramped)]
    return place
