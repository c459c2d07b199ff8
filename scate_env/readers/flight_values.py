"""A recorded flight, and the conversions that bags and tables share."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import ScenarioError
from .log_columns import AXES
from .log_options import LogOptions
from .logs import FLOOR_AXES

FEWEST_POSES = 20


class FlightOptions(NamedTuple):
    """What a user can say about a flight log that the log does not say itself."""

    pose: str | None = None
    valves: str | None = None
    definitions: tuple[Path, ...] = ()  # .msg files, or folders of them
    valve_scale: float | None = None  # the command of a valve that is fully open
    table: LogOptions = LogOptions()


class FlightLog(NamedTuple):
    """Poses and valve commands on one clock, in the log's own frame. Both sets of times increase."""

    name: str
    source: str  # the topics or columns that were read, for the user to check
    times: np.ndarray  # s
    poses: np.ndarray  # x, y and a yaw that does not wrap
    heights: np.ndarray  # m; NaN where the log has none
    valve_times: np.ndarray  # s; each command holds until the next
    valves: np.ndarray  # 0 to 1, a column for each thruster


def on_floor(vectors: np.ndarray, up: str) -> np.ndarray:
    """Vectors (n, 3) along the floor's x and y and the vertical axis."""
    first, second, sign, height = FLOOR_AXES[up]
    return vectors[:, [AXES.index(axis) for axis in (first, second, height)]] * (1, sign, 1)


def headings(quaternions: np.ndarray, up: str) -> np.ndarray:
    """The direction of the body's x axis on the floor, from x, y, z, w of either sign and any length."""
    x, y, z, w = quaternions.T
    forward = np.c_[w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    along = on_floor(forward, up)
    return np.where(forward.any(axis=1), np.arctan2(along[:, 1], along[:, 0]), np.nan)


def mask_bits(masks: np.ndarray, count: int) -> np.ndarray:
    """A column for each bit. The lowest is the first thruster."""
    if wrong := [mask for mask in np.unique(masks) if not (0 <= mask < 2**count and mask % 1 == 0)]:
        raise ScenarioError(f"holds {wrong[-1]:g}, which is not a bit mask of {count} valves")
    return (masks.astype(np.int64)[:, None] >> np.arange(count) & 1).astype(float)


def valve_openings(commands: np.ndarray, count: int, scale: float | None) -> np.ndarray:
    """Commands (n, valves) as shares from 0 to 1. Spare channels at the end may be 0 or NaN."""
    if commands.shape[1] < count or np.nan_to_num(commands[:, count:]).any():
        raise ScenarioError(f"has {commands.shape[1]} valves, and the vehicle has {count} thrusters")
    commands = commands[:, :count]
    if not np.isfinite(commands).all() or commands.min() < 0:
        raise ScenarioError("holds a valve command that is negative or not a number")
    largest = commands.max()
    if scale is None and np.isin(commands, (0, largest)).all() and largest in (100, 255):
        scale = largest
    if largest > (scale or 1) * (1 + 1e-6):
        raise ScenarioError(
            f"holds a valve command of {largest:g}; give the value of an open valve with --valve-scale"
        )
    return np.minimum(commands / (scale or 1), 1.0)


def flight_log(
    name: str,
    source: str,
    times: np.ndarray,
    samples: np.ndarray,
    valve_times: np.ndarray,
    valves: np.ndarray,
) -> FlightLog:
    """The flight of `samples` (x, y, yaw, height), sorted by time and without lost frames."""
    seen = np.flatnonzero(np.isfinite(samples[:, :3]).all(axis=1))
    times, first = np.unique(times[seen], return_index=True)
    samples = samples[seen[first]]
    if len(times) < FEWEST_POSES:
        raise ScenarioError(f"has {len(times)} poses, and at least {FEWEST_POSES} are needed")
    valve_times, last = np.unique(valve_times[::-1], return_index=True)
    valves = valves[::-1][last]
    if valve_times[0] >= times[-1] or (len(valves) > 1 and valve_times[-1] <= times[0]):
        raise ScenarioError(
            f"its poses and valve commands do not overlap: they start {valve_times[0] - times[0]:g} s apart"
        )
    poses = np.c_[samples[:, :2], np.unwrap(samples[:, 2])]
    return FlightLog(name, source, times - times[0], poses, samples[:, 3], valve_times - times[0], valves)
