import numpy as np
import pytest

from scate_env.policy.protocol import Plan
from scate_env.render.playback import snapshot_at


def test_a_time_lapse_shows_the_pulses_between_its_frames(make_episode):
    episode = make_episode()
    episode.firing[3, 1] = 1.0
    assert snapshot_at(episode, 6.0, 2.0).firing[1] == pytest.approx(0.25)
    assert snapshot_at(episode, 3.6, 3.4).firing[1] == 1
    assert not snapshot_at(episode, 8.0, 4.0).firing.any()


def test_yaw_takes_the_short_way_past_half_a_turn(make_episode):
    episode = make_episode(steps=1)
    episode.states[:, 4] = 3.1, -3.1
    assert snapshot_at(episode, 0.5, 0).state[4] == pytest.approx(np.pi)


def test_no_plan_or_outcome_shows_before_its_time(make_episode):
    plans = tuple(Plan(np.array([made, 10.0]), np.zeros((2, 6)), np.zeros((1, 3))) for made in (1.0, 4.0))
    episode = make_episode(plans=plans)
    early, middle, late = (snapshot_at(episode, time, 0) for time in (0.5, 3.9, 99))
    assert early.plan is None and middle.plan is plans[0] and late.plan is plans[1]
    assert (middle.outcome, late.outcome, late.time) == (None, "success", 10)
