"""The fitted numbers as a lab file states them, each with its interval."""

from typing import NamedTuple

import numpy as np

from ..scenario.schema import Lab, Noise
from .fit import Fit
from .noise import pose_noise
from .parameters import BALANCE, GAIN, HEADING, TRACKER, Parameters

_LEAST_NARROWING = 0.5  # a number is determined if its interval is at most this share of its prior's
_SIGNED = ("floor.slope", "vehicle.centre_of_mass", "heading")


class Estimate(NamedTuple):
    value: float
    low: float  # of the 95% interval
    high: float
    unit: str
    determined: bool


def estimates(parameters: Parameters, result: Fit) -> dict[str, Estimate]:
    """By their keys in a lab file. `heading` is the angle by which the thrusters were turned."""
    steps = 1e-6 * np.diag(parameters.deviations)
    numbers = _numbers(parameters, result.values)
    values = np.array([value for value, _ in numbers.values()])
    nudged = [[value for value, _ in _numbers(parameters, result.values + step).values()] for step in steps]
    gradients = (nudged - values).T / np.diag(steps)
    widths = result.uncertainty.half_widths(gradients)
    # Other thrusters fix the common gain, which says little about a thruster that never fired.
    own = np.where(np.arange(len(steps)) == GAIN, 0, parameters.deviations)
    prior_widths = 1.96 * np.linalg.norm(gradients * own, axis=1)

    found = {}
    for (key, (value, unit)), width, prior in zip(
        numbers.items(), widths.tolist(), prior_widths, strict=True
    ):
        low = value - width if key.startswith(_SIGNED) else max(value - width, 0.0)
        found[key] = Estimate(value, low, value + width, unit, bool(width < _LEAST_NARROWING * prior))
    if not result.free[HEADING].any():
        del found["heading"]
    if not (result.free[TRACKER] | result.free[BALANCE]).any():
        del found["vehicle.centre_of_mass.x"], found["vehicle.centre_of_mass.y"]
    noise = pose_noise(parameters.lab(result.values), result.residuals).tolist()
    for name, unit, (value, low, high) in zip(("position", "yaw"), ("m", "rad"), noise, strict=True):
        assumed = getattr(Noise(), name)
        found[f"noise.{name}"] = (
            Estimate(value, low, high, unit, high <= 2 * low + 1e-6)
            if np.isfinite(value)
            else Estimate(assumed, 0.0, 10 * assumed, unit, False)
        )
    return found


def _numbers(parameters: Parameters, values: np.ndarray) -> dict[str, tuple[float, str]]:
    lab: Lab = parameters.lab(values)
    vehicle = lab.vehicle
    return {
        **{f"vehicle.thrusters.{k}.thrust": (each.thrust, "N") for k, each in enumerate(vehicle.thrusters)},
        "vehicle.inertia": (vehicle.inertia, "kg·m²"),
        "vehicle.valves.delay": (vehicle.valves.delay, "s"),
        "vehicle.drag.linear": (vehicle.drag.linear, "N·s/m"),
        "vehicle.drag.angular": (vehicle.drag.angular, "N·m·s/rad"),
        "vehicle.centre_of_mass.x": (vehicle.centre_of_mass[0], "m"),
        "vehicle.centre_of_mass.y": (vehicle.centre_of_mass[1], "m"),
        "heading": (parameters.turn + float(values[HEADING][0]), "rad"),
        "floor.slope.x": (lab.floor.slope[0], "rad"),
        "floor.slope.y": (lab.floor.slope[1], "rad"),
    }
