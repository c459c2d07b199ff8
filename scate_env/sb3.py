"""Batched envs as a stable-baselines3 VecEnv. Needs the `rl` extra."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.wrappers.vector import NormalizeObservation, NormalizeReward

from .base.extras import require_extra
from .base.seeds import FIRST_TRAINING_SEED

require_extra("rl", "scate_env.sb3")

from stable_baselines3.common.vec_env import VecEnv  # noqa: E402

__all__ = ["Sb3VecEnv"]


def _rows(infos: dict[str, Any] | list[dict[str, Any]], count: int) -> list[dict[str, Any]]:
    """Gymnasium's dict of arrays as a dict for each env."""
    if isinstance(infos, list):  # from DictInfoToList
        return infos
    columns = {
        name: _rows(values, count) if isinstance(values, dict) else values
        for name, values in infos.items()
        if not name.startswith("_")
    }
    rows = [
        dict(zip(columns, row, strict=True)) for _, *row in zip(range(count), *columns.values(), strict=True)
    ]
    for name in columns:
        for i in np.flatnonzero(np.logical_not(infos.get(f"_{name}", True))).tolist():
            del rows[i][name]
    return rows


def _layers(env: VectorEnv) -> Iterator[VectorEnv]:
    """The env's wrappers from the outermost in, and then the env itself."""
    yield env
    if isinstance(env, VectorWrapper):
        yield from _layers(env.env)


def _decision_time(env: VectorEnv) -> float | None:
    spaces = (layer.single_action_space for layer in _layers(env))
    return next((space.decision_time for space in spaces if hasattr(space, "decision_time")), None)


class _SharedOptions(dict):
    """Gymnasium's inner layers pop `reset_mask`, and the outer ones then take the reset for a full one."""

    def pop(self, key: Any, default: Any = None) -> Any:
        return self.get(key, default)


def _reset_ended(env: VectorEnv, ended: np.ndarray) -> tuple[np.ndarray, Any]:
    """Reset some of the envs. Gymnasium's two normalisers cannot, so we replace their `reset` meanwhile."""
    with ExitStack() as stack:
        for layer in _layers(env):
            if isinstance(layer, NormalizeObservation | NormalizeReward):
                vars(layer)["reset"] = partial(_reset_normalizer, layer, ended)
                stack.callback(delattr, layer, "reset")
        return env.reset(options=_SharedOptions(reset_mask=ended))


def _reset_normalizer(wrapper: Any, ended: np.ndarray, **arguments: Any) -> tuple[np.ndarray, Any]:
    observations, infos = wrapper.env.reset(**arguments)
    if isinstance(wrapper, NormalizeReward):
        wrapper.accumulated_reward[ended] = 0
        if hasattr(wrapper, "_prev_dones"):  # newer releases would skip the next reward, as an autoreset's
            wrapper._prev_dones[ended] = 0
        return observations, infos
    normalized = np.zeros(observations.shape, wrapper.single_observation_space.dtype)
    normalized[ended] = wrapper.observations(observations[ended])  # the step has counted the others
    return normalized, infos


class Sb3VecEnv(VecEnv):
    """One or more Gymnasium vector envs with the same spaces, side by side, to train on a mixture.

    Whatever the learner's seed, the episodes are training episodes. Each episode's return and length are
    reported as `Monitor` reports them, so they and the success rate appear in the learner's log.
    """

    def __init__(self, *envs: VectorEnv) -> None:
        spaces = [(env.single_observation_space, env.single_action_space) for env in envs]
        if not envs or any(pair != spaces[0] for pair in spaces):
            raise ValueError("give one or more vector envs with the same observation and action spaces")
        if len(set(map(_decision_time, envs))) > 1:
            raise ValueError("the envs must have the same decision_time, since a checkpoint records one")
        if any(env.metadata.get("autoreset_mode") == AutoresetMode.SAME_STEP for env in envs):
            raise ValueError("Sb3VecEnv resets ended episodes itself: leave autoreset_mode at its default")
        self.envs = envs
        self._owners = [env for env in envs for _ in range(env.num_envs)]
        self._splits = np.cumsum([env.num_envs for env in envs])[:-1]
        super().__init__(len(self._owners), *spaces[0])
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        self._began = time.monotonic()

    def seed(self, seed: int | None = None) -> Sequence[int]:
        seeds = np.random.default_rng(seed).integers(FIRST_TRAINING_SEED, 2**52, size=(self.num_envs,))
        self._seeds: list[Any] = list(map(int, np.ravel(seeds)))
        return self._seeds

    def reset(self) -> np.ndarray:
        observations, self.reset_infos = [], []
        for env, seeds in zip(self.envs, np.split(np.array(self._seeds, object), self._splits), strict=True):
            first, infos = env.reset(seed=seeds.tolist())
            observations.append(first)
            self.reset_infos += _rows(infos, env.num_envs)
        self._reset_seeds()
        self._returns[:] = self._lengths[:] = 0
        return np.concatenate(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.split(actions, self._splits)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        steps = [self._step(env, actions) for env, actions in zip(self.envs, self._actions, strict=True)]
        observations, all_rewards, all_dones, infos = zip(*steps, strict=True)
        rows = [row for part in infos for row in part]
        rewards, dones = np.concatenate(all_rewards, dtype=np.float32), np.concatenate(all_dones)
        self._count_episodes(rewards, dones, rows)
        return np.concatenate(observations), rewards, dones, rows

    def _count_episodes(self, rewards: np.ndarray, dones: np.ndarray, rows: list[dict[str, Any]]) -> None:
        self._returns += rewards
        self._lengths += 1
        for i in np.flatnonzero(dones):
            totals = {
                "r": float(self._returns[i]),
                "l": int(self._lengths[i]),
                "t": time.monotonic() - self._began,
            }
            rows[i].setdefault("episode", totals)  # an inner RecordEpisodeStatistics may see the raw rewards
        self._returns[dones] = self._lengths[dones] = 0

    @staticmethod
    def _step(env: VectorEnv, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, terminated, truncated, infos = env.step(actions)
        dones, rows = terminated | truncated, _rows(infos, env.num_envs)
        for i in np.flatnonzero(dones):
            rows[i]["terminal_observation"] = observations[i].copy()
            rows[i]["TimeLimit.truncated"] = bool(truncated[i] and not terminated[i])
        if dones.any():
            observations = observations.copy()  # the reset may write to the same buffer
            observations[dones] = _reset_ended(env, dones)[0][dones]
        return observations, rewards, dones, rows

    def close(self) -> None:
        for env in self.envs:
            env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._owners[i].unwrapped, attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("a batch has no separate envs to set attributes of")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("a batch has no separate envs to call methods of")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
