"""The suites: families of episodes, one for each seed."""

from functools import cache
from typing import Any

import numpy as np

from ..base.compiled import YAW, X, Y
from ..base.seeds import seed_key
from ..geometry.signed_distance import BODY
from ..onboard.vehicle_record import pack_vehicle
from ..scenario.faults import unpack_faults
from ..scenario.schema import Goal, Obstacle, Scenario, Start
from ..scenario.vehicles import load_vehicle
from ..simulation.episode_state import pack_episode
from .generator import DURATION, MAX_SUITE_OBSTACLES, MAX_SUITE_WAYPOINTS, SuiteSettings, draw_episode

PAPER_SUITE = ("paper-static", "paper-moving", "paper-ur10e", "paper-two-robots")

_STANDARD = SuiteSettings(
    layout_stream=0,
    min_obstacles=1.0,
    max_obstacles=3.0,
    top_speed=0.08,
    varied_paths=False,
    earliest_arrival=DURATION,
    latest_arrival=DURATION,
    goal_free_for=15.0,
    with_faults=False,
)
SUITES = {
    "standard": _STANDARD,
    "hard": SuiteSettings(
        layout_stream=1,
        min_obstacles=4.0,
        max_obstacles=8.0,
        top_speed=0.16,
        varied_paths=True,
        earliest_arrival=55.0,
        latest_arrival=68.0,
        goal_free_for=4.0,
        with_faults=False,
    ),
    "faults": _STANDARD._replace(with_faults=True),
}


def is_suite(source: Any) -> bool:
    """Whether the seed chooses the scenario."""
    return isinstance(source, str) and source.lower() in (*SUITES, "paper")


@cache
def template() -> Scenario:
    """What all generated episodes have in common."""
    start, goal = Start(x=0, y=0), Goal(x=0, y=0)
    return Scenario(vehicle=load_vehicle("astros"), start=start, goal=goal, time_limit=DURATION + 15)


def draw_with_witness(name: str, seed: int) -> tuple[Scenario, np.ndarray, float]:
    """The episode, the path (x, y, ax, ay rows) that proves it solvable, and when that path arrives."""
    episodes = pack_episode(template(), "wrench", 0.1)
    bodies, waypoints = np.zeros(MAX_SUITE_OBSTACLES, BODY), np.zeros((MAX_SUITE_WAYPOINTS, 3))
    witness, arrival = draw_episode(
        SUITES[name], pack_vehicle(template().vehicle), seed_key(seed), episodes, bodies, waypoints
    )
    episode = episodes[0]
    start, goal = episode["start"].tolist(), episode["goal"].tolist()
    obstacles = []
    for j, body in enumerate(bodies[: episode["obstacle_count"]]):
        path = waypoints[body["first_point"] : body["end_point"]].tolist()
        carrier = "ur10e" if j == 0 else "robot" if len(path) > 1 else None
        obstacles.append(
            Obstacle.model_validate({"radius": body["radius"], "waypoints": path, "carrier": carrier})
        )
    drawn = {
        "name": name,
        "start": Start(x=start[X], y=start[Y], yaw=start[YAW]),
        "goal": Goal(x=goal[X], y=goal[Y], yaw=goal[YAW]),
        "obstacles": tuple(obstacles),
        "faults": unpack_faults(episode["faults"]),
    }
    return template().model_copy(update=drawn), witness, arrival


def draw_scenario(name: str, seed: int) -> Scenario:
    return draw_with_witness(name, seed)[0]
