"""Wrappers that make ScateArena-v0 learnable, and safe to explore."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import NormalizeObservation, RescaleAction, RescaleObservation

from .base.compiled import TICK, X, Y
from .base.interrupts import interruptible
from .control.safety_filter import SafetyFilter, SafetySettings
from .envs.autoreset import AutoresetEnv
from .envs.spaces import steps_per_second
from .envs.vector import ScateArenaVectorEnv
from .learning import features
from .learning.interface import DECISION_TIME, Paths, VelocityInterface
from .simulation.episode_state import RUNNING
from .simulation.observation import GOAL

__all__ = ["Piloted", "PilotedVector", "SafeActions"]

MARGIN = 0.12  # m; a decision that ends with less clearance is penalised
CAUTION = 0.5  # that penalty at zero clearance
GOAL_OFFSET = 0.03  # m added to the distance to the goal, so that its logarithm is finite


class _TaggedBox(Box):
    """A Box that records the wrapper's settings, because learners save their spaces in a checkpoint.

    Both spaces record them, since an outer observation or action wrapper replaces one with a plain Box.
    """

    def __init__(self, limit: float, size: int, decision_time: float) -> None:
        super().__init__(-limit, limit, (size,), np.float32)
        self.decision_time, self.features_version = decision_time, features.VERSION


# Checkpoints name these two classes in their pickles, so they cannot be renamed or moved.
class FeatureSpace(_TaggedBox):
    def __init__(self, decision_time: float) -> None:
        super().__init__(features.LIMIT, features.SIZE, decision_time)


class VelocitySpace(_TaggedBox):
    def __init__(self, decision_time: float) -> None:
        super().__init__(1.0, 2, decision_time)


def _check_inner_wrappers(env: gymnasium.Env, wrapper: str) -> None:
    """The inner loop and the safety filter read the env's own observations and write its own actions."""
    while isinstance(env, gymnasium.Wrapper):
        reshapes = env.observation_space.shape != env.env.observation_space.shape
        if reshapes or isinstance(env, NormalizeObservation | RescaleObservation | RescaleAction):
            raise ValueError(f"put {type(env).__name__} outside {wrapper}, which needs the env's own units")
        env = env.env


def _metadata(env: Any, steps_per_decision: int) -> dict[str, Any]:
    """A frame is rendered for each decision, unless an inner wrapper collects one for each step."""
    if str(env.render_mode).endswith("_list"):
        return env.metadata
    return env.metadata | {"render_fps": steps_per_second(steps_per_decision * env.unwrapped.control_dt)}


def _near_miss(clearance: Any) -> Any:
    return np.clip(1 - clearance / MARGIN, 0, 1) ** 2


def _goal_potential(observations: np.ndarray) -> np.ndarray:
    """For reward shaping. Halving the distance earns the same near the goal as far from it."""
    offsets = observations[:, GOAL : GOAL + 2].astype(float) - observations[:, [X, Y]]
    return -np.log(np.hypot(*offsets.T) + GOAL_OFFSET)


class SafeActions(gymnasium.Wrapper, RecordConstructorArgs):
    """Passes each action through a `SafetyFilter`. The spaces and the reward stay the env's own.

    `info` gains `interventions`, the number of actions that were changed in this episode, and `action`, the
    one that was sent. Put this wrapper directly around the env, and `Piloted` outside it.
    """

    def __init__(self, env: gymnasium.Env, settings: SafetySettings | None = None) -> None:
        RecordConstructorArgs.__init__(self, settings=settings)
        super().__init__(env)
        _check_inner_wrappers(env, "SafeActions")
        self._settings = (settings or SafetySettings()).checked()
        self._last: np.ndarray | None = None

    @interruptible
    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        mission = self.env.get_wrapper_attr("mission")
        self._filter, self._last = SafetyFilter(mission, self._settings), observation.copy()
        return observation, info | {"interventions": 0, "action": np.zeros(mission.action_size, np.float32)}

    @interruptible
    def step(self, action: np.ndarray) -> tuple[np.ndarray, Any, bool, bool, dict]:
        if self._last is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        action = self._filter.filter(self._last, action)
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._last = observation.copy()
        filtered = {"interventions": self._filter.interventions, "action": np.array(action, np.float32)}
        return observation, reward, terminated, truncated, info | filtered


