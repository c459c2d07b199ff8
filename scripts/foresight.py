"""How many seconds of foresight would have saved each of a planner's collisions on the reactive track.

Each collision is flown again. Some seconds before it, the planner is given the obstacles' true paths.
"""

import argparse
import copy
from collections import Counter
from typing import Any

import gymnasium as gym

from scate_env import FIRST_TRAINING_SEED, Mission, make_policy
from scate_env.control import Forecaster

WARNINGS = (1, 2, 3, 4, 6, 8, 12, 20)  # s before the collision
AFTERWARDS = 5.0  # s after it that the vehicle must still be flying


def _fly(env: Any, policy: Any, observation: Any, info: dict[str, Any], until: float) -> tuple[Any, Any]:
    while info["outcome"] == "running" and info["time"] < until - 1e-6:
        observation, _, _, _, info = env.step(policy.act(observation))
    return observation, info


def foresight_needed(suite: str, spec: str, seed: int) -> float | None:
    """The shortest warning that avoids the collision: 0 if there is none, and None if no warning does."""
    env, policy = gym.make("ScateArena-v0", scenario=suite).unwrapped, make_policy(spec)

    def start() -> tuple[Any, Any]:
        first = env.reset(seed=seed)
        policy.reset(env.get_wrapper_attr("mission"), seed=0)
        return first

    end = _fly(env, policy, *start(), float("inf"))[1]
    if end["outcome"] != "collision":
        return 0
    informed = Mission.from_scenario(env.get_wrapper_attr("scenario"), "predictive")
    moments: list[tuple[int, Any, tuple[Any, Any]]] = []
    now = start()
    for warning in reversed(WARNINGS):
        now = _fly(env, policy, *now, end["time"] - warning)
        moments.append((warning, copy.deepcopy((env, policy)), now))
    for warning, (env_then, policy_then), (observation, info) in reversed(moments):
        policy_then._forecaster = Forecaster(informed)
        info = _fly(env_then, policy_then, observation, info, end["time"] + AFTERWARDS)[1]
        if info["outcome"] != "collision":
            return warning
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", default="scate-plus", help="scate-plus, mpc or mppi, with any options")
    parser.add_argument("--suite", default="hard")
    parser.add_argument("--episodes", type=int, default=300)
    parser.add_argument("--seed", type=int, default=FIRST_TRAINING_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.episodes)
    needed = Counter(foresight_needed(arguments.suite, arguments.policy, seed) for seed in seeds)
    print(f"{len(seeds) - needed[0]} collisions in {len(seeds)} episodes")
    for warning in WARNINGS:
        print(f"{warning:3} s of foresight avoid {sum(needed[each] for each in WARNINGS if each <= warning)}")


if __name__ == "__main__":
    main()
