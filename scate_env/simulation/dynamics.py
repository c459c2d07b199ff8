"""The vehicle's equations of motion, for the batched env and for predictions.

They are integrated as Bullet does it: by semi-implicit Euler, with each tick's forces taken at its start.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, leaf_kernel, rotate
from ..onboard.thrusters import body_wrench
from ..scenario.schema import Floor, Vehicle

GRAVITY = 9.81

State = tuple[float, float, float, float, float, float]  # x, vx, y, vy, yaw, yaw rate


class RigidBody(NamedTuple):
    mass: float
    inertia: float
    linear_drag: float  # N per m/s
    angular_drag: float  # N·m per rad/s
    gravity_x: float  # m/s² along the floor
    gravity_y: float
    centre_x: float  # the centre of mass in the body frame
    centre_y: float


def rigid_body(vehicle: Vehicle, floor: Floor) -> RigidBody:
    drag, (slope_x, slope_y) = vehicle.drag, floor.slope
    pull = GRAVITY * slope_x, GRAVITY * slope_y
    return RigidBody(vehicle.mass, vehicle.inertia, drag.linear, drag.angular, *pull, *vehicle.centre_of_mass)


@leaf_kernel
def true_body(vehicle: Record, episode: Record) -> RigidBody:
    """The body as it is in this episode, with its mass error and its floor's whole slope."""
    pull, centre = episode.tilt_acceleration, vehicle.centre_of_mass
    return RigidBody(
        episode.mass,
        episode.inertia,
        vehicle.linear_drag,
        vehicle.angular_drag,
        pull[0],
        pull[1],
        centre[0],
        centre[1],
    )


@leaf_kernel
def _shifted(state: State, dx: float, dy: float) -> State:
    """The state of the point that lies (dx, dy) further in the body frame."""
    if dx == 0.0 and dy == 0.0:
        return state
    x, vx, y, vy, yaw, rate = state
    dx, dy = rotate(math.cos(yaw), math.sin(yaw), dx, dy)
    return x + dx, vx - rate * dy, y + dy, vy + rate * dx, yaw, rate


@leaf_kernel
def centre_state(body: RigidBody, state: np.ndarray) -> State:
    """The state of the centre of mass, from that of the body frame's origin."""
    origin = state[X], state[VX], state[Y], state[VY], state[YAW], state[YAW_RATE]
    return _shifted(origin, body.centre_x, body.centre_y)


@leaf_kernel
def origin_state(body: RigidBody, centre: State) -> State:
    return _shifted(centre, -body.centre_x, -body.centre_y)


@leaf_kernel
def drag_wrench(body: RigidBody, vx: float, vy: float, yaw_rate: float) -> tuple[float, float, float]:
    """The drag's world-frame force, and its torque."""
    return -body.linear_drag * vx, -body.linear_drag * vy, -body.angular_drag * yaw_rate


@leaf_kernel
def advance(body: RigidBody, state: State, fx: float, fy: float, torque: float) -> State:
    """The state of the centre of mass one tick later, under a body-frame wrench."""
    x, vx, y, vy, yaw, rate = state
    if fx != 0.0 or fy != 0.0:
        fx, fy = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
    if body.linear_drag > 0.0 or body.angular_drag > 0.0:
        drag_x, drag_y, drag_torque = drag_wrench(body, vx, vy, rate)
        fx, fy, torque = fx + drag_x, fy + drag_y, torque + drag_torque
    per_mass, per_inertia = 1.0 / body.mass, 1.0 / body.inertia
    vx += TICK * (fx * per_mass + body.gravity_x)
    vy += TICK * (fy * per_mass + body.gravity_y)
    rate += TICK * torque * per_inertia
    return x + TICK * vx, vx, y + TICK * vy, vy, yaw + TICK * rate, rate


@kernel
def integrate(vehicle: Record, episode: Record, shares: np.ndarray, states: np.ndarray) -> None:
    """Fill `states` (ticks + 1, 6) from the episode's state on, under the `shares` that `actuate` gave."""
    body = true_body(vehicle, episode)
    centre = centre_state(body, episode.state)
    for i in range(len(states)):
        if i > 0:
            fx, fy, torque = body_wrench(vehicle, shares[i - 1])
            if vehicle.wheel_torque > 0.0:
                torque += shares[i - 1, vehicle.thruster_count] * vehicle.wheel_torque
            centre = advance(body, centre, fx, fy, torque)
        state = origin_state(body, centre)
        states[i, X], states[i, VX], states[i, Y], states[i, VY], states[i, YAW], states[i, YAW_RATE] = state
