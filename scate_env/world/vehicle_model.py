"""The visual model of the vehicle, with the plumes of its thrusters."""

from functools import lru_cache, reduce
from operator import add

import numpy as np
import trimesh
from trimesh import Trimesh

from ..scenario.schema import Thruster, Vehicle
from .room import footprint
from .scene import Scene
from .solids import cylinder, prism, users_mesh

ASTROS_HEIGHT = 1.25
ASTROS_THRUSTER_HEIGHT = 0.85
ASTROS_FOOTPRINT = ((0.0, 0.0, 0.5),)

PLUME_SHARES = (0.02, 0.15, 0.5)  # of full thrust, from which each size of plume is shown
PLUME_LENGTHS = (0.3, 0.55, 0.85)  # in vehicle radii
NOZZLE_LENGTH = 0.16  # in vehicle radii
HIDDEN_Z = -1e4

PLUME = (0.62, 0.95, 1.0)
DECK = (0.86, 0.88, 0.91)
DARK = (0.17, 0.18, 0.21)
TANK = (1.0, 0.76, 0.14)
NOZZLE = (0.95, 0.26, 0.22)


def is_astros(vehicle: Vehicle) -> bool:
    return vehicle.name == "astros" and vehicle.spheres == ASTROS_FOOTPRINT and vehicle.mesh is None


@lru_cache(maxsize=8)
def thruster_height(vehicle: Vehicle) -> float:
    """The height at which thrusters and the UR10e's obstacle are drawn. The physics itself is planar."""
    if is_astros(vehicle):
        return ASTROS_THRUSTER_HEIGHT
    if (mesh := users_mesh(vehicle.model)) is not None:
        return float(np.clip(0.7 * mesh.bounds[1, 2], 0.01, ASTROS_THRUSTER_HEIGHT))
    return min(1.4 * max(radius for _, _, radius in vehicle.spheres), ASTROS_THRUSTER_HEIGHT)


class VehicleModel:
    def __init__(self, scene: Scene, vehicle: Vehicle) -> None:
        self._scene = scene
        level = thruster_height(vehicle)
        if is_astros(vehicle):
            self._bodies, extent = [scene.load("astros")], np.array([(0, 0, 0), (0, 0, ASTROS_HEIGHT)])
        elif (mesh := users_mesh(vehicle.model)) is not None:
            self._bodies, extent = scene.add(mesh, DECK), mesh.vertices
        else:
            self._bodies, extent = _build_generic(scene, vehicle), np.array([(0, 0, 0), (0, 0, 1.4 * level)])
        self._plumes = [
            [scene.add(_plume(thruster, vehicle.radius, level, length), PLUME) for length in PLUME_LENGTHS]
            for thruster in vehicle.thrusters
        ]
        for sizes in self._plumes:
            for plume in sizes:
                scene.place(plume, 0, 0, HIDDEN_Z)
        self._shown_plumes: list[int] = []
        self._exhausts = np.array([_exhaust_end(thruster, vehicle.radius) for thruster in vehicle.thrusters])
        self._radius = max(vehicle.radius, np.hypot(*extent[:, :2].T).max())
        self._plume_margin = 0.2 * vehicle.radius
        self._height = max(extent[:, 2].max(), level + self._plume_margin)

    def pose(self, state: np.ndarray, firing: np.ndarray) -> np.ndarray:
        """Move to `state` and return the (2, 3) bounds of its visible parts."""
        x, y, yaw = state[::2]
        sizes = np.searchsorted(PLUME_SHARES, firing, side="right") - 1
        shown = [body for k in np.flatnonzero(sizes >= 0) for body in self._plumes[k][sizes[k]]]
        self._scene.place([body for body in self._shown_plumes if body not in shown], 0, 0, HIDDEN_Z)
        self._scene.place(self._bodies + shown, x, y, yaw=yaw)
        self._shown_plumes = shown

        turn = np.array([(np.cos(yaw), np.sin(yaw)), (-np.sin(yaw), np.cos(yaw))])
        ends = self._exhausts[sizes >= 0] @ turn
        low = (ends - self._plume_margin).min(axis=0, initial=-self._radius)
        high = (ends + self._plume_margin).max(axis=0, initial=self._radius)
        return np.array([(*low, 0), (*high, self._height)]) + np.array([x, y, 0])


def _exhaust(thruster: Thruster) -> np.ndarray:
    return -np.array(thruster.direction) / np.hypot(*thruster.direction)


def _exhaust_end(thruster: Thruster, size: float) -> np.ndarray:
    return thruster.position + _exhaust(thruster) * size * (NOZZLE_LENGTH + PLUME_LENGTHS[-1])


def _along_exhaust(thruster: Thruster, profile: np.ndarray, level: float) -> Trimesh:
    """The solid of revolution of `profile` (radius, distance from the thruster)."""
    solid = trimesh.creation.revolve(profile, sections=8)
    solid.apply_transform(trimesh.geometry.align_vectors((0, 0, 1), (*_exhaust(thruster), 0)))
    return solid.apply_translation((*thruster.position, level))


def _plume(thruster: Thruster, size: float, level: float, length: float) -> Trimesh:
    profile = np.array([(0, 0), (0.045 + 0.05 * length, 0.25 * length), (0, length)])
    return _along_exhaust(thruster, size * (profile + np.array([0, NOZZLE_LENGTH])), level)


def _build_generic(scene: Scene, vehicle: Vehicle) -> list[int]:
    """Two decks in the shape of the footprint, with a tank for each sphere and a nozzle for each thruster."""
    level = thruster_height(vehicle)
    deck = prism(footprint(vehicle), 0.08 * level)
    decks = [deck.copy().apply_translation((0, 0, share * level)) for share in (0.12, 0.84)]
    tanks = [cylinder(0.55 * r, 0.2 * level, 0.84 * level, x, y, 16) for x, y, r in vehicle.spheres]
    dark = [cylinder(0.8 * r, 0, 0.12 * level, x, y, 16) for x, y, r in vehicle.spheres]
    x, y, radius = max(vehicle.spheres, key=lambda sphere: sphere[0] + sphere[2])
    dark.append(cylinder(0.4 * radius, 0.92 * level, 1.3 * level, x, y, 3))  # points forward
    nozzle = vehicle.radius * np.array([(0, -0.04), (0.03, -0.04), (0.06, NOZZLE_LENGTH), (0, NOZZLE_LENGTH)])
    nozzles = [_along_exhaust(thruster, nozzle, level) for thruster in vehicle.thrusters]
    parts = ((decks, DECK), (tanks, TANK), (dark, DARK), (nozzles, NOZZLE))
    return [body for solids, colour in parts for body in scene.add(reduce(add, solids), colour)]