class Piloted(gymnasium.Wrapper, RecordConstructorArgs):
    """The agent commands a velocity; a fixed inner loop flies it and turns to the goal's yaw.

    Action:
        Box(-1, 1, (2,)): the velocity towards the goal and across, as shares of a speed limit that falls
        to zero at the goal. It is held for `decision_time` seconds.

    Observation:
        The features that docs/training.md lists, computed from the Mission and the observations alone.

    Reward:
        The sum of the env's rewards, plus the decrease in log(distance to the goal + 3 cm), less up to
        `caution` for ending the step within 12 cm of a contact.
    """

    def __init__(
        self, env: gymnasium.Env, decision_time: float = DECISION_TIME, caution: float = CAUTION
    ) -> None:
        RecordConstructorArgs.__init__(self, decision_time=decision_time, caution=caution)
        super().__init__(env)
        self._decision_time, self._caution = decision_time, caution
        _check_inner_wrappers(env, "Piloted")
        self._start_episode()
        self._last: np.ndarray | None = None
        self.observation_space = FeatureSpace(decision_time)
        self.action_space = VelocitySpace(decision_time)

    def _start_episode(self) -> None:
        self._interface = VelocityInterface(self.env.get_wrapper_attr("mission"), 1, self._decision_time)
        self.metadata = _metadata(self.env, self._interface.steps_per_decision)

    @interruptible
    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._start_episode()
        self._last = last = observation[None]
        return self._interface.features(last)[0], info

    @interruptible
    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict]:
        if self._last is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        velocity = np.array(action, float)
        if velocity.shape != (2,) or np.isnan(velocity).any():
            raise ValueError(f"an action is 2 numbers, not {action!r}")
        self._interface.command(velocity)
        last, total = self._last, -_goal_potential(self._last).item()
        for _ in range(self._interface.steps_per_decision):
            observation, reward, terminated, truncated, info = self.env.step(
                self._interface.actions(last)[0].copy()
            )
            self._last = last = observation[None]
            total += float(reward)
            if terminated or truncated:
                break
        total += _goal_potential(last).item() - self._caution * float(_near_miss(info["clearance"]))
        return self._interface.features(last)[0], total, terminated, truncated, info


class PilotedVector(AutoresetEnv, VectorWrapper):
    """`Piloted` for the batched env. An episode that ends within a decision waits for the others."""

    env: ScateArenaVectorEnv

    def __init__(
        self, env: VectorEnv, decision_time: float = DECISION_TIME, caution: float = CAUTION
    ) -> None:
        if not isinstance(env, ScateArenaVectorEnv):
            raise ValueError(
                f'PilotedVector goes directly around gymnasium.make_vec("ScateArena-v0"), not {env}: '
                "put other wrappers outside it, or use Piloted on each single env"
            )
        VectorWrapper.__init__(self, env)
        self._caution = caution
        self._interface = VelocityInterface(env.mission(0), env.num_envs, decision_time)
        self.metadata = _metadata(env, self._interface.steps_per_decision)
        self.single_observation_space = FeatureSpace(decision_time)
        self.single_action_space = VelocitySpace(decision_time)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def _restart(self, mask: np.ndarray, seeds: Sequence[int | None] | None = None) -> None:
        self.env._restart(mask, seeds)
        self._interface.restart(mask)

    def _advance(self, actions: np.ndarray) -> np.ndarray:
        batch, running = self.env.batch, self._outcomes() == RUNNING
        self._interface.command(actions)
        total = -_goal_potential(batch.observations)
        for _ in range(self._interface.steps_per_decision):
            total += batch.advance(self._interface.actions(batch.observations))
        return (
            total
            + _goal_potential(batch.observations)
            - self._caution * _near_miss(batch.episodes["clearance"]) * running
        )

    def _outcomes(self) -> np.ndarray:
        return self.env._outcomes()

    def _observations(self) -> np.ndarray:
        batch, paths = self.env.batch, None
        if self.env.track == "predictive":
            counts, time_limits = batch.episodes["obstacle_count"].copy(), batch.episodes["last_tick"] * TICK
            paths = Paths(batch.layouts, counts, time_limits, batch.fields.bodies, batch.fields.waypoints)
        return self._interface.features(batch.observations, paths)

    def _infos(self, mask: np.ndarray) -> dict[str, Any]:
        return self.env._infos(mask)
