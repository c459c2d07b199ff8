"""The fixed inner loop under a learned policy: it tracks a commanded velocity and turns to the goal's yaw."""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, rotate, wrap
from ..control.valves import command_period, drop_short_pulses
from ..onboard.allocation import allocate
from ..policy.mission import Mission
from ..simulation.observation import GOAL, TIME_LEFT


class InnerLoopSettings(NamedTuple):
    """The inner loop's tuned numbers. They are fixed, because networks are trained through it.

    They suit ASTROS on the 4 m floor. For other missions, SETUP's `length` and `time` scale them.
    """

    acceleration: float = 10 / 410  # m/s²
    trip: float = 4.0  # m
    time_limit: float = 75.0  # s
    top_speed: float = 0.15  # m/s
    approach: float = 0.25  # 1/s: near the goal, the speed limit is this times the distance
    velocity_lag: float = 1.5  # s
    top_yaw_rate: float = 0.11  # rad/s
    yaw_approach: float = 0.3  # 1/s
    yaw_rate_lag: float = 0.9  # s


LOOP = InnerLoopSettings()

SETUP = np.dtype(
    [
        ("length", "f8"),  # the factor on every length
        ("time", "f8"),  # the factor on every duration
        ("period", "f8"),  # s between new wrenches
        ("half_size", "f8", (2,)),
        ("range_sigma", "f8"),
        ("bearing_sigma", "f8"),
        ("ideal", "?"),
        ("thruster_actions", "?"),
    ],
    align=True,
)
LOOP_STATE = np.dtype(
    [
        ("command", "f8", (2,)),  # towards the goal and across, as shares of the speed limit
        ("side", "f8"),  # 1 if across is to the left, -1 if to the right
        ("carried", "f8", (3,)),  # the body-frame wrench of pulses that were too short to fire
        ("hold_until", "f8"),  # minus the time left at the next new action; 0 before the first
    ],
    align=True,
)


def pack_setup(mission: Mission) -> np.ndarray:
    """A SETUP array of one record."""
    length = max(1.0, math.dist(mission.start[[X, Y]], mission.goal[[X, Y]]) / LOOP.trip)
    min_time = math.sqrt(length * LOOP.acceleration * mission.vehicle.mass / mission.limits[0])
    packed = np.zeros(1, SETUP)
    packed["length"], packed["time"] = (
        length,
        max(min_time, min(length, mission.time_limit / LOOP.time_limit)),
    )
    packed["period"] = command_period(mission)
    packed["half_size"] = mission.arena.half_size
    packed["range_sigma"], packed["bearing_sigma"] = mission.noise.range, mission.noise.bearing
    packed["ideal"], packed["thruster_actions"] = mission.ideal, mission.action_mode == "thrusters"
    return packed


@kernel
def goal_heading(observation: np.ndarray) -> tuple[float, float, float]:
    """The cosine and sine of the direction to the goal, and the distance."""
    dx, dy = float(observation[GOAL] - observation[X]), float(observation[GOAL + 1] - observation[Y])
    distance = norm(dx, dy)
    return (dx / distance, dy / distance, distance) if distance > 0 else (1.0, 0.0, 0.0)


@kernel
def _force(setup: Record, vehicle: Record, loop: Record, observation: np.ndarray) -> tuple[float, float]:
    cos, sin, distance = goal_heading(observation)
    time_scale = max(setup.time, 2 * setup.period)  # long periods need lower gains to stay stable
    limit = min(LOOP.top_speed * setup.length / setup.time, LOOP.approach * distance / time_scale)
    limit /= max(1.0, norm(loop.command[0], loop.command[1]))
    vx, vy = rotate(cos, sin, limit * loop.command[0], limit * loop.command[1] * loop.side)
    gain = vehicle.mass / (LOOP.velocity_lag * time_scale)
    fx, fy = gain * (vx - observation[VX]), gain * (vy - observation[VY])
    saturation = max(1.0, norm(fx, fy) / vehicle.limits[0])
    return fx / saturation, fy / saturation


@kernel
def _torque(setup: Record, vehicle: Record, observation: np.ndarray) -> float:
    error = wrap(float(observation[GOAL + 2] - observation[YAW]))
    time_scale = max(setup.time, 2 * setup.period)
    max_braking_rate = math.sqrt(0.5 * abs(error) * vehicle.limits[2] / vehicle.inertia)
    rate = math.copysign(
        min(LOOP.top_yaw_rate / setup.time, LOOP.yaw_approach * abs(error) / time_scale, max_braking_rate),
        error,
    )
    torque = vehicle.inertia * (rate - observation[YAW_RATE]) / (LOOP.yaw_rate_lag * time_scale)
    return min(max(torque, -0.5 * vehicle.limits[2]), 0.5 * vehicle.limits[2])


@kernel
def track_velocity(
    setup: Record,
    vehicle: Record,
    loop: Record,
    observation: np.ndarray,
    duties: np.ndarray,
    action: np.ndarray,
) -> None:
    """Write the env's `action` once a PWM period, and keep it in between. `duties` is scratch."""
    clock = -float(observation[TIME_LEFT])
    if loop.hold_until != 0 and clock < loop.hold_until:
        return
    loop.hold_until = clock + setup.period - TICK / 2
    yaw = float(observation[YAW])
    fx, fy = _force(setup, vehicle, loop, observation)
    carried_x, carried_y = rotate(math.cos(yaw), math.sin(yaw), loop.carried[0], loop.carried[1])
    wrench = fx + carried_x, fy + carried_y, _torque(setup, vehicle, observation) + loop.carried[2]
    allocate(vehicle, yaw, wrench[0], wrench[1], wrench[2], duties)
    for j in range(len(action)):
        action[j] = (
            duties[j] if setup.thruster_actions else min(max(wrench[j] / vehicle.limits[j], -1.0), 1.0)
        )
    if not setup.ideal:  # without this, a light vehicle never settles
        loop.carried[0], loop.carried[1], loop.carried[2] = drop_short_pulses(vehicle, duties)
