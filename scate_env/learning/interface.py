"""Connects a learned policy to the env: features in, velocity commands out. It works on batches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import TICK, Record, X, Y, kernel
from ..control.motion_filter import TRACK, update_track
from ..control.tracker import measurement_variance, predict_track
from ..geometry.signed_distance import BODY, motion_at
from ..onboard.vehicle_record import pack_vehicle
from ..policy.mission import Mission
from ..simulation.observation import BEARING, FIRST_SLOT, RADIUS, RANGE, SLOT_SIZE, TIME_LEFT, VALID
from . import features
from .inner_loop import LOOP_STATE, pack_setup, track_velocity

Array = np.ndarray

DECISION_TIME = 1.5  # s


class Paths(NamedTuple):
    """The obstacles' future on the predictive track. Episode i uses row `layouts[i]` of `bodies`
    and of `waypoints`.
    """

    layouts: Array
    counts: Array
    time_limits: Array
    bodies: Array
    waypoints: Array

    @classmethod
    def of(cls, mission: Mission) -> Paths:
        paths = mission.paths or ()
        bodies = np.zeros((1, len(paths)), BODY)
        for j, path in enumerate(paths):
            first = bodies["end_point"].max()
            bodies[0, j] = mission.obstacles[j].radius, 0, 0, first, first + len(path)
        waypoints = np.concatenate([np.empty((0, 3)), *paths])[None]
        return cls(
            np.zeros(1, np.int64), np.array([len(paths)]), np.array([mission.time_limit]), bodies, waypoints
        )


@kernel
def _update_tracks(setup: Record, tracks: Array, observation: Array) -> None:
    for j in range(len(tracks)):
        slot = FIRST_SLOT + SLOT_SIZE * j
        if observation[slot + VALID] > 0.5:
            distance, bearing = float(observation[slot + RANGE]), float(observation[slot + BEARING])
            x, y = (
                observation[X] + distance * math.cos(bearing),
                observation[Y] + distance * math.sin(bearing),
            )
            variance = measurement_variance(setup.range_sigma, setup.bearing_sigma, distance)
            update_track(tracks[j], -float(observation[TIME_LEFT]), x, y, variance)


@kernel
def _forecast_tracked(
    setup: Record, tracks: Array, observation: Array, forecasts: Array, radii: Array
) -> int:
    """Forecast the obstacles in sight at their tracked velocities, and give their count."""
    count = 0
    for j in range(len(tracks)):
        slot = FIRST_SLOT + SLOT_SIZE * j
        if observation[slot + VALID] > 0.5:
            for k in range(features.FORECASTS):
                time = k * features.FORECAST_STEP * setup.time - observation[TIME_LEFT]
                forecasts[count, k, 0], forecasts[count, k, 1], _ = predict_track(tracks[j], time)
            radii[count] = observation[slot + RADIUS]
            count += 1
    return count


@kernel
def _forecast_known(
    setup: Record, paths: Paths, i: int, time_left: float, forecasts: Array, radii: Array
) -> int:
    """Forecast episode i's obstacles along their known paths, and give their count."""
    bodies, waypoints = paths.bodies[paths.layouts[i]], paths.waypoints[paths.layouts[i]]
    for j in range(paths.counts[i]):
        for k in range(features.FORECASTS):
            time = paths.time_limits[i] - time_left + k * features.FORECAST_STEP * setup.time
            forecasts[j, k, 0], forecasts[j, k, 1], _, _ = motion_at(bodies[j], waypoints, time)
        radii[j] = bodies[j].radius
    return paths.counts[i]


@kernel
def _describe_all(
    setups: Array,
    vehicles: Array,
    loops: Array,
    tracks: Array,
    observations: Array,
    paths: Paths,
    predictive: bool,
) -> Array:
    setup, radius = setups[0], vehicles[0].radius
    out = np.zeros((len(loops), features.SIZE), np.float32)
    forecasts, radii = np.empty((tracks.shape[1], features.FORECASTS, 2)), np.empty(tracks.shape[1])
    for i in range(len(loops)):
        observation = observations[i]
        _update_tracks(setup, tracks[i], observation)
        if predictive:
            count = _forecast_known(setup, paths, i, float(observation[TIME_LEFT]), forecasts, radii)
        else:
            count = _forecast_tracked(setup, tracks[i], observation, forecasts, radii)
        for j in range(count):
            radii[j] += radius
        loops[i].side = features.describe(setup, radius, observation, forecasts, radii[:count], out[i])
    return out


@kernel
def _track_velocities(
    setups: Array, vehicles: Array, loops: Array, tracks: Array, observations: Array, actions: Array
) -> None:
    duties = np.empty(vehicles[0].thruster_count)
    for i in range(len(loops)):
        _update_tracks(setups[0], tracks[i], observations[i])
        track_velocity(setups[0], vehicles[0], loops[i], observations[i], duties, actions[i])


class VelocityInterface:
    """Turns observations into features, and a commanded velocity into the env's actions.

    Every array has a row for each of `size` episodes, which share the mission's vehicle and arena.
    """

    def __init__(self, mission: Mission, size: int = 1, decision_time: float = DECISION_TIME) -> None:
        if not isinstance(decision_time, int | float) or not TICK <= decision_time <= 60:
            raise ValueError(f"decision_time must be from {TICK} to 60 s, not {decision_time!r}")
        self._setups, self._vehicles = pack_setup(mission), pack_vehicle(mission.vehicle)
        self._predictive, self._paths = mission.track == "predictive", Paths.of(mission)
        self._loops = np.zeros(size, LOOP_STATE)
        self._tracks = np.zeros((size, (mission.observation_size - FIRST_SLOT) // SLOT_SIZE), TRACK)
        self._actions = np.zeros((size, mission.action_size))
        self.steps_per_decision = max(1, round(decision_time * self._setups["time"][0] / mission.control_dt))

    def restart(self, mask: Array) -> None:
        """Clear the state of the episodes where `mask` is set."""
        self._loops.view(np.uint8).reshape(len(mask), -1)[mask] = 0
        self._tracks.view(np.uint8)[mask] = 0

    def features(self, observations: Array, paths: Paths | None = None) -> Array:
        """(size, features.SIZE). `paths` replaces the mission's, for a batch whose episodes differ."""
        state = self._setups, self._vehicles, self._loops, self._tracks
        return _describe_all(*state, observations, paths or self._paths, self._predictive)

    def command(self, velocities: Array) -> None:
        """Hold these (size, 2) from now on: shares of the speed limit, in the frame of the last features."""
        self._loops["command"] = np.clip(velocities, -1, 1)

    def actions(self, observations: Array) -> Array:
        """The env's actions for one step. The next call overwrites them."""
        _track_velocities(
            self._setups, self._vehicles, self._loops, self._tracks, observations, self._actions
        )
        return self._actions
