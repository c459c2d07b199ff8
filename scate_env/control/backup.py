"""Backup manoeuvres: what a vehicle could still do after an action, and how near that comes to anything.

A backup trajectory holds a first thrust for one interval, and then either brakes or flies to a refuge: a
point nearby, at which it stops. Thrusts are shares of the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import VX, VY, YAW_RATE, Record, X, Y, kernel, leaf_kernel, norm
from .forecast import Forecast
from .obstacle_cost import INTRUSION, intrusions
from .trajectory import COLUMNS, CONTROL, Dynamics, integrate

DIRECTIONS = 16  # of the full thrusts towards which an action may be changed
BISECTIONS = 6
BLENDS = 4  # steps from an action to an evasion's own first thrust
APPROACH = 0.7  # the share of its thrust with which a manoeuvre plans to stop at its refuge


class Backup(NamedTuple):
    """Where backup manoeuvres begin, and what they may use."""

    dynamics: Dynamics
    state: np.ndarray  # (6,)
    force: float  # the most force of a manoeuvre
    torque: float  # and the most torque, with which it stops the spin


@leaf_kernel
def _steer(backup: Backup, z: np.ndarray, k: int, dt: float, refuge_x: float, refuge_y: float) -> None:
    """Set the thrust of knot k. With a refuge of NaN it brakes."""
    dynamics, vx, vy = backup.dynamics, 0.0, 0.0
    acceleration = dynamics.accelerations[0]
    if not math.isnan(refuge_x):
        dx, dy = refuge_x - z[k, X] - dt * z[k, VX] / 2, refuge_y - z[k, Y] - dt * z[k, VY] / 2
        distance = norm(dx, dy) + 1e-9
        speed = min(math.sqrt(2 * APPROACH * backup.force * acceleration * distance), distance / dt)
        vx, vy = speed * dx / distance, speed * dy / distance
    fx = (vx - z[k, VX]) / (dt * acceleration) - dynamics.disturbance[0]
    fy = (vy - z[k, VY]) / (dt * acceleration) - dynamics.disturbance[1]
    excess = max(norm(fx, fy) / backup.force, 1.0)
    z[k, CONTROL], z[k, CONTROL + 1] = fx / excess, fy / excess
    torque = -z[k, YAW_RATE] / (dt * dynamics.accelerations[2])
    z[k, CONTROL + 2] = min(max(torque, -backup.torque), backup.torque)


@kernel
def _fly(
    vehicle: Record,
    backup: Backup,
    forecast: Forecast,
    first: np.ndarray,
    refuge: tuple[float, float],
    enough: float,
    z: np.ndarray,
    found: np.ndarray,
) -> tuple[float, float]:
    """Write a backup trajectory to z. Returns its obstacle cost and its greatest depth inside a margin.

    If `first` is NaN, the manoeuvre begins at once. It is given up when its cost exceeds `enough`.
    """
    times, cost, depth = forecast.times, 0.0, 0.0
    for i in range(CONTROL):
        z[0, i] = backup.state[i]
    for k in range(len(z)):
        if k < len(z) - 1:
            dt = times[k + 1] - times[k]
            _steer(backup, z, k, dt, refuge[0], refuge[1])
            for axis in range(3):
                if k == 0 and not math.isnan(first[0]):
                    z[0, CONTROL + axis] = first[axis]
                z[k + 1, 2 * axis], z[k + 1, 2 * axis + 1] = integrate(backup.dynamics, z, k, axis, dt)
        for i in range(intrusions(vehicle, backup.dynamics, forecast, z, k, True, 0.0, found)):
            cost, depth = cost + 0.5 * (found[i].weight * found[i].depth) ** 2, max(depth, found[i].depth)
        if cost > enough:
            break
    return cost, depth


@kernel
def _workspace(vehicle: Record, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    found = np.empty(vehicle.sphere_count * (len(forecast.bodies) + 2), INTRUSION)
    return np.zeros((len(forecast.times), COLUMNS)), found


@leaf_kernel
def _blend(begin: np.ndarray, end: np.ndarray, share: float, out: np.ndarray) -> float:
    """Write the thrust at a share of the way from `begin` to `end`; its squared distance from `begin`."""
    change = 0.0
    for axis in range(3):
        out[axis] = begin[axis] + share * (end[axis] - begin[axis])
        change += (out[axis] - begin[axis]) ** 2
    return change


@kernel
def keep_braking_room(
    vehicles: np.ndarray, backup: Backup, forecast: Forecast, recovery: float, thrust: np.ndarray
) -> bool:
    """Make the least change to `thrust` after which braking stays outside the margins; whether it changed.

    If the vehicle is inside a margin already, its depth must shrink by the share `recovery`. If no thrust
    achieves this, the one that comes nearest is taken.
    """
    vehicle, brake = vehicles[0], (math.nan, math.nan)
    z, found = _workspace(vehicle, forecast)
    least_depth = _fly(vehicle, backup, forecast, thrust, brake, math.inf, z, found)[1]
    if least_depth == 0.0:
        return False
    end, trial, wanted = np.full(3, math.nan), np.empty(3), thrust.copy()
    at_rest = Backup(backup.dynamics, backup.state.copy(), backup.force, backup.torque)
    at_rest.state[VX] = at_rest.state[VY] = at_rest.state[YAW_RATE] = 0.0
    allowed = (1 - recovery) * _fly(vehicle, at_rest, forecast, end, brake, math.inf, z, found)[1]
    if least_depth <= allowed:
        return False
    _fly(vehicle, backup, forecast, end, brake, math.inf, z, found)
    least_change = 0.0
    for direction in range(-1, DIRECTIONS):  # the first is the brake's own thrust, which z still holds
        angle, spare = math.tau * direction / DIRECTIONS, backup.dynamics.limit - abs(end[2])
        end[0] = z[0, CONTROL] if direction < 0 else spare * math.cos(angle)
        end[1] = z[0, CONTROL + 1] if direction < 0 else spare * math.sin(angle)
        end[2] = z[0, CONTROL + 2] if direction < 0 else end[2]
        low, high = 0.0, 1.0
        if least_depth == allowed:  # only a smaller change is of use
            high = min(math.sqrt(least_change / (_blend(wanted, end, 1.0, trial) + 1e-12)), 1.0)
        _blend(wanted, end, high, trial)
        depth = max(_fly(vehicle, backup, forecast, trial, brake, math.inf, z, found)[1], allowed)
        for _ in range(BISECTIONS if depth == allowed else 0):
            middle = (low + high) / 2
            _blend(wanted, end, middle, trial)
            safe = _fly(vehicle, backup, forecast, trial, brake, math.inf, z, found)[1] <= allowed
            low, high = (low, middle) if safe else (middle, high)
        change = _blend(wanted, end, high, trial)
        if depth < least_depth or (depth == least_depth and change < least_change):
            least_depth, least_change = depth, change
            _blend(wanted, end, high, thrust)
    return least_change > 0


@kernel
def keep_escape(
    vehicles: np.ndarray,
    backup: Backup,
    forecast: Forecast,
    refuges: np.ndarray,
    max_risk: float,
    change_cost: float,
    thrust: np.ndarray,
) -> bool:
    """Change `thrust` so that some refuge can be reached after it at a low obstacle cost; whether it changed.

    The new thrust minimises the cost above `max_risk`, plus `change_cost` times the squared change.
    """
    vehicle, least = vehicles[0], math.inf
    z, found = _workspace(vehicle, forecast)
    for i in range(len(refuges)):
        refuge = refuges[i, 0], refuges[i, 1]
        least = min(least, _fly(vehicle, backup, forecast, thrust, refuge, least, z, found)[0])
        if least <= max_risk:
            return False
    at_once, wanted, end, trial = np.full(3, math.nan), thrust.copy(), np.zeros(3), np.empty(3)
    changed = False
    for i in range(len(refuges)):
        refuge = refuges[i, 0], refuges[i, 1]
        if _fly(vehicle, backup, forecast, at_once, refuge, least, z, found)[0] >= least:
            continue
        for axis in range(3):
            end[axis] = z[0, CONTROL + axis]
        for step in range(1, BLENDS + 1):
            price = change_cost * _blend(wanted, end, step / BLENDS, trial)
            if max_risk + price >= least:
                break
            risk = _fly(vehicle, backup, forecast, trial, refuge, least - price, z, found)[0]
            if max(risk, max_risk) + price < least:
                least, changed = max(risk, max_risk) + price, True
                _blend(wanted, end, step / BLENDS, thrust)
    return changed
