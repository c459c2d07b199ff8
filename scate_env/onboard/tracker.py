"""Obstacle positions and velocities from bearing and range, for any policy to use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..compiled import Record, kernel, rotate
from .motion_filter import TRACK, update_track

if TYPE_CHECKING:
    from ..mission import Mission, Observation

WANDER = 0.015  # m/s: the spread that turns yet to come add to a prediction
CURVE_TIME = 7.0  # s for which a curve is expected to last


@kernel
def measurement_variance(range_sigma: float, bearing_sigma: float, distance: float) -> float:
    """Of each coordinate of a measured position."""
    return 0.5 * (range_sigma**2 + (bearing_sigma * distance) ** 2) + 1e-8


@kernel
def track_sigma(track: Record, dt: float) -> float:
    """The standard deviation of each coordinate, `dt` after the last measurement."""
    growth = 2 * track.covariance + dt * (track.velocity_variance + WANDER**2)
    return math.sqrt(track.position_variance + dt * growth)


@kernel
def predict_track(track: Record, time: float) -> tuple[float, float, float]:
    """x, y and the standard deviation of each; NaN for an obstacle never seen."""
    if not track.seen:
        return math.nan, math.nan, math.nan
    dt, rate = time - track.time, track.turn_rate
    along, across = dt, 0.0  # in seconds of the present velocity
    if abs(rate) > 0.01:
        curving = min(dt, CURVE_TIME)
        cos, sin = math.cos(rate * curving), math.sin(rate * curving)
        along, across = sin / rate + cos * (dt - curving), (1 - cos) / rate + sin * (dt - curving)
    dx, dy = rotate(along, across, track.velocity[0], track.velocity[1])
    return track.position[0] + dx, track.position[1] + dy, track_sigma(track, dt)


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
