"""Many episodes at once: the shared kernels around an integrator that needs no Bullet."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..base.compiled import TICK, YAW, Record, kernel, norm, threaded_kernel, wrap
from ..base.limits import MAX_THRUSTERS
from ..base.threads import default_threads, share_work
from ..geometry.signed_distance import BODY, ObstacleArrays, pack_obstacles
from ..onboard.vehicle_record import pack_vehicle
from ..policy.mission import Mission
from ..scenario.schema import Scenario
from ..simulation.collision import closest_approach, top_speed
from ..simulation.dynamics import integrate
from ..simulation.episode_state import RUNNING, pack_episode
from ..simulation.step import actuate, finish_step, start_episode
from ..suites.generated import GeneratedSuite
from .episodes import Episodes
from .lidar import Shapes

Array = np.ndarray

MIN_EPISODES_PER_THREAD = 64  # fewer take less time than waking a thread saves
_BLOCK = 8  # episodes that a thread takes at a time
STATUS = np.dtype(
    [("time", "f8"), ("state", "f8", 6), ("clearance", "f8"), ("impulse", "f8"), ("outcome", "i8")]
)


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


@intrinsic
def _fetch_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to an element atomically, and give its old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counters)(context, builder, value=arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "monotonic")

    return types.int64(counters, types.int64, types.int64), generate


@kernel
def _next_block(taken: Array, thread: int, count: int) -> tuple[int, int]:
    """The range of episodes for a thread to step next, which is empty when none is left.

    Each thread begins with its own part of the batch, which its core has cached, and then helps with the
    others. `taken` counts the episodes that have been handed out from each part.
    """
    threads = len(taken)
    for offset in range(threads):
        part = (thread + offset) % threads
        first = part * count // threads + _fetch_add(taken, part, _BLOCK)
        end = (part + 1) * count // threads
        if first < end:
            return first, min(first + _BLOCK, end)
    return 0, 0


@kernel
def _write_status(episode: Record, status: Record) -> None:
    status.time, status.outcome = episode.tick / round(1 / TICK), episode.outcome
    status.clearance, status.impulse = episode.clearance, episode.impulse
    for j in range(6):
        status.state[j] = wrap(episode.state[j]) if j == YAW else episode.state[j]


@kernel
def _write_first_status(episodes: Array, statuses: Array) -> None:
    _write_status(episodes[0], statuses[0])


@threaded_kernel
def _advance(
    thread: int,
    taken: Array,
    vehicles: Array,
    episodes: Array,
    moving: Array,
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
    statuses: Array,
    rewards: Array,
) -> None:
    all_shares, all_states = _borrow(all_shares), _borrow(all_states)
    all_bodies, all_edges, all_waypoints = _borrow(all_bodies), _borrow(all_edges), _borrow(all_waypoints)
    while True:
        first, end = _next_block(taken, thread, len(episodes))
        if first == end:
            return
        for i in range(first, end):
            if not moving[i]:
                continue
            episode = episodes[i]
            layout, vehicle = layouts[i], vehicles[min(i, len(vehicles) - 1)]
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
            _write_status(episode, statuses[i])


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


class _Packed(NamedTuple):
    """A scenario, or a generated suite's template with empty rows for its obstacles, as arrays."""

    scenario: Scenario
    vehicles: Array
    episodes: Array
    obstacles: ObstacleArrays
    mission: Mission  # on the reactive track


def _enlarged(array: Array, rows: int, length: int) -> Array:
    """The array with at least this many rows of this length. New rows repeat a single one."""
    if len(array) >= rows and array.shape[1] >= length:
        return array
    larger = np.zeros((max(rows, len(array)), max(length, array.shape[1]), *array.shape[2:]), array.dtype)
    larger[:, : array.shape[1]] = array
    return larger


