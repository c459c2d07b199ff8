import numpy as np
import pytest
from scipy.stats import chi2

from scate_env import FIRST_TRAINING_SEED, Mission, make_policy, run_episode

EXPERIMENTS = {
    "paper-static": "reactive",
    "paper-moving": "reactive",
    "paper-ur10e": "predictive",
    "paper-two-robots": "predictive",
}


@pytest.fixture(scope="module")
def two_robots():
    return run_episode("paper-two-robots", "scate", seed=FIRST_TRAINING_SEED, track="predictive")


@pytest.mark.parametrize(("name", "track"), EXPERIMENTS.items())
def test_the_papers_experiments_succeed(name, track):
    episode = run_episode(name, "scate:solver=banded", seed=FIRST_TRAINING_SEED, track=track)
    assert (episode.outcome, episode.solver_failures) == ("success", 0)
    if name == "paper-moving":  # on the perimeter, far from both corners
        x, y = episode.states[:, 0], episode.states[:, 2]
        assert (np.maximum(abs(x), abs(y))[abs(x + y) < 1.5] > 1.2).any()


def test_on_gtsam_the_planned_controls_keep_their_limits(two_robots):
    assert two_robots.outcome == "success"
    assert max(np.abs(plan.controls / (10, 10, 6)).max() for plan in two_robots.plans) < 1


def test_the_map_estimates_are_as_accurate_as_the_noise_model_predicts(two_robots):
    history, steps = two_robots.history, np.rint(two_robots.history.times * 10).astype(int)
    states, obstacles = two_robots.states[steps], two_robots.obstacles[steps, 0]
    error = np.sqrt(np.mean((history.states - states)[10:] ** 2, axis=0))
    assert (error < 1.3 * Mission.from_scenario(two_robots.scenario).estimate_sigmas).all()

    sight = (obstacles - states[:, [0, 2]]) @ [1, 1j]
    miss = (history.obstacles[:, 0] - obstacles) @ [1, 1j] / (sight / abs(sight))
    total = np.sum((miss.real / 0.005) ** 2 + (miss.imag / (np.radians(0.2) * abs(sight))) ** 2)
    assert chi2.ppf(0.001, 2 * len(steps)) < total < chi2.ppf(0.999, 2 * len(steps))


def test_the_past_controls_are_those_flown(two_robots):
    history, steps = two_robots.history, np.rint(two_robots.history.times * 10).astype(int)
    flown = np.diff(two_robots.states[steps, 1::2], axis=0) / 0.3 * (410, 410, 28.5)
    assert np.sqrt(np.mean((history.controls - flown) ** 2)) < 0.3 * np.sqrt(np.mean(flown**2))


@pytest.mark.parametrize("track", ["reactive", "predictive"])
def test_an_obstacle_exactly_on_the_line_is_passed(track):
    scenario = {"start": {"x": -1.3, "y": 0}, "goal": {"x": 1.3, "y": 0}, "ideal": True}
    scenario["obstacles"] = [{"radius": 0.15, "position": [0, 0]}]
    assert run_episode(scenario, "scate:solver=banded", track=track).outcome == "success"


@pytest.mark.parametrize("solver", ["gtsam", "banded"])
@pytest.mark.parametrize("option", ["sigma_fix", "sigma_dynamics", "sigma_effort"])
def test_extreme_sigmas_brake_and_are_counted(solver, option):
    scenario = {
        "start": {"x": 0, "y": 0, "vx": 0.03},
        "goal": {"x": 1, "y": 1},
        "duration": 4,
        "time_limit": 6,
    }
    episode = run_episode(scenario, make_policy("scate", solver=solver, **{option: 1e-200}))
    assert episode.solver_failures > 0
    assert abs(episode.states[-1, 1]) < 0.003


@pytest.mark.parametrize("solver", ["gtsam", "banded"])
def test_an_obstacle_on_the_goal_is_not_rammed(solver):
    scenario = {"start": {"x": -1, "y": 0}, "goal": {"x": 0.2, "y": 0}, "duration": 20}
    scenario["obstacles"] = [{"radius": 0.2, "position": [0.2, 0]}]
    episode = run_episode(scenario, make_policy("scate", solver=solver))
    assert episode.outcome == "timeout" and episode.solver_failures > 0


@pytest.mark.parametrize(
    "option", [{"solver": "magic"}, {"epsilon": -1}, {"iterations": 1.5}, {"sigma_fix": "small"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        make_policy("scate", **option)
