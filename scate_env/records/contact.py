"""What the vehicle touched first in the step that ended in a collision: when, where and how fast."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, X, Y
from ..geometry.signed_distance import pack_shapes, path_positions, signed_distances
from ..scenario.schema import Obstacle, Scenario, Vehicle
from ..simulation.collision import RESOLUTION

_WALLS = {"+x": (1.0, 0.0), "-x": (-1.0, 0.0), "+y": (0.0, 1.0), "-y": (0.0, -1.0)}  # outward directions
_NO_WALLS = np.full(2, math.inf)
_LOG_NOISE = 0.005  # m: a brief leg that is shorter than this does not give a reliable velocity
_LOG_WINDOW = 0.5  # s
_PROBE = 1e-7  # m, the step of the finite differences that give a surface's normal


class Contact(NamedTuple):
    time: float
    gap: float  # 0, or how near a graze came that was too shallow to be found again
    target: int | str  # an obstacle's index, or a wall's name
    point: np.ndarray
    impact_speed: float
    vehicle_speed: float
    obstacle_speed: float


class _Wall:
    path, radius = np.zeros((1, 3)), math.inf

    def __init__(self, outward: tuple[float, float], half_size: np.ndarray) -> None:
        self._outward, self._offset = np.array(outward), np.abs(outward) @ half_size

    def distances(self, points: np.ndarray) -> np.ndarray:
        return self._offset - points @ self._outward


class Body:
    def __init__(self, obstacle: Obstacle) -> None:
        self.path, self.radius = np.array(obstacle.waypoints), obstacle.radius
        self._shape = pack_shapes([obstacle])

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From the surface to points that are given from the obstacle's origin."""
        return signed_distances(_NO_WALLS, *self._shape, np.zeros((1, 2)), points)


class _Span(NamedTuple):
    """A stretch between ticks and waypoints, in which the vehicle and the target both move linearly."""

    vehicle: Vehicle
    surface: _Wall | Body
    times: np.ndarray  # (2,) at its two ends
    states: np.ndarray  # (2, 6)
    origins: np.ndarray  # (2, 2) the target's

    def gaps(self, share: float) -> np.ndarray:
        """Each sphere's clearance at this share of the span."""
        centres, radii = self.vehicle.spheres_at(*_between(self.states, share)[[X, Y, YAW]])
        return self.surface.distances(centres - _between(self.origins, share)) - radii

    def nearest(self, travel: float) -> tuple[float, float]:
        """The gap and the share at the first touch or, without one, at the closest sample.

        This is the simulator's conservative advancement, for a gap that changes by at most `travel`.
        """
        least, before, share = (math.inf, 0.0), 0.0, 0.0
        while (gap := float(self.gaps(share).min())) > 0:
            least = min(least, (gap, share))
            if share == 1.0:
                return least
            before, share = share, min(share + max(gap, RESOLUTION) / max(travel, RESOLUTION), 1.0)
        for _ in range(20):
            middle = (before + share) / 2
            before, share = (middle, share) if self.gaps(middle).min() > 0 else (before, middle)
        return 0.0, share

    def contact(self, target: int | str, gap: float, share: float) -> Contact:
        state, sphere = _between(self.states, share), self.gaps(share).argmin()
        centre, radius = (part[sphere] for part in self.vehicle.spheres_at(*state[[X, Y, YAW]]))
        probes = centre - _between(self.origins, share) + _PROBE * np.array([[0, 0], [1, 0], [0, 1]])
        distances = self.surface.distances(probes)
        normal = (distances[1:] - distances[0]) / _PROBE
        velocity, arm = state[[VX, VY]], centre - state[[X, Y]]
        own_velocity = _velocity(self.surface.path, self.times[0])
        relative = velocity + state[YAW_RATE] * np.array([-arm[1], arm[0]]) - own_velocity
        return Contact(
            time=float(_between(self.times, share)),
            gap=gap,
            target=target,
            point=centre - radius * normal,
            impact_speed=max(0.0, -float(relative @ normal)),
            vehicle_speed=math.hypot(*velocity),
            obstacle_speed=math.hypot(*own_velocity),
        )


def first_contact(scenario: Scenario, end_time: float, ticks: np.ndarray) -> Contact:
    """`ticks` are the true states (n, 6) at each tick of the step that ends at `end_time`."""
    surfaces: dict[int | str, _Wall | Body] = dict(enumerate(map(Body, scenario.obstacles)))
    surfaces |= {name: _Wall(outward, scenario.arena.half_size) for name, outward in _WALLS.items()}
    times = end_time - TICK * np.arange(len(ticks))[::-1]
    found = (
        contact
        for target, surface in surfaces.items()
        for contact in _nearest_contact(scenario.vehicle, target, surface, times, ticks)
    )
    return min(found, key=lambda contact: (contact.gap, contact.time))


def _nearest_contact(
    vehicle: Vehicle, target: int | str, surface: _Wall | Body, tick_times: np.ndarray, ticks: np.ndarray
) -> Iterator[Contact]:
    """Yields the first touch of one target or else its closest approach, and nothing if it is far away."""
    turns = surface.path[:, 0]
    times = np.union1d(tick_times, turns[(turns > tick_times[0]) & (turns < tick_times[-1])])
    states = np.column_stack([np.interp(times, tick_times, column) for column in ticks.T])
    origins = path_positions([surface.path], times)[:, 0]
    offsets, reach = states[:, [X, Y]] - origins, max(math.hypot(x, y) for x, y, _ in vehicle.spheres)
    travels = np.hypot(*np.diff(offsets, axis=0).T) + reach * np.abs(np.diff(states[:, YAW]))
    near = np.hypot(*offsets[:-1].T) - travels <= surface.radius + vehicle.radius + RESOLUTION
    best: tuple[float, float, _Span] | None = None
    for k in np.flatnonzero(near):
        span = _Span(vehicle, surface, times[k : k + 2], states[k : k + 2], origins[k : k + 2])
        gap, share = span.nearest(travels[k])
        if best is None or gap < best[0]:
            best = gap, share, span
        if gap == 0:
            break
    if best is not None:
        yield best[2].contact(target, *best[:2])


def _velocity(path: np.ndarray, time: float) -> np.ndarray:
    """Along the leg that starts at or before `time`, or the recent mean if that leg may be mostly noise."""
    end = int(np.searchsorted(path[:, 0], time, side="right"))
    if end in (0, len(path)):
        return np.zeros(2)
    leg = path[end] - path[end - 1]
    if leg[0] < _LOG_WINDOW / 2 and math.hypot(*leg[1:]) < _LOG_NOISE:
        begin = max(path[end, 0] - _LOG_WINDOW, path[0, 0])
        return (path[end, 1:] - path_positions([path], [begin])[0, 0]) / (path[end, 0] - begin)
    return leg[1:] / leg[0]


def _between(ends: np.ndarray, share: float) -> np.ndarray:
    return ends[0] + share * (ends[1] - ends[0])
