import numpy as np
import pytest

from scate_env import Valves
from scate_env.envs.arena import ScateArenaEnv

STILL = {"start": {"x": 0, "y": 0, "yaw": 0.7}, "goal": {"x": 1, "y": 1}, "max_tilt": 0}
WRENCH = np.array([0.3, -0.2, 0.02])  # a third of what the shortest pulses give


def rates_after(seconds, control_dt, action_for):
    env = ScateArenaEnv(STILL, control_dt=control_dt)
    observation, info = env.reset(seed=0)
    valves = Valves(env.mission)
    while info["time"] < seconds - 1e-9:
        seen = env.mission.decode(observation)
        observation, _, _, _, info = env.step(action_for(env.mission, valves, seen))
    return info["state"][1::2]


def test_the_valves_drop_a_small_wrench_that_is_sent_as_it_is():
    rates = rates_after(2, 0.1, lambda mission, valves, seen: mission.encode(WRENCH))
    np.testing.assert_allclose(rates, 0, atol=1e-9)


@pytest.mark.parametrize("control_dt", [0.03, 0.1, 0.3])
def test_a_small_wrench_arrives_on_average(control_dt):
    rates = rates_after(18, control_dt, lambda _, valves, seen: valves.command(seen.time, WRENCH, seen.state))
    still_owed = np.abs(rates * [410, 410, 28.5] - 18 * WRENCH)
    two_shortest_pulses = 2 * 0.5 * max(control_dt, 0.1) * np.array([1, 1, 0.3])
    np.testing.assert_array_less(still_owed, two_shortest_pulses + 0.01 * 18 * np.abs(WRENCH))


def test_delivered_adds_up_to_the_change_of_momentum():
    delivered = []

    def act(mission, valves, seen):
        action = valves.command(seen.time, WRENCH, seen.state)
        delivered.append(valves.delivered)
        return action

    rates = rates_after(5, 0.1, act)
    np.testing.assert_allclose(rates * [410, 410, 28.5], 0.1 * np.sum(delivered, axis=0), rtol=0.01)


@pytest.mark.filterwarnings("ignore:one shortest pulse")
@pytest.mark.parametrize("shortest", [0.04, 0.1])
@pytest.mark.parametrize("yaw", [0.0, 0.3, 0.8])
def test_a_wrench_arrives_on_average_through_coarse_valves(make_env, shortest, yaw):
    vehicle = {"preset": "astros", "valves": {"shortest_pulse": shortest}, "inertia": 3000}
    env, wrench = make_env(vehicle=vehicle, start={"x": -1, "y": -1, "yaw": yaw}), np.array([4.0, 1.0, 0.0])
    (observation, info), valves = env.reset(seed=0), Valves(env.mission)
    for _ in range(100):
        seen = env.mission.decode(observation)
        observation, _, _, _, info = env.step(valves.command(seen.time, wrench, seen.state))
    np.testing.assert_allclose(info["state"][1::2] * [410, 410, 3000], 10 * wrench, atol=1.0)
