"""Gymnasium's three autoreset conventions, for vector envs that do not step an episode once it has ended."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from ..base.interrupts import interruptible
from ..base.seeds import seed_key
from ..simulation.episode_state import COLLISION, RUNNING, SUCCESS, TIMEOUT
from .episodes import warn_of_unknown_options
from .rewards import RewardFunction, checked_function, own_reward

Seeds = int | Sequence[int | None] | None


def checked_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise ValueError(f"{name} is a whole number, 1 or more, not {value!r}")
    return int(value)


class AutoresetEnv(VectorEnv):
    """`reset` and `step` in terms of the methods below."""

    def _set_source(self, mask: np.ndarray, source: Any) -> None:
        """Take later episodes from another scenario or suite where `mask` is set."""
        raise NotImplementedError

    def _restart(self, mask: np.ndarray, seeds: Sequence[int | None] | None = None) -> None:
        """Begin new episodes where `mask` is set."""
        raise NotImplementedError

    def _advance(self, actions: np.ndarray) -> np.ndarray:
        """Step the running episodes, and give the rewards."""
        raise NotImplementedError

    def _outcomes(self) -> np.ndarray:
        raise NotImplementedError

    def _observations(self) -> np.ndarray:
        raise NotImplementedError

    def _infos(self, mask: np.ndarray) -> dict[str, Any]:
        raise NotImplementedError

    _started = False
    _terms: dict[str, np.ndarray] | None = None  # of the last rewards; `_advance` sets them
    _term_names: Sequence[str] = ()
    _reward_function: RewardFunction | None = None
    _max_steps: int | None = None

    def _configure(self, term_names: Sequence[str], reward: Any, max_episode_steps: Any) -> None:
        """Name the reward's terms, and take the arguments `reward` and `max_episode_steps`."""
        self._term_names, self._reward_function = term_names, checked_function(reward)
        if max_episode_steps not in (None, -1):  # gymnasium.make reads -1 as no limit
            self._max_steps = checked_count("max_episode_steps", max_episode_steps)
            self._steps = np.zeros(self.num_envs, np.int64)

    @interruptible
    def reset(self, *, seed: Seeds = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, not {mask.shape} of {mask.dtype}")
        if not self._started and not mask.all():
            raise gymnasium.error.ResetNeeded("the first reset() must reset every env")
        warn_of_unknown_options(options, ("scenario", "reset_mask"))
        seeds = self._seeds(seed)
        if options and "scenario" in options:
            self._set_source(mask, options["scenario"])
        self._begin(mask, seeds)
        self._started = True
        return self._observations(), self._all_infos(mask, restarted=mask)

    @interruptible
    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        if not self._started:
            raise gymnasium.error.ResetNeeded("call reset() first")
        actions = self._checked(actions)
        mode, waiting = self.metadata["autoreset_mode"], (self._outcomes() != RUNNING) | self._out_of_steps()
        if mode == AutoresetMode.DISABLED and waiting.any():
            raise gymnasium.error.ResetNeeded(f"envs {np.flatnonzero(waiting)} have ended: reset them first")
        rewards = self._advance(actions)
        if self._max_steps:
            self._steps += 1
        if self._reward_function is not None:
            infos = self._all_infos(~waiting, restarted=waiting)
            rewards = own_reward(self._reward_function, self._observations(), actions, infos)
        rewards[waiting] = 0.0
        self._begin(waiting)
        outcomes, final = self._outcomes(), {}
        terminated = (outcomes == SUCCESS) | (outcomes == COLLISION)
        truncated = (outcomes == TIMEOUT) | self._out_of_steps()
        if mode == AutoresetMode.SAME_STEP:
            waiting = terminated | truncated
            final = self._restart_now(waiting)
        infos = self._all_infos(np.ones(self.num_envs, bool), restarted=waiting) | final
        return self._observations(), rewards, terminated, truncated, infos

    def _begin(self, mask: np.ndarray, seeds: Sequence[int | None] | None = None) -> None:
        self._restart(mask, seeds)
        if self._max_steps:
            self._steps[mask] = 0

    def _out_of_steps(self) -> Any:
        return self._max_steps is not None and self._steps >= self._max_steps

    def _all_infos(self, mask: np.ndarray, restarted: np.ndarray) -> dict[str, Any]:
        """The infos with the reward's terms, which are zero where an episode has just begun."""
        infos = self._infos(mask)
        for name in self._term_names:
            infos[name] = np.where(restarted, 0.0, self._terms[name] if self._terms else 0.0)
            infos[f"_{name}"] = mask.copy()
        return infos

    def _restart_now(self, ended: np.ndarray) -> dict[str, Any]:
        """Restart the ended episodes, and return their final observations and infos."""
        if not ended.any():
            return {}
        observations, last = self._observations(), np.full(self.num_envs, None)
        for i in np.flatnonzero(ended):
            last[i] = observations[i]
        final = {
            "final_obs": last,
            "_final_obs": ended,
            "final_info": self._all_infos(ended, restarted=~ended),
            "_final_info": ended,
        }
        self._begin(ended)
        return final

    def _seeds(self, seed: Any) -> Sequence[int | None] | None:
        if seed is None:
            return None
        if np.ndim(seed) == 0:
            return range(seed_key(seed), seed_key(seed) + self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or {self.num_envs} of them, not {len(seed)}")
        return [None if each is None else seed_key(each) for each in seed]

    def _checked(self, actions: Any) -> np.ndarray:
        try:
            values = np.array(actions, float, order="C")
        except (TypeError, ValueError) as error:
            raise ValueError(f"actions are numbers of shape {self.action_space.shape}: {error}") from error
        if values.shape != self.action_space.shape:
            raise ValueError(f"actions have shape {self.action_space.shape}, not {values.shape}")
        if np.isnan(values).any():
            raise ValueError(f"the actions of envs {np.flatnonzero(np.isnan(values).any(axis=1))} hold NaN")
        return values
