"""The command that gets a wanted thrust out of real valves and thrusters."""

import math

import numpy as np

from scate_env import Mission
from scate_env.compiled import Record, kernel, rotate
from scate_env.onboard.allocation import allocate
from scate_env.onboard.craft import pack_craft
from scate_env.onboard.thrusters import body_wrench, pulse_ticks

from .identification import LEAK, MOST_FILTERS, STRENGTHS, Identification

MOST_OWED = 0.1  # share of the limits: what the dead band withholds is asked for again, but not saturation
INVERSION_STEPS = 40


@kernel
def _opened(craft: Record, ideal: bool, yaw: float, command: np.ndarray, shares: np.ndarray) -> None:
    """Write the share of the time for which each valve opens under a command (shares of the limits)."""
    limits, scale = craft.limits, max(abs(command[0]), abs(command[1]), abs(command[2]), 1.0)
    fx, fy, torque = command[0] * limits[0], command[1] * limits[1], command[2] * limits[2]
    allocate(craft, yaw, fx / scale, fy / scale, torque / scale, shares)
    for j in range(0 if ideal else len(shares)):
        shares[j] = pulse_ticks(craft, shares[j]) / craft.pwm_ticks


@kernel
def _thrust(
    craft: Record, parameters: np.ndarray, yaw: float, shares: np.ndarray
) -> tuple[float, float, float]:
    """The world-frame thrust, in shares of the limits, that `parameters` predict."""
    fx, fy, torque = body_wrench(craft, shares * (1 + parameters[STRENGTHS:]))
    fx, fy = fx / craft.limits[0] + parameters[LEAK], fy / craft.limits[1] + parameters[LEAK + 1]
    fx, fy = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
    return fx, fy, torque / craft.limits[2] + parameters[LEAK + 2]


@kernel
def _invert(
    crafts: np.ndarray,
    ideal: bool,
    parameters: np.ndarray,
    yaw: float,
    wanted: np.ndarray,
    shares: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The command whose thrust is nearest to `wanted`, and that thrust; its valve `shares` are written.

    Adding the shortfall to the command, over and over, also drives a dead thruster into saturation, which
    is what makes the onboard allocator turn to the others.
    """
    craft, command, best, given, least = crafts[0], wanted.copy(), wanted.copy(), np.zeros(3), math.inf
    healthy = True
    for value in parameters:
        healthy = healthy and value == 0.0
    for _ in range(3 if healthy else INVERSION_STEPS):
        _opened(craft, ideal, yaw, command, shares)
        thrust = _thrust(craft, parameters, yaw, shares)
        miss = (wanted[0] - thrust[0]) ** 2 + (wanted[1] - thrust[1]) ** 2 + 4 * (wanted[2] - thrust[2]) ** 2
        for axis in range(3):
            if miss < least - 1e-9:
                best[axis], given[axis] = command[axis], thrust[axis]
            command[axis] += wanted[axis] - thrust[axis]
        least = min(least, miss)
        if miss < 1e-5:
            break
    _opened(craft, ideal, yaw, best, shares)
    return best, given


class Actuators:
    """Turns wanted thrust into commands. All wrenches are in the world frame, as shares of the limits."""

    def __init__(self, mission: Mission, learning: bool) -> None:
        self._crafts, self._ideal, self._dt = pack_craft(mission.vehicle), mission.ideal, mission.control_dt
        # With several commands to a PWM period most are never latched, and the fit would be wrong.
        self._learning = learning and (mission.ideal or self._dt * mission.vehicle.valves.pwm_hz > 1 - 1e-6)
        self._model = Identification(mission)
        self._last: tuple[float, np.ndarray] | None = None
        self._thrusts = [np.zeros(3)] * MOST_FILTERS  # expected of the commands in flight, and those since
        self._owed = np.zeros(3)

    def observe(self, time: float, state: np.ndarray) -> None:
        if self._learning and self._last is not None and abs(time - self._last[0] - self._dt) < 1e-6:
            self._model.learn(self._last[1], state)
        self._last = time, state

    def command(self, wanted: np.ndarray, yaw: float) -> np.ndarray:
        wanted, flown = wanted + self._owed, self._model.flown
        flown[1:] = flown[:-1]
        command, thrust = _invert(self._crafts, self._ideal, self._model.parameters, yaw, wanted, flown[0])
        self._owed = np.minimum(np.maximum(wanted - thrust, -MOST_OWED), MOST_OWED)
        self._thrusts.append(thrust)
        return command

    def settle(self) -> np.ndarray:
        """The mean thrust since the last call. What is owed is dropped: a new plan starts from the result."""
        steps, first = max(len(self._thrusts) - MOST_FILTERS, 1), MOST_FILTERS - self._model.delay_steps
        mean = sum(self._thrusts[first : first + steps], np.zeros(3)) / steps
        self._thrusts, self._owed = self._thrusts[-MOST_FILTERS:], np.zeros(3)
        return mean

    @property
    def leak(self) -> float:
        """The size of the force that a stuck thruster gives, as a share of the limit."""
        return math.hypot(self._model.parameters[LEAK], self._model.parameters[LEAK + 1])

    @property
    def authority(self) -> float:
        """The share of the nominal force that is left in the worst body direction."""
        if not self._model.parameters.any():
            return 1.0
        craft = self._crafts[0]
        forces = craft["wrenches"][: craft["thruster_count"], :2] / craft["limits"][0]
        pushes = np.maximum(np.hstack([forces, -forces]), 0)
        leaks = np.hstack([self._model.parameters[:2], -self._model.parameters[:2]])
        left = ((1 + self._model.parameters[STRENGTHS:]) @ pushes + leaks) / pushes.sum(axis=0)
        return float(np.clip(left.min(), 0.4, 1.0))