class Batch:
    """`size` episodes. Their state is in arrays, so a copy or a pickle of it continues exactly.

    `vehicles` and the arrays of `fields` have one row for as long as all episodes share it, and then a row
    for each episode. `layouts` holds the row of `fields` that each episode uses. `statuses` repeats
    what Python reads at each step, because the episodes' large records lie too far apart to read quickly.
    """

    def __init__(
        self, source: Episodes, size: int, action_mode: str, control_dt: float, threads: int | None = None
    ) -> None:
        self._timing, self._threads = (action_mode, control_dt), threads
        self._shared = first = self._pack(source.sample)
        self._loaded = [first] * size
        self._suites: list[GeneratedSuite | None] = [None] * size
        self._source, self._members = source, {} if source.varies else {0: first}  # packed, by index
        self.vehicles = first.vehicles
        self.episodes = np.zeros(size, first.episodes.dtype)
        self.statuses = np.zeros(size, STATUS)
        self.layouts = np.zeros(size, np.int64)
        self.fields = ObstacleArrays(*(array[None].copy() for array in first.obstacles))
        self._obstacle_speeds = np.zeros(size)
        self._ticks = round(control_dt / TICK)
        self.centres = np.full((size, source.slots, 2), np.nan)
        self.observations = np.zeros((size, *source.observation_space.shape), np.float32)

    def restart(self, i: int, source: Episodes, key: int) -> None:
        """Begin the source's episode of seed `key` at index i."""
        member = source.source.member(key)
        suite = member if isinstance(member, GeneratedSuite) and member.compiled else None
        packed = self._member(source, key, suite)
        if packed is not self._loaded[i]:
            self._load(i, packed)
        self._suites[i] = suite
        row, layout = min(i, len(self.vehicles) - 1), self.layouts[i]
        vehicles, episodes = self.vehicles[row : row + 1], self.episodes[i : i + 1]
        _copy(packed.episodes, episodes)
        bodies, edges, waypoints = (array[layout] for array in self.fields)
        if suite:
            suite.draw_into(key, episodes, bodies, waypoints)
        self.centres[i] = np.nan
        start_episode(
            vehicles, episodes, key, bodies, edges, waypoints, self.centres[i], self.observations[i]
        )
        self._obstacle_speeds[i] = _top_obstacle_speed(episodes, bodies, waypoints)
        _write_first_status(episodes, self.statuses[i : i + 1])

    def scenario(self, i: int) -> Scenario:
        """That of the episode at index i."""
        scenario, suite = self._loaded[i].scenario, self._suites[i]
        if suite is None:
            return scenario
        times = {"duration": scenario.duration, "time_limit": scenario.time_limit}
        return suite(int(self.episodes["key"][i])).model_copy(update=times)

    def nominal(self, i: int) -> Mission:
        """A Mission with episode i's vehicle, arena and times. It lacks what a generated suite draws."""
        return self._loaded[i].mission

    def shapes(self) -> Shapes:
        return Shapes(self.episodes["half_size"].copy(), self.layouts, self.fields.bodies, self.fields.edges)

    def _member(self, source: Episodes, key: int, suite: GeneratedSuite | None) -> _Packed:
        """The arrays for a seed. Those that do not depend on the seed are packed once."""
        if source is not self._source:
            self._source, self._members = source, {}
        index = key % len(source.source.members)
        if index in self._members:
            return self._members[index]
        if suite:
            bodies, waypoints = np.zeros(suite.most_obstacles, BODY), np.zeros((suite.most_waypoints, 3))
            empty = ObstacleArrays(bodies, np.zeros((0, 4)), waypoints)
            packed = self._pack(source.timed(suite.template))._replace(obstacles=empty)
        else:
            packed = self._pack(source.scenario(key))
        if suite or isinstance(source.source.member(key), Scenario):
            self._members[index] = packed
        return packed

    def _pack(self, scenario: Scenario) -> _Packed:
        episodes = pack_episode(scenario, *self._timing)
        arrays = pack_vehicle(scenario.vehicle), episodes, pack_obstacles(scenario.obstacles)
        return _Packed(scenario, *arrays, Mission.from_scenario(scenario, "reactive", *self._timing))

    def _load(self, i: int, packed: _Packed) -> None:
        """Give episode i its own obstacles, and its own vehicle if that differs."""
        size, vehicle = len(self.episodes), packed.scenario.vehicle
        if packed.vehicles is not self._loaded[i].vehicles and vehicle != self._loaded[i].scenario.vehicle:
            if self.vehicles is self._shared.vehicles:
                self.vehicles = np.repeat(self.vehicles, size)
            _copy(packed.vehicles, self.vehicles[i : i + 1])
        pairs = zip(self.fields, packed.obstacles, strict=True)
        self.fields = ObstacleArrays(*(_enlarged(rows, size, len(own)) for rows, own in pairs))
        for rows, own in zip(self.fields, packed.obstacles, strict=True):
            rows[i, : len(own)] = own
        if self.layouts[-1] == 0:
            self.layouts[:] = range(size)
        self._loaded[i] = packed

    def advance(self, actions: Array, held: Array | None = None) -> Array:
        """Step the episodes that are running and not `held`, and give the rewards. Others stand still."""
        moving = self.statuses["outcome"] == RUNNING
        if held is not None:
            moving &= ~held
        threads, rewards = self.threads, np.zeros(len(moving))
        if not getattr(_advance, "signatures", None):  # compile on this thread, where Ctrl-C can stop it
            threads = 1
        taken = np.zeros(threads, np.int64)
        inputs = self.vehicles, self.episodes, moving, self.layouts, *self.fields, self._obstacle_speeds
        outputs = self.centres, self.observations, self.statuses, rewards

        def work(thread: int) -> None:
            shares, states = np.zeros((self._ticks, MAX_THRUSTERS + 1)), np.empty((self._ticks + 1, 6))
            _advance(thread, taken, *inputs, actions, shares, states, *outputs)

        if threads == 1:
            work(0)
        else:
            share_work(work, threads)
        return rewards

    @property
    def threads(self) -> int:
        """How many threads a step uses in this process."""
        most = len(self.episodes) // MIN_EPISODES_PER_THREAD
        return min(self._threads or default_threads(), most) if most > 1 else 1
