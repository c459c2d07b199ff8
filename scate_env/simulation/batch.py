"""Many episodes at once: the shared kernels around an integrator that needs no Bullet."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba.extending import intrinsic

from ..compiled import TICK, VX, VY, YAW, YAW_RATE, Record, X, Y, kernel, norm, rotate, wrap
from ..onboard.craft import pack_craft
from ..onboard.thrusters import body_wrench
from ..scenario.field import BODY, Field, pack_field
from ..scenario.generator import MOST_OBSTACLES, MOST_WAYPOINTS, Recipe, draw_episode
from ..scenario.schema import Scenario
from .flight import RUNNING, pack_flight
from .observation import MIN_SLOTS, observation_size
from .step import actuate, begin, conclude
from .sweep import closest_approach, top_speed

Array = np.ndarray


@intrinsic
def _borrow(_: Any, array: Any) -> Any:
    """The same array without its owner, whose atomic reference count each view and call would touch.

    Only for a kernel's arguments, which its caller keeps alive.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, value=arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate


@kernel
def integrate(craft: Record, flight: Record, shares: Array, states: Array) -> None:
    """Fill `states` (ticks + 1, 6) as Bullet does: semi-implicit Euler, thrust at each tick's first yaw."""
    x, vx, y, vy = flight.state[X], flight.state[VX], flight.state[Y], flight.state[VY]
    yaw, rate = flight.state[YAW], flight.state[YAW_RATE]
    per_mass, per_inertia = 1.0 / flight.mass, 1.0 / flight.inertia
    for i in range(len(states)):
        if i > 0:
            fx, fy, torque = body_wrench(craft, shares[i - 1])
            if fx != 0.0 or fy != 0.0:
                fx, fy = rotate(math.cos(yaw), math.sin(yaw), fx, fy)
            vx += TICK * (fx * per_mass + flight.slide[0])
            vy += TICK * (fy * per_mass + flight.slide[1])
            rate += TICK * torque * per_inertia
            x, y, yaw = x + TICK * vx, y + TICK * vy, yaw + TICK * rate
        states[i, X], states[i, Y], states[i, YAW] = x, y, yaw
        states[i, VX], states[i, VY], states[i, YAW_RATE] = vx, vy, rate


@kernel
def _advance(
    crafts: Array,
    flights: Array,
    layouts: Array,
    all_bodies: Array,
    all_edges: Array,
    all_waypoints: Array,
    fastest: Array,
    actions: Array,
    all_shares: Array,
    all_states: Array,
    centres: Array,
    observations: Array,
) -> Array:
    craft, all_shares, all_states = crafts[0], _borrow(all_shares), _borrow(all_states)
    all_bodies, all_edges, all_waypoints = _borrow(all_bodies), _borrow(all_edges), _borrow(all_waypoints)
    rewards = np.zeros(len(flights))
    for i in range(len(flights)):
        flight = flights[i]
        if flight.outcome == RUNNING:
            layout = layouts[i]
            bodies, edges, waypoints = all_bodies[layout], all_edges[layout], all_waypoints[layout]
            ticks = actuate(craft, flight, actions[i], all_shares)
            shares, states = all_shares[:ticks], all_states[: ticks + 1]
            integrate(craft, flight, shares, states)
            gap = flight.clearance - (top_speed(craft, states) + fastest[i]) * ticks * TICK
            if gap <= 0:  # otherwise nothing was close enough to touch
                gap = closest_approach(craft, flight, bodies, edges, waypoints, states)
            rewards[i] = conclude(
                craft, flight, bodies, edges, waypoints, shares, states, gap, centres[i], observations[i]
            )
    return rewards


@kernel
def _copy(source: Array, target: Array) -> None:
    """NumPy would copy the record field by field."""
    target[0] = source[0]


