"""The filter behind the obstacle tracker: interacting multiple models, for one obstacle.

An obstacle stands still, goes straight or curves, and at any moment it may jump to a new velocity. Each mode
has a Kalman filter on position, velocity and acceleration. Both axes share its covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import Record, leaf_kernel

STILL, STRAIGHT, CURVING, MODES = range(4)


class FilterSettings(NamedTuple):
    """The tracker's tuned numbers. They are fixed, since the shipped networks were trained with them."""

    jump_rate: float = 0.08  # jumps a second
    jump_sigma: float = 0.07  # m/s: of the velocity's change in a jump, and of the velocity when first seen
    bend_sigma: float = 0.012  # m/s²: of the acceleration when a curve begins
    jerk: float = 1e-5  # (m/s²)² a second: the acceleration's random walk in a curve
    drift: float = 1e-7  # (m/s)² a second: the velocity's random walk otherwise
    after_jump: tuple[float, float, float] = (0.3, 0.5, 0.2)  # the chance of each mode
    trial: float = (
        0.5  # s for which a possible jump keeps its own filter; merged at once, it would be diluted
    )
    wander: float = 0.015  # m/s: the spread that turns yet to come add to a prediction
    curve_time: float = 7.0  # s for which a curve is expected to last


FILTER = FilterSettings()

TRACK = np.dtype(
    [
        ("seen", "?"),
        ("time", "f8"),  # of the last measurement
        ("position", "f8", (2,)),
        ("velocity", "f8", (2,)),
        ("turn_rate", "f8"),
        ("position_variance", "f8"),
        ("covariance", "f8"),
        ("velocity_variance", "f8"),
        # One row a mode, then the candidates for a jump, then room for their mixture.
        ("weights", "f8", (2 * MODES + 1,)),
        ("means", "f8", (2 * MODES + 1, 3, 2)),
        ("covariances", "f8", (2 * MODES + 1, 3, 3)),
    ],
    align=True,
)
JUMPED, MIXTURE = MODES, 2 * MODES


@leaf_kernel
def _clear(track: Record, row: int) -> None:
    track.weights[row] = 0.0
    for i in range(3):
        track.means[row, i, 0] = track.means[row, i, 1] = 0.0
        for j in range(3):
            track.covariances[row, i, j] = 0.0


@leaf_kernel
def _merge(track: Record, row: int, other: int, weight: float) -> None:
    """Match the moments of `row` and `other`, the latter with this weight."""
    m, P = track.means, track.covariances
    share = weight / (track.weights[row] + weight + 1e-300)
    for i in range(3):
        for j in range(3):
            spread = (m[other, i, 0] - m[row, i, 0]) * (m[other, j, 0] - m[row, j, 0])
            spread += (m[other, i, 1] - m[row, i, 1]) * (m[other, j, 1] - m[row, j, 1])
            P[row, i, j] += share * (P[other, i, j] - P[row, i, j] + 0.5 * (1 - share) * spread)
    for i in range(3):
        for axis in range(2):
            m[row, i, axis] += share * (m[other, i, axis] - m[row, i, axis])
    track.weights[row] += weight


@leaf_kernel
def _jump(track: Record, mode: int, weight: float) -> None:
    """Let the mixture jump into a mode."""
    row = JUMPED + mode
    _clear(track, row)
    _merge(track, row, MIXTURE, weight)
    for i in range(1 if mode == STILL else 2, 3):
        track.means[row, i, 0] = track.means[row, i, 1] = 0.0
        for j in range(3):
            track.covariances[row, i, j] = track.covariances[row, j, i] = 0.0
    if mode != STILL:
        track.covariances[row, 1, 1] += FILTER.jump_sigma**2
    if mode == CURVING:
        track.covariances[row, 2, 2] = FILTER.bend_sigma**2


