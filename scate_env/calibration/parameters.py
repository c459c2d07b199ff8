"""The numbers that are fitted, their priors, and the lab that they describe."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.limits import MAX_VALVE_DELAY
from ..scenario.schema import Drag, Floor, Lab, Thruster, Vehicle

# Places in the vector of parameters. Each is 0 for the given vehicle on a level floor.
GAIN, INERTIA, DELAY, LINEAR_DRAG, ANGULAR_DRAG = range(5)
SLOPE, TRACKER, BALANCE, HEADING, THRUSTS = (
    slice(5, 7),
    slice(7, 9),
    slice(9, 11),
    slice(11, 12),
    slice(12, None),
)
LEAST_THRUST = 0.01  # of the common gain: a vehicle's thrusts must be positive


@dataclass(frozen=True)
class Priors:
    """How far the truth may be from the given vehicle, as standard deviations."""

    gain: float = 1.0  # logarithm of a factor on all thrusts, which follow the supply pressure together
    thrust: float = 0.2  # each thruster's share more or less than that
    inertia: float = 0.5  # logarithm
    delay: float = 0.1  # s
    drag: float = 0.02  # 1/s: drag over mass, or over inertia
    slope: float = 1e-3  # rad
    tracker: float = 0.05  # m from the tracked point to the given vehicle's origin
    balance: float = 0.01  # m by which the centre of mass is moved among the thrusters
    heading: float = 0.05  # rad from the tracked axes to the given vehicle's


@dataclass(frozen=True)
class Parameters:
    nominal: Vehicle
    priors: Priors = Priors()
    turn: float = 0.0  # rad; the prior's mean of the heading

    @property
    def deviations(self) -> np.ndarray:
        """The prior's standard deviation of each parameter."""
        p = self.priors
        pairs = np.repeat([p.drag, p.slope, p.tracker, p.balance], 2)
        return np.r_[p.gain, p.inertia, p.delay, pairs, p.heading, [p.thrust] * len(self.nominal.thrusters)]

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        vehicle, upper = self.nominal, 8 * self.deviations
        upper[[LINEAR_DRAG, ANGULAR_DRAG]], upper[SLOPE], upper[HEADING] = 2.0, 0.05, math.pi
        lower = -upper
        lower[DELAY], upper[DELAY] = -vehicle.valves.delay, MAX_VALVE_DELAY - vehicle.valves.delay
        lower[LINEAR_DRAG] = -vehicle.drag.linear / vehicle.mass
        lower[ANGULAR_DRAG] = -vehicle.drag.angular / vehicle.inertia
        lower[THRUSTS], upper[THRUSTS] = LEAST_THRUST - 1, 10.0
        return lower, upper

    def lab(self, values: np.ndarray) -> Lab:
        """Built without validation, since a fit asks for thousands."""
        given = self.nominal
        turn, shift = np.exp(1j * (self.turn + values[HEADING][0])), complex(*values[TRACKER])

        def placed(x: float, y: float, shift: complex = shift) -> tuple[float, float]:
            point = complex(x, y) * turn + shift
            return float(point.real), float(point.imag)

        gains = math.exp(values[GAIN]) * (1 + values[THRUSTS])
        inertia = given.inertia * math.exp(values[INERTIA])
        thrusters = tuple(
            Thruster.model_construct(
                position=placed(*each.position),
                direction=placed(*each.direction, 0),
                thrust=each.thrust * gain,
            )
            for each, gain in zip(given.thrusters, gains.tolist(), strict=True)
        )
        drag = Drag.model_construct(
            linear=max(given.drag.linear + float(values[LINEAR_DRAG]) * given.mass, 0.0),
            angular=max((given.drag.angular / given.inertia + float(values[ANGULAR_DRAG])) * inertia, 0.0),
        )
        fields = {
            "inertia": inertia,
            "thrusters": thrusters,
            "drag": drag,
            "valves": given.valves.model_copy(update={"delay": given.valves.delay + float(values[DELAY])}),
            "centre_of_mass": placed(*(given.centre_of_mass + values[BALANCE])),
            "spheres": tuple((*placed(x, y), radius) for x, y, radius in given.spheres),
        }
        floor = Floor.model_construct(slope=tuple(values[SLOPE].tolist()))
        return Lab.model_construct(vehicle=given.model_copy(update=fields), floor=floor)
