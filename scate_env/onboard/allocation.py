"""Minimum-fuel allocation of a wrench.

A reaction wheel takes as much of the torque as it can. The rest goes to the thrusters, through a small LP
that is solved by the dual simplex method.
"""

import math

import numpy as np

from ..base.compiled import TICK, Record, kernel, leaf_kernel, rotate
from .wheel import wheel_torque

TOLERANCE = 1e-10
MAX_PIVOTS = 200
COST, VALUE = 3, -1  # the tableau's last row holds reduced costs, its last column the basic duties
AT_ZERO, AT_ONE, BASIC = 0, 1, 2


@kernel
def reachable_share(vehicle: Record, fx: float, fy: float, torque: float) -> float:
    """The largest share of a body-frame wrench, up to 1, that the thrusters can give."""
    load = 1.0
    for f in range(vehicle.facet_count):
        load = max(
            load, vehicle.facets[f, 0] * fx + vehicle.facets[f, 1] * fy + vehicle.facets[f, 2] * torque
        )
    return 1.0 / load


@leaf_kernel
def _share_with_wheel(vehicle: Record, fx: float, fy: float, torque: float, wheel: float) -> float:
    """`reachable_share` when the wheel gives what it can of the torque, which is at most `wheel`."""
    share = reachable_share(vehicle, fx, fy, 0.0)
    if share * abs(torque) <= abs(wheel):
        return share
    share = 1.0
    for f in range(vehicle.facet_count):
        load = vehicle.facets[f, 0] * fx + vehicle.facets[f, 1] * fy + vehicle.facets[f, 2] * torque
        if load > TOLERANCE:
            share = min(share, (1.0 + vehicle.facets[f, 2] * wheel) / load)
    return share


@kernel
def _leaving_row(tableau: np.ndarray, basis: np.ndarray) -> tuple[int, float]:
    """The row whose basic duty is furthest outside its bounds, and by how much; -1 if none is."""
    row, excess = -1, TOLERANCE
    for r in range(3):
        upper = 1.0 if basis[r] >= 0 else 0.0  # an artificial variable must end at zero
        violation = tableau[r, VALUE] - min(max(tableau[r, VALUE], 0.0), upper)
        if abs(violation) > abs(excess):
            row, excess = r, violation
    return row, excess


@kernel
def _entering_column(tableau: np.ndarray, status: np.ndarray, row: int, excess: float) -> int:
    """The thruster that brings the row within bounds at the least cost; -1 if none can."""
    column, best = -1, math.inf
    for j in range(len(status)):
        slope = tableau[row, j] if (status[j] == AT_ZERO) == (excess > 0) else -tableau[row, j]
        if status[j] != BASIC and slope > 1e-9:
            ratio = abs(tableau[COST, j]) / slope
            if ratio < best - 1e-12:
                column, best = j, ratio
    return column


@kernel
def _pivot(
    tableau: np.ndarray, basis: np.ndarray, status: np.ndarray, row: int, column: int, excess: float
) -> None:
    if basis[row] >= 0:
        status[basis[row]] = AT_ONE if excess > 0 else AT_ZERO
    # With the excess in the value column, elimination moves every basic duty by the entering one's change.
    tableau[row, VALUE] = excess
    scale = 1.0 / tableau[row, column]
    for j in range(tableau.shape[1]):
        tableau[row, j] *= scale
    for r in range(4):
        factor = tableau[r, column]
        if r != row:
            for j in range(tableau.shape[1]):
                tableau[r, j] -= factor * tableau[row, j]
    if status[column] == AT_ONE:
        tableau[row, VALUE] += 1.0
    basis[row], status[column] = column, BASIC


@kernel
def allocate_with_wheel(
    vehicle: Record, yaw: float, fx: float, fy: float, torque: float, wheel: float, duties: np.ndarray
) -> float:
    """`allocate`, where `wheel` is the part of the torque that the wheel can give, from `wheel_torque`."""
    fx, fy = rotate(math.cos(yaw), -math.sin(yaw), fx, fy)
    if wheel == 0.0:
        share = reachable_share(vehicle, fx, fy, torque)
    else:
        share = _share_with_wheel(vehicle, fx, fy, torque, wheel)
        wheel = min(max(share * torque, -abs(wheel)), abs(wheel))
    wrench = (share * fx, share * fy, share * torque - wheel)

    count = vehicle.thruster_count
    tableau = np.empty((4, count + 1))
    labels = np.empty(3 + count, np.int64)
    basis, status = labels[:3], labels[3:]
    for r in range(3):
        scale = 1.0 / vehicle.limits[r]
        for j in range(count):
            tableau[r, j] = vehicle.wrenches[j, r] * scale
        tableau[r, VALUE] = wrench[r] * scale / vehicle.top_duty
        basis[r] = -1
    for j in range(count):
        tableau[COST, j] = vehicle.thrusts[j]
        status[j] = AT_ZERO
    tableau[COST, VALUE] = 0.0

    for _ in range(MAX_PIVOTS):
        row, excess = _leaving_row(tableau, basis)
        column = _entering_column(tableau, status, row, excess) if row >= 0 else -1
        if column < 0:
            break
        _pivot(tableau, basis, status, row, column, excess)

    for j in range(count):
        duties[j] = vehicle.top_duty if status[j] == AT_ONE else 0.0
    for r in range(3):
        if basis[r] >= 0:
            duties[basis[r]] = vehicle.top_duty * min(max(tableau[r, VALUE], 0.0), 1.0)
    return wheel


@kernel
def allocate(vehicle: Record, yaw: float, fx: float, fy: float, torque: float, duties: np.ndarray) -> float:
    """Write the least-fuel duties for a world-frame wrench, which is scaled down if it is out of reach.

    Returns the torque that is left to the reaction wheel, which is taken to be at rest.
    """
    wheel = wheel_torque(vehicle, 0.0, torque, TICK)
    return allocate_with_wheel(vehicle, yaw, fx, fy, torque, wheel, duties)


@kernel
def write_commands(
    vehicle: Record,
    yaw: float,
    wrench: tuple[float, float, float],
    momentum: float,
    duration: float,
    commands: np.ndarray,
) -> None:
    """Write each thruster's duty and then, if there is a wheel, its share of its full torque.

    The wheel has this `momentum`, and is asked for no more than it can keep up for `duration`.
    """
    fx, fy, torque = wrench
    if vehicle.wheel_torque > 0.0:
        wheel = wheel_torque(vehicle, momentum, torque, duration)
        wheel = allocate_with_wheel(vehicle, yaw, fx, fy, torque, wheel, commands)
        commands[vehicle.thruster_count] = wheel / vehicle.wheel_torque
    else:
        allocate_with_wheel(vehicle, yaw, fx, fy, torque, 0.0, commands)


@kernel
def duties_for(
    vehicles: np.ndarray, yaw: float, wrench: np.ndarray, momentum: float = 0.0, duration: float = TICK
) -> np.ndarray:
    """`write_commands` for callers in Python; `vehicles` is from `pack_vehicle`."""
    vehicle = vehicles[0]
    duties = np.empty(vehicle.thruster_count + (1 if vehicle.wheel_torque > 0.0 else 0))
    write_commands(vehicle, yaw, (wrench[0], wrench[1], wrench[2]), momentum, duration, duties)
    return duties
