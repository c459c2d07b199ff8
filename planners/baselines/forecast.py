"""Where the obstacles will be, how far that is trusted, and how much room each one needs."""

import math
from typing import NamedTuple

import numpy as np

from scate_env import Mission, ObstacleTracker
from scate_env.compiled import VX, VY, X, Y, kernel, norm

SMOOTHING = 1.0  # s over which an obstacle's velocity is averaged before it counts as its pace
MEMORY = 40.0  # s for which an obstacle that has stopped is expected to move again
JITTER = 0.003  # m/s of tracked speed that is put down to noise
CREEPING = 0.01  # m/s: the pace at which an obstacle counts as half still
FORESIGHT = 10.0  # s after which the forecast of a moving obstacle is trusted 1/e as much
SLOP = 0.03  # m by which an obstacle may seem to be inside a wall and still be on the floor
TURN = 0.04  # m/s: a change of a near obstacle's velocity that calls for a new plan


class Forecast(NamedTuple):
    """At T times, for the n obstacles that are known."""

    known: np.ndarray  # (n,) their indices
    centres: np.ndarray  # (T, n, 2)
    headways: np.ndarray  # (T - 1, n) m of further clearance in each interval
    trust: np.ndarray  # (T - 1, n) from 0 to 1


@kernel
def _has_turned(
    tracks: np.ndarray, before: np.ndarray, state: np.ndarray, near: np.ndarray, soon: float
) -> bool:
    for j in range(len(tracks)):
        position, velocity, expected = tracks[j].position, tracks[j].velocity, before[j].velocity
        x, y = position[0] - state[X], position[1] - state[Y]
        closing = (x * (state[VX] - velocity[0]) + y * (state[VY] - velocity[1])) / norm(x, y)
        turned = norm(velocity[0] - expected[0], velocity[1] - expected[1]) > TURN
        if tracks[j].seen and norm(x, y) - soon * closing < near[j] and (turned or not before[j].seen):
            return True
    return False


class Forecaster:
    """From the mission's paths on the predictive track, and from `tracker` on the reactive one."""

    def __init__(self, mission: Mission, clearance: float, caution: float) -> None:
        vehicle, count = mission.vehicle, len(mission.obstacles)
        self.tracker = ObstacleTracker(mission)
        self.paces = np.zeros(count)  # m/s: each obstacle's highest speed of late
        self._mission, self._caution = mission, caution
        # An obstacle that turns comes on unopposed for about as long as the vehicle needs to step aside.
        self._sidestep = 1.0 + math.sqrt(2 * vehicle.radius * vehicle.mass / mission.limits[0])
        radii = np.array([shape.radius for shape in mission.obstacles])
        self._near = radii + vehicle.radius + clearance
        self._floor = mission.arena.half_size - radii[:, None] + SLOP
        self._time, self._velocities, self._tracks = 0.0, np.zeros((count, 2)), self.tracker.tracks.copy()

    def prepare(self, time: float) -> None:
        """Begin a replan."""
        elapsed, self._time = max(time - self._time, 0.0), time
        self._tracks = self.tracker.tracks.copy()
        self._velocities -= math.expm1(-elapsed / SMOOTHING) * (self._tracks["velocity"] - self._velocities)
        speeds = np.hypot(*self._velocities.T) - JITTER
        self.paces = np.maximum(self.paces * math.exp(-elapsed / MEMORY), speeds)

    def surprised(self, state: np.ndarray) -> bool:
        """Whether an obstacle that is near has turned or come into view since the last replan."""
        if self._mission.paths is not None:
            return False
        return _has_turned(self.tracker.tracks, self._tracks, state, self._near, self._sidestep)

    def forecast(self, times: np.ndarray) -> Forecast:
        return self._extrapolate(times) if self._mission.paths is None else self._look_up(times)

    def _extrapolate(self, times: np.ndarray) -> Forecast:
        known = np.flatnonzero(self._tracks["seen"])
        tracks, paces = self._tracks[known], self.paces[known]
        # Obstacles on the floor stop at its walls.
        room = np.where(np.abs(tracks["position"]) < self._floor[known], self._floor[known], np.inf)
        centres = self.tracker.predict(times)[0].take(known, axis=1).clip(-room, room)
        ages = times[:-1, None] - tracks["time"]
        speeds = np.maximum(paces, np.sqrt(tracks["velocity_variance"]) - CREEPING)  # if newly seen
        headways = np.full(ages.shape, self._caution * self._sidestep * paces)
        return Forecast(known, centres, headways, np.exp(-ages / FORESIGHT * speeds / (speeds + CREEPING)))

    def _look_up(self, times: np.ndarray) -> Forecast:
        """Known paths need room only for their bends between knots."""
        centres = self._mission.obstacle_positions(times)
        middles = self._mission.obstacle_positions((times[:-1] + times[1:]) / 2)
        bends = np.linalg.norm(middles - (centres[:-1] + centres[1:]) / 2, axis=2)
        return Forecast(np.arange(len(self.paces)), centres, bends, np.ones_like(bends))
