"""Connects a learner to the env: features out of observations, and actions out of commands, in batches."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from gymnasium.spaces import Box

from ..base.compiled import TICK, VX, VY, X, Y
from ..control.motion_filter import TRACK
from ..envs.lidar import Shapes, checked_rays, scan
from ..onboard.vehicle_record import VEHICLE, pack_vehicle
from ..policy.mission import Mission
from ..simulation.observation import GOAL
from . import direct, features
from .inner_loop import LOOP, LOOP_STATE, SETUP, pack_setup, speed_limit, track_velocities
from .obstacles import Paths, describe_all, update_tracks
from .spaces import DirectActionSpace, DirectFeatureSpace, FeatureSpace, VelocitySpace

Array = np.ndarray

GOAL_OFFSET = 0.03  # m added to the distance to the goal, so that its logarithm is finite


class Interface:
    """What a learner sees and commands. It uses the Mission and the observations alone.

    Every array has a row for each of `size` episodes. Each is the mission's until `load` replaces it.
    """

    DECISION_TIME: ClassVar[float]  # s, by default
    MIRRORED: ClassVar[bool] = True
    observation_space: Box
    action_space: Box

    def __init__(
        self, mission: Mission, decision_time: float, rays: int = 0, size: int = 1, slots: int = 0
    ) -> None:
        if not isinstance(decision_time, int | float) or not TICK <= decision_time <= 60:
            raise ValueError(f"decision_time must be from {TICK} to 60 s, not {decision_time!r}")
        self._mission, self._decision_time, self.rays = mission, decision_time, checked_rays(rays)
        self._predictive, self._paths = mission.track == "predictive", Paths.of(mission)
        self._shapes = Shapes.of(mission) if rays else None
        self._setups, self._vehicles = np.zeros(size, SETUP), np.zeros(size, VEHICLE)
        self._loops = np.zeros(size, LOOP_STATE)
        self._tracks = np.zeros((size, max(slots, len(mission.obstacles), 1)), TRACK)
        self._memory = [self._loops, self._tracks]
        self._actions = np.zeros((size, mission.action_size))
        self.steps = np.zeros(size, np.int64)  # of the env, in a decision
        self.forces = np.zeros(size)  # the force limits
        for i in range(size):
            self.load(i, mission, mission.start, mission.goal)
        self._prepare()

    def load(self, i: int, mission: Mission, start: Array, goal: Array) -> None:
        """Give episode i this mission's vehicle, arena and times."""
        trip = math.hypot(goal[X] - start[X], goal[Y] - start[Y])
        self._setups[i] = pack_setup(mission, trip, self.MIRRORED)
        self._vehicles[i : i + 1].view(np.uint8)[:] = pack_vehicle(mission.vehicle).view(np.uint8)
        self.steps[i] = max(1, round(self._decision_time * self._setups["time"][i] / mission.control_dt))
        self.forces[i] = mission.limits[0]

    def restart(self, mask: Array) -> None:
        """Clear the state of the episodes where `mask` is set."""
        for records in self._memory:
            records.view(np.uint8).reshape(len(mask), -1)[mask] = 0

    def features(
        self, observations: Array, paths: Paths | None = None, shapes: Shapes | None = None
    ) -> Array:
        """What the learner sees. `paths` and `shapes` replace the mission's, in a batch."""
        self._update(observations)
        seen = self._describe(observations, paths or self._paths)
        if self._shapes is None:
            return seen
        dx, dy = _to_goal(observations)
        sides, lengths = self._loops["side"].copy(), self._setups["length"][:, None]
        ranges = scan(shapes or self._shapes, observations, np.arctan2(dy, dx), sides, self.rays)
        gaps = (ranges - self._vehicles["radius"][:, None]) / (features.CLOSE * lengths)
        return np.hstack([seen, 1 - gaps / (1 + np.abs(gaps))], dtype=np.float32)

    def actions(self, observations: Array, held: Array | None = None) -> Array:
        """The env's actions for one step, which the `held` episodes skip. The next call overwrites them."""
        self._update(observations)
        if held is None:
            self._write_actions(observations)
        else:
            kept = self._loops[held]
            self._write_actions(observations)
            self._loops[held] = kept
        return self._actions

    def schedule_reward(self, observations: Array) -> Array:
        """For the decision that has just ended, by whether it keeps to arriving when the goal is due."""
        raise NotImplementedError

    def command(self, commands: Array) -> None:
        """Hold the learner's actions from now on. They are in the frame of the last features."""
        raise NotImplementedError

    def potential(self, observations: Array) -> Array:
        """For reward shaping."""
        raise NotImplementedError

    def imitate(self, actions: Array, states: Array) -> Array:
        """For one episode, the command that does most nearly what the env's `actions` did.

        `states` holds the estimates before each of them, and after the last.
        """
        raise NotImplementedError

    def _prepare(self) -> None:
        """Set the spaces, and add any state of the subclass's own."""
        raise NotImplementedError

    def _write_actions(self, observations: Array) -> None:
        raise NotImplementedError

    def _update(self, observations: Array) -> None:
        """Take in the observations. The same ones a second time change nothing."""
        update_tracks(self._setups, self._tracks, observations)

    def _describe(self, observations: Array, paths: Paths) -> Array:
        state = self._setups, self._vehicles, self._loops, self._tracks
        return describe_all(*state, observations, paths, self._predictive)

    def _to_frame(self, vector: Array, state: Array) -> Array:
        """A world-frame vector in the goal frame of one episode's last features, which were of `state`."""
        turned = complex(*vector) * np.exp(-1j * np.angle(complex(*(self._mission.goal - state)[[X, Y]])))
        return np.array([turned.real, turned.imag * self._loops["side"][0]])


