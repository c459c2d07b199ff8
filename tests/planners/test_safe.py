import copy

import numpy as np
import pytest

from scate_env import make_policy, run_episode

HOP = {"start": {"x": 0, "y": 0}, "goal": {"x": 0.25, "y": 0.1, "yaw": 0.3}, "duration": 12}
BLOCKED = HOP | {
    "goal": {"x": 1.4, "y": 0},
    "duration": 25,
    "obstacles": [{"box": [0.1, 4], "position": [0.8, 0]}],
}


class Valve:
    """Keeps one valve open."""

    action_mode = "thrusters"

    def __init__(self, valve=0):
        self.valve, self.replaced, self.status = valve, [], "pushing"

    def reset(self, mission, seed=0):
        self.size = mission.action_size

    def act(self, observation):
        observation[:] = 0
        return np.eye(self.size)[self.valve]

    def overridden(self, action):
        self.replaced.append(action)


def test_a_safe_flight_is_left_as_it_is():
    plain, safe = run_episode(HOP, "scate-plus"), run_episode(HOP, "safe:policy=scate-plus")
    np.testing.assert_array_equal(safe.actions, plain.actions)
    np.testing.assert_array_equal(safe.references, plain.references)
    np.testing.assert_array_equal(safe.history.states, plain.history.states)
    assert (plain.interventions, safe.interventions) == (None, 0)


def test_a_blind_policy_is_stopped_at_the_margin_asked_for():
    assert run_episode(BLOCKED, "straight").outcome == "collision"
    episode = run_episode(BLOCKED, "safe:policy=straight:safety_margin=0.1")
    assert episode.outcome == "timeout" and episode.interventions > 0
    assert episode.clearances.min() == pytest.approx(0.105, abs=0.01)


def test_an_object_keeps_its_action_mode_and_hears_of_changed_actions():
    inner = Valve()
    episode = run_episode(HOP | {"vehicle": "atmos"}, make_policy("safe", policy=inner))
    assert (episode.action_mode, episode.outcome, episode.statuses[-1]) == ("thrusters", "timeout", "pushing")
    changed = episode.actions[(episode.actions != np.eye(8)[0]).any(axis=1)]
    assert len(changed) == episode.interventions > 0
    np.testing.assert_array_equal(inner.replaced, changed)


def test_other_options_go_to_the_wrapped_policy():
    assert make_policy("safe:policy=mppi:samples=17").policy.samples == 17
    assert copy.deepcopy(make_policy("safe", policy=Valve, valve=3)).valve == 3
    with pytest.raises(ValueError, match="'mppi' has no option 'sample'"):
        make_policy("safe:policy=mppi:sample=17")
    with pytest.raises(ValueError, match="already built"):
        make_policy("safe", policy=Valve(), valve=3)
    with pytest.raises(ValueError, match="max_risk must be above 0"):
        make_policy("safe:max_risk=-1")
