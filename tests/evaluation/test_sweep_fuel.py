import numpy as np
import pytest

from scate_env.evaluation.statistics import paired_mean
from scate_env.evaluation.sweep import adjusted_fuel


def columns(fuel, solved=True, scenarios=None):
    fuel = np.asarray(fuel, float)
    return {
        "outcome": np.where(np.broadcast_to(solved, fuel.shape), "success", "collision"),
        "impulse": np.where(solved, fuel, 0.1),
        "final_position_error": np.zeros(len(fuel)),
        "scenario_id": np.arange(len(fuel)) if scenarios is None else scenarios,
    }


def test_with_the_same_successes_it_is_the_plain_mean_and_its_interval():
    own, baseline = np.random.default_rng(0).uniform(10, 50, (2, 30))
    estimate, count = adjusted_fuel(columns(own), columns(baseline))
    assert (estimate, count) == (pytest.approx(paired_mean(own)[0]), 30)


def test_failing_the_costly_episodes_saves_no_fuel():
    cost = np.linspace(10, 100, 40)
    estimate, count = adjusted_fuel(columns(1.2 * cost, cost < 50), columns(cost))
    assert (1.2 * cost[cost < 50]).mean() < cost.mean()  # the plain mean calls it cheaper
    assert (estimate.value, count) == (pytest.approx(1.2 * cost.mean()), 18)


def test_the_interval_covers_the_true_mean_when_costly_episodes_fail_more_often():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(150):
        cost = rng.uniform(10, 50, 50)
        own = columns(1.3 * cost * rng.uniform(0.5, 1.5, 50), rng.uniform(0, 75, 50) > cost)
        estimate, _ = adjusted_fuel(own, columns(cost))
        covered += estimate.low < 1.3 * 30 < estimate.high
    assert 135 <= covered <= 149


def test_too_few_shared_episodes_or_scenarios_give_no_interval():
    cost = np.arange(1.0, 41)
    assert adjusted_fuel(columns(cost, False), columns(cost)) == ((None, None, None), 0)
    assert adjusted_fuel(columns(cost, cost < 10), columns(cost)) == ((20.5, None, None), 9)
    repeated = columns(cost, scenarios=np.arange(40) % 4)
    assert adjusted_fuel(repeated, repeated) == ((20.5, None, None), 40)


def test_a_baseline_that_used_no_fuel_gives_the_plain_mean():
    assert adjusted_fuel(columns([2, 4, 9], [True, True, False]), columns([0, 0, 0]))[0].value == 3
