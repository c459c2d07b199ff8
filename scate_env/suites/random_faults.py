"""The faults of the suite `faults`, drawn until the damaged vehicle can still follow the witness."""

import math

import numpy as np

from ..base.compiled import TICK, Record, kernel, norm
from ..simulation.episode_state import GRAVITY
from .random_stream import between, chance, integer
from .witness import SPACING

YAW_FUEL = 20.0  # N·s set aside for yaw, which is more than a 180° turn needs
YAW_RESERVE = 0.12  # the share of the available force that is set aside for yaw
TANK_SHARE = 0.9  # following the witness may use at most this share of the tank


@kernel
def _draw_thruster_fault(vehicle: Record, faults: Record, cursor: np.ndarray) -> int:
    """Break one thruster in three episodes of four, and give its index or -1."""
    for j in range(vehicle.thruster_count):
        faults.broken[j] = faults.stuck_open[j] = False
        faults.strength[j], faults.from_tick[j] = 0.0, 0
    mode, index = integer(cursor, 0.0, 3.0), integer(cursor, 0.0, vehicle.thruster_count - 1.0)
    if mode == 0:
        return -1
    faults.broken[index], faults.stuck_open[index] = True, mode == 3
    faults.strength[index] = between(cursor, 0.3, 0.7) if mode == 1 else 0.0
    # Countering a valve that is stuck open empties the tank in a minute, so that fault starts late.
    onset = between(cursor, 35.0, 55.0) if mode == 3 else between(cursor, 0.0, 40.0)
    faults.from_tick[index] = round(onset / TICK)
    return index


@kernel
def _draw_other_faults(faults: Record, cursor: np.ndarray) -> None:
    faults.mass_error = between(cursor, -0.2, 0.2) if chance(cursor, 0.5) else 0.0
    slope = between(cursor, 1e-4, 3e-4) if chance(cursor, 0.5) else between(cursor, 0.0, 5e-5)
    downhill = between(cursor, 0.0, math.tau)
    faults.tilt[0], faults.tilt[1] = slope * math.cos(downhill), slope * math.sin(downhill)
    faults.sensing_range = between(cursor, 1.2, 2.5) if chance(cursor, 0.5) else math.inf
    faults.delay_ticks = integer(cursor, 10.0, 50.0) if chance(cursor, 0.5) else 0
    faults.dropout_count = integer(cursor, 1.0, 3.0) if chance(cursor, 0.5) else 0
    for i in range(faults.dropout_count):
        faults.dropouts[i, 0] = round(between(cursor, 20.0 * i + 2, 20.0 * i + 17) / TICK)
        faults.dropouts[i, 1] = faults.dropouts[i, 0] + round(between(cursor, 1.0, 3.0) / TICK)


@kernel
def _can_follow_witness(
    vehicle: Record, faults: Record, index: int, witness: np.ndarray, until: float
) -> bool:
    """A conservative check of force and fuel. It assumes two equal thrusters a direction, as on ASTROS."""
    mass, fuel = vehicle.mass * (1 + faults.mass_error), YAW_FUEL
    for i in range(math.ceil(until / SPACING) + 1):
        force = mass * norm(
            witness[i, 2] - GRAVITY * faults.tilt[0], witness[i, 3] - GRAVITY * faults.tilt[1]
        )
        available, flow = vehicle.limits[0], math.sqrt(2) * force
        if index >= 0 and (i + 1) * SPACING >= faults.from_tick[index] * TICK:
            available = vehicle.thrusts[index] * (1 + faults.strength[index])
            flow = 2 * force  # a couple cancels the torque of the thruster that is left
            if faults.stuck_open[index]:
                flow += 2 * vehicle.thrusts[index]
        if force > (1 - YAW_RESERVE) * available:
            return False
        fuel += flow * SPACING
    return fuel <= TANK_SHARE * vehicle.tank


@kernel
def draw_faults(
    vehicle: Record, faults: Record, witness: np.ndarray, until: float, cursor: np.ndarray
) -> None:
    while True:
        index = _draw_thruster_fault(vehicle, faults, cursor)
        _draw_other_faults(faults, cursor)
        if _can_follow_witness(vehicle, faults, index, witness, until):
            return
