"""STEAP's factors over states (x, vx, y, vy, yaw, yaw rate). Only the obstacle factor runs in Python."""

import math
from functools import lru_cache
from typing import NamedTuple

import gtsam
import numpy as np

from scate_env.control.kernels import kernel, rotate, shape_distance

from ..common.problem import YAW, X, Y

WALL_NORMALS = ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0))  # pointing inwards


class Surroundings(NamedTuple):
    """The obstacles, standing where they were last seen, and the walls."""

    spheres: np.ndarray  # the vehicle's footprint
    half_size: np.ndarray
    bodies: np.ndarray
    edges: np.ndarray
    centres: np.ndarray  # (n, 2)
    epsilons: np.ndarray  # (n + 4,) the safety distance of each obstacle, then of each wall


@lru_cache(maxsize=1024)
def gp_prior_factor(key: int, next_key: int, dt: float, qc: float) -> gtsam.NonlinearFactor:
    """The constant-velocity prior: white noise of density `qc` on each acceleration."""
    transition = np.kron(np.eye(3), [[1.0, dt], [0.0, 1.0]])
    root = np.array([[math.sqrt(12 / dt**3), -math.sqrt(3 / dt)], [0.0, math.sqrt(1 / dt)]])  # of Q⁻¹
    whiten = np.kron(np.eye(3), root / math.sqrt(qc))
    linear = gtsam.JacobianFactor(
        key, -whiten @ transition, next_key, whiten, np.zeros(6), gtsam.noiseModel.Unit.Create(6)
    )
    origin = gtsam.Values()
    origin.insert(key, np.zeros(6))
    origin.insert(next_key, np.zeros(6))
    return gtsam.LinearContainerFactor(linear, origin)


def state_factor(key: int, state: np.ndarray, sigmas: np.ndarray) -> gtsam.NonlinearFactor:
    """The measurement factor, and the goal factor."""
    return gtsam.PriorFactorVector(key, state, gtsam.noiseModel.Diagonal.Sigmas(sigmas))


@kernel
def intrusions(around: Surroundings, state: np.ndarray) -> np.ndarray:
    """For each obstacle and wall, ε less the footprint's clearance, then its derivative by the state."""
    rows = np.zeros((len(around.epsilons), 7))
    for s in range(len(around.spheres)):
        dx, dy = rotate(
            math.cos(state[YAW]), math.sin(state[YAW]), around.spheres[s, 0], around.spheres[s, 1]
        )
        x, y = state[X] + dx, state[Y] + dy
        for j in range(len(rows)):
            if j < len(around.bodies):
                centre = around.centres[j]
                distance, nx, ny = shape_distance(
                    around.bodies[j], around.edges, x - centre[0], y - centre[1]
                )
            else:
                nx, ny = WALL_NORMALS[j - len(around.bodies)]
                distance = around.half_size[0 if nx != 0.0 else 1] + nx * x + ny * y
            depth = around.epsilons[j] + around.spheres[s, 2] - distance
            if s == 0 or depth > rows[j, 0]:
                rows[j, 0] = depth
                rows[j, 1 + X], rows[j, 1 + Y], rows[j, 1 + YAW] = -nx, -ny, nx * dy - ny * dx
    return rows


@kernel
def all_intrusions(around: Surroundings, states: np.ndarray) -> np.ndarray:
    """The same without derivatives, for many states: (T, n + 4)."""
    depths = np.empty((len(states), len(around.epsilons)))
    for k in range(len(states)):
        rows = intrusions(around, states[k])
        for j in range(len(rows)):
            depths[k, j] = rows[j, 0]
    return depths


@kernel
def hinges(
    spheres: np.ndarray,
    half_size: np.ndarray,
    bodies: np.ndarray,
    edges: np.ndarray,
    centres: np.ndarray,
    epsilons: np.ndarray,
    state: np.ndarray,
) -> np.ndarray:
    """The intrusions that are positive. It takes the Surroundings' fields, which is the faster call."""
    rows = intrusions(Surroundings(spheres, half_size, bodies, edges, centres, epsilons), state)
    for j in range(len(rows)):
        if rows[j, 0] <= 0.0:
            for i in range(7):
                rows[j, i] = 0.0
    return rows


def obstacle_factor(key: int, around: Surroundings, noise: gtsam.noiseModel.Base) -> gtsam.NonlinearFactor:
    """The hinge loss max(ε − clearance, 0), with a row for each obstacle and wall."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: list[np.ndarray] | None) -> np.ndarray:
        rows = hinges(*around, values.atVector(key))
        if jacobians is not None:
            jacobians[0] = np.asfortranarray(rows[:, 1:])
        return rows[:, 0].copy()

    return gtsam.CustomFactor(noise, [key], error)
