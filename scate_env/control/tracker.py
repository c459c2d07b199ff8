"""Obstacle positions and velocities from bearing and range, for any policy to use."""

import math
from collections.abc import Sequence

import numpy as np

from ..base.compiled import Record, kernel, rotate
from ..base.interrupts import interruptible
from ..policy.mission import Mission, Observation
from .motion_filter import FILTER, TRACK, update_track


@kernel
def measurement_variance(range_sigma: float, bearing_sigma: float, distance: float) -> float:
    """Of each coordinate of a measured position."""
    return 0.5 * (range_sigma**2 + (bearing_sigma * distance) ** 2) + 1e-8


@kernel
def track_sigma(track: Record, dt: float) -> float:
    """The standard deviation of each coordinate, `dt` after the last measurement."""
    growth = 2 * track.covariance + dt * (track.velocity_variance + FILTER.wander**2)
    return math.sqrt(track.position_variance + dt * growth)


@kernel
def predict_track(track: Record, time: float) -> tuple[float, float, float]:
    """x, y and the standard deviation of each; NaN for an obstacle never seen."""
    if not track.seen:
        return math.nan, math.nan, math.nan
    dt, rate = time - track.time, track.turn_rate
    along, across = dt, 0.0  # in seconds of the present velocity
    if abs(rate) > 0.01:
        curving = min(dt, FILTER.curve_time)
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
        if math.isfinite(positions[j, 0] + positions[j, 1]):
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

    @interruptible
    def update(self, observation: Observation) -> None:
        """Take in a decoded observation."""
        positions, ranges = (
            np.array(observation.obstacle_positions, float),
            np.array(observation.ranges, float),
        )
        if positions.shape != (len(self.tracks), 2) or ranges.shape != self.tracks.shape:
            raise ValueError(f"this tracker's mission has {len(self.tracks)} obstacles, not {len(positions)}")
        _update_all(self.tracks, float(observation.time), positions, ranges, *self._sigmas)

    @interruptible
    def predict(self, times: np.ndarray | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """Centres (T, n, 2) and their standard deviations (T, n) at `times`; NaN for obstacles never seen."""
        return _predict_all(self.tracks, np.array(times, float).ravel())

    @property
    def velocities(self) -> np.ndarray:
        """(n, 2), zero for obstacles never seen."""
        return self.tracks["velocity"].copy()
