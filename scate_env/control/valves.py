"""Small wrenches through valves that drop short pulses."""

import math

import numpy as np

from ..base.compiled import YAW, Record, kernel, rotate
from ..base.interrupts import interruptible
from ..onboard.allocation import allocate
from ..onboard.thrusters import body_wrench, pulse_ticks
from ..onboard.vehicle_record import pack_vehicle
from ..policy.mission import Mission
from .trajectory import as_state


def command_period(mission: Mission) -> float:
    """The seconds between two chances to change the thrust."""
    return max(mission.control_dt, 0.0 if mission.ideal else 1 / mission.vehicle.valves.pwm_hz)


@kernel
def drop_short_pulses(vehicle: Record, duties: np.ndarray) -> tuple[float, float, float]:
    """Set the duties that are too short to open a valve to zero, and return their body-frame wrench."""
    fx = fy = torque = 0.0
    for j in range(vehicle.thruster_count):
        if pulse_ticks(vehicle, duties[j]) == 0:
            fx += duties[j] * vehicle.wrenches[j, 0]
            fy += duties[j] * vehicle.wrenches[j, 1]
            torque += duties[j] * vehicle.wrenches[j, 2]
            duties[j] = 0.0
    return fx, fy, torque


@kernel
def _carry_over(
    vehicles: np.ndarray, ideal: bool, yaw: float, wrench: np.ndarray, duties: np.ndarray, parts: np.ndarray
) -> None:
    """Add what was withheld to `wrench`, and split the sum into `parts`: delivered, and withheld again."""
    vehicle, excess = vehicles[0], 1.0
    for axis in range(3):
        wrench[axis] += parts[1, axis]
        excess = max(excess, abs(wrench[axis]) / vehicle.limits[axis])
    for axis in range(3):
        wrench[axis] /= excess
    allocate(vehicle, yaw, wrench[0], wrench[1], wrench[2], duties)
    withheld = (0.0, 0.0, 0.0) if ideal else drop_short_pulses(vehicle, duties)
    for row, (fx, fy, torque) in enumerate((body_wrench(vehicle, duties), withheld)):
        parts[row, 0], parts[row, 1] = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
        parts[row, 2] = torque


class Valves:
    """Adds what the valves dropped to the next command, so that small wrenches arrive on average.

    After a command, `duties` holds the share of the time for which each valve opens, `delivered` the wrench
    that healthy thrusters make of that, and `withheld` the rest.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._vehicles = mission, pack_vehicle(mission.vehicle)
        self.period = command_period(mission)
        self.duties = np.zeros(len(mission.vehicle.thrusters))
        self.delivered, self.withheld = np.zeros((2, 3))

    @interruptible
    def command(self, time: float, wrench: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The action for a world-frame wrench."""
        wrench, parts = np.array(wrench, float), np.array([self.delivered, self.withheld])
        if wrench.shape != (3,):
            raise ValueError(f"a wrench is fx, fy and torque, not an array of shape {wrench.shape}")
        _carry_over(self._vehicles, self._mission.ideal, as_state(state)[YAW], wrench, self.duties, parts)
        self.delivered, self.withheld = parts
        return self._mission.encode(wrench, state)
