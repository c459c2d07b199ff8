"""One episode's settings and changing state, as a record."""

import math

import numpy as np

from ..compiled import TICK, Record, kernel
from ..onboard import ekf
from ..onboard.craft import pack_craft
from ..scenario.faults import FAULTS, pack_faults
from ..scenario.limits import MAX_COMMAND_DELAY, MAX_THRUSTERS
from ..scenario.schema import Scenario
from ..scenario.seeds import FIRST_ESTIMATE, TILT, normal_pair, uniform

GRAVITY = 9.81
OUTCOMES = ("running", "success", "collision", "timeout")
RUNNING, SUCCESS, COLLISION, TIMEOUT = range(4)

FLIGHT = np.dtype(
    [
        # Set by pack_flight or by the suites' generator.
        ("ideal", "?"),
        ("thruster_actions", "?"),
        ("step_ticks", "i8"),
        ("last_tick", "i8"),
        ("sample_ticks", "i8"),  # between two readings of the command by the PWM
        ("half_size", "f8", (2,)),
        ("start", "f8", (6,)),
        ("goal", "f8", (6,)),
        ("obstacle_count", "i8"),
        ("max_tilt", "f8"),
        ("noise", ekf.NOISE),
        # Set by rewind.
        ("key", "i8"),
        ("mass", "f8"),
        ("inertia", "f8"),
        ("slide", "f8", (2,)),  # gravity along the floor, m/s²
        # Changed by each step.
        ("tick", "i8"),
        ("state", "f8", (6,)),
        ("ekf", ekf.EKF),
        ("impulse", "f8"),
        ("clearance", "f8"),
        ("ticks_at_goal", "i8"),
        ("outcome", "i8"),
        ("potential", "f8"),
        ("impulse_charged", "f8"),
        ("pulses", "f8", (MAX_THRUSTERS,)),  # ticks for which each valve opens in this PWM period
        ("pending", "f8", (MAX_THRUSTERS,)),  # ticks of opening that were commanded and await a pulse
        ("faults", FAULTS),
        ("commands", "f8", (round(MAX_COMMAND_DELAY / TICK) + 2, MAX_THRUSTERS)),  # a ring of duties
    ],
    align=True,
)


def last_tick(time_limit: float) -> int:
    """The tick at which an episode times out: the last that is not after the limit, and at least 1."""
    return max(math.floor(time_limit / TICK + 1e-6), 1)


def pack_flight(scenario: Scenario, action_mode: str, control_dt: float) -> np.ndarray:
    """A FLIGHT array of one record, ready for `step.begin`."""
    packed = np.zeros(1, FLIGHT)
    flight = packed[0]
    flight["ideal"] = scenario.ideal
    flight["thruster_actions"] = action_mode == "thrusters"
    flight["step_ticks"] = round(control_dt / TICK)
    flight["last_tick"] = last_tick(scenario.time_limit)
    flight["sample_ticks"] = math.gcd(flight["step_ticks"], pack_craft(scenario.vehicle)["pwm_ticks"][0])
    flight["half_size"] = scenario.arena.half_size
    start, goal = scenario.start, scenario.goal
    flight["start"] = start.x, start.vx, start.y, start.vy, start.yaw, start.yaw_rate
    flight["goal"] = goal.x, 0.0, goal.y, 0.0, goal.yaw, 0.0
    flight["obstacle_count"] = len(scenario.obstacles)
    packed["faults"] = pack_faults(scenario.faults)
    if not scenario.ideal:
        flight["max_tilt"] = scenario.max_tilt
        packed["noise"] = ekf.pack_noise(scenario.noise)
    return packed


@kernel
def _draw_tilt(flight: Record) -> tuple[float, float]:
    if not math.isnan(flight.faults.tilt[0]):
        return flight.faults.tilt[0], flight.faults.tilt[1]
    slope = flight.max_tilt * uniform(flight.key, TILT, 0)
    downhill = math.tau * uniform(flight.key, TILT, 1)
    return slope * math.cos(downhill), slope * math.sin(downhill)


@kernel
def rewind(craft: Record, flight: Record, key: int) -> None:
    """Put the vehicle at the start with a full tank and a fresh filter."""
    flight.key = key
    flight.mass = craft.mass * (1 + flight.faults.mass_error)
    flight.inertia = craft.inertia * (1 + flight.faults.mass_error)
    tilt = _draw_tilt(flight)
    flight.slide[0], flight.slide[1] = GRAVITY * tilt[0], GRAVITY * tilt[1]
    flight.tick = flight.ticks_at_goal = 0
    flight.impulse = flight.impulse_charged = 0.0
    flight.outcome = RUNNING
    for j in range(craft.thruster_count):
        flight.pending[j] = 0.0

    ekf.start(flight.ekf, flight.noise)
    for i in range(6):
        flight.state[i] = flight.start[i]
        error = math.sqrt(flight.ekf.covariance[i, i]) * normal_pair(key, FIRST_ESTIMATE, i)[0]
        flight.ekf.mean[i] = flight.start[i] + error
    flight.ekf.mean[ekf.SLIDE_X] = flight.ekf.mean[ekf.SLIDE_Y] = 0.0
