"""Kinematics of a UR10e that hangs from a rail along x at y = 0 and holds a wand straight down.

The joints, in order: rail (m), shoulder pan, shoulder lift, elbow, wrists 1 to 3 (rad).
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..scenario.schema import Arena

JOINTS = ("rail", "shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")

# Published: UniversalRobots/Universal_Robots_ROS2_Description, config/ur10e.
SHOULDER, UPPER_ARM, FOREARM = 0.1807, 0.6127, 0.57155
WRIST_1, WRIST_2, WRIST_3 = 0.17415, 0.11985, 0.11655
ANGLE_LIMITS = np.radians([360, 360, 180, 360, 360, 360])
ANGULAR_SPEED_LIMITS = np.radians([120, 120, 180, 180, 180, 180])

# Assumed.
MOUNT_HEIGHT = 2.3  # of the arm's base above the floor
RAIL_OVERHANG = 0.6  # how far the carriage travels past each wall
RAIL_SPEED_LIMIT = 1.0
WRIST_DROP = 0.3  # below the shoulder
REACH = 1.25  # to either side of the rail; the elbow is still bent by 24°

FLANGE_HEIGHT = MOUNT_HEIGHT - SHOULDER - WRIST_DROP - WRIST_3
SPEED_LIMITS = np.array([RAIL_SPEED_LIMIT, *ANGULAR_SPEED_LIMITS])


def rail_travel(arena: Arena) -> float:
    """How far the carriage can go to either side of x = 0."""
    return arena.width / 2 + RAIL_OVERHANG


def joint_trajectory(waypoints: ArrayLike, times: ArrayLike, arena: Arena) -> np.ndarray:
    """The (T, 7) joint positions that put the tool over the path `waypoints` (t, x, y) at `times`."""
    t, x, y = np.asarray(waypoints, dtype=float).T
    _check_positions(t, x, y, arena)
    times = np.atleast_1d(np.asarray(times, dtype=float))
    return _inverse_kinematics(np.interp(times, t, x), np.interp(times, t, y))


def check_reach(waypoints: ArrayLike, arena: Arena) -> None:
    """Raise ValueError, naming the cause, if the arm cannot follow the path `waypoints` (t, x, y)."""
    t, x, y = np.asarray(waypoints, dtype=float).T
    _check_positions(t, x, y, arena)
    _check_speeds(t, x, y)


def _tool_offset(y: np.ndarray) -> np.ndarray:
    """How far the tool is ahead of the carriage, which resolves the redundancy of the rail.

    Under the rail the offset keeps the tool off the pan axis, a singularity. At full reach it is zero.
    """
    return RAIL_OVERHANG * (1 - (y / REACH) ** 2)


def _inverse_kinematics(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The elbow-down branch. Within REACH every angle is well inside its limits."""
    offset = _tool_offset(y)
    outward = np.sqrt(offset**2 + y**2 - WRIST_1**2)  # to the tool, in the plane of the two long links
    pan = np.pi - np.arctan2(y, offset) - np.arctan2(WRIST_1, outward)
    wrist = outward - WRIST_2
    elbow = np.arccos((wrist**2 + WRIST_DROP**2 - UPPER_ARM**2 - FOREARM**2) / (2 * UPPER_ARM * FOREARM))
    set_joints = np.arctan2(FOREARM * np.sin(elbow), UPPER_ARM + FOREARM * np.cos(elbow))
    lift = -np.arctan2(WRIST_DROP, wrist) - set_joints
    quarter = np.full_like(pan, np.pi / 2)
    return np.stack([x - offset, pan, lift, elbow, -quarter - lift - elbow, quarter, 0 * quarter], axis=-1)


def _check_positions(t: np.ndarray, x: np.ndarray, y: np.ndarray, arena: Arena) -> None:
    k = np.argmax(np.abs(y))
    if abs(y[k]) > REACH:
        raise ValueError(
            f"({x[k]:g}, {y[k]:g}) at t = {t[k]:g} s is out of the UR10e's reach: "
            f"its rail runs along y = 0 and it reaches {REACH:g} m to either side"
        )
    # The tool's offset is from 0 to RAIL_OVERHANG, so these bounds keep the carriage on the rail throughout.
    low, high = -arena.width / 2, rail_travel(arena)
    for k in (np.argmin(x), np.argmax(x)):
        if not low <= x[k] <= high:
            raise ValueError(
                f"({x[k]:g}, {y[k]:g}) at t = {t[k]:g} s is out of the UR10e's reach: "
                f"the joint limit of its rail keeps x between {low:g} and {high:g} m"
            )


@cache
def _slopes() -> tuple[np.ndarray, np.ndarray, float]:
    """A grid of y, each joint's derivative by y on it, and a tool speed that is allowed everywhere."""
    grid = np.linspace(-REACH, REACH, 1001)
    slopes = np.gradient(_inverse_kinematics(0 * grid, grid), grid, axis=0, edge_order=2)
    gains = np.abs(slopes).max(axis=0)
    gains[0] = np.hypot(1, gains[0])  # the rail alone also moves with x
    return grid, slopes, float((SPEED_LIMITS / np.maximum(gains, 1e-9)).min())


def _check_speeds(t: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    grid, slopes, always_allowed = _slopes()
    dt, dx, dy = np.maximum(np.diff(t), 1e-12), np.diff(x), np.diff(y)
    for k in np.flatnonzero(np.hypot(dx, dy) > always_allowed * dt):
        first, last = np.searchsorted(grid, sorted(y[k : k + 2]))
        rates = slopes[max(first - 1, 0) : last + 1] * (dy[k] / dt[k])
        rates[:, 0] += dx[k] / dt[k]
        peaks = np.abs(rates).max(axis=0)
        joint = np.argmax(peaks / SPEED_LIMITS)
        if peaks[joint] > SPEED_LIMITS[joint]:
            scale, unit = (np.degrees(1), "°/s") if joint else (1, " m/s")
            raise ValueError(
                f"from t = {t[k]:g} to {t[k + 1]:g} s the UR10e's {JOINTS[joint].replace('_', ' ')} "
                f"would move at {peaks[joint] * scale:.4g}{unit}, "
                f"over its speed limit of {SPEED_LIMITS[joint] * scale:g}{unit}"
            )
