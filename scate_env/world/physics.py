"""The vehicle as a rigid body in Bullet. Collisions are found in `simulation.collision`, for both envs.

Bullet's body frame is at the centre of mass.
"""

import math

import numpy as np

from ..base.compiled import TICK, YAW, kernel, wrap
from ..onboard.vehicle_record import thruster_wrenches
from ..scenario.schema import Vehicle
from ..simulation.dynamics import RigidBody, centre_state, drag_wrench, origin_state
from .bullet import Client, pybullet

MAX_YAW_RATE = math.pi / 4 / TICK  # Bullet turns a body by the wrong angle above this rate


@kernel
def _states_from(readings: np.ndarray, first: np.ndarray) -> np.ndarray:
    """States with a continuous yaw, from rows of x, vx, y, vy, quaternion z and w, yaw rate."""
    states = np.empty((len(readings) // 7 + 1, 6))
    for i in range(6):
        states[0, i] = first[i]
    for row in range(1, len(states)):
        x, vx, y, vy, qz, qw, rate = readings[7 * row - 7 : 7 * row]
        last = states[row - 1, YAW]
        yaw = last + (TICK * rate if abs(rate) > MAX_YAW_RATE else wrap(2 * math.atan2(qz, qw) - last))
        for i, value in enumerate((x, vx, y, vy, yaw, rate)):
            states[row, i] = value
    return states


class Physics:
    """One Bullet world. It keeps no state between steps: each starts from the state it is given."""

    def __init__(self) -> None:
        self._client = Client()
        self._id = self._client.id
        self._vehicle: Vehicle | None = None

    def load(self, vehicle: Vehicle, true_body: RigidBody) -> None:
        """Start an episode with the true mass, inertia and drag, and gravity's pull along the floor."""
        if vehicle != self._vehicle:
            self._rebuild(vehicle)
        self._true_body = true_body
        self._has_drag = true_body.linear_drag > 0 or true_body.angular_drag > 0
        pybullet.setGravity(true_body.gravity_x, true_body.gravity_y, 0.0, self._id)
        # Bullet's defaults damp all motion, cap the speed and derive the inertia from the shape.
        pybullet.changeDynamics(
            self._body,
            -1,
            mass=true_body.mass,
            localInertiaDiagonal=(true_body.inertia,) * 3,
            linearDamping=0.0,
            angularDamping=0.0,
            maxJointVelocity=1e9,
            physicsClientId=self._id,
        )

    def _rebuild(self, vehicle: Vehicle) -> None:
        pybullet.resetSimulation(physicsClientId=self._id)  # the only call that frees collision shapes
        pybullet.setTimeStep(TICK, self._id)
        self._vehicle = vehicle
        self._wheel_torque = vehicle.reaction_wheel.torque if vehicle.reaction_wheel else 0.0
        centre_x, centre_y = vehicle.centre_of_mass
        footprint = pybullet.createCollisionShapeArray(
            shapeTypes=[pybullet.GEOM_SPHERE] * len(vehicle.spheres),
            radii=[radius for _, _, radius in vehicle.spheres],
            collisionFramePositions=[(x - centre_x, y - centre_y, 0.0) for x, y, _ in vehicle.spheres],
            physicsClientId=self._id,
        )
        self._body = pybullet.createMultiBody(vehicle.mass, footprint, physicsClientId=self._id)
        self._thrusters = [
            ((fx, fy, 0.0), (thruster.position[0] - centre_x, thruster.position[1] - centre_y, 0.0))
            for thruster, (fx, fy, _) in zip(
                vehicle.thrusters, thruster_wrenches(vehicle).tolist(), strict=True
            )
        ]

    def _set_state(self, x: float, vx: float, y: float, vy: float, yaw: float, rate: float) -> None:
        orientation = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pybullet.resetBasePositionAndOrientation(self._body, (x, y, 0.0), orientation, self._id)
        pybullet.resetBaseVelocity(self._body, (vx, vy, 0.0), (0.0, 0.0, rate), self._id)

    def _apply_drag(self, x: float, vx: float, y: float, vy: float, rate: float) -> None:
        """Bullet's own damping is not used, because it has a quadratic term."""
        fx, fy, torque = drag_wrench(self._true_body, vx, vy, rate)
        pybullet.applyExternalForce(
            self._body, -1, (fx, fy, 0.0), (x, y, 0.0), pybullet.WORLD_FRAME, self._id
        )
        self._apply_torque(torque)

    def _apply_torque(self, torque: float) -> None:
        pybullet.applyExternalTorque(self._body, -1, (0.0, 0.0, torque), pybullet.WORLD_FRAME, self._id)

    def integrate(self, state: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The states (ticks + 1, 6) from `state` on, under the `shares` that `actuate` gave."""
        true_body = self._true_body
        if true_body.centre_x == true_body.centre_y == 0:
            return self._integrate_centre(state, shares)
        centres = self._integrate_centre(np.array(centre_state(true_body, state)), shares)
        return np.array([origin_state(true_body, tuple(centre)) for centre in centres.tolist()])

    def _integrate_centre(self, state: np.ndarray, shares: np.ndarray) -> np.ndarray:
        body, client, frame = self._body, self._id, pybullet.LINK_FRAME
        x, vx, y, vy, yaw, rate = state.tolist()
        self._set_state(x, vx, y, vy, yaw, rate)
        has_drag, wheel_torque = self._has_drag, self._wheel_torque
        push, step = pybullet.applyExternalForce, pybullet.stepSimulation
        read_pose, read_rates = pybullet.getBasePositionAndOrientation, pybullet.getBaseVelocity
        readings: list[float] = []
        for tick_shares in shares.tolist():
            if has_drag:
                self._apply_drag(x, vx, y, vy, rate)
            if wheel_torque:
                self._apply_torque(wheel_torque * tick_shares.pop())
            for j, share in enumerate(tick_shares):
                if share:  # Bullet forgets a force after each step
                    force, position = self._thrusters[j]
                    if share != 1.0:
                        force = (share * force[0], share * force[1], 0.0)
                    push(body, -1, force, position, frame, client)
            step(client)
            (x, y, _), (_, _, qz, qw) = read_pose(body, client)
            (vx, vy, _), (_, _, rate) = read_rates(body, client)
            readings += x, vx, y, vy, qz, qw, rate
            if abs(rate) > MAX_YAW_RATE:
                self._set_state(*_states_from(np.array(readings), state)[-1].tolist())
        return _states_from(np.array(readings), state)

    def close(self) -> None:
        self._client.close()
