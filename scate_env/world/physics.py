"""The vehicle as a rigid body in Bullet. Collisions are found in `simulation.sweep`, for both envs."""

import math
from collections.abc import Sequence

import numpy as np

from ..base.compiled import TICK, YAW, kernel, wrap
from ..onboard.vehicle_record import thruster_wrenches
from ..scenario.schema import Vehicle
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

    def load(self, vehicle: Vehicle, mass: float, inertia: float, tilt_acceleration: Sequence[float]) -> None:
        """Start an episode with the true mass and inertia, and gravity's pull along the floor."""
        if vehicle != self._vehicle:
            self._rebuild(vehicle)
        pybullet.setGravity(tilt_acceleration[0], tilt_acceleration[1], 0.0, self._id)
        # Bullet's defaults damp all motion, cap the speed and derive the inertia from the shape.
        pybullet.changeDynamics(
            self._body,
            -1,
            mass=mass,
            localInertiaDiagonal=(inertia,) * 3,
            linearDamping=0.0,
            angularDamping=0.0,
            maxJointVelocity=1e9,
            physicsClientId=self._id,
        )

    def _rebuild(self, vehicle: Vehicle) -> None:
        pybullet.resetSimulation(physicsClientId=self._id)  # the only call that frees collision shapes
        pybullet.setTimeStep(TICK, self._id)
        self._vehicle = vehicle
        footprint = pybullet.createCollisionShapeArray(
            shapeTypes=[pybullet.GEOM_SPHERE] * len(vehicle.spheres),
            radii=[radius for _, _, radius in vehicle.spheres],
            collisionFramePositions=[(x, y, 0.0) for x, y, _ in vehicle.spheres],
            physicsClientId=self._id,
        )
        self._body = pybullet.createMultiBody(vehicle.mass, footprint, physicsClientId=self._id)
        self._thrusters = [
            ((fx, fy, 0.0), (*thruster.position, 0.0))
            for thruster, (fx, fy, _) in zip(
                vehicle.thrusters, thruster_wrenches(vehicle).tolist(), strict=True
            )
        ]

    def _set_state(self, x: float, vx: float, y: float, vy: float, yaw: float, rate: float) -> None:
        orientation = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pybullet.resetBasePositionAndOrientation(self._body, (x, y, 0.0), orientation, self._id)
        pybullet.resetBaseVelocity(self._body, (vx, vy, 0.0), (0.0, 0.0, rate), self._id)

    def integrate(self, state: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The states (ticks + 1, 6) from `state` on, under `shares` (ticks, thrusters) of full thrust."""
        body, client, frame = self._body, self._id, pybullet.LINK_FRAME
        self._set_state(*state.tolist())
        push, step = pybullet.applyExternalForce, pybullet.stepSimulation
        read_pose, read_rates = pybullet.getBasePositionAndOrientation, pybullet.getBaseVelocity
        readings: list[float] = []
        for tick_shares in shares.tolist():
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
