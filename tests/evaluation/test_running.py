import sys
import time

import numpy as np
import pytest

from scate_env import History, Plan, load_episode, run_episode, save_episode
from scate_env.envs.arena import ScateArenaEnv
from scate_env.evaluation.recorder import PLAN_KNOTS, thin_plan
from scate_env.records.metrics import compute_histogram, episode_metrics, histogram_percentile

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
    assert (episode.plans, episode.history, episode.warning) == ((), None, None)


def broken(*_):
    raise AttributeError("broken")


TIMES, STATES, CONTROLS = np.arange(5.0), np.zeros((5, 6)), np.zeros((4, 3))


@pytest.mark.parametrize(
    ("name", "member"),
    [
        ("history", broken),
        ("history", lambda self: sys.exit()),
        ("history", lambda self: "rubbish"),
        ("history", lambda self: History(TIMES, STATES.T, CONTROLS, np.zeros((5, 1, 2)))),
        ("history", lambda self: History(TIMES, STATES, CONTROLS, np.zeros((5, 3, 2)))),
        ("plan", property(broken)),
        ("plan", Plan(TIMES, STATES[:2], CONTROLS)),
        ("plan", Plan(TIMES * np.nan, STATES, CONTROLS)),
        ("plan", Plan(TIMES[::-1], STATES, CONTROLS)),
        ("plan", Plan([], [], [])),
        ("plan", Plan(None, "a", 3)),
        ("solver_failures", property(broken)),
        ("solver_failures", "many"),
        ("solver_failures", 10**30),
        ("solver_failures", np.nan),
        ("on_fallback", property(broken)),
    ],
)
def test_a_failing_optional_member_is_a_warning_and_changes_no_outcome(name, member, caplog, tmp_path):
    episode = run_episode(COAST, type("Faulty", (Scripted,), {name: member})())
    assert (episode.outcome, episode.error, len(episode.actions)) == ("timeout", None, 20)
    assert (episode.plans, episode.history, episode.solver_failures) == ((), None, 0)
    assert episode.warning.count(f"`{name}` failed") == 1
    assert episode.warning in caplog.text
    save_episode(episode, tmp_path / "r.parquet")
    assert load_episode(tmp_path / "r.parquet").warning == episode.warning


def test_a_failing_close_does_not_lose_the_episode(tmp_path):
    code = "from scate_planners.zero import Zero\nclass P(Zero):\n  def close(self): 1 / 0"
    (tmp_path / "p.py").write_text(code)
    episode = run_episode(COAST, f"{tmp_path}/p.py:P")
    assert (episode.outcome, "ZeroDivisionError" in episode.warning) == ("timeout", True)


def test_steps_on_the_fallback_are_recorded(tmp_path):
    policy = type("Remote", (Scripted,), {"on_fallback": property(lambda self: self.step in (3, 20))})()
    save_episode(run_episode(COAST, policy), tmp_path / "r.parquet")
    episode = load_episode(tmp_path / "r.parquet")
    assert np.flatnonzero(episode.fallback).tolist() == [2, 19]
    assert episode_metrics(episode)["fallback_steps"] == 2


@pytest.mark.parametrize(("duration", "lateness"), [(1, 3), (5, 0)])
def test_lateness_is_from_the_due_time_to_reaching_the_goal(duration, lateness):
    """At 5 mm/s the vehicle drifts into the goal's tolerance after 4 s."""
    drift = {"start": {"x": -0.07, "y": 0, "vx": 0.005}, "goal": {"x": 0, "y": 0}}
    row = episode_metrics(run_episode(drift | {"duration": duration, "ideal": True}, "zero"))
    assert row["lateness"] == pytest.approx(lateness, abs=0.101)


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
