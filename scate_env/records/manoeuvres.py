"""An obstacle's last turn, start or stop before a collision, and whether it made a difference."""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import YAW
from ..geometry.signed_distance import path_positions
from ..scenario.schema import Obstacle
from .contact import Body
from .episode import Episode

VELOCITY_WINDOW = 1.0  # s over which an obstacle's velocity is averaged, because logged paths are noisy
LEAST_TURN = math.radians(30)
LEAST_SPEED_RATIO = 2.0
STANDING_SPEED = 0.003  # m/s
LEAST_DEVIATION = 0.005  # m by which a manoeuvre must have moved an obstacle off its course
COASTING = 2.0  # s after the contact in which a collision on the old course counts as the same one
_SAMPLES = 200


class Manoeuvre(NamedTuple):
    name: str  # turned, set off, stopped, sped up or slowed down
    time: float
    angle: float | None  # of a turn
    position: np.ndarray
    velocity: np.ndarray  # before it


def last_manoeuvre(obstacle: Obstacle, now: float, within: float) -> Manoeuvre | None:
    """The last abrupt change of velocity in the `within` seconds before `now`."""
    path = np.array(obstacle.waypoints)
    moments = path[(path[:, 0] > max(0.0, now - within - VELOCITY_WINDOW)) & (path[:, 0] < now), 0]
    starts, ends = np.maximum(moments - VELOCITY_WINDOW, 0.0), np.minimum(moments + VELOCITY_WINDOW, now)
    first, middle, last = (path_positions([path], times)[:, 0] @ [1, 1j] for times in (starts, moments, ends))
    before, after = (middle - first) / (moments - starts), (last - middle) / (ends - moments)
    change, angles = np.abs(after - before), np.abs(np.angle(after * before.conj()))
    was, became = np.abs(before), np.abs(after)
    names = np.select(
        [
            change * np.minimum(moments - starts, ends - moments) < LEAST_DEVIATION,
            was < STANDING_SPEED,
            became < STANDING_SPEED,
            angles >= LEAST_TURN - 1e-9,
            became >= LEAST_SPEED_RATIO * was,
            was >= LEAST_SPEED_RATIO * became,
        ],
        ["", "set off", "stopped", "turned", "sped up", "slowed down"],
        "",
    )
    abrupt = np.flatnonzero(names != "")
    if not len(abrupt):
        return None
    # The averages of neighbouring waypoints share one corner, which is where the change is greatest.
    nearby = abrupt[moments[abrupt] > moments[abrupt[-1]] - VELOCITY_WINDOW]
    k = nearby[change[nearby].argmax()]
    if now - moments[k] > within:
        return None
    angle = float(angles[k]) if names[k] == "turned" else None
    position, velocity = (np.array([z.real, z.imag]) for z in (middle[k], before[k]))
    return Manoeuvre(str(names[k]), float(moments[k]), angle, position, velocity)


def would_have_hit_anyway(episode: Episode, obstacle: Obstacle, manoeuvre: Manoeuvre, now: float) -> bool:
    """Whether the obstacle's old course also meets the vehicle, as it flew and then coasting from `now`."""
    times = np.linspace(manoeuvre.time, now + COASTING, _SAMPLES)
    flown = np.minimum(times, now)
    states = np.column_stack([np.interp(flown, episode.times, column) for column in episode.states.T])
    states[:, YAW] = np.interp(flown, episode.times, np.unwrap(episode.states[:, YAW]))
    poses = states[:, ::2] + states[:, 1::2] * (times - flown)[:, None]
    poses[:, :2] -= manoeuvre.position + np.outer(times - manoeuvre.time, manoeuvre.velocity)
    body, spheres = Body(obstacle), (episode.scenario.vehicle.spheres_at(*pose) for pose in poses)
    return any((body.distances(centres) <= radii).any() for centres, radii in spheres)
