"""The reward's terms, and a user's reward function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..simulation.outcome import COLLISION_REWARD, FUEL_WEIGHT, SUCCESS_REWARD

REWARD_TERMS = ("reward_progress", "reward_fuel", "reward_outcome")  # their keys in `info`
RewardFunction = Callable[[Any, Any, dict[str, Any]], Any]  # of the observation, the action and the info


def reward_terms(reward: Any, thrust_seconds: Any, succeeded: Any, collided: Any) -> dict[str, Any]:
    """Split ScateArena-v0's reward, or an array of them. `thrust_seconds` is impulse / the force limit."""
    fuel, outcome = -FUEL_WEIGHT * thrust_seconds, SUCCESS_REWARD * succeeded + COLLISION_REWARD * collided
    return dict(zip(REWARD_TERMS, (reward - fuel - outcome, fuel, outcome), strict=True))


def checked_function(function: Any) -> RewardFunction | None:
    if function is not None and not callable(function):
        raise ValueError(
            f"reward is a function of the observation, the action and the info, not {function!r}"
        )
    return function


def own_reward(function: RewardFunction, observation: np.ndarray, action: Any, info: dict[str, Any]) -> Any:
    """What a user's function gives for one env's step, or for a batch's."""
    given, shape = function(observation, np.asarray(action), info), observation.shape[:-1]
    try:
        rewards = np.array(given, float)
    except (TypeError, ValueError):
        rewards = np.array(np.nan)
    if rewards.shape != shape or not np.isfinite(rewards).all():
        wanted = f"{shape[0]} finite numbers, one for each env" if shape else "a finite number"
        raise ValueError(f"the reward function must return {wanted}, not {given!r}")
    return rewards if shape else float(rewards)
