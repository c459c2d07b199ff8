"""The visual model of an obstacle, and of the arm or robot that carries it."""

import numpy as np

from ..geometry import arm
from ..geometry.outlines import outline_polygon
from ..scenario.schema import Obstacle, Scenario
from .scene import Scene
from .solids import cylinder, prism, users_mesh
from .vehicle_model import thruster_height

ROBOT_RADIUS, ROBOT_HEIGHT = 0.2, 0.52  # of the shipped model
ROD_RADIUS = 0.012
LINK_MARGIN = 0.3  # from the line between carriage and tool to the arm's farthest surface

RED = (0.95, 0.26, 0.22)
WHITE = (0.86, 0.88, 0.91)


def is_static(obstacle: Obstacle) -> bool:
    return len({point[1:] for point in obstacle.waypoints}) == 1


class ObstacleModel:
    def __init__(self, scene: Scene, obstacle: Obstacle, scenario: Scenario) -> None:
        self.scene, self._arena = scene, scenario.arena
        self._waypoints = np.array(obstacle.waypoints)
        self._radius = obstacle.radius
        self._lift = 0.0
        level = thruster_height(scenario.vehicle)
        self._bodies, self._height = self._build(obstacle, level)
        self._rod: list[int] = []
        self._arm: int | None = None
        if obstacle.carrier == "ur10e":
            rod = cylinder(min(ROD_RADIUS, obstacle.radius), level, arm.FLANGE_HEIGHT, sides=8)
            self._rod, self._arm = scene.add(rod, WHITE), scene.load("ur10e")
            self._joints = scene.movable_joints(self._arm)

    def _build(self, obstacle: Obstacle, level: float) -> tuple[list[int], float]:
        """The bodies and their height."""
        scene, radius = self.scene, obstacle.radius
        if obstacle.outline:
            mesh = users_mesh(obstacle.model)
            if mesh is None:
                mesh = prism(outline_polygon(obstacle.outline), level)
            return scene.add(mesh, RED), mesh.bounds[1, 2]
        if obstacle.carrier == "robot":
            return [scene.load("robot", radius / ROBOT_RADIUS)], ROBOT_HEIGHT * radius / ROBOT_RADIUS
        if obstacle.carrier == "ur10e":
            self._lift = level
            half_height = min(radius, level, 0.4)  # a large ball is flattened to clear floor and arm
            return scene.load_stretched("wand", (radius, radius, half_height)), level + 1.2 * half_height
        stripes = ((0, 0.62, RED), (0.62, 0.8, WHITE), (0.8, 1, RED))
        parts = [scene.add(cylinder(radius, a * level, b * level), colour) for a, b, colour in stripes]
        return [body for part in parts for body in part], level

    def position(self, time: float) -> tuple[float, float]:
        t, x, y = self._waypoints.T
        return float(np.interp(time, t, x)), float(np.interp(time, t, y))

    def pose(self, time: float) -> np.ndarray:
        """Move to where it is at `time` and return the (2, 3) bounds of its visible parts."""
        x, y = self.position(time)
        self.scene.place(self._bodies, x, y, self._lift)
        r = self._radius
        corners = [(x - r, y - r, 0.0), (x + r, y + r, self._height)]
        if self._arm is not None:
            joints = arm.joint_trajectory([(time, x, y)], time, self._arena)[0]
            self.scene.place(self._rod, x, y)
            self.scene.set_joints(self._arm, self._joints, joints)
            for end_x, end_y in ((x, y), (joints[0], 0.0)):
                corners += [
                    (end_x + m, end_y + m, arm.MOUNT_HEIGHT + 0.1) for m in (-LINK_MARGIN, LINK_MARGIN)
                ]
        return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])
