"""A scenario with every file read in: immutable, and whole when dumped to JSON. SI units, radians."""

import math
from typing import Literal

from pydantic import BaseModel, ConfigDict

Point = tuple[float, float]
Ring = tuple[Point, ...]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Thruster(Model):
    position: Point  # body frame
    direction: Point  # of the force on the vehicle, body frame; any length
    thrust: float


class Valves(Model):
    pwm_hz: float = 10.0  # the period is a whole number of 10 ms ticks
    shortest_pulse: float = 0.01  # a shorter pulse does not open the valve


class Vehicle(Model):
    name: str = "vehicle"
    mass: float
    inertia: float
    spheres: tuple[tuple[float, float, float], ...]  # the footprint: x, y, radius in the body frame
    thrusters: tuple[Thruster, ...]
    valves: Valves = Valves()
    tank: float | None = None  # N·s; None never runs out
    mesh: str | None = None  # for pictures only

    @property
    def radius(self) -> float:
        """The radius of the circle about the centre of mass that holds the footprint."""
        return max(math.hypot(x, y) + radius for x, y, radius in self.spheres)


class Arena(Model):
    width: float = 4.0  # along x
    depth: float = 4.0  # along y


class Goal(Model):
    x: float
    y: float
    yaw: float = 0.0


class Start(Goal):
    vx: float = 0.0
    vy: float = 0.0
    yaw_rate: float = 0.0


class Obstacle(Model):
    """A disc, or the polygon `outline`, that translates along `waypoints`."""

    radius: float  # with an outline: of the circle about the obstacle's origin that holds it
    outline: tuple[Ring, ...] = ()  # rings about the origin in world axes, inside by the even-odd rule
    waypoints: tuple[tuple[float, float, float], ...]  # t, x, y; linear between, held outside
    carrier: Literal["ur10e", "robot"] | None = None


class Noise(Model):
    """Standard deviations of one sample."""

    position: float = 0.0005
    yaw: float = math.radians(0.1)
    gyro: float = math.radians(0.02)
    accelerometer: float = 0.002
    range: float = 0.005
    bearing: float = math.radians(0.2)


class ThrusterFault(Model):
    index: int
    mode: Literal["weak", "dead", "stuck_open"]
    at: float = 0.0
    strength: float = 0.5  # the share of its thrust that a weak thruster keeps


class Faults(Model):
    """What goes wrong without the policy being told."""

    thrusters: tuple[ThrusterFault, ...] = ()  # at most one a thruster
    mass_error: float = 0.0  # true mass and inertia are the nominal ones times 1 + mass_error
    tilt: Point | None = None  # downhill slope along x and y, in place of the one drawn
    dropouts: tuple[Point, ...] = ()  # from, until: no motion capture
    sensing_range: float | None = None  # from the vehicle's centre to the obstacle's bounding circle
    command_delay: float = 0.0


class Scenario(Model):
    name: str = "scenario"
    vehicle: Vehicle
    arena: Arena = Arena()
    start: Start
    goal: Goal
    duration: float = 60.0
    time_limit: float  # duration + 15 s unless the file says otherwise
    obstacles: tuple[Obstacle, ...] = ()
    noise: Noise = Noise()
    max_tilt: float = 5e-5  # the seed draws the floor's slope, up to this
    faults: Faults = Faults()
    ideal: bool = False
