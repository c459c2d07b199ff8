import time

import numpy as np
import pytest

from scate_env import Plan, run_episode
from scate_env.env import ScateArenaEnv
from scate_env.evaluation.metrics import compute_histogram, episode_metrics, histogram_percentile
from scate_env.evaluation.recorder import PLAN_KNOTS, thin_plan

COAST = {
    "start": {"x": -1, "y": 0, "vx": 0.03, "vy": 0.04},
    "goal": {"x": 1, "y": 0, "yaw": 6},
    "duration": 2,
    "time_limit": 2,
    "ideal": True,
    "obstacles": [{"radius": 0.1, "position": [-1, -1]}],
}


class Scripted:
    def __init__(self, act=lambda step, observation: np.zeros(3)):
        self._act = act

    def reset(self, mission, seed=0):
        self.seed, self.step = seed, 0

    def act(self, observation):
        self.step += 1
        return self._act(self.step, observation)


def test_the_metrics_of_a_coast_are_those_of_a_straight_line():
    row = episode_metrics(run_episode(COAST, "zero"))
    assert (row["outcome"], row["arrival_time"], row["decisions"], row["impulse"]) == ("timeout", None, 20, 0)
    assert row["path_length"] == pytest.approx(0.1)
    assert row["min_clearance"] == pytest.approx(0.4, abs=1e-3)
    assert row["final_position_error"] == pytest.approx(np.hypot(1.94, 0.08))
    assert row["final_yaw_error"] == pytest.approx(2 * np.pi - 6)


def test_the_recorded_actions_replay_to_the_recorded_truth():
    episode = run_episode("paper-static", "straight", seed=3)
    with ScateArenaEnv("paper-static") as env:
        infos = [env.reset(seed=3)[1], *(env.step(action)[4] for action in episode.actions)]
    assert np.array_equal([info["state"] for info in infos], episode.states)
    assert episode.outcome == infos[-1]["outcome"] == "collision"
    assert np.abs(episode.references - episode.states[:-1]).max() < 0.05
    assert np.abs(episode.measured_obstacles - episode.obstacles).max() < 0.05
    thrusts = [thruster.thrust for thruster in episode.scenario.vehicle.thrusters]
    assert 0.1 * (episode.firing @ thrusts).sum() == pytest.approx(episode.impulses[-1])


def test_a_policy_never_gets_the_seed_that_drew_the_episode():
    seen = []
    for seed in (0, 1, 1):
        run_episode(COAST, policy := Scripted(), seed=seed)
        seen.append(policy.seed)
    assert seen[0] != seen[1] == seen[2]
    assert not {0, 1} & set(seen)


def test_a_policy_that_reuses_its_arrays_does_not_change_the_record():
    action = np.zeros(3)

    def act(step, observation):
        observation[:], action[0] = 0, step / 100
        return action

    episode = run_episode(COAST, Scripted(act))
    assert episode.actions[:, 0] == pytest.approx(np.arange(1, 21) / 100)
    assert episode.estimates[0, 0] == pytest.approx(-1)


def test_optional_members_are_used_and_lookalikes_ignored():
    policy = Scripted(lambda step, observation: np.full(8, 0.5))
    policy.action_mode, policy.solver_failures, policy.plan, policy.history = "thrusters", 2, print, [1]
    episode = run_episode(COAST, policy)
    assert (episode.actions.shape, episode.solver_failures) == ((20, 8), 2)
    assert (episode.plans, episode.history) == ((), None)


def test_an_error_is_raised_or_recorded_with_the_steps_before_it():
    policy = Scripted(lambda step, observation: np.zeros(3) + 0 / (4 - step))
    with pytest.raises(ZeroDivisionError):
        run_episode(COAST, policy)
    episode = run_episode(COAST, policy, record_errors=True)
    assert (episode.outcome, len(episode.actions), len(episode.states)) == ("error", 3, 4)
    assert "ZeroDivisionError" in episode.error


def test_a_slow_decision_is_a_deadline_miss():
    episode = run_episode(
        COAST, Scripted(lambda step, observation: time.sleep(0.11 * (step == 3)) or [0, 0, 0])
    )
    assert episode.compute[2] > 0.1
    assert episode_metrics(episode)["compute_deadline_misses"] >= 1


def test_a_thinned_plan_keeps_its_ends_and_its_impulse():
    random = np.random.default_rng(0)
    plan = Plan(np.arange(201) * 0.3, random.normal(size=(201, 6)), random.normal(size=(200, 3)))
    thin = thin_plan(plan)
    assert len(thin.times) == PLAN_KNOTS
    assert np.array_equal(thin.states[[0, -1]], plan.states[[0, -1]])
    assert np.diff(thin.times) @ thin.controls == pytest.approx(0.3 * plan.controls.sum(axis=0))


@pytest.mark.parametrize("percent", [50, 99])
def test_percentiles_from_the_histogram_are_within_a_percent(percent):
    seconds = np.random.default_rng(0).lognormal(-7, 2, 20_000)
    binned = histogram_percentile(dict(compute_histogram(seconds)), percent)
    assert binned == pytest.approx(np.percentile(seconds, percent), rel=0.01)
