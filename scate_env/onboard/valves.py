"""Small wrenches through valves that drop short pulses."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..compiled import TICK, YAW, kernel, rotate
from .allocation import duties_for
from .craft import pack_craft
from .thrusters import pulse_ticks

if TYPE_CHECKING:
    from ..mission import Mission


@kernel
def _split(crafts: np.ndarray, yaw: float, wrench: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The world-frame parts of a wrench that the valves deliver and that they drop."""
    craft, duties = crafts[0], duties_for(crafts, yaw, wrench)
    parts = np.zeros((2, 3))
    for j in range(len(duties)):
        row = 0 if pulse_ticks(craft, duties[j]) > 0 else 1
        fx, fy = rotate(math.cos(yaw), math.sin(yaw), craft.wrenches[j, 0], craft.wrenches[j, 1])
        parts[row, 0] += duties[j] * fx
        parts[row, 1] += duties[j] * fy
        parts[row, 2] += duties[j] * craft.wrenches[j, 2]
    return parts[0], parts[1]


class Valves:
    """Adds what the valves dropped to the next command, so that small wrenches arrive on average."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._crafts = pack_craft(mission.vehicle).copy()
        if mission.ideal:
            self._crafts["shortest_pulse"], self._crafts["pwm_ticks"] = 0.0, 1
        self._pwm_ticks = int(self._crafts["pwm_ticks"][0])
        self._step_ticks = round(mission.control_dt / TICK)
        self._last_pulse = -1
        self.period = TICK * max(self._pwm_ticks, self._step_ticks)  # s for which a command stays in force
        self.delivered, self._owed = _split(self._crafts, 0.0, np.zeros(3))

    def listening(self, time: float) -> bool:
        """Whether a PWM period that has no command yet begins in the step from `time`."""
        return self._pulse(time) != self._last_pulse

    def command(self, time: float, wrench: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The action for a world-frame wrench. Sets `delivered`, what healthy thrusters make of it."""
        limits = self._mission.limits
        wrench = wrench + self._owed
        wrench /= max(1.0, *map(abs, (wrench / limits).tolist()))
        if self.listening(time):
            self.delivered, self._owed = _split(self._crafts, float(state[YAW]), wrench)
            self._last_pulse = self._pulse(time)
        return self._mission.encode(wrench, state)

    def _pulse(self, time: float) -> int:
        return (round(time / TICK) + self._step_ticks - 1) // self._pwm_ticks
