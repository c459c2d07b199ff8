"""Count the collisions of reckless actions behind the safety filter, in random rooms with still obstacles.

python scripts/check_safety.py --episodes 1000 --first-seed 1200000
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
import typer

from scate_env import FIRST_TRAINING_SEED, Mission, Observation
from scate_env.control import SafetyFilter

VEHICLES: dict[str, Any] = {
    "astros": "astros",
    "atmos": "atmos",
    "freeflyer": "freeflyer",
    "long": {"preset": "atmos", "spheres": [[x, 0, 0.15] for x in (-0.3, -0.15, 0, 0.15, 0.3)]},
}
ACTIONS = ("white", "held", "wall", "obstacle", "spin")
CASES = list(itertools.product(VEHICLES, ACTIONS))


def draw_room(vehicle: str, random: np.random.Generator) -> dict[str, Any]:
    """One to five discs and thin walls on a tilted floor. Half of the rooms have a command delay."""
    obstacles: list[dict[str, Any]] = []
    start, count = random.uniform(-1.4, 1.4, 2), random.integers(1, 6)
    while len(obstacles) < count:
        position, radius, sides = random.uniform(-1.8, 1.8, 2), random.uniform(0.05, 0.35), [0.04, 1.0]
        shape = {"radius": radius} if random.random() < 0.5 else {"box": random.permutation(sides).tolist()}
        if math.dist(position, start) > shape.get("radius", 0.5) + 0.6:
            obstacles.append(shape | {"position": position.tolist()})
    pose = {"x": start[0], "y": start[1], "yaw": random.uniform(-3, 3)}
    return {
        "vehicle": VEHICLES[vehicle],
        "start": pose,
        "goal": pose | {"yaw": pose["yaw"] + 3},
        "obstacles": obstacles,
        "max_tilt": 3e-4 if random.random() < 0.5 else 5e-5,
        "faults": {"command_delay": 0.0 if random.random() < 0.5 else random.uniform(0.1, 1.0)},
    }


def choices(mission: Mission, random: np.random.Generator, most_steps: int) -> Iterator[np.ndarray]:
    """Random actions, each repeated for up to `most_steps` steps."""
    while True:
        action = random.uniform(-1 if mission.action_mode == "wrench" else 0, 1, mission.action_size)
        yield from itertools.repeat(action, int(random.integers(1, most_steps + 1)))


def reckless(kind: str, mission: Mission, seen: Observation, choice: np.ndarray) -> np.ndarray:
    """The random `choice` itself, or full thrust in its direction or at the obstacle that it picks."""
    if kind in ("white", "held"):
        return choice
    angle = seen.bearings[int(abs(choice[0]) * 1e6) % len(seen.bearings)]
    angle = angle if kind == "obstacle" else math.tau * choice[0]
    torque = math.copysign(0.5, choice[1] - 0.3) if kind == "spin" else 0.0
    direction = np.array([math.cos(angle), math.sin(angle)])
    return mission.encode(np.append(direction / abs(direction).max(), torque) * mission.limits, seen.state)


def fly(seed: int, filtered: bool = True) -> tuple[float, float]:
    """The least clearance in the episode of this seed, and the share of its actions that were changed."""
    (vehicle, kind), random = CASES[seed % len(CASES)], np.random.default_rng(seed)
    track, mode = random.choice(["reactive", "predictive"]), random.choice(["wrench", "thrusters"])
    env: Any = gym.make_vec(
        "ScateArena-v0", 1, scenario=draw_room(vehicle, random), track=str(track), action_mode=str(mode)
    )
    observations, mission = env.reset(seed=[seed])[0], env.mission(0)
    safety, least, steps, ended = SafetyFilter(mission), math.inf, 0, False
    upcoming = choices(mission, random, 1 if kind == "white" else 300)
    while not ended:
        action = reckless(kind, mission, mission.decode(observations[0]), next(upcoming))
        action = safety.filter(observations[0], action) if filtered else action
        observations, _, terminated, truncated, info = env.step(action[None])
        least, steps, ended = min(least, info["clearance"][0]), steps + 1, terminated[0] or truncated[0]
    return least, safety.interventions / steps


def main(episodes: int = 100, first_seed: int = FIRST_TRAINING_SEED, filtered: bool = True) -> None:
    results = defaultdict(list)
    for seed in range(first_seed, first_seed + episodes):
        case, (least, changed) = CASES[seed % len(CASES)], fly(seed, filtered)
        if least <= 0 and filtered:
            print(f"seed {seed} collided: {', '.join(case)}", flush=True)
        for group in (*case, "all"):
            results[group].append((least, changed))
    for group in filter(results.get, (*VEHICLES, *ACTIONS, "all")):
        gaps, shares = np.transpose(results[group])
        print(
            f"{group:10} {(gaps <= 0).sum()} collisions in {len(gaps)} episodes, "
            f"least clearance {1000 * gaps.min():.1f} mm, {shares.mean():.0%} of actions changed"
        )


if __name__ == "__main__":
    typer.run(main)
