"""An air-bearing spacecraft laboratory. Importing this package registers ScateArena-v0."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

if TYPE_CHECKING:
    from .evaluation.comparison import compare
    from .evaluation.episode import Episode, run_episode
    from .evaluation.records import load_episode, save_episode
    from .evaluation.results import Results, load_results
    from .mission import Mission, Observation
    from .onboard.tracker import ObstacleTracker
    from .onboard.tracking import TrackingLaw
    from .onboard.valves import Valves
    from .policy import History, Plan, Policy
    from .registry import make_policy
    from .render.figures import draw_figure, save_figures, save_overhead
    from .render.video import save_video
    from .scenario.errors import ScenarioError
    from .scenario.loading import load_scenario
    from .scenario.seeds import FIRST_TRAINING_SEED

__all__ = [
    "FIRST_TRAINING_SEED",
    "Episode",
    "History",
    "Mission",
    "Observation",
    "ObstacleTracker",
    "Plan",
    "Policy",
    "Results",
    "ScenarioError",
    "TrackingLaw",
    "Valves",
    "compare",
    "draw_figure",
    "load_episode",
    "load_results",
    "load_scenario",
    "make_policy",
    "run_episode",
    "save_episode",
    "save_figures",
    "save_overhead",
    "save_video",
]

# Names load on first use, so that `scate --help` does not wait for Numba.
_MODULES = {
    "Episode": "evaluation.episode",
    "FIRST_TRAINING_SEED": "scenario.seeds",
    "History": "policy",
    "Mission": "mission",
    "Observation": "mission",
    "ObstacleTracker": "onboard.tracker",
    "Plan": "policy",
    "Policy": "policy",
    "Results": "evaluation.results",
    "ScenarioError": "scenario.errors",
    "TrackingLaw": "onboard.tracking",
    "Valves": "onboard.valves",
    "compare": "evaluation.comparison",
    "draw_figure": "render.figures",
    "load_episode": "evaluation.records",
    "load_results": "evaluation.results",
    "load_scenario": "scenario.loading",
    "make_policy": "registry",
    "run_episode": "evaluation.episode",
    "save_episode": "evaluation.records",
    "save_figures": "render.figures",
    "save_overhead": "render.figures",
    "save_video": "render.video",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__


# No max_episode_steps: the scenario's time_limit is the only clock.
gymnasium.register(
    "ScateArena-v0",
    entry_point="scate_env.env:ScateArenaEnv",
    vector_entry_point="scate_env.vector:ScateArenaVectorEnv",
)
