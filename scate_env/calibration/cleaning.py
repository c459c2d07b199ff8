"""The stretches of a flight log in which the vehicle floats freely and is tracked."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from ..readers.flight_values import FlightLog
from ..scenario.schema import Vehicle

LONGEST_GAP = 1.0  # s without a pose; a longer one ends a stretch
_GLITCH = (0.02, 0.02, 0.15, 0.15)  # x and y in m, and the yaw's cosine and sine, from the running median
_LIFTED = 0.015  # m above or below the floor's plane
_HANDLING_MARGIN = 1.0  # s before and after a sign of handling
_PUSH_STEP = 0.5  # s between the three poses that give an acceleration
_LEAST_PUSH = 0.15  # m/s²
_ABOVE_NOISE = 8  # each threshold is at least this many times the typical value, for coarse trackers


class Flight(NamedTuple):
    log: FlightLog  # without glitches
    stretches: list[tuple[float, float]]  # from, until
    handled: float  # s left out because the vehicle was lifted or pushed

    @property
    def usable_time(self) -> float:
        return sum(end - start for start, end in self.stretches)

    def between(self, start: float, end: float) -> "Flight":
        cut = [(max(first, start), min(last, end)) for first, last in self.stretches]
        return self._replace(stretches=[(first, last) for first, last in cut if first < last])


def clean(log: FlightLog, vehicle: Vehicle) -> Flight:
    log = _without_glitches(log)
    signs = log.times[_lifted(log) | _pushed(log, vehicle)]
    handled = np.searchsorted(signs, log.times - _HANDLING_MARGIN) < np.searchsorted(
        signs, log.times + _HANDLING_MARGIN
    )
    usable = ~handled & (log.times >= log.valve_times[0])
    steps = np.diff(log.times)
    joined = usable[:-1] & usable[1:] & (steps <= LONGEST_GAP)
    edges = log.times[np.flatnonzero(np.diff(np.r_[0, joined, 0]))].reshape(-1, 2)
    return Flight(log, [(start, end) for start, end in edges.tolist()], float(steps[handled[1:]].sum()))


def _without_glitches(log: FlightLog) -> FlightLog:
    """Drop poses that a tracker repeats while it has lost the vehicle, and short jumps to another pose."""
    kept = np.flatnonzero(np.r_[True, np.diff(log.poses, axis=0).any(axis=1)])
    x, y, yaw = log.poses[kept].T
    values = np.c_[x, y, np.cos(yaw), np.sin(yaw)]
    rate = 1 / np.percentile(np.diff(log.times), 75)
    size = int(np.clip(0.15 * rate, 2, 50)) * 2 + 1
    medians = np.array([median_filter(each, size, mode="nearest") for each in values.T]).T
    jumps = np.abs(values - medians)
    kept = kept[(jumps <= np.maximum(_GLITCH, _ABOVE_NOISE * np.percentile(jumps, 75, axis=0))).all(axis=1)]
    poses = np.c_[log.poses[kept, :2], np.unwrap(log.poses[kept, 2])]
    return log._replace(times=log.times[kept], poses=poses, heights=log.heights[kept])


def _lifted(log: FlightLog) -> np.ndarray:
    """Heights are measured from a plane, because a tracker's frame is seldom level with the floor."""
    seen = np.flatnonzero(np.isfinite(log.heights))
    if len(seen) < 10:
        return np.zeros(len(log.times), bool)
    some = seen[:: len(seen) // 2000 + 1]
    basis = np.c_[np.ones(len(log.times)), log.poses[:, :2] - np.median(log.poses[some, :2], axis=0)]
    plane = least_squares(
        lambda plane: basis[some] @ plane - log.heights[some],
        [np.percentile(log.heights[some], 30), 0, 0],
        bounds=([-np.inf, -0.05, -0.05], [np.inf, 0.05, 0.05]),
        loss="cauchy",
        f_scale=_LIFTED / 5,
    ).x
    above = np.abs(log.heights - basis @ plane)
    return median_filter(np.nan_to_num(above), 5) > max(_LIFTED, _ABOVE_NOISE * np.median(above[seen]))


def _pushed(log: FlightLog, vehicle: Vehicle) -> np.ndarray:
    """Where it accelerates more than all its thrusters together could make it."""
    before, now, after = (log.times + step for step in (-_PUSH_STEP, 0, _PUSH_STEP))
    i, k = np.searchsorted(now, before), np.searchsorted(now, after, "right") - 1
    spread = (now - now[i] > _PUSH_STEP / 2) & (now[k] - now > _PUSH_STEP / 2)
    j = np.flatnonzero(spread)
    i, k, places = i[j], k[j], log.poses[:, :2].T
    change = (places[:, k] - places[:, j]) / (now[k] - now[j]) - (places[:, j] - places[:, i]) / (
        now[j] - now[i]
    )
    most = max(sum(thruster.thrust for thruster in vehicle.thrusters) / vehicle.mass, _LEAST_PUSH)
    accelerations = np.hypot(*change) / ((now[k] - now[i]) / 2)
    spread[j] = accelerations > max(most, _ABOVE_NOISE * np.median(accelerations) if len(j) else 0)
    return spread
