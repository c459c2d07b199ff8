"""The policy `ompl`: paths from OMPL's RRT*, with rounded corners, replanned and tracked."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from scate_env import Plan
from scate_env.control import Forecast, as_plan, obstacle_costs

from ..common.options import Positive, between, whole
from .peer import POSITION, VELOCITY, Peer
from .rrt_star import Query, find_path

KNOTS = 61  # of the forecast, and of the plan
NO_PATH = "RRT* found no path to the goal"
REACTION_TIME = 0.5  # s between replans, at least
HOPELESS = 100.0  # s of risk above which a plan is dropped even if there is no other
NEGLIGIBLE = 0.5  # s of cost: a plan with no more risk is kept, and a new one must be better by this much


@dataclass(kw_only=True, eq=False)
class Ompl(Peer):
    """RRT* minimises the flight time plus the forecast's obstacle cost. A new path replaces a dearer plan."""

    iterations: Annotated[int, whole(1, 100_000)] = 100  # of RRT* in one replan
    period: Positive = 2.0  # s between replans, unless an obstacle turns
    speed: Annotated[float, between(0.01, 10)] = 0.8  # the cruise speed, as a share of the unit speed
    smoothing: Annotated[float, between(0.1, 10)] = 1.0  # a corner's time, in times to reach the cruise speed
    max_lag: Annotated[float, between(0.1, 3600)] = 5.0  # s for which a path may wait
    risk_price: Positive = 1.0  # the seconds that an obstacle cost of 1 is worth
    turn_price: Annotated[float, between(0, 1000)] = 3.0  # s, for a first change by the cruise speed

    def _start(self, seed: int) -> None:
        self.plan: Plan | None = None
        self.status: str | None = None
        self.solver_failures = 0
        self._random, self._replanned = np.random.default_rng(seed), -math.inf
        self._path, self._window = np.empty((0, 3)), 0.0

    def _force(self, now: float, state: np.ndarray) -> np.ndarray:
        since = now - self._replanned + 1e-6
        if since >= self.period or (since >= REACTION_TIME and self._forecaster.surprised(state)):
            self._replanned = now
            self._replan(now, state)
        if self.plan is None:
            return self._law.brake(state)[:2]
        return self._law.wrench(self.plan, now, state, self._mission.control_dt)[:2]

    def _replan(self, now: float, state: np.ndarray) -> None:
        ahead = np.vstack(
            [state[POSITION], self._path[self._path[:, 0] > now, 1:], self._mission.goal[POSITION]]
        )
        length = float(np.linalg.norm(np.diff(ahead, axis=0), axis=1).sum())
        speed = self._cruise_speed(self.speed, now, length)
        window = max(self.smoothing * max(speed, math.hypot(*state[VELOCITY])) / self._acceleration, 1.0)
        forecast = self._forecaster.forecast(
            now + np.linspace(0, length / speed + window + self.max_lag, KNOTS)
        )
        risk = cost = math.inf
        if self.plan is not None:
            risk, cost = self._costs(forecast, self._path, self._window)
        if risk <= NEGLIGIBLE and cost < 1.3 * length / speed + window:
            return
        query = self._query(forecast, state, speed, window)
        path = find_path(query, self.iterations, int(self._random.integers(1, 2**31)))
        if path is None:
            self.solver_failures += 1
            if risk > HOPELESS:
                self.plan, self.status = None, NO_PATH
            return
        # The path begins half a window ahead, so that its rounded form begins with the present state.
        path = np.vstack([[now - window, *(state[POSITION] - window * state[VELOCITY])], path])
        if self._costs(forecast, path, window)[1] < cost - NEGLIGIBLE:
            self._path, self._window, self.status = path, window, None
            corners = np.append(path[1:, 0] - window / 2, path[1:, 0] + window / 2)
            times = np.unique(np.append(corners, np.linspace(now, corners.max(), KNOTS)).round(6))
            self.plan = as_plan(self._mission, times, self._trajectory(times, path, window))

    def _query(self, forecast: Forecast, state: np.ndarray, speed: float, window: float) -> Query:
        vehicle = self._mission.vehicle
        x, y, radii = np.array(sorted(vehicle.spheres, key=lambda sphere: sphere[2])).T
        arms = np.exp(1j * self._yaws(forecast.times))[:, None] * (x + 1j * y)
        return Query(
            forecast=forecast,
            still_centres=self._forecaster.still_centres,
            spheres=np.stack([arms.real, arms.imag, np.broadcast_to(radii, arms.shape)], axis=2),
            time=float(forecast.times[0]) + window / 2,
            start=tuple((state[POSITION] + state[VELOCITY] * window / 2).tolist()),
            velocity=tuple(state[VELOCITY].tolist()),
            goal=tuple(self._mission.goal[POSITION].tolist()),
            speed=speed,
            max_lag=self.max_lag,
            risk_price=self.risk_price,
            turn_price=self.turn_price,
        )

    def _yaws(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self._turn.times, self._turn.states[:, 4])

    def _trajectory(self, times: np.ndarray, path: np.ndarray, window: float) -> np.ndarray:
        trajectory = np.zeros((len(times), 9))
        trajectory[:, POSITION], trajectory[:, VELOCITY] = rounded(path, window, times)
        trajectory[:, 4] = self._yaws(times)
        accelerations = np.diff(trajectory[:, VELOCITY], axis=0) / np.diff(times)[:, None]
        trajectory[:-1, 6:8] = accelerations / self._acceleration
        return trajectory

    def _costs(self, forecast: Forecast, path: np.ndarray, window: float) -> tuple[float, float]:
        """The risk of a rounded path until its arrival, in seconds, and that plus the time until then."""
        arrival = max(path[-1, 0] + window / 2, forecast.times[0])
        count = max(int(np.searchsorted(forecast.times, arrival + 1.0)) + 1, 2)  # success takes a second
        forecast = forecast._replace(times=forecast.times[:count], regions=forecast.regions[:count])
        trajectory = self._trajectory(forecast.times, path, window)
        nominal = self._thrusters.dynamics._replace(disturbance=(0.0, 0.0, 0.0))
        risk = self.risk_price * obstacle_costs(self._mission, nominal, forecast, trajectory[None]).item()
        return risk, risk + arrival - forecast.times[0]


def rounded(path: np.ndarray, window: float, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions and velocities of a path of (t, x, y) rows, averaged over `window` seconds.

    Each corner becomes a stretch of constant acceleration, and so does the stop at the path's end.
    """
    velocities = np.vstack([np.diff(path[:, 1:], axis=0) / np.diff(path[:, :1], axis=0), np.zeros(2)])
    changes, since = np.diff(velocities, axis=0), times[:, None] - path[1:, 0]
    done = np.clip(since / window + 0.5, 0, 1)
    straight = path[0, 1:] + (times[:, None] - path[0, 0]) * velocities[0]
    elapsed = window * done**2 / 2 + np.maximum(since - window / 2, 0)
    return straight + elapsed @ changes, velocities[0] + done @ changes
