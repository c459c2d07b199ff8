"""The faults of the suite `faults`, drawn until the damaged vehicle can still fly the witness."""

import math

import numpy as np

from ..compiled import TICK, Record, kernel, norm
from ..simulation.flight import GRAVITY
from .draws import between, chance, whole
from .witness import SPACING

YAW_GAS = 20.0  # N·s: more than half a turn in the time takes
YAW_RESERVE = 0.12  # the share of the force left that is kept for turning
TANK_SHARE = 0.9


@kernel
def _draw_thruster_fault(craft: Record, faults: Record, cursor: np.ndarray) -> int:
    """Break one thruster in three episodes of four, and give its index or -1."""
    for j in range(craft.thruster_count):
        faults.broken[j] = faults.stuck_open[j] = False
        faults.strength[j], faults.from_tick[j] = 0.0, 0
    mode, index = whole(cursor, 0.0, 3.0), whole(cursor, 0.0, craft.thruster_count - 1.0)
    if mode == 0:
        return -1
    faults.broken[index], faults.stuck_open[index] = True, mode == 3
    faults.strength[index] = between(cursor, 0.3, 0.7) if mode == 1 else 0.0
    # An open valve and the one that opposes it empty the tank in a minute, so that fault comes late.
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
    faults.delay_ticks = whole(cursor, 10.0, 50.0) if chance(cursor, 0.5) else 0
    faults.dropout_count = whole(cursor, 1.0, 3.0) if chance(cursor, 0.5) else 0
    for i in range(faults.dropout_count):
        faults.dropouts[i, 0] = round(between(cursor, 20.0 * i + 2, 20.0 * i + 17) / TICK)
        faults.dropouts[i, 1] = faults.dropouts[i, 0] + round(between(cursor, 1.0, 3.0) / TICK)


@kernel
def _can_overcome(craft: Record, faults: Record, index: int, witness: np.ndarray, until: float) -> bool:
    """A sufficient test, for a layout like ASTROS's with two equal thrusters in each direction."""
    mass, gas = craft.mass * (1 + faults.mass_error), YAW_GAS
    for i in range(math.ceil(until / SPACING) + 1):
        force = mass * norm(
            witness[i, 2] - GRAVITY * faults.tilt[0], witness[i, 3] - GRAVITY * faults.tilt[1]
        )
        available, flow = craft.limits[0], math.sqrt(2) * force
        if index >= 0 and (i + 1) * SPACING >= faults.from_tick[index] * TICK:
            available = craft.thrusts[index] * (1 + faults.strength[index])
            flow = 2 * force  # a couple cancels the torque of the thruster that is left
            if faults.stuck_open[index]:
                flow += 2 * craft.thrusts[index]
        if force > (1 - YAW_RESERVE) * available:
            return False
        gas += flow * SPACING
    return gas <= TANK_SHARE * craft.tank


@kernel
def draw_faults(craft: Record, faults: Record, witness: np.ndarray, until: float, cursor: np.ndarray) -> None:
    while True:
        index = _draw_thruster_fault(craft, faults, cursor)
        _draw_other_faults(faults, cursor)
        if _can_overcome(craft, faults, index, witness, until):
            return