def _to_goal(observations: Array) -> Array:
    return (observations[:, GOAL : GOAL + 2].astype(float) - observations[:, [X, Y]]).T


class VelocityInterface(Interface):
    """The learner commands a velocity, and the inner loop flies it."""

    DECISION_TIME = 1.5

    def _prepare(self) -> None:
        self.observation_space = FeatureSpace(self._decision_time, self.rays)
        self.action_space = VelocitySpace(self._decision_time)

    def command(self, commands: Array) -> None:
        self._loops["command"] = np.clip(commands, -1, 1)

    def _write_actions(self, observations: Array) -> None:
        track_velocities(self._setups, self._vehicles, self._loops, observations, self._actions)

    def potential(self, observations: Array) -> Array:
        """Halving the distance earns the same near the goal as far from it."""
        return -np.log(np.hypot(*_to_goal(observations)) + GOAL_OFFSET)

    def schedule_reward(self, observations: Array) -> Array:
        return self._decision_time * direct.speeding_reward(self._setups, observations)

    def imitate(self, actions: Array, states: Array) -> Array:
        """The inner loop's law, solved for the command over the whole decision."""
        velocities, seconds = states[:, [VX, VY]], len(actions) * self._mission.control_dt
        lag = LOOP.velocity_lag * self._setups["time"][0]
        wanted = velocities.mean(axis=0) + lag * (velocities[-1] - velocities[0]) / seconds
        distance = np.hypot(*(self._mission.goal - states)[:, [X, Y]].T).mean()
        return self._to_frame(wanted, states[0]) / max(speed_limit(self._setups[0], distance), 1e-9)


class WrenchInterface(Interface):
    """The learner commands a wrench, which is held until its next decision."""

    DECISION_TIME = 1.0

    def _prepare(self) -> None:
        self.observation_space = DirectFeatureSpace(self._decision_time, self.rays)
        self.action_space = DirectActionSpace(self._decision_time, np.full(3, -1))
        self._held = np.zeros(len(self._loops), direct.HELD)
        self._memory.append(self._held)

    def command(self, commands: Array) -> None:
        commands = np.clip(commands, -1, 1, dtype=float).reshape(len(self._held), 3)
        direct.hold(self._setups, self._vehicles, self._held, commands)

    def _write_actions(self, observations: Array) -> None:
        direct.apply(self._setups, self._vehicles, self._loops, self._held, observations, self._actions)

    def _update(self, observations: Array) -> None:
        super()._update(observations)
        direct.measure_response(self._setups, self._vehicles, self._held, observations)

    def _describe(self, observations: Array, paths: Paths) -> Array:
        shared = super()._describe(observations, paths)
        return direct.describe(self._setups, self._vehicles, self._loops, self._held, observations, shared)

    def potential(self, observations: Array) -> Array:
        return direct.potential(self._setups, observations)

    def schedule_reward(self, observations: Array) -> Array:
        return self._decision_time * direct.schedule_reward(self._setups, observations)

    def imitate(self, actions: Array, states: Array) -> Array:
        wrench = np.clip(actions, -1, 1).mean(axis=0) * self._mission.limits
        force, torque = direct.full_scale(self._setups[0], self._vehicles[0])
        shares = np.append(self._to_frame(wrench[:2], states[0]) / force, wrench[2] / torque)
        return np.sign(shares) * np.sqrt(np.abs(shares))


class ThrusterInterface(WrenchInterface):
    """The learner commands each thruster's duty. Thrusters have no mirror image, so neither has the frame."""

    MIRRORED = False

    def _prepare(self) -> None:
        super()._prepare()
        is_wheel = np.arange(self._mission.action_size) >= len(self._mission.vehicle.thrusters)
        self.action_space = DirectActionSpace(self._decision_time, np.where(is_wheel, -1, 0))

    def command(self, commands: Array) -> None:
        self._actions[:] = np.clip(commands, self.action_space.low, 1)

    def _write_actions(self, observations: Array) -> None:
        direct.note_duties(self._vehicles, self._held, observations, self._actions)

    def imitate(self, actions: Array, states: Array) -> Array:
        return np.clip(actions, self.action_space.low, 1).mean(axis=0)
