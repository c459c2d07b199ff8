import gymnasium as gym
import numpy as np
import pytest

from scate_env.readers.flight_values import FlightLog
from scate_env.scenario.vehicles import load_vehicle

NOISE = np.array([0.0003, 0.0003, 0.002])


@pytest.fixture(scope="session")
def true_lab():
    """Draws a lab that differs from a preset in everything that is fitted."""

    def draw(seed, preset="freeflyer", gains=None, **fields):
        random, given = np.random.default_rng(seed), load_vehicle(preset)
        gains = random.uniform(0.5, 1.5) * random.uniform(0.8, 1.2, 8) if gains is None else gains
        thrusters = [
            each.model_dump() | {"thrust": float(each.thrust * gain)}
            for each, gain in zip(given.thrusters, gains, strict=True)
        ]
        vehicle = {
            "preset": preset,
            "tank": None,
            "inertia": given.inertia * random.uniform(0.7, 1.4),
            "thrusters": thrusters,
            # One PWM period a step, so that the logged actions are what the valves are told.
            "valves": {"pwm_hz": 20, "delay": random.uniform(0.02, 0.2)},
            "drag": {"linear": given.mass * random.uniform(0, 0.02), "angular": given.inertia * 0.01},
        }
        return {"vehicle": vehicle | fields, "floor": {"slope": random.normal(0, 1e-4, 2).tolist()}}

    return draw


@pytest.fixture(scope="session")
def fly():
    """Opens valves at random in ScateArena-v0, and logs the noisy pose at 20 Hz."""

    def log(lab, seed=0, duration=60, idle=(), noise=1.0):
        ends = {"start": {"x": 1, "y": 2, "yaw": 3}, "goal": {"x": 90, "y": 90}, "duration": duration + 1}
        scenario = {"lab": lab, "arena": {"width": 200, "depth": 200}, "max_tilt": 0, **ends}
        env = gym.make("ScateArena-v0", scenario=scenario, action_mode="thrusters", control_dt=0.05)
        random, count = np.random.default_rng(seed), 20 * duration
        valves = np.repeat(random.random((count // 10, 8)) < 0.2, 10, axis=0).astype(float)
        valves[:, list(idle)] = 0
        states = [env.reset(seed=1_000_000 + seed)[1]["state"]]
        states += [env.step(row)[4]["state"] for row in valves[:-1]]
        env.close()
        poses = np.array(states)[:, ::2] + noise * NOISE * random.normal(size=(count, 3))
        poses[:, 2] = np.unwrap(poses[:, 2])
        times = np.arange(count) * 0.05
        return FlightLog(f"flight {seed}", "", times, poses, np.full(count, 0.3), times, valves)

    return log
