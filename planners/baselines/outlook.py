"""What one replan knows: where the vehicle is, where the obstacles will be, and what things cost."""

import math
from typing import NamedTuple

import numpy as np

from scate_env import Mission, Observation
from scate_env.onboard.allocation import duties_for
from scate_env.onboard.craft import pack_craft
from scate_env.scenario.field import pack_shapes

from .course import HOLD
from .forecast import Forecaster
from .waiting import WaitingRoom

# Costs have no unit: 1 is the gas that gives the vehicle the mission's mean speed.
EFFORT = 0.5  # the share by which gas costs more at full thrust, which leaves thrust in reserve
CROWDING = 60.0  # for touching an obstacle throughout the mission's duration
CONTACT = 30_000.0  # for being a metre inside it as long
CONTACT_DOUBT = 4  # contact is weighted by the trust in its forecast to this power
LATE, EARLY = 25.0, 3.0  # for arriving a whole duration off
FAILING = 10.0  # for an arrival at which the episode cannot succeed
BRIEFEST = 20.0  # s: shorter missions are priced as this long
MOST_DRIFT = 0.3  # of the nominal limits


class Outlook(NamedTuple):
    """For K intervals to the arrival, one more of holding, and n obstacles."""

    start: np.ndarray  # (6,)
    goal: np.ndarray  # (6,): the mission's, or a place to wait if an obstacle will be on that
    times: np.ndarray  # (K + 2,)
    reach: np.ndarray  # (3,) accelerations at the nominal limits
    drift: np.ndarray  # (3,) accelerations from the disturbance
    spheres: np.ndarray  # the footprint
    half_size: np.ndarray
    bodies: np.ndarray
    edges: np.ndarray
    centres: np.ndarray  # (K + 2, n, 2)
    buffers: np.ndarray  # (K + 1, n + 1), the walls last: m of clearance below which crowding is charged
    crowding: np.ndarray  # likewise: its price at no clearance
    contact: np.ndarray  # likewise: the price of a metre inside the margin
    gas_price: float  # of one N·s
    gas_rates: np.ndarray  # (2,) N of flow at the nominal force and at the nominal torque
    effort: float
    speed: float  # m/s: typical of what the vehicle must do
    lateness: float  # the cost of this arrival time


def _gas_rates(mission: Mission) -> np.ndarray:
    crafts = pack_craft(mission.vehicle)
    thrusts = np.array([thruster.thrust for thruster in mission.vehicle.thrusters])
    push, _, twist = np.diag(mission.limits)
    pushing = np.mean([thrusts @ duties_for(crafts, yaw, push) for yaw in np.arange(0, math.tau, 0.37)])
    return np.array([pushing, thrusts @ duties_for(crafts, 0.0, twist)])


class Lookout:
    """Gives the Outlook for any knots, from the observation that `prepare` was given last."""

    def __init__(self, mission: Mission, clearance: float, caution: float) -> None:
        self.forecaster = Forecaster(mission, clearance, caution)
        self.latest = mission.time_limit - HOLD - 1.0  # the last arrival that is sure to be in time
        self.due = min(mission.duration, self.latest)
        self._mission, self._clearance = mission, clearance
        self._bodies, self._edges = pack_shapes(mission.obstacles)
        self._spheres = np.array(mission.vehicle.spheres)
        self._half_size = mission.arena.half_size
        self._reach, self._gas_rates = mission.limits / mission.vehicle.inertias, _gas_rates(mission)
        distance = max(math.dist(mission.start[:4:2], mission.goal[:4:2]), 4 * mission.vehicle.radius)
        self._mean_speed = distance / mission.duration
        self._waiting_room = WaitingRoom(mission, 2 * clearance)

    def prepare(self, seen: Observation, drift: np.ndarray) -> None:
        self.forecaster.prepare(seen.time)
        self._state = seen.state.copy()
        self._drift = np.clip(drift, -MOST_DRIFT * self._reach, MOST_DRIFT * self._reach)
        self._gas_price = 1 / (self._mission.vehicle.mass * self._mean_speed * max(seen.fuel_left, 0.1))

    def outlook(self, knots: np.ndarray) -> Outlook:
        mission, position = self._mission, self._state[:4:2]
        times = np.append(knots, knots[-1] + HOLD)
        known, centres, headways, trust = self.forecaster.forecast(times)
        weights, buffers = np.ones((2, len(knots), len(known) + 1))
        weights[:, :-1] = trust
        buffers *= self._clearance
        buffers[:, :-1] += headways
        exposure = (times[1:] - knots)[:, None] / max(mission.duration, BRIEFEST)
        likely = np.where(trust[-1, :, None] > 0.5, centres[-2], np.nan)
        wait = self._waiting_room.place(position, self._bodies[known], self._edges, likely)
        needed = math.dist(position, mission.goal[:4:2]) / (times[-1] - times[0])
        return Outlook(
            start=self._state,
            goal=mission.goal.copy() if wait is None else wait,
            times=times,
            reach=self._reach,
            drift=self._drift,
            spheres=self._spheres,
            half_size=self._half_size,
            bodies=self._bodies[known],
            edges=self._edges,
            centres=centres,
            buffers=buffers,
            crowding=CROWDING * exposure * weights,
            contact=CONTACT * exposure * weights**CONTACT_DOUBT,
            gas_price=self._gas_price,
            gas_rates=self._gas_rates,
            effort=EFFORT,
            speed=float(max(self._mean_speed, needed, self.forecaster.paces.max(initial=0.0) / 2)),
            lateness=self._lateness(float(knots[-1]), blocked=wait is not None),
        )

    def _lateness(self, arrival: float, blocked: bool) -> float:
        delay = (arrival - self.due) / self._mission.duration
        return max(LATE * delay, -EARLY * delay) + FAILING * (blocked or arrival > self.latest + 1e-6)
