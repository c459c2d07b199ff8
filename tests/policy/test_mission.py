import dataclasses
import pickle

import numpy as np
import pytest

from scate_env import Mission, load_scenario

PATH = [[0, 1, -1], [10, 0, 1]]


def test_a_mission_and_its_copy_are_immutable():
    mission = Mission.from_scenario(load_scenario("paper-ur10e"), "predictive")
    for each in (mission, pickle.loads(pickle.dumps(mission))):
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.duration = 1
        for array in (each.start, each.goal, each.limits, each.paths[0]):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_a_reactive_mission_is_the_same_whatever_the_paths_and_faults(make_env):
    plain = make_env(obstacles=[{"radius": 0.1, "position": [1, 0]}])
    other = make_env(
        name="other",
        obstacles=[{"radius": 0.1, "waypoints": PATH, "carrier": "ur10e"}],
        faults={"mass_error": 0.1, "thrusters": [{"index": 0, "mode": "dead"}]},
        max_tilt=1e-4,
    )
    plain.reset(seed=1)
    other.reset(seed=2)
    assert repr(vars(plain.mission)) == repr(vars(other.mission))
    with pytest.raises(ValueError, match="predictive"):
        other.mission.obstacle_positions([1.0])


def test_the_predictive_track_gives_the_true_paths(make_env):
    env = make_env({"track": "predictive"}, obstacles=[{"radius": 0.1, "waypoints": PATH}])
    env.reset(seed=0)
    observation, *_, info = [env.step(np.zeros(3)) for _ in range(33)][-1]
    np.testing.assert_allclose(env.mission.obstacle_positions([3.3])[0], info["obstacles"])
    assert env.mission.decode(observation).time == info["time"] == 3.3


@pytest.mark.parametrize("mode", ["wrench", "thrusters"])
@pytest.mark.parametrize("scale", [1, 50])
def test_an_encoded_wrench_is_flown_or_keeps_its_direction(make_env, mode, scale):
    env = make_env({"action_mode": mode, "control_dt": 0.01}, ideal=True, start={"x": 0, "y": 0, "yaw": 1})
    state, wrench = env.reset(seed=0)[1]["state"], np.array([3.0, -1.0, 0.5])
    flown = env.step(env.mission.encode(scale * wrench, state))[-1]["state"][1::2] * [410, 410, 28.5] / 0.01
    np.testing.assert_allclose(flown / wrench, 1 if scale == 1 else flown[0] / 3, rtol=1e-5)
    assert scale == 1 or flown[0] > 6
