"""Converts faults to and from the record that kernels use."""

import math

import numpy as np

from ..base.compiled import TICK
from ..base.limits import MAX_DROPOUTS, MAX_DURATION, MAX_THRUSTERS
from .schema import Faults, ThrusterFault

FAULTS = np.dtype(
    [
        ("mass_error", "f8"),
        ("thrust_error", "f8"),
        ("tilt", "f8", (2,)),  # NaN: the seed draws it
        ("sensing_range", "f8"),
        ("delay_ticks", "i8"),
        ("dropout_count", "i8"),
        ("broken", "i1", (MAX_THRUSTERS,)),
        ("stuck_open", "i1", (MAX_THRUSTERS,)),
        ("strength", "f8", (MAX_THRUSTERS,)),
        ("from_tick", "i8", (MAX_THRUSTERS,)),
        ("dropouts", "i8", (MAX_DROPOUTS, 2)),  # ticks
    ],
    align=True,
)


def _ticks(time: float) -> int:
    return round(min(time, 100 * MAX_DURATION) / TICK)  # any later time means never, and must fit an int64


def pack_faults(faults: Faults) -> np.ndarray:
    """A FAULTS array of one record."""
    packed = np.zeros(1, FAULTS)
    record = packed[0]
    record["mass_error"] = faults.mass_error
    record["thrust_error"] = faults.thrust_error
    record["tilt"] = math.nan if faults.tilt is None else faults.tilt
    record["sensing_range"] = math.inf if faults.sensing_range is None else faults.sensing_range
    record["delay_ticks"] = _ticks(faults.command_delay)
    record["dropout_count"] = len(faults.dropouts)
    for i, (begin, end) in enumerate(faults.dropouts):
        record["dropouts"][i] = _ticks(begin), _ticks(end)
    for fault in faults.thrusters:
        record["broken"][fault.index] = True
        record["stuck_open"][fault.index] = fault.mode == "stuck_open"
        record["strength"][fault.index] = fault.strength if fault.mode == "weak" else 0.0
        record["from_tick"][fault.index] = _ticks(fault.at)
    return packed


def _unpack_thruster(record: np.void, index: int) -> ThrusterFault:
    at, strength = float(record["from_tick"][index] * TICK), float(record["strength"][index])
    if strength > 0:
        return ThrusterFault(index=index, mode="weak", at=at, strength=strength)
    return ThrusterFault(index=index, mode="stuck_open" if record["stuck_open"][index] else "dead", at=at)


def unpack_faults(record: np.void) -> Faults:
    return Faults(
        thrusters=tuple(_unpack_thruster(record, int(index)) for index in np.flatnonzero(record["broken"])),
        mass_error=float(record["mass_error"]),
        thrust_error=float(record["thrust_error"]),
        tilt=None if np.isnan(record["tilt"][0]) else tuple(record["tilt"].tolist()),
        dropouts=tuple(map(tuple, (record["dropouts"][: record["dropout_count"]] * TICK).tolist())),
        sensing_range=None if np.isinf(record["sensing_range"]) else float(record["sensing_range"]),
        command_delay=float(record["delay_ticks"] * TICK),
    )