@leaf_kernel
def _advance(track: Record, row: int, dt: float) -> None:
    m, P = track.means, track.covariances
    if row % MODES == CURVING:  # the acceleration turns with the velocity
        turn = dt * _turn_rate(track, row)
        m[row, 2, 0], m[row, 2, 1] = m[row, 2, 0] - turn * m[row, 2, 1], m[row, 2, 1] + turn * m[row, 2, 0]
        P[row, 2, 2] += FILTER.jerk * dt
    P[row, 1, 1] += FILTER.drift * dt * (row % MODES != STILL)
    for axis in range(2):
        m[row, 0, axis] += dt * (m[row, 1, axis] + 0.5 * dt * m[row, 2, axis])
        m[row, 1, axis] += dt * m[row, 2, axis]
    for j in range(3):
        P[row, 0, j] += dt * (P[row, 1, j] + 0.5 * dt * P[row, 2, j])
        P[row, 1, j] += dt * P[row, 2, j]
    for i in range(3):
        P[row, i, 0] += dt * (P[row, i, 1] + 0.5 * dt * P[row, i, 2])
        P[row, i, 1] += dt * P[row, i, 2]


@leaf_kernel
def _turn_rate(track: Record, row: int) -> float:
    m = track.means
    cross = m[row, 1, 0] * m[row, 2, 1] - m[row, 1, 1] * m[row, 2, 0]
    return cross / (m[row, 1, 0] ** 2 + m[row, 1, 1] ** 2 + 4 * track.covariances[row, 1, 1] + 1e-4)


@leaf_kernel
def _correct(track: Record, row: int, x: float, y: float, variance: float) -> None:
    m, P = track.means, track.covariances
    dx, dy, inverse = x - m[row, 0, 0], y - m[row, 0, 1], 1 / (P[row, 0, 0] + variance)
    first = (P[row, 0, 0], P[row, 0, 1], P[row, 0, 2])
    for i in range(3):
        m[row, i, 0] += first[i] * inverse * dx
        m[row, i, 1] += first[i] * inverse * dy
        for j in range(3):
            P[row, i, j] -= first[i] * inverse * first[j]
    # Student's t in place of the Gaussian: the noise is not quite round, and a weight never reaches zero.
    track.weights[row] *= inverse / (1 + (dx * dx + dy * dy) * inverse / 22) ** 12


@leaf_kernel
def _summarise(track: Record) -> None:
    total = 0.0
    for row in range(MIXTURE):
        total += track.weights[row]
    _clear(track, MIXTURE)
    for row in range(MIXTURE):
        track.weights[row] /= total
        _merge(track, MIXTURE, row, track.weights[row])
    for axis in range(2):
        track.position[axis] = track.means[MIXTURE, 0, axis]
        track.velocity[axis] = track.means[MIXTURE, 1, axis]
    track.turn_rate = _turn_rate(track, MIXTURE)
    track.position_variance = track.covariances[MIXTURE, 0, 0]
    track.covariance = track.covariances[MIXTURE, 0, 1]
    track.velocity_variance = track.covariances[MIXTURE, 1, 1]


@leaf_kernel
def update_track(track: Record, time: float, x: float, y: float, variance: float) -> None:
    """Take in one measured position. A track of zeros is a new one."""
    if not track.seen:
        track.seen, track.time = True, time
        track.means[MIXTURE, 0, 0], track.means[MIXTURE, 0, 1] = x, y
        track.covariances[MIXTURE, 0, 0] = variance
        for mode in range(MODES):
            _jump(track, mode, FILTER.after_jump[mode])
    elif time > track.time:
        if math.floor(time / FILTER.trial + 1e-6) > math.floor(track.time / FILTER.trial + 1e-6):
            chance = min(FILTER.jump_rate * max(FILTER.trial, time - track.time), 0.9)
            for mode in range(MODES):
                _merge(track, mode, JUMPED + mode, track.weights[JUMPED + mode])
                track.weights[mode] *= 1 - chance
                _jump(track, mode, chance * FILTER.after_jump[mode])
        for row in range(MIXTURE):
            _advance(track, row, time - track.time)
            _correct(track, row, x, y, variance)
        track.time = time
    _summarise(track)
