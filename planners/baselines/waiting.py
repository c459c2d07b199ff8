"""Where to aim while an obstacle stands on the goal."""

import math

import numpy as np

from scate_env import Mission
from scate_env.compiled import X, Y
from scate_env.scenario.field import signed_distances

_DIRECTIONS = np.column_stack([np.cos(np.arange(24) * math.tau / 24), np.sin(np.arange(24) * math.tau / 24)])
_RINGS = 24


class WaitingRoom:
    def __init__(self, mission: Mission, clearance: float) -> None:
        self._goal, self._room = mission.goal, mission.vehicle.radius + clearance
        self._docked, self._radii = mission.vehicle.spheres_at(*mission.goal[::2])
        self._half_size = mission.arena.half_size

    def place(
        self, position: np.ndarray, bodies: np.ndarray, edges: np.ndarray, centres: np.ndarray
    ) -> np.ndarray | None:
        """None if the goal is free. Otherwise a state at rest that is clear, near it, and on this side."""
        field = self._half_size, bodies, edges, centres
        if (signed_distances(*field, self._docked) > self._radii).all():
            return None
        distances = np.linspace(0, 2 * (self._room + bodies["radius"].max(initial=0.0)), _RINGS)
        points = (self._goal[[X, Y]] + distances[:, None, None] * _DIRECTIONS).reshape(-1, 2)
        cramped = np.maximum(self._room - signed_distances(*field, points), 0.0)
        detours = np.repeat(distances, len(_DIRECTIONS)) + 0.7 * np.linalg.norm(points - position, axis=1)
        place = self._goal.copy()
        place[[X, Y]] = points[np.argmin(detours + 100 * cramped)]
        return place
