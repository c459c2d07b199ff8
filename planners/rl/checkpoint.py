"""Files as policies: weights from `scate train`, and users' stable-baselines3 checkpoints."""

from __future__ import annotations

import json
import pickle
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from scate_env import Mission, Policy
from scate_env.extras import require_extra
from scate_env.learning import features
from scate_env.learning.pilot import DECISION_TIME

from .network import load_network
from .policy import NetworkPolicy, PilotedPolicy

# A saved model does not name its algorithm, but each of these attributes belongs to one. DDPG loads as TD3.
_TELLTALES = {"clip_range": "PPO", "target_entropy": "SAC", "policy_delay": "TD3", "gae_lambda": "A2C"}


def load_checkpoint(path: str | Path, normalization: str | None = None) -> Policy:
    """A policy from an .npz of `scate train`, or from a .zip of stable-baselines3.

    `normalization` is the file of `VecNormalize.save`, if the model was trained behind one. It and a .zip
    hold pickles, which run code as they load: use only files that you trust.
    """
    path = Path(path).expanduser()
    if path.suffix.lower() == ".npz":
        if normalization is not None:
            raise ValueError(f"{path} carries its own normalisation")
        return NetworkPolicy(load_network(path))
    require_extra("rl", "a .zip checkpoint")
    actor = _Actor(_load_model(*_stamped(path)), normalization)
    space = actor.model.observation_space
    if space.shape != (features.SIZE,) or actor.model.action_space.shape != (2,):
        return PlainPolicy(actor, path)
    if getattr(space, "features_version", features.VERSION) != features.VERSION:
        raise ValueError(f"{path} was trained on other features than this release's: train it again")
    return PilotedPolicy(actor, getattr(space, "decision_time", DECISION_TIME))


def _stamped(path: Path) -> tuple[Path, int]:
    """A cache key that changes when the file does."""
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path.resolve(), path.stat().st_mtime_ns


def saved_attributes(path: Path) -> dict[str, Any]:
    """A checkpoint's attributes, with those that are pickles left as text."""
    try:
        with zipfile.ZipFile(path) as archive:
            return dict(json.loads(archive.read("data")))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
        raise ValueError(f"{path} is damaged, or is not a stable-baselines3 checkpoint") from None


@lru_cache(maxsize=8)
def _load_model(path: Path, _: int) -> Any:
    import stable_baselines3

    saved = saved_attributes(path)
    name = next((name for attribute, name in _TELLTALES.items() if attribute in saved), None)
    if name is None or "sb3_contrib" in str(saved.get("policy_class")):
        raise ValueError(
            f"{path} is not from PPO, A2C, SAC, TD3 or DDPG: load it in a policy class of your own"
        )
    # Acting needs neither the schedules, which another Python may fail to unpickle, nor a replay buffer.
    unused = {"learning_rate": 0.0, "lr_schedule": None, "clip_range": 0.0, "seed": None}
    unused |= {"buffer_size": 1, "n_steps": 1}
    return getattr(stable_baselines3, name).load(path, device="cpu", custom_objects=unused)


class _Actor:
    def __init__(self, model: Any, normalization: str | None) -> None:
        self.model, self._normalizer = model, None
        if normalization is not None:
            self._normalizer = _load_normalizer(Path(str(normalization)).expanduser())
            if self._normalizer.observation_space.shape != model.observation_space.shape:
                raise ValueError(f"{normalization} is for observations of another shape than the model's")

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        if self._normalizer is not None:
            observation = self._normalizer.normalize_obs(observation)
        return self.model.predict(observation, deterministic=True)[0]


def _load_normalizer(path: Path) -> Any:
    try:
        normalizer = pickle.loads(_stamped(path)[0].read_bytes())
    except (pickle.UnpicklingError, EOFError):
        normalizer = None
    if type(normalizer).__name__ != "VecNormalize":
        raise ValueError(f"{path} was not written by VecNormalize.save")
    return normalizer


class PlainPolicy:
    """A model that was trained on the env's own observations and actions."""

    def __init__(self, actor: _Actor, path: Path) -> None:
        self._actor, self._path = actor, path
        self.action_mode = "thrusters" if np.min(actor.model.action_space.low) >= 0 else "wrench"

    def reset(self, mission: Mission, seed: int = 0) -> None:
        model = self._actor.model
        trained = model.observation_space.shape, model.action_space.shape
        needed = (mission.observation_size,), (mission.action_size,)
        if trained != needed:
            raise ValueError(
                f"{self._path} has observation and action shapes {trained}; this mission has {needed}"
            )

    def act(self, observation: np.ndarray) -> np.ndarray:
        return self._actor(observation)
