import numpy as np
import pytest

from scate_env import load_episode, run_episode, save_episode
from scate_env.records.metrics import episode_metrics

SHORT = {"start": {"x": 0, "y": 0}, "goal": {"x": 1, "y": 0}, "duration": 0.3, "time_limit": 0.3}


class Scripted:
    """Gives each member the next of its values at each step."""

    def __init__(self, **members):
        self.members = {name: iter(values) for name, values in members.items()}

    def reset(self, mission, seed=0):
        pass

    def act(self, observation):
        vars(self).update({name: next(values) for name, values in self.members.items()})
        return np.zeros(3)


def test_status_and_interventions_reach_the_record_and_the_row(tmp_path):
    policy = Scripted(status=["waiting", None, "no route"], interventions=[0, 1, np.int64(2)])
    save_episode(run_episode(SHORT, policy), tmp_path / "r.parquet")
    episode = load_episode(tmp_path / "r.parquet")
    assert (episode.statuses, episode.interventions) == (("waiting", None, "no route"), 2)
    assert [episode_metrics(episode)[name] for name in ("status", "interventions")] == ["no route", 2]


def test_a_status_is_one_short_printable_line(tmp_path):
    episode = run_episode(SHORT, Scripted(status=["a\n b\x1b[2J\udc80", "x" * 10_000, " "]))
    save_episode(episode, tmp_path / "r.parquet")
    assert load_episode(tmp_path / "r.parquet").statuses == ("a b?[2J?", "x" * 199 + "…", None)


def test_a_status_that_is_not_text_is_the_policys_own_affair():
    episode = run_episode(SHORT, Scripted(status=[0, {"solver": "ok"}, np.zeros(2)]))
    assert (episode.statuses, episode.interventions, episode.warning) == ((), None, None)


@pytest.mark.parametrize("value", [-1, 0.5, "many"])
def test_a_bad_count_of_interventions_is_a_warning(value):
    episode = run_episode(SHORT, Scripted(interventions=[value] * 3))
    assert (episode.outcome, episode.interventions) == ("timeout", None)
    assert "`interventions` failed" in episode.warning
