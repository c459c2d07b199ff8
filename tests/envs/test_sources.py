import copy

import gymnasium as gym
import numpy as np
import pytest

from scate_env import load_scenario

TRIP = {
    "start": {"x": -1, "y": 0},
    "goal": {"x": 1, "y": 0},
    "obstacles": [{"box": [0.2, 1], "position": [0, 1]}],
}
CROWD = {"suite": "standard", "vehicle": "atmos", "obstacles": {"count": [2, 12]}}
RANDOMISED = {"suite": "easy", "faults": {"mass_error": [-0.2, 0.2], "thrust_error": [-0.2, 0.2]}}


def by_seed(seed):
    return TRIP | {"vehicle": "freeflyer", "duration": 10 + seed % 7}


@pytest.mark.parametrize("source", [[TRIP, CROWD, "rooms", by_seed, RANDOMISED], "rooms", by_seed])
def test_both_envs_fly_the_episode_that_load_scenario_gives(source):
    batch, single = (
        gym.make_vec("ScateArena-v0", 5, scenario=source),
        gym.make("ScateArena-v0", scenario=source),
    )
    action = np.array([0.5, -0.3, 0.2], np.float32)
    for first in (0, 7):  # the second reset puts another member in each row
        batch.reset(seed=first)
        for _ in range(5):
            observations, rewards, *_ = batch.step(np.tile(action, (5, 1)))
        for i in range(5):
            single.reset(seed=first + i)
            for _ in range(5):
                observation, reward, *_ = single.step(action)
            scenario, mission = load_scenario(source, first + i), batch.unwrapped.mission(i)
            assert single.unwrapped.scenario == scenario and observation in single.observation_space
            assert observations[i] == pytest.approx(observation, abs=1e-5)
            assert rewards[i] == pytest.approx(reward, abs=1e-6)
            assert (mission.vehicle, mission.start[0]) == (scenario.vehicle, scenario.start.x)
            assert len(mission.decode(observation).radii) == len(scenario.obstacles)
    single.close()


def test_reset_replaces_the_scenario_from_then_on():
    with gym.make("ScateArena-v0", scenario=TRIP) as env:
        env.reset(seed=3, options={"scenario": "hard"})
        assert env.unwrapped.scenario == load_scenario("hard", 3)
        env.reset()
        assert env.unwrapped.scenario.name == "hard"


def test_a_masked_reset_replaces_the_scenario_of_those_envs_alone():
    env = gym.make_vec("ScateArena-v0", 3, scenario=TRIP, time_limit=0.3)
    env.reset(seed=0)
    untouched, actions = copy.deepcopy(env), np.ones((3, 3))
    env.reset(options={"scenario": "rooms", "reset_mask": np.array([False, True, False])})
    for _ in range(9):
        observations, expected = env.step(actions)[0], untouched.step(actions)[0]
        assert np.array_equal(observations[::2], expected[::2])
    assert [env.unwrapped.mission(i).vehicle.name for i in range(3)] == ["astros", "atmos", "astros"]


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_options_that_cannot_be_followed_are_not_silent(make):
    env = make("ScateArena-v0", scenario="easy")
    with pytest.warns(UserWarning, match="unknown option 'senario'; did you mean 'scenario'"):
        env.reset(options={"senario": "hard"})
    with pytest.raises(ValueError, match="max_obstacles=12"):
        env.reset(options={"scenario": CROWD})
    with pytest.raises(ValueError, match="reaction wheels"):
        env.reset(
            options={
                "scenario": TRIP
                | {"lab": {"vehicle": {"preset": "atmos", "reaction_wheel": {"torque": 1, "momentum": 1}}}}
            }
        )
    env.close()
    env = make("ScateArena-v0", scenario="easy", max_obstacles=12)
    assert env.reset(options={"scenario": CROWD})[0].shape[-1] == 11 + 4 * 12
    env.close()
