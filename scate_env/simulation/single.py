"""One episode of the PyBullet env: the arrays that its kernels use, and a method to call each kernel."""

import math

import numpy as np

from ..base.compiled import TICK, YAW, kernel, wrap
from ..geometry.signed_distance import pack_obstacles
from ..onboard.vehicle_record import actuator_count, pack_vehicle, wheel_capacity
from ..scenario.schema import Scenario
from .collision import closest_approach
from .dynamics import RigidBody, true_body
from .episode_state import OUTCOMES, pack_episode
from .observation import observation_size
from .step import actuate, finish_step, start_episode

Array = np.ndarray


# Numba takes arrays of records from Python much faster than the records themselves, hence these entry points.
@kernel
def _actuate(vehicles: Array, episodes: Array, action: Array, shares: Array) -> int:
    """The step's number of ticks, or 0 if the action holds NaN."""
    for value in action:
        if math.isnan(value):
            return 0
    return actuate(vehicles[0], episodes[0], action, shares)


@kernel
def _finish_step(
    vehicles: Array,
    episodes: Array,
    bodies: Array,
    edges: Array,
    waypoints: Array,
    shares: Array,
    states: Array,
    centres: Array,
    out: Array,
) -> float:
    gap = closest_approach(vehicles[0], episodes[0], bodies, edges, waypoints, states)
    return finish_step(vehicles[0], episodes[0], bodies, edges, waypoints, shares, states, gap, centres, out)


@kernel
def _true_body(vehicles: Array, episodes: Array) -> RigidBody:
    return true_body(vehicles[0], episodes[0])


@kernel
def _true_values(episodes: Array, state: Array) -> tuple[int, int, float, float]:
    episode = episodes[0]
    for i in range(6):
        state[i] = episode.state[i]
    state[YAW] = wrap(state[YAW])
    return episode.tick, episode.outcome, episode.clearance, episode.impulse


class Simulation:
    """Holds only arrays, so a copy or a pickle of it continues exactly."""

    def __init__(
        self, scenario: Scenario, key: int, action_mode: str, control_dt: float, slots: int = 0
    ) -> None:
        self.vehicles = pack_vehicle(scenario.vehicle)
        self.episodes = pack_episode(scenario, action_mode, control_dt)
        self.field = pack_obstacles(scenario.obstacles)
        self.shares = np.zeros((round(control_dt / TICK), actuator_count(scenario.vehicle)))
        self.tick_states = np.empty((0, 6))  # the true state at each tick of the last step, from its start
        self.centres = np.empty((len(scenario.obstacles), 2))
        size = observation_size(max(slots, len(scenario.obstacles)), wheel_capacity(scenario.vehicle))
        self.observation = np.empty(size, np.float32)
        self._has_wheel = scenario.vehicle.reaction_wheel is not None
        start_episode(self.vehicles, self.episodes, key, *self.field, self.centres, self.observation)

    @property
    def body(self) -> RigidBody:
        return _true_body(self.vehicles, self.episodes)

    def actuate(self, action: np.ndarray) -> np.ndarray:
        """Each actuator's share of its full thrust or torque at each tick of the coming step."""
        ticks = _actuate(self.vehicles, self.episodes, action, self.shares)
        if not ticks:
            raise ValueError(f"the action holds NaN: {action}")
        if ticks < len(self.shares):  # only an episode's last step can be shorter
            self.shares = self.shares[:ticks]
        return self.shares

    def finish_step(self, states: np.ndarray) -> float:
        self.tick_states = states
        outputs = self.centres, self.observation
        return _finish_step(self.vehicles, self.episodes, *self.field, self.shares, states, *outputs)

    def info(self) -> dict:
        state = np.empty(6)
        tick, outcome, clearance, impulse = _true_values(self.episodes, state)
        name = OUTCOMES[outcome]
        info = {
            "time": tick / round(1 / TICK),
            "state": state,
            "obstacles": self.centres.copy(),
            "clearance": clearance,
            "impulse": impulse,
            "cost": float(name == "collision"),
            "is_success": name == "success",
            "outcome": name,
        }
        if self._has_wheel:
            info["wheel_momentum"] = self.episodes["wheel_momentum"].item()
        return info
