"""Many episodes at once: the shared kernels around an integrator that needs no Bullet."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..base.compiled import TICK, YAW, kernel, norm, wrap
from ..geometry.signed_distance import BODY, ObstacleArrays, pack_obstacles
from ..onboard.vehicle_record import actuator_count, pack_vehicle, wheel_capacity
from ..scenario.schema import Scenario
from ..simulation.collision import closest_approach, top_speed
from ..simulation.dynamics import integrate
from ..simulation.episode_state import RUNNING, pack_episode
from ..simulation.observation import MIN_SLOTS, observation_size
from ..simulation.step import actuate, finish_step, start_episode
from ..suites.generator import MAX_SUITE_OBSTACLES, MAX_SUITE_WAYPOINTS, SuiteSettings, draw_episode

Array = np.ndarray


@intrinsic
def _borrow(_: Any, array: Any) -> Any:
    """A view with no reference count, which Numba would otherwise update atomically at each slice and call.

    Only for a kernel's arguments, which its caller keeps alive.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, value=arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@kernel
def _advance(
    vehicles: Array,
    episodes: Array,
    layouts: Array,
    all_bodies: Array,
    all_edges: Array,
    all_waypoints: Array,
    obstacle_speeds: Array,
    actions: Array,
    all_shares: Array,
    all_states: Array,
    centres: Array,
    observations: Array,
) -> Array:
    vehicle, all_shares, all_states = vehicles[0], _borrow(all_shares), _borrow(all_states)
    all_bodies, all_edges, all_waypoints = _borrow(all_bodies), _borrow(all_edges), _borrow(all_waypoints)
    rewards = np.zeros(len(episodes))
    for i in range(len(episodes)):
        episode = episodes[i]
        if episode.outcome == RUNNING:
            layout = layouts[i]
            bodies, edges, waypoints = all_bodies[layout], all_edges[layout], all_waypoints[layout]
            ticks = actuate(vehicle, episode, actions[i], all_shares)
            shares, states = all_shares[:ticks], all_states[: ticks + 1]
            integrate(vehicle, episode, shares, states)
            gap = episode.clearance - (top_speed(vehicle, states) + obstacle_speeds[i]) * ticks * TICK
            if gap <= 0:  # otherwise nothing was close enough to touch
                gap = closest_approach(vehicle, episode, bodies, edges, waypoints, states)
            rewards[i] = finish_step(
                vehicle, episode, bodies, edges, waypoints, shares, states, gap, centres[i], observations[i]
            )
    return rewards


@kernel
def _copy(source: Array, target: Array) -> None:
    """NumPy would copy the record field by field."""
    target[0] = source[0]


@kernel
def _top_obstacle_speed(episodes: Array, bodies: Array, waypoints: Array) -> float:
    """The highest speed that any obstacle of an episode reaches."""
    speed = 0.0
    for j in range(episodes[0].obstacle_count):
        for k in range(bodies[j].first_point + 1, bodies[j].end_point):
            length = norm(waypoints[k, 1] - waypoints[k - 1, 1], waypoints[k, 2] - waypoints[k - 1, 2])
            speed = max(speed, length / (waypoints[k, 0] - waypoints[k - 1, 0]))
    return speed


@kernel
def _true_values(episodes: Array) -> tuple[Array, Array, Array, Array, Array]:
    count = len(episodes)
    times, clearances, impulses = np.empty(count), np.empty(count), np.empty(count)
    states, outcomes = np.empty((count, 6)), np.empty(count, np.int64)
    for i in range(count):
        episode = episodes[i]
        times[i], outcomes[i] = episode.tick / round(1 / TICK), episode.outcome
        clearances[i], impulses[i] = episode.clearance, episode.impulse
        for j in range(6):
            states[i, j] = wrap(episode.state[j]) if j == YAW else episode.state[j]
    return times, states, clearances, impulses, outcomes


def _stacked(arrays: Sequence[Array]) -> Array:
    stack = np.zeros((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack


class Batch:
    """`size` episodes of one vehicle. Holds only arrays, so a copy or a pickle of it continues exactly.

    A seed picks one of `scenarios`. If `suite` is given, there is one scenario, a template, and the seed
    draws start, goal, obstacles and faults for it. The arrays of `fields` have a row for each layout of
    obstacles, and `layouts` holds the row that each episode uses.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        suite: SuiteSettings | None,
        size: int,
        action_mode: str,
        control_dt: float,
    ) -> None:
        self._suite = suite
        self._templates = [pack_episode(scenario, action_mode, control_dt) for scenario in scenarios]
        self.vehicles = pack_vehicle(scenarios[0].vehicle)
        self.episodes = np.zeros(size, self._templates[0].dtype)
        self.layouts = np.zeros(size, np.int64)
        if suite is None:
            packed = [pack_obstacles(scenario.obstacles) for scenario in scenarios]
            self.fields = ObstacleArrays(*map(_stacked, zip(*packed, strict=True)))
        else:
            bodies, waypoints = (
                np.zeros((size, MAX_SUITE_OBSTACLES), BODY),
                np.zeros((size, MAX_SUITE_WAYPOINTS, 3)),
            )
            self.fields = ObstacleArrays(bodies, np.zeros((size, 0, 4)), waypoints)
        self._obstacle_speeds = np.zeros(size)
        self._shares = np.empty((round(control_dt / TICK), actuator_count(scenarios[0].vehicle)))
        self._states = np.empty((len(self._shares) + 1, 6))
        slots = max(MIN_SLOTS, self.fields.bodies.shape[1])
        self.centres = np.full((size, slots, 2), np.nan)
        values = observation_size(slots, wheel_capacity(scenarios[0].vehicle))
        self.observations = np.zeros((size, values), np.float32)

    def restart(self, i: int, key: int) -> None:
        """Begin the episode of seed `key` at index i."""
        choice = key % len(self._templates)
        layout = self.layouts[i] = choice if self._suite is None else i
        episodes = self.episodes[i : i + 1]
        _copy(self._templates[choice], episodes)
        bodies, edges, waypoints = (array[layout] for array in self.fields)
        if self._suite is not None:
            draw_episode(self._suite, self.vehicles, key, episodes, bodies, waypoints)
        self.centres[i] = np.nan
        start_episode(
            self.vehicles, episodes, key, bodies, edges, waypoints, self.centres[i], self.observations[i]
        )
        self._obstacle_speeds[i] = _top_obstacle_speed(episodes, bodies, waypoints)

    def advance(self, actions: Array) -> Array:
        """Step the episodes that are running, and give the rewards. The others are left unchanged."""
        outputs = self._shares, self._states, self.centres, self.observations
        return _advance(
            self.vehicles, self.episodes, self.layouts, *self.fields, self._obstacle_speeds, actions, *outputs
        )

    def true_values(self) -> tuple[Array, Array, Array, Array, Array]:
        """Times, states, clearances, impulses and outcome numbers."""
        return _true_values(self.episodes)
