"""Whether a vehicle's valves are fine enough for the goal's tolerance."""

import warnings
from decimal import ROUND_UP, Context

import numpy as np

from .schema import Scenario, Vehicle


def pulse_steps(vehicle: Vehicle) -> tuple[float, float]:
    """The least changes of speed (m/s) and of yaw rate (rad/s) that one shortest pulse makes.

    Thrusters with less than half of the longest lever arm are not there to steer, and do not count for yaw.
    """
    impulses = vehicle.valves.shortest_pulse * np.array([each.thrust for each in vehicle.thrusters])
    x, y = np.subtract([each.position for each in vehicle.thrusters], vehicle.centre_of_mass).T
    dx, dy = np.array([each.direction for each in vehicle.thrusters]).T
    arms = np.abs(x * dy - y * dx) / np.hypot(dx, dy)
    turns = (impulses * arms)[arms >= arms.max() / 2]
    return float(impulses.min()) / vehicle.mass, float(turns.min(initial=np.inf)) / vehicle.inertia


def warn_of_coarse_pulses(scenario: Scenario) -> None:
    """Warn if one pulse changes the speed or the yaw rate by more than the goal allows."""
    if scenario.ideal:
        return
    (speed, yaw_rate), tolerance = pulse_steps(scenario.vehicle), scenario.tolerance
    excesses, advice = [], []
    if speed > tolerance.speed:
        excesses.append(f"the speed by {speed:.3g} m/s (the goal's tolerance is {tolerance.speed:.3g})")
        advice.append(f"speed: {_rounded_up(speed):g}")
    if yaw_rate > tolerance.yaw_rate and scenario.vehicle.reaction_wheel is None:
        excesses.append(
            f"the yaw rate by {yaw_rate:.3g} rad/s (the goal's tolerance is {tolerance.yaw_rate:.3g})"
        )
        advice.append(f"yaw_rate: {_rounded_up(yaw_rate):g}")
    if excesses:
        warnings.warn(
            f"one shortest pulse of {scenario.vehicle.name} changes {' and '.join(excesses)}, so it may "
            f"never come to rest at the goal; consider `tolerance: {{{', '.join(advice)}}}`",
            stacklevel=1,  # from one place, so that Python shows each text once
        )


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    return float(Context(prec=2, rounding=ROUND_UP).create_decimal(value))
