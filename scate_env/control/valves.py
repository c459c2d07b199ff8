"""Small wrenches through valves that drop short pulses."""

import math

import numpy as np

from ..compiled import YAW, Record, kernel, rotate
from ..interrupts import interruptible
from ..mission import Mission
from ..onboard.allocation import allocate
from ..onboard.craft import pack_craft
from ..onboard.thrusters import body_wrench, pulse_ticks
from .trajectory import as_state


def command_period(mission: Mission) -> float:
    """The seconds between two chances to change the thrust."""
    return max(mission.control_dt, 0.0 if mission.ideal else 1 / mission.vehicle.valves.pwm_hz)


@kernel
def drop_short_pulses(craft: Record, duties: np.ndarray) -> tuple[float, float, float]:
    """Set the duties that are too short to open a valve to zero, and return their body-frame wrench."""
    fx = fy = torque = 0.0
    for j in range(craft.thruster_count):
        if pulse_ticks(craft, duties[j]) == 0:
            fx += duties[j] * craft.wrenches[j, 0]
            fy += duties[j] * craft.wrenches[j, 1]
            torque += duties[j] * craft.wrenches[j, 2]
            duties[j] = 0.0
    return fx, fy, torque


@kernel
def _carry_over(
    crafts: np.ndarray, ideal: bool, yaw: float, wrench: np.ndarray, duties: np.ndarray, parts: np.ndarray
) -> None:
    """Add what was withheld to `wrench`, and split the sum into `parts`: delivered, and withheld again."""
    craft, excess = crafts[0], 1.0
    for axis in range(3):
        wrench[axis] += parts[1, axis]
        excess = max(excess, abs(wrench[axis]) / craft.limits[axis])
    for axis in range(3):
        wrench[axis] /= excess
    allocate(craft, yaw, wrench[0], wrench[1], wrench[2], duties)
    withheld = (0.0, 0.0, 0.0) if ideal else drop_short_pulses(craft, duties)
    for row, (fx, fy, torque) in enumerate((body_wrench(craft, duties), withheld)):
        parts[row, 0], parts[row, 1] = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
        parts[row, 2] = torque


class Valves:
    """Adds what the valves dropped to the next command, so that small wrenches arrive on average.

    After a command, `duties` holds the share of the time for which each valve opens, `delivered` the wrench
    that healthy thrusters make of that, and `withheld` the rest.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._crafts = mission, pack_craft(mission.vehicle)
        self.period = command_period(mission)
        self.duties = np.zeros(len(mission.vehicle.thrusters))
        self.delivered, self.withheld = np.zeros((2, 3))

    @interruptible
    def command(self, time: float, wrench: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The action for a world-frame wrench."""
        wrench, parts = np.array(wrench, float), np.array([self.delivered, self.withheld])
        if wrench.shape != (3,):
            raise ValueError(f"a wrench is fx, fy and torque, not an array of shape {wrench.shape}")
        _carry_over(self._crafts, self._mission.ideal, as_state(state)[YAW], wrench, self.duties, parts)
        self.delivered, self.withheld = parts
        return self._mission.encode(wrench, state)
