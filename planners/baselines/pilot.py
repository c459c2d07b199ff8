"""Flies a plan between replans, offset-free."""

import math

import numpy as np

from scate_env import Mission, Plan, TrackingLaw, Valves
from scate_env.compiled import YAW, kernel, wrap
from scate_env.onboard.tracking import plan_state

# The observer's bandwidth in rad/s: low, so that little gas is spent on noise, until it is surprised.
QUIET, ALERT = 0.5, 2.0
SURPRISE = 5.0  # standard deviations of the EKF's rate at which it is fully alert
LONGEST_DELAY = 1.0  # s
STEADY = 15.0  # s over which the disturbance is averaged for planning, which leaves the floor's tilt


@kernel
def _observe(
    estimate: np.ndarray, measured: np.ndarray, sigmas: np.ndarray, expected: np.ndarray, dt: float
) -> None:
    """One step of a critically damped observer; the rows of `estimate` are rates, drift and steady drift."""
    for axis in range(3):
        predicted = estimate[0, axis] + dt * (expected[axis] + estimate[1, axis])
        innovation = measured[axis] - predicted
        alertness = min((innovation / (SURPRISE * sigmas[axis])) ** 4, 1.0)
        pole = math.exp(-dt * (QUIET + alertness * (ALERT - QUIET)))
        estimate[0, axis] = predicted + (1 - pole**2) * innovation
        estimate[1, axis] += (1 - pole) ** 2 / dt * innovation
        estimate[2, axis] -= math.expm1(-dt / STEADY) * (estimate[1, axis] - estimate[2, axis])


@kernel
def _acting(
    commands: np.ndarray, misfits: np.ndarray, newest: np.ndarray, felt: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """Queue the newest command, and give the one whose delay has best explained the accelerations felt."""
    best = 0
    for lag in range(len(commands) - 1, -1, -1):
        for axis in range(3):
            commands[lag, axis] = commands[lag - 1, axis] if lag else newest[axis]
            misfits[lag] += ((felt[axis] - commands[lag, axis]) / reach[axis]) ** 2
    for lag in range(len(commands)):
        best = lag if misfits[lag] < misfits[best] else best
    return commands[best]


class DisturbanceObserver:
    """Estimates the rates, the commands' delay, and the acceleration that the commands do not explain."""

    def __init__(self, mission: Mission, period: float) -> None:
        self._estimate = np.zeros((3, 3))
        self.rates, self.drift, self.steady_drift = self._estimate
        self._inertias, self._sigmas = mission.vehicle.inertias, mission.estimate_sigmas[1::2] + 1e-9
        self._reach = mission.limits / self._inertias
        lags = 1 + math.ceil(LONGEST_DELAY / period)
        self._commands, self._misfits = np.zeros((lags, 3)), np.zeros(lags)
        self._time, self._measured = math.inf, np.zeros(3)

    def update(self, time: float, rates: np.ndarray, commanded: np.ndarray) -> None:
        """Take in the EKF's rates, and the wrench that was commanded since the last ones."""
        rates, dt = rates.copy(), time - self._time
        if dt > 0:
            felt = (rates - self._measured) / dt - self.drift
            acting = _acting(self._commands, self._misfits, commanded / self._inertias, felt, self._reach)
            _observe(self._estimate, rates, self._sigmas, acting, dt)
        else:
            self.rates[:] = rates
        self._time, self._measured = time, rates


class Pilot:
    """The tracking law, less the estimated disturbance."""

    def __init__(self, mission: Mission) -> None:
        self.valves = Valves(mission)
        self.observer = DisturbanceObserver(mission, self.valves.period)
        self._gain, self._inertias = TrackingLaw(mission).gain, mission.vehicle.inertias

    def observe(self, time: float, state: np.ndarray) -> np.ndarray:
        """The state with the observer's rates, which are smoother than the EKF's."""
        self.observer.update(time, state[1::2], self.valves.delivered)
        state = state.copy()
        state[1::2] = self.observer.rates
        return state

    def follow(self, plan: Plan, time: float, state: np.ndarray) -> np.ndarray:
        """The action. It feeds forward the plan's mean acceleration over the time that it will act."""
        now, then = plan_state(plan, time), plan_state(plan, time + self.valves.period)
        error = state - now
        error[YAW] = wrap(error[YAW])
        acceleration = (then[1::2] - now[1::2]) / self.valves.period - self.observer.drift
        return self.valves.command(time, self._inertias * acceleration - self._gain @ error, state)
