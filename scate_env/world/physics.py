"""The vehicle as a rigid body in Bullet, and Bullet's verdict on contacts."""

import math
from collections.abc import Sequence

import numpy as np

from ..compiled import TICK, YAW, kernel, wrap
from ..onboard.craft import thruster_wrenches
from ..scenario.schema import Arena, Obstacle, Vehicle
from .bullet import Client, pybullet

WALL_THICKNESS = 100.0  # m, so that no step ends beyond a wall
MOST_STALE_SHAPES = 32  # freeing them costs as much as twenty steps, so it is not done at every reset


@kernel
def _states_from(readings: np.ndarray, first: np.ndarray) -> np.ndarray:
    """States with a continuous yaw, from rows of x, vx, y, vy, quaternion z and w, yaw rate."""
    states = np.empty((len(readings) // 7 + 1, 6))
    for i in range(6):
        states[0, i] = first[i]
    for row in range(1, len(states)):
        x, vx, y, vy, qz, qw, rate = readings[7 * row - 7 : 7 * row]
        yaw = states[row - 1, YAW] + wrap(2 * math.atan2(qz, qw) - states[row - 1, YAW])
        for i, value in enumerate((x, vx, y, vy, yaw, rate)):
            states[row, i] = value
    return states


class Physics:
    """One Bullet world. It keeps no state between steps: each starts from the state it is given."""

    def __init__(self) -> None:
        self._client = Client()
        self._id = self._client.id
        self._vehicle: Vehicle | None = None
        self._shapes: dict[int, int] = {}
        self._stale_shapes = 0

    def load(self, vehicle: Vehicle, mass: float, inertia: float, slide: Sequence[float]) -> None:
        """Start an episode with the true mass and inertia, and gravity's pull along the floor."""
        self._stale_shapes += len(self._shapes)
        self._shapes = {}
        if self._stale_shapes > MOST_STALE_SHAPES or vehicle != self._vehicle:
            self._rebuild(vehicle)
        pybullet.setGravity(slide[0], slide[1], 0.0, self._id)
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
        self._vehicle, self._stale_shapes = vehicle, 0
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

    def _place(self, x: float, y: float, yaw: float) -> None:
        orientation = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pybullet.resetBasePositionAndOrientation(self._body, (x, y, 0.0), orientation, self._id)

    def integrate(self, state: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The states (ticks + 1, 6) from `state` on, under `shares` (ticks, thrusters) of full thrust."""
        body, client, frame = self._body, self._id, pybullet.LINK_FRAME
        x, vx, y, vy, yaw, rate = state.tolist()
        self._place(x, y, yaw)
        pybullet.resetBaseVelocity(body, (vx, vy, 0.0), (0.0, 0.0, rate), client)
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
        return _states_from(np.array(readings), state)

    def wall_distance(self, pose: Sequence[float], arena: Arena) -> float:
        """Bullet's signed distance from the vehicle at `pose` to the nearest wall."""
        if -1 not in self._shapes:
            self._shapes[-1] = pybullet.createCollisionShape(
                pybullet.GEOM_BOX, halfExtents=(WALL_THICKNESS,) * 3, physicsClientId=self._id
            )
        x, y = arena.width / 2 + WALL_THICKNESS, arena.depth / 2 + WALL_THICKNESS
        centres = (x, pose[1]), (-x, pose[1]), (pose[0], y), (pose[0], -y)
        return min(self._distance(pose, self._shapes[-1], centre) for centre in centres)

    def obstacle_distance(
        self, pose: Sequence[float], index: int, obstacle: Obstacle, centre: Sequence[float]
    ) -> float:
        """Bullet's signed distance from the vehicle at `pose` to an obstacle at `centre`."""
        if index not in self._shapes:
            self._shapes[index] = self._obstacle_shape(obstacle)
        return self._distance(pose, self._shapes[index], centre)

    def _obstacle_shape(self, obstacle: Obstacle) -> int:
        if not obstacle.outline:
            return pybullet.createCollisionShape(
                pybullet.GEOM_SPHERE, radius=obstacle.radius, physicsClientId=self._id
            )
        # A fence of triangles along the outline: given indices, Bullet keeps a mesh concave.
        corners = [
            (*point, z)
            for ring in obstacle.outline
            for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
            if a != b
            for point, z in ((a, -1), (b, -1), (b, 1), (a, -1), (b, 1), (a, 1))
        ]
        return pybullet.createCollisionShape(
            pybullet.GEOM_MESH, vertices=corners, indices=list(range(len(corners))), physicsClientId=self._id
        )

    def _distance(self, pose: Sequence[float], shape: int, centre: Sequence[float]) -> float:
        self._place(*pose)
        contacts = pybullet.getClosestPoints(
            bodyA=self._body,
            bodyB=-1,
            distance=0.1,
            collisionShapeB=shape,
            collisionShapePositionB=(centre[0], centre[1], 0.0),
            physicsClientId=self._id,
        )
        return min((contact[8] for contact in contacts), default=math.inf)

    def close(self) -> None:
        self._client.close()
