"""How much thrust and fuel a witness may use in a lab, and how long the flight therefore takes."""

import math
from typing import NamedTuple

import numpy as np

from ..base.errors import ScenarioError
from ..base.limits import MAX_DURATION
from ..base.validation import refusal
from ..scenario.schema import Scenario
from ..simulation.episode_state import GRAVITY
from .capability import capability
from .schema import FaultRanges

THRUST_SHARE = 0.5  # of the nominal force that the floor's slope leaves
WORST_THRUST_SHARE = 0.75  # the same for the heaviest and weakest vehicle that may be drawn
TORQUE_SHARE = 0.2  # for half a turn
TANK_SHARE = 0.75
SHORTEST_DURATION = 30.0  # s, of those that are not given
_REACTIONS = 60  # a duration that is not given is at least this many PWM periods and valve delays


class Demand(NamedTuple):
    """A typical witness, in metres. One that takes T seconds has these over T, or over T²."""

    length: float  # mean speed times T
    speed_change: float  # the integral of |acceleration|, times T
    peak_acceleration: float  # times T²


class Budget:
    """The witness's limits, for the nominal mass. They hold for every mass and thrust in the ranges."""

    def __init__(self, lab: Scenario, faults: FaultRanges) -> None:
        self._vehicle = vehicle = lab.vehicle
        self._tank = math.inf if vehicle.tank is None or lab.ideal else vehicle.tank
        self.nominal = capability(vehicle)
        self._heaviest = 1 + max(0, *faults.mass_error or (0, 0))
        worst = (1 + min(0, *faults.thrust_error or (0, 0))) / self._heaviest
        slope = vehicle.mass * GRAVITY * math.hypot(*lab.floor.slope)
        self._downhill = slope + vehicle.mass * GRAVITY * (0 if lab.ideal else lab.max_tilt)
        spare = worst * self.nominal.force - self._downhill
        if spare <= 0:
            raise ScenarioError(
                f"the floor's slope pulls the vehicle with up to {self._heaviest * self._downhill:.3g} N, "
                f"and its thrusters are only sure of {self._heaviest * worst * self.nominal.force:.3g} N"
            )
        self._force = min(THRUST_SHARE * (self.nominal.force - slope), WORST_THRUST_SHARE * spare)
        # Turning about the tracked point swings the centre of mass round it, which takes force.
        self._swing = vehicle.mass * math.hypot(*vehicle.centre_of_mass)
        self._torque = TORQUE_SHARE * self.nominal.torque * spare / self.nominal.force

    def force(self, time: float) -> float:
        """The most that a witness which arrives at `time` may use."""
        return self._force - self._swing * (1.5 * math.pi / time) ** 2

    def yaw_torque(self, time: float) -> float:
        """The peak torque of half a turn with the least effort."""
        return (
            6 * math.pi * self._vehicle.inertia / time**2 + 1.5 * math.pi * self._vehicle.drag.angular / time
        )

    def yaw_impulse(self, time: float) -> float:
        """The integral of that torque."""
        return 3 * math.pi * self._vehicle.inertia / time + math.pi * self._vehicle.drag.angular

    def impulse(self, earliest: float, latest: float) -> float:
        """The most that the integral of the witness's force may be, after yaw and the slope are paid for."""
        fuel = TANK_SHARE * self._tank / self._heaviest - self.nominal.torque_cost * self.yaw_impulse(
            earliest
        )
        swing = self._swing * (3 * math.pi + 1.2 * math.pi**2) / earliest
        return fuel / self.nominal.force_cost - self._downhill * (latest + 1) - swing

    def check_turn(self, time: float) -> None:
        if self.yaw_torque(time) > self._torque:
            raise refusal(
                ("duration",),
                f"half a turn in {time:.3g} s takes {self.yaw_torque(time):.3g} N·m, and the vehicle can "
                f"spare {self._torque:.3g} N·m; allow more time, or leave `duration` out",
            )

    def duration(self, demand: Demand, earliest: float, latest: float) -> float:
        """The shortest multiple of 5 s in which a typical witness fits, or else is least short of fuel.

        It arrives between the shares `earliest` and `latest` of the duration.
        """
        mass, drag, valves = self._vehicle.mass, self._vehicle.drag.linear, self._vehicle.valves
        shortest = max(SHORTEST_DURATION, _REACTIONS * (1 / valves.pwm_hz + valves.delay))
        best = (math.inf, MAX_DURATION)
        for time in np.arange(5 * math.ceil(shortest / 5), MAX_DURATION + 1, 5.0).tolist():
            force = mass * demand.peak_acceleration / time**2 + drag * demand.length / time
            impulse = math.hypot(mass * demand.speed_change / time, drag * demand.length)
            allowed = self.impulse(earliest * time, latest * time)
            if force <= self.force(earliest * time) and self.yaw_torque(earliest * time) <= self._torque:
                if impulse <= allowed:
                    return time
                best = min(best, (impulse - allowed, time))
        return best[1]
