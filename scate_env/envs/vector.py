"""ScateArena-v0 in batches, behind `gymnasium.make_vec`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from ..base.interrupts import interruptible
from ..base.seeds import next_seed, seed_key
from ..policy.mission import Mission, check_settings
from ..simulation.episode_state import COLLISION, OUTCOMES, SUCCESS
from .autoreset import AutoresetEnv, checked_count
from .batch import Batch
from .episodes import Episodes
from .lidar import checked_rays, with_ranges, with_scan
from .rewards import REWARD_TERMS, RewardFunction, reward_terms
from .spaces import steps_per_second

_OUTCOME_NAMES = np.array(OUTCOMES, object)


class ScateArenaVectorEnv(AutoresetEnv):
    """Many episodes of `ScateArenaEnv` in one compiled loop, with the same actions, observations and rewards.

    Only Bullet is replaced, by a kernel with the same integration rule.

    Start:
        `reset(seed=s)` gives env i the episode of seed s + i; a list gives each its own. Later episodes
        are the training episodes that the single env gives when it is reset without a seed.
        `options={"scenario": ...}` replaces the scenario of the envs that are reset, from this episode on.

    Infos:
        The single env's, as arrays with a row for each env. `obstacles` has a row for each slot of the
        observation, NaN where it is empty.

    Arguments:
        Those of `ScateArenaEnv`, without rendering, and:
        num_envs: how many episodes run at once.
        autoreset_mode: a `gymnasium.vector.AutoresetMode` or its value; next-step by default.
        max_episode_steps: truncates as `gymnasium.make` does with that argument.
        reward: is called once a step, with arrays that have a row for each env.
        threads: the most that a step uses, with at least 64 envs on each. The default is one for each core
            up to 8, and 1 in a worker process. The results do not depend on it.
    """

    @interruptible
    def __init__(
        self,
        num_envs: int = 1,
        scenario: Any = "standard",
        track: str = "reactive",
        action_mode: str = "wrench",
        control_dt: float = 0.1,
        time_limit: float | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_obstacles: int | None = None,
        reward: RewardFunction | None = None,
        lidar: int = 0,
        max_episode_steps: int | None = None,
        threads: int | None = None,
    ) -> None:
        check_settings(track, action_mode, control_dt)
        if render_mode is not None:
            raise ValueError('the batched env cannot render: pass vectorization_mode="sync" for Bullet envs')
        self.num_envs, self.lidar = checked_count("num_envs", num_envs), checked_rays(lidar)
        self._configure(REWARD_TERMS, reward, max_episode_steps)
        self.metadata = {
            "render_modes": [],
            "render_fps": steps_per_second(control_dt),
            "autoreset_mode": AutoresetMode(autoreset_mode),
        }
        self.track, self.action_mode, self.control_dt = track, action_mode, control_dt
        episodes = Episodes(scenario, action_mode, time_limit, max_obstacles)
        self.sources = [episodes] * self.num_envs  # of each env
        threads = None if threads is None else checked_count("threads", threads)
        self.batch = Batch(episodes, self.num_envs, action_mode, control_dt, threads)
        self.single_observation_space = with_ranges(episodes.observation_space, self.lidar)
        self.single_action_space = episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def seeds(self) -> np.ndarray:
        """The seed of each env's episode: `reset(seed=...)` of the single env repeats it."""
        return self.batch.episodes["key"].copy()

    def mission(self, index: int) -> Mission:
        """The Mission of one env's episode. It is built on request: ask once an episode."""
        scenario = self.batch.scenario(index) if self._started else self.sources[index].sample
        return Mission.from_scenario(scenario, self.track, self.action_mode, self.control_dt)

    def _set_source(self, mask: np.ndarray, source: Any) -> None:
        episodes = self.sources[0].replaced(source)
        self.sources = [episodes if chosen else old for chosen, old in zip(mask, self.sources, strict=True)]

    def _restart(self, mask: np.ndarray, seeds: Sequence[int | None] | None = None) -> None:
        for i in np.flatnonzero(mask).tolist():
            seed = None if seeds is None else seeds[i]
            if seed is None:
                last = self.batch.episodes["key"][i] if self._started else self.np_random.integers(2**62)
                seed = next_seed(int(last))
            self.batch.restart(i, self.sources[i], seed_key(seed))
        self._started = True

    def _advance(self, actions: np.ndarray) -> np.ndarray:
        statuses, before = self.batch.statuses, self.batch.statuses["impulse"].copy()
        rewards, outcomes = self.batch.advance(actions), statuses["outcome"]
        thrust_seconds = (statuses["impulse"] - before) / self.batch.vehicles["limits"][:, 0]
        self._terms = reward_terms(rewards, thrust_seconds, outcomes == SUCCESS, outcomes == COLLISION)
        return rewards

    def _outcomes(self) -> np.ndarray:
        return self.batch.statuses["outcome"].copy()

    def _observations(self) -> np.ndarray:
        if self.lidar:
            return with_scan(self.batch.shapes(), self.batch.observations, self.lidar)
        return self.batch.observations.copy()

    def _infos(self, mask: np.ndarray) -> dict[str, Any]:
        statuses, outcomes = self.batch.statuses, self._outcomes()
        infos = {
            "time": statuses["time"].copy(),
            "state": statuses["state"].copy(),
            "obstacles": self.batch.centres.copy(),
            "clearance": statuses["clearance"].copy(),
            "impulse": statuses["impulse"].copy(),
            "cost": (outcomes == COLLISION).astype(float),
            "is_success": outcomes == SUCCESS,
            "outcome": _OUTCOME_NAMES[outcomes],
        }
        if self.batch.vehicles["wheel_torque"].any():
            infos["wheel_momentum"] = self.batch.episodes["wheel_momentum"].copy()
        return infos | {f"_{name}": mask.copy() for name in infos}
