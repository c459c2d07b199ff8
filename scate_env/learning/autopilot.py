"""The fixed inner loop under a learned policy: it tracks a commanded velocity and turns to the goal's yaw."""

import math

import numpy as np

from ..compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, rotate, wrap
from ..mission import Mission
from ..onboard.allocation import allocate
from ..onboard.thrusters import body_wrench, pulse_ticks
from ..simulation.observation import GOAL, TIME_LEFT

# For ASTROS on the 4 m floor. Other missions stretch metres and seconds by `length` and `time` below.
ACCELERATION = 10 / 410  # m/s²
TRIP, TIME_LIMIT = 4.0, 75.0
TOP_SPEED = 0.15  # m/s
APPROACH = 0.25  # 1/s: the speed limit near the goal, over the distance to it
VELOCITY_LAG = 1.5  # s
TOP_YAW_RATE = 0.11  # rad/s
YAW_APPROACH = 0.3  # 1/s
YAW_RATE_LAG = 0.9  # s

SETUP = np.dtype(
    [
        ("length", "f8"),
        ("time", "f8"),
        ("period", "f8"),  # s between new wrenches
        ("half_size", "f8", (2,)),
        ("range_sigma", "f8"),
        ("bearing_sigma", "f8"),
        ("ideal", "?"),
        ("thruster_actions", "?"),
    ],
    align=True,
)
HELM = np.dtype(
    [
        ("command", "f8", (2,)),  # towards the goal and across, as shares of the speed limit
        ("side", "f8"),  # 1 if across is to the left, -1 if to the right
        ("owed", "f8", (3,)),  # the body-frame wrench of pulses that were too short to fire
        ("hold_until", "f8"),  # on the clock that ends at 0, or 0 at first
    ],
    align=True,
)


def pack_setup(mission: Mission) -> np.ndarray:
    """A SETUP array of one record."""
    length = max(1.0, math.dist(mission.start[[X, Y]], mission.goal[[X, Y]]) / TRIP)
    quickest = math.sqrt(length * ACCELERATION * mission.vehicle.mass / mission.limits[0])
    packed = np.zeros(1, SETUP)
    packed["length"], packed["time"] = length, max(quickest, min(length, mission.time_limit / TIME_LIMIT))
    packed["period"] = max(mission.control_dt, 0.0 if mission.ideal else 1 / mission.vehicle.valves.pwm_hz)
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
def _force(setup: Record, craft: Record, helm: Record, observation: np.ndarray) -> tuple[float, float]:
    cos, sin, distance = goal_heading(observation)
    unit = max(setup.time, 2 * setup.period)  # a loop that is sampled slowly must be slow
    limit = min(TOP_SPEED * setup.length / setup.time, APPROACH * distance / unit)
    limit /= max(1.0, norm(helm.command[0], helm.command[1]))
    vx, vy = rotate(cos, sin, limit * helm.command[0], limit * helm.command[1] * helm.side)
    gain = craft.mass / (VELOCITY_LAG * unit)
    fx, fy = gain * (vx - observation[VX]), gain * (vy - observation[VY])
    load = max(1.0, norm(fx, fy) / craft.limits[0])
    return fx / load, fy / load


@kernel
def _torque(setup: Record, craft: Record, observation: np.ndarray) -> float:
    error = wrap(float(observation[GOAL + 2] - observation[YAW]))
    unit = max(setup.time, 2 * setup.period)
    stoppable = math.sqrt(0.5 * abs(error) * craft.limits[2] / craft.inertia)
    rate = math.copysign(min(TOP_YAW_RATE / setup.time, YAW_APPROACH * abs(error) / unit, stoppable), error)
    torque = craft.inertia * (rate - observation[YAW_RATE]) / (YAW_RATE_LAG * unit)
    return min(max(torque, -0.5 * craft.limits[2]), 0.5 * craft.limits[2])


@kernel
def _carry_short_pulses(craft: Record, helm: Record, duties: np.ndarray) -> None:
    """Owe the next period what the valves will drop. Without this a light vehicle never settles."""
    for j in range(craft.thruster_count):
        if pulse_ticks(craft, duties[j]) > 0:
            duties[j] = 0.0
    helm.owed[0], helm.owed[1], helm.owed[2] = body_wrench(craft, duties)


@kernel
def steer(
    setup: Record,
    craft: Record,
    helm: Record,
    observation: np.ndarray,
    duties: np.ndarray,
    action: np.ndarray,
) -> None:
    """Write the env's `action`, or leave the last one there within a PWM period. `duties` is scratch."""
    clock = -float(observation[TIME_LEFT])
    if helm.hold_until != 0 and clock < helm.hold_until:
        return
    helm.hold_until = clock + setup.period - TICK / 2
    yaw = float(observation[YAW])
    fx, fy = _force(setup, craft, helm, observation)
    owed_x, owed_y = rotate(math.cos(yaw), math.sin(yaw), helm.owed[0], helm.owed[1])
    wrench = fx + owed_x, fy + owed_y, _torque(setup, craft, observation) + helm.owed[2]
    allocate(craft, yaw, wrench[0], wrench[1], wrench[2], duties)
    for j in range(len(action)):
        action[j] = duties[j] if setup.thruster_actions else min(max(wrench[j] / craft.limits[j], -1.0), 1.0)
    if not setup.ideal:
        _carry_short_pulses(craft, helm, duties)
