"""An air-bearing spacecraft laboratory. Importing this package registers ScateArena-v0."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from .evaluation.episode import Episode, run_episode
    from .mission import Mission, Observation
    from .onboard.tracker import ObstacleTracker
    from .onboard.tracking import TrackingLaw
    from .policy import History, Plan, Policy
    from .registry import make_policy
    from .scenario.errors import ScenarioError
    from .scenario.loading import load_scenario

__all__ = [
    "Episode",
    "History",
    "Mission",
    "Observation",
    "ObstacleTracker",
    "Plan",
    "Policy",
    "ScenarioError",
    "TrackingLaw",
    "load_scenario",
    "make_policy",
    "run_episode",
]

# Names load on first use, so that `scate --help` does not wait for Numba.
_MODULES = {
    "Episode": "evaluation.episode",
    "History": "policy",
    "Mission": "mission",
    "Observation": "mission",
    "ObstacleTracker": "onboard.tracker",
    "Plan": "policy",
    "Policy": "policy",
    "ScenarioError": "scenario.errors",
    "TrackingLaw": "onboard.tracking",
    "load_scenario": "scenario.loading",
    "make_policy": "registry",
    "run_episode": "evaluation.episode",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


# No max_episode_steps: the scenario's time_limit is the only clock.
gymnasium.register(
    "ScateArena-v0",
    entry_point="scate_env.env:ScateArenaEnv",
    vector_entry_point="scate_env.vector:ScateArenaVectorEnv",
)
