"""An episode's faults, drawn until the damaged vehicle can still follow the witness."""

import math

import numpy as np

from ..base.compiled import TICK, Record, kernel, norm
from ..simulation.episode_state import GRAVITY
from .random_stream import between, chance, integer

NONE, WEAK, DEAD, STUCK_OPEN = range(4)  # as in THRUSTER_MODES
YAW_RESERVE = 0.12  # the share of the available force that is set aside for yaw, at least
YAW_FUEL_SHARE = 1 / 30  # of the tank, likewise
TANK_SHARE = 0.9  # following the witness may use at most this share of the tank
FAULT_TRIES = 300


@kernel
def _draw_thruster_fault(suite: Record, faults: Record, cursor: np.ndarray) -> int:
    """Perhaps break one thruster, and give its index or -1."""
    ranges = suite.faults
    for j in range(suite.thruster_count):
        faults.broken[j] = faults.stuck_open[j] = False
        faults.strength[j], faults.from_tick[j] = 0.0, 0
    mode = ranges.modes[integer(cursor, 0.0, ranges.mode_count - 1.0)]
    index = integer(cursor, 0.0, suite.thruster_count - 1.0)
    if mode == NONE:
        return -1
    faults.broken[index], faults.stuck_open[index] = True, mode == STUCK_OPEN
    faults.strength[index] = between(cursor, ranges.strength[0], ranges.strength[1]) if mode == WEAK else 0.0
    # Countering a valve that is stuck open empties ASTROS's tank in a minute, so that fault starts late.
    onset = between(cursor, 35.0, 55.0) if mode == STUCK_OPEN else between(cursor, 0.0, 40.0)
    faults.from_tick[index] = round(onset * suite.time_scale / TICK)
    return index


@kernel
def _perhaps(ranges: Record, span: np.ndarray, otherwise: float, cursor: np.ndarray) -> float:
    """A draw from `span` if the suite has this fault and the episode gets it."""
    if math.isnan(span[0]) or not chance(cursor, ranges.chance):
        return otherwise
    return between(cursor, span[0], span[1])


@kernel
def _draw_other_faults(suite: Record, faults: Record, cursor: np.ndarray) -> None:
    ranges = suite.faults
    faults.mass_error = _perhaps(ranges, ranges.mass_error, 0.0, cursor)
    if not math.isnan(ranges.tilt[0]):
        slope = _perhaps(ranges, ranges.tilt, -1.0, cursor)
        if slope < 0:
            slope = between(cursor, 0.0, ranges.max_tilt)
        downhill = between(cursor, 0.0, math.tau)
        faults.tilt[0], faults.tilt[1] = slope * math.cos(downhill), slope * math.sin(downhill)
    faults.sensing_range = _perhaps(ranges, ranges.sensing_range, math.inf, cursor)
    faults.delay_ticks = math.floor(_perhaps(ranges, ranges.delay_ticks, 0.0, cursor))
    faults.dropout_count = math.floor(_perhaps(ranges, ranges.dropout_count, 0.0, cursor))
    for i in range(faults.dropout_count):
        share = 3.0 / max(faults.dropout_count, 3)  # each has its own part of the duration
        begin = between(cursor, 20.0 * i + 2, 20.0 * i + 17) * share * suite.time_scale
        faults.dropouts[i, 0] = round(begin / TICK)
        faults.dropouts[i, 1] = faults.dropouts[i, 0] + round(between(cursor, 1.0, 3.0) * share / TICK)
    faults.thrust_error = _perhaps(ranges, ranges.thrust_error, 0.0, cursor)


@kernel
def _can_follow_witness(suite: Record, faults: Record, index: int, witness: np.ndarray, until: float) -> bool:
    """A conservative check of force, torque and fuel."""
    ranges, spacing = suite.faults, suite.step / 2
    heavier, stronger = 1 + faults.mass_error, 1 + faults.thrust_error
    mass, nominal = suite.mass * heavier, ranges.nominal
    broken, strength, onset = nominal, 1.0, math.inf
    if index >= 0:
        broken = ranges.stuck_open[index] if faults.stuck_open[index] else ranges.dead[index]
        strength, onset = faults.strength[index], faults.from_tick[index] * TICK
    gx, gy, unknown = GRAVITY * ranges.slope[0], GRAVITY * ranges.slope[1], GRAVITY * ranges.max_tilt
    if not math.isnan(faults.tilt[0]):
        gx, gy, unknown = gx + GRAVITY * faults.tilt[0], gy + GRAVITY * faults.tilt[1], 0.0

    yaw_fuel = max(heavier, 1.0) * ranges.yaw_impulse * max(nominal.torque_cost, broken.torque_cost)
    fuel = max(yaw_fuel, YAW_FUEL_SHARE * ranges.tank)
    for i in range(min(math.ceil(until / spacing) + 1, len(witness))):
        fx = mass * (witness[i, 2] - gx) + suite.drag * witness[i, 4]
        fy = mass * (witness[i, 3] - gy) + suite.drag * witness[i, 5]
        force = norm(fx, fy) + mass * unknown
        available, torque, flow = nominal.force, nominal.torque, nominal.force_cost * force
        if (i + 1) * spacing >= onset:
            # What a weak thruster reaches is at least this mix of a dead one and a sound one.
            available = broken.force + strength * (nominal.force - broken.force)
            torque = broken.torque + strength * (nominal.torque - broken.torque)
            cost = broken.force_cost if broken.force > 0 else nominal.force_cost / strength
            flow = stronger * broken.idle_flow + max(cost, nominal.force_cost) * force
        reserve = max(YAW_RESERVE, max(heavier, 1.0) * ranges.yaw_torque / (stronger * torque))
        if not force < (1 - reserve) * stronger * available:
            return False
        fuel += flow * spacing
    return fuel <= TANK_SHARE * ranges.tank


@kernel
def draw_faults(
    suite: Record, faults: Record, witness: np.ndarray, arrival: float, cursor: np.ndarray
) -> bool:
    """False if no draw leaves the witness flyable."""
    if not suite.with_faults:
        return True
    for _ in range(FAULT_TRIES):
        index = _draw_thruster_fault(suite, faults, cursor)
        _draw_other_faults(suite, faults, cursor)
        if _can_follow_witness(suite, faults, index, witness, arrival + 1.0):
            return True
    return False
