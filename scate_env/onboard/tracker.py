"""Obstacle positions and velocities from bearing and range, for any policy to use.

A constant-velocity Kalman filter for each obstacle, which opens up when its innovations show a turn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..compiled import Record, kernel

if TYPE_CHECKING:
    from ..mission import Mission, Observation

DRIFT = 3e-5  # (m/s)² a second: the velocity's random walk between turns
TURN = 0.06  # m/s: the change of velocity that is assumed when a turn is noticed
FIRST_SPEED = 0.1  # m/s: the spread of an obstacle's velocity when first seen
WANDER = 0.015  # m/s: the spread that turns yet to come add to a prediction
SMOOTHING = 0.35  # weight of the newest innovation in their running mean
TURN_THRESHOLD = 10.0  # χ² with two degrees of freedom

# Both axes share one covariance, which is exact for noise that is the same in all directions.
TRACK = np.dtype(
    [
        ("seen", "?"),
        ("time", "f8"),  # of the last measurement
        ("position", "f8", (2,)),
        ("velocity", "f8", (2,)),
        ("position_variance", "f8"),
        ("covariance", "f8"),
        ("velocity_variance", "f8"),
        ("mean_innovation", "f8", (2,)),  # in standard deviations
    ],
    align=True,
)


@kernel
def measurement_variance(range_sigma: float, bearing_sigma: float, distance: float) -> float:
    """Of each coordinate of a measured position."""
    return 0.5 * (range_sigma**2 + (bearing_sigma * distance) ** 2) + 1e-8


@kernel
def _coast(track: Record, dt: float) -> None:
    track.position_variance += dt * (2 * track.covariance + dt * (track.velocity_variance + DRIFT * dt / 3))
    track.covariance += dt * (track.velocity_variance + DRIFT * dt / 2)
    track.velocity_variance += DRIFT * dt
    for axis in range(2):
        track.position[axis] += track.velocity[axis] * dt


@kernel
def _notice_turn(track: Record, innovations: tuple[float, float], variance: float) -> None:
    surprise = 0.0
    for axis in range(2):
        scaled = innovations[axis] / math.sqrt(track.position_variance + variance)
        track.mean_innovation[axis] += SMOOTHING * (scaled - track.mean_innovation[axis])
        surprise += track.mean_innovation[axis] ** 2 * (2 - SMOOTHING) / SMOOTHING
    if surprise > TURN_THRESHOLD:
        ago = 0.3  # s: about how long a turn takes to show
        track.position_variance += (TURN * ago) ** 2
        track.covariance += TURN**2 * ago
        track.velocity_variance += TURN**2
        track.mean_innovation[0] = track.mean_innovation[1] = 0.0


@kernel
def update_track(track: Record, time: float, x: float, y: float, variance: float) -> None:
    """Take in one measured position. A track of zeros is a new one."""
    if not track.seen:
        track.seen, track.time = True, time
        track.position[0], track.position[1] = x, y
        track.position_variance, track.velocity_variance = variance, FIRST_SPEED**2
        return
    if time <= track.time:
        return
    _coast(track, time - track.time)
    track.time = time
    innovations = (x - track.position[0], y - track.position[1])
    _notice_turn(track, innovations, variance)
    position_gain = track.position_variance / (track.position_variance + variance)
    velocity_gain = track.covariance / (track.position_variance + variance)
    for axis in range(2):
        track.position[axis] += position_gain * innovations[axis]
        track.velocity[axis] += velocity_gain * innovations[axis]
    track.velocity_variance -= velocity_gain * track.covariance
    track.covariance *= 1 - position_gain
    track.position_variance *= 1 - position_gain


@kernel
def predict_track(track: Record, time: float) -> tuple[float, float, float]:
    """x, y and the standard deviation of each; NaN for an obstacle never seen."""
    if not track.seen:
        return math.nan, math.nan, math.nan
    dt = time - track.time
    variance = track.position_variance + dt * (
        2 * track.covariance + dt * (track.velocity_variance + WANDER**2)
    )
    return (
        track.position[0] + track.velocity[0] * dt,
        track.position[1] + track.velocity[1] * dt,
        math.sqrt(variance),
    )


@kernel
def _update_all(
    tracks: np.ndarray,
    time: float,
    positions: np.ndarray,
    ranges: np.ndarray,
    range_sigma: float,
    bearing_sigma: float,
) -> None:
    for j in range(len(tracks)):
        if not math.isnan(positions[j, 0]):
            variance = measurement_variance(range_sigma, bearing_sigma, ranges[j])
            update_track(tracks[j], time, positions[j, 0], positions[j, 1], variance)


@kernel
def _predict_all(tracks: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centres, sigmas = np.empty((len(times), len(tracks), 2)), np.empty((len(times), len(tracks)))
    for i in range(len(times)):
        for j in range(len(tracks)):
            centres[i, j, 0], centres[i, j, 1], sigmas[i, j] = predict_track(tracks[j], times[i])
    return centres, sigmas


class ObstacleTracker:
    """Tracks the mission's obstacles through one episode."""

    def __init__(self, mission: Mission) -> None:
        self.tracks = np.zeros(len(mission.obstacles), TRACK)
        self._sigmas = mission.noise.range, mission.noise.bearing

    def update(self, observation: Observation) -> None:
        """Take in a decoded observation."""
        ranges = observation.ranges.copy()
        _update_all(self.tracks, observation.time, observation.obstacle_positions, ranges, *self._sigmas)

    def predict(self, times: np.ndarray | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Centres (T, n, 2) and their standard deviations (T, n) at `times`; NaN for obstacles never seen."""
        return _predict_all(self.tracks, np.array(times, float))

    @property
    def velocities(self) -> np.ndarray:
        """(n, 2), zero for obstacles never seen."""
        return self.tracks["velocity"].copy()
