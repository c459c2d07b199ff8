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
