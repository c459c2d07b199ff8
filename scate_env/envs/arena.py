"""ScateArena-v0."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from ..base.interrupts import interruptible
from ..base.seeds import next_seed, seed_key
from ..policy.mission import Mission, check_settings
from ..render.views import checked_view
from ..scenario.schema import Scenario
from ..simulation.single import Simulation
from ..world.physics import Physics
from .episodes import Episodes, warn_of_unknown_options
from .lidar import Shapes, checked_rays, with_ranges, with_scan
from .ragged import RaggedRows
from .rewards import REWARD_TERMS, RewardFunction, checked_function, own_reward, reward_terms
from .spaces import steps_per_second

if TYPE_CHECKING:
    from ..policy.protocol import Plan
    from ..render.viewer import Viewer


class ScateArenaEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """Fly an air-bearing spacecraft simulator from start to goal past obstacles, using little fuel.

    Action:
        Box(-1, 1, (3,)): world-frame fx, fy and torque as shares of `mission.limits`. With
        `action_mode="thrusters"`, a duty in [0, 1] for each thruster, and then, if the vehicle has a
        reaction wheel, its share of its torque in [-1, 1]. Values out of range are clipped.

    Observation:
        The EKF's x, vx, y, vy, yaw and yaw rate; the goal's x, y and yaw; seconds until the time limit; the
        share of fuel left; then bearing, range, radius and a valid flag for each of at least 8 obstacle
        slots. `mission.decode` names them. If the vehicle has a reaction wheel that can saturate, its
        momentum comes last.

    Reward:
        The step's decrease in (distance to the goal in m + 0.3 × yaw error in rad), less 0.05 × the impulse
        used / the force in `mission.limits`; +10 on success and -10 on a collision. `info` has these three
        terms, as `reward_progress`, `reward_fuel` and `reward_outcome`.

    Start:
        `reset(seed=n)` gives the episode (scenario, n). Without a seed it gives a training episode, whose
        seed is derived from the previous one. `options={"scenario": ...}` replaces the scenario from this
        episode on.

    End:
        Terminates on a collision with an obstacle or a wall, and on success: 1 s within the scenario's
        `tolerance` of the goal, by default 5 cm, 5°, 1 cm/s and 1°/s. Truncates at the time limit, which may
        cut the last step short.

    Arguments:
        scenario: a scenario or a suite, in any form that `load_scenario` takes.
        track: "reactive", or "predictive" to put the obstacles' future paths in `mission`.
        action_mode: "wrench" or "thrusters".
        control_dt: seconds a step, a multiple of 0.01.
        time_limit: seconds, in place of the scenario's.
        render_mode: None, "rgb_array" or "human".
        max_obstacles: slots in the observation, if later scenarios need more than the first.
        reward: a function of the new observation, the action and the info, in place of the reward above.
        lidar: adds the ranges in m along this many rays, anticlockwise from the vehicle's +x axis.
        camera, width, height: of the "rgb_array" frames. The cameras are overview, top, chase and map.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    @interruptible
    def __init__(
        self,
        scenario: Any = "standard",
        track: str = "reactive",
        action_mode: str = "wrench",
        control_dt: float = 0.1,
        time_limit: float | None = None,
        render_mode: str | None = None,
        max_obstacles: int | None = None,
        reward: RewardFunction | None = None,
        lidar: int = 0,
        camera: str = "overview",
        width: int = 640,
        height: int = 480,
    ) -> None:
        check_settings(track, action_mode, control_dt)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise ValueError(f"unknown render_mode {render_mode!r}; choose from rgb_array, human")
        self.track, self.action_mode, self.control_dt = track, action_mode, control_dt
        self.render_mode, self._view = render_mode, checked_view(camera, width, height)
        self.lidar, self._reward_function = checked_rays(lidar), checked_function(reward)
        self.metadata = {**self.metadata, "render_fps": steps_per_second(control_dt)}
        self.plan: Plan | None = None  # drawn by render, if a caller sets it
        self._episodes = episodes = Episodes(scenario, action_mode, time_limit, max_obstacles)
        self._set_scenario(episodes.sample)
        self.observation_space = with_ranges(episodes.observation_space, self.lidar)
        self.action_space, self.slots = episodes.action_space, episodes.slots
        self._varies = episodes.varies
        self._key: int | None = None
        self._simulation: Simulation | None = None
        self._outcome, self._impulse = "running", 0.0
        self._physics: Physics | None = None
        self._viewer: Viewer | None = None

    def _set_scenario(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.mission = Mission.from_scenario(self.scenario, self.track, self.action_mode, self.control_dt)
        self._force, self._shapes = (
            self.mission.limits.item(0),
            Shapes.of(self.mission) if self.lidar else None,
        )

    @interruptible
    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        warn_of_unknown_options(options, ("scenario",))
        if options and "scenario" in options:
            self._episodes, self._varies = self._episodes.replaced(options["scenario"]), True
        if seed is not None:
            self._key = seed_key(seed)
        super().reset(seed=None if seed is None else int(seed))
        if seed is None or self._key is None:
            self._key = next_seed(int(self.np_random.integers(2**62)) if self._key is None else self._key)
        if self._varies:
            self._set_scenario(self._episodes.scenario(self._key))
            self._close_viewer()
        self._simulation = Simulation(
            self.scenario, self._key, self.action_mode, self.control_dt, self._episodes.slots
        )
        self._load_physics(self._simulation)
        self.plan = None
        observation, info = self._observation_and_info(self._simulation)
        return observation, info | dict.fromkeys(REWARD_TERMS, 0.0)

    @interruptible
    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict]:
        simulation = self._started()
        if self._outcome != "running":
            raise gymnasium.error.ResetNeeded(f"the episode ended in {self._outcome}: call reset()")
        physics = self._physics or self._load_physics(simulation)
        shares = simulation.actuate(self._checked(action))
        states = physics.integrate(simulation.episodes["state"][0], shares)
        reward = simulation.finish_step(states)
        before = self._impulse
        observation, info = self._observation_and_info(simulation)
        info |= reward_terms(reward, (self._impulse - before) / self._force, info["is_success"], info["cost"])
        if self._reward_function is not None:
            reward = own_reward(self._reward_function, observation, action, info)
        return (
            observation,
            reward,
            self._outcome in ("success", "collision"),
            self._outcome == "timeout",
            info,
        )

    @property
    def firing(self) -> np.ndarray:
        """Each thruster's mean share of full thrust over the last step."""
        shares = self._started().shares[:, : len(self.scenario.vehicle.thrusters)]
        return shares.sum(axis=0) / len(shares)

    @property
    def tick_states(self) -> np.ndarray:
        """The true state at each tick of the last step, from its start. Yaw is not wrapped."""
        return self._started().tick_states

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        info = self._started().info()
        if self._viewer is None:
            from ..render.viewer import Viewer

            self._viewer = Viewer(self.scenario, self.render_mode == "human", *self._view)
        return self._viewer.show(info["time"], info["state"], self.firing, info["impulse"], self.plan)

    def close(self) -> None:
        self._close_viewer()
        if self._physics is not None:
            self._physics.close()
            self._physics = None

    def __getstate__(self) -> dict[str, Any]:
        # PyBullet clients cannot be copied. The copy connects its own when it first needs one.
        return {**self.__dict__, "_physics": None, "_viewer": None}

    def _started(self) -> Simulation:
        if self._simulation is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._simulation

    def _checked(self, action: Any) -> np.ndarray:
        try:
            values = np.array(action, float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"an action is {self.mission.action_size} numbers, not {action!r}") from error
        if values.shape != self.action_space.shape:
            raise ValueError(f"an action has shape {self.action_space.shape}, not {values.shape}")
        return values

    def _load_physics(self, simulation: Simulation) -> Physics:
        self._physics = self._physics or Physics()
        self._physics.load(self.scenario.vehicle, simulation.body)
        return self._physics

    def _observation_and_info(self, simulation: Simulation) -> tuple[np.ndarray, dict]:
        info = simulation.info()
        self._outcome, self._impulse = info["outcome"], info["impulse"]
        if self._varies:
            info["obstacles"] = RaggedRows.of(info["obstacles"])
        if self.render_mode == "human":
            self.render()
        if self._shapes is not None:
            return with_scan(self._shapes, simulation.observation[None], self.lidar)[0], info
        return simulation.observation.copy(), info

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None
