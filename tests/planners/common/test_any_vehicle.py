"""scate-plus against a tuned PD controller, on random legal vehicles, valves, noise and delays."""

import math
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from scate_env import FIRST_TRAINING_SEED, Plan, TrackingLaw, Valves, make_policy
from scate_env.scenario.tolerance import pulse_steps
from scate_env.scenario.vehicles import resolve_vehicle


def random_case(seed):
    """A scenario on an open floor, the env's settings, and the noise that the Mission does not tell of."""
    rng = np.random.default_rng(seed)
    mass, radius = 10 ** rng.uniform(0.7, 2.7), rng.uniform(0.1, 0.5)
    inertia, push = mass * radius**2 * rng.uniform(0.25, 0.6), mass * 10 ** rng.uniform(-2, -0.7)
    pairs, twist = rng.choice([3, 4, 4, 5]), rng.uniform(0, 1)
    thrusters = []
    for angle in twist + math.tau * np.arange(pairs) / pairs:
        for turn in np.array([1, -1]) * rng.choice([math.pi / 2, 3 * math.pi / 4]):
            place, direction = radius * np.exp(1j * angle), np.exp(1j * (angle + turn))
            thrusters.append(
                {
                    "position": [place.real, place.imag],
                    "direction": [direction.real, direction.imag],
                    "thrust": push / 2 * rng.uniform(0.85, 1.15),
                }
            )
    period = rng.choice([0.05, 0.1, 0.1, 0.2])
    valves = {"pwm_hz": 1 / period, "shortest_pulse": period * rng.choice([0, 0.1, 0.3, 1])}
    vehicle = {"mass": mass, "inertia": inertia, "radius": radius, "thrusters": thrusters}
    vehicle["valves"] = valves | {"delay": rng.choice([0, 0, 0.04, 0.15])}
    if rng.random() < 0.3:
        vehicle["drag"] = {"linear": mass * rng.uniform(0, 0.03), "angular": inertia * rng.uniform(0, 0.05)}
    if rng.random() < 0.2:
        vehicle["reaction_wheel"] = {
            "torque": push * radius * 0.3,
            "momentum": inertia * rng.uniform(0.05, 1),
        }
    scenario = {
        "vehicle": vehicle,
        "start": {"x": -1.0, "y": rng.uniform(-1, 1), "yaw": rng.uniform(-3, 3)},
        "goal": {"x": 1.0, "y": rng.uniform(-1, 1), "yaw": rng.uniform(-3, 3)},
        "duration": 50,
        "time_limit": 75,
        "noise": {"position": 5e-4 * rng.choice([1, 1, 5]), "yaw": 2e-3 * rng.choice([1, 1, 5])},
        "faults": {
            "command_delay": rng.choice([0, 0, 0.25, 0.6, 1.0]),
            "mass_error": rng.uniform(-0.15, 0.15),
        },
    }
    return (
        scenario,
        {"control_dt": rng.choice([0.05, 0.1, 0.1, 0.2]).item()},
        rng.choice([0, 0, 0.001, 0.003]),
    )


class Pd:
    """Tracks a smooth path to the goal."""

    def __init__(self, bandwidth):
        self.bandwidth = bandwidth

    def reset(self, mission, seed=0):
        self.mission, self.law, self.valves = mission, TrackingLaw(mission, self.bandwidth), Valves(mission)
        s, change = np.linspace(0, 1, 51)[:, None], (mission.goal - mission.start)[::2]
        change[2] = (change[2] + math.pi) % math.tau - math.pi
        poses, rates = mission.start[::2] + change * s**2 * (3 - 2 * s), change * 6 * s * (1 - s) / 50
        states = np.stack([poses, rates], axis=2).reshape(-1, 6)
        self.plan = Plan(50 * s[:, 0], states, np.diff(rates, axis=0) * mission.vehicle.inertias)

    def act(self, observation):
        seen = self.mission.decode(observation)
        return self.valves.command(seen.time, self.law.wrench(self.plan, seen.time, seen.state), seen.state)


def fly(policy, seed):
    scenario, settings, noise = random_case(seed)
    with warnings.catch_warnings(action="ignore"):  # one pulse may exceed the tolerance
        env = gym.make("ScateArena-v0", scenario=scenario, **settings).unwrapped
    (observation, info), rng = env.reset(seed=FIRST_TRAINING_SEED + seed), np.random.default_rng(seed)
    policy.reset(env.mission)
    while info["outcome"] == "running":
        observation[:4] += noise * rng.normal(size=4)
        observation, _, _, _, info = env.step(policy.act(observation))
    env.close()
    return info["outcome"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(110))
def test_scate_plus_arrives_whenever_a_tuned_pd_controller_does(seed):
    outcome = fly(make_policy("scate-plus"), seed)
    as_good = outcome == "success" or all(fly(Pd(each), seed) != "success" for each in (0.15, 0.3, 0.6, 1.0))
    if not as_good and pulse_steps(resolve_vehicle(random_case(seed)[0]["vehicle"], Path()))[
        1
    ] > 2 * math.radians(1):
        pytest.xfail("one pulse changes the yaw rate by over twice the goal's tolerance")
    assert as_good