@kernel
def _fastest(flights: Array, bodies: Array, waypoints: Array) -> float:
    """The highest speed that any obstacle of an episode reaches."""
    fastest = 0.0
    for j in range(flights[0].obstacle_count):
        for k in range(bodies[j].first_point + 1, bodies[j].end_point):
            length = norm(waypoints[k, 1] - waypoints[k - 1, 1], waypoints[k, 2] - waypoints[k - 1, 2])
            fastest = max(fastest, length / (waypoints[k, 0] - waypoints[k - 1, 0]))
    return fastest


@kernel
def _truth(flights: Array) -> tuple[Array, Array, Array, Array, Array]:
    count = len(flights)
    times, clearances, impulses = np.empty(count), np.empty(count), np.empty(count)
    states, outcomes = np.empty((count, 6)), np.empty(count, np.int64)
    for i in range(count):
        flight = flights[i]
        times[i], outcomes[i] = flight.tick / round(1 / TICK), flight.outcome
        clearances[i], impulses[i] = flight.clearance, flight.impulse
        for j in range(6):
            states[i, j] = wrap(flight.state[j]) if j == YAW else flight.state[j]
    return times, states, clearances, impulses, outcomes


def _stacked(arrays: Sequence[Array]) -> Array:
    stack = np.zeros((len(arrays), max(map(len, arrays)), *arrays[0].shape[1:]), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack


class Batch:
    """`size` episodes of one vehicle. Holds only arrays, so a copy or a pickle of it continues exactly.

    A seed picks one of `scenarios`, or with a `recipe` draws an episode into the only one. The arrays of
    `fields` have a row for each layout of obstacles, and `layouts` names the row that each episode uses.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        recipe: Recipe | None,
        size: int,
        action_mode: str,
        control_dt: float,
    ) -> None:
        self._recipe = recipe
        self._templates = [pack_flight(scenario, action_mode, control_dt) for scenario in scenarios]
        self.crafts = pack_craft(scenarios[0].vehicle)
        self.flights = np.zeros(size, self._templates[0].dtype)
        self.layouts = np.zeros(size, np.int64)
        if recipe is None:
            packed = [pack_field(scenario.obstacles) for scenario in scenarios]
            self.fields = Field(*map(_stacked, zip(*packed, strict=True)))
        else:
            bodies, waypoints = np.zeros((size, MOST_OBSTACLES), BODY), np.zeros((size, MOST_WAYPOINTS, 3))
            self.fields = Field(bodies, np.zeros((size, 0, 4)), waypoints)
        self._fastest = np.zeros(size)
        self._shares = np.empty((round(control_dt / TICK), len(scenarios[0].vehicle.thrusters)))
        self._states = np.empty((len(self._shares) + 1, 6))
        slots = max(MIN_SLOTS, self.fields.bodies.shape[1])
        self.centres = np.full((size, slots, 2), np.nan)
        self.observations = np.zeros((size, observation_size(slots)), np.float32)

    def restart(self, i: int, key: int) -> None:
        """Begin the episode of seed `key` in place i."""
        choice = key % len(self._templates)
        layout = self.layouts[i] = choice if self._recipe is None else i
        flights = self.flights[i : i + 1]
        _copy(self._templates[choice], flights)
        bodies, edges, waypoints = (array[layout] for array in self.fields)
        if self._recipe is not None:
            draw_episode(self._recipe, self.crafts, key, flights, bodies, waypoints)
        self.centres[i] = np.nan
        begin(self.crafts, flights, key, bodies, edges, waypoints, self.centres[i], self.observations[i])
        self._fastest[i] = _fastest(flights, bodies, waypoints)

    def advance(self, actions: Array) -> Array:
        """Step the episodes that are running, and give the rewards. Those that have ended stand still."""
        outputs = self._shares, self._states, self.centres, self.observations
        return _advance(
            self.crafts, self.flights, self.layouts, *self.fields, self._fastest, actions, *outputs
        )

    def truth(self) -> tuple[Array, Array, Array, Array, Array]:
        """Times, states, clearances, impulses and outcome numbers."""
        return _truth(self.flights)
