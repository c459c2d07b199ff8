from collections import defaultdict

import numpy as np
import pytest

from scate_env.evaluation.ranking import differences, rank, summarise

OUTCOMES = {"s": "success", "c": "collision", "t": "timeout", "e": "error"}


def columns(letters, impulses, **others):
    given = {"outcome": [OUTCOMES[letter] for letter in letters], "impulse": impulses}
    given |= {"scenario_id": range(len(letters))} | others
    return defaultdict(
        lambda: np.ones(len(letters)), {name: np.array(values) for name, values in given.items()}
    )


def test_an_early_crash_does_not_count_as_saving_fuel():
    careful, rash = columns("ssss", [100, 100, 300, 300]), columns("ssce", [110, 130, 1, 0])
    line = summarise("rash", rash, careful, {})
    assert (line.fuel, line.fuel_over_leader, line.fuel_episodes) == (120, 1.2, 2)
    assert (line.success.value, line.collision.value, line.timeout.value, line.errors) == (0.5, 0.25, 0, 1)
    (pair,) = differences({"careful": careful, "rash": rash})
    assert (pair.fuel.value, pair.fuel_episodes, pair.only_first, pair.only_second) == (-20, 2, 2, 0)


def test_ties_in_success_go_to_fuel_on_shared_episodes():
    policies = {
        "easy ones": columns("ssc", [50, 10, 0]),
        "frugal": columns("scs", [40, 0, 900]),
        "idle": columns("ttt", [0, 0, 0]),
        "thirsty": columns("sss", [999, 999, 999]),
    }
    assert rank(policies) == ["thirsty", "frugal", "easy ones", "idle"]


def test_p_values_are_adjusted_for_the_number_of_pairs():
    good, bad = columns("s" * 6, [1] * 6), columns("c" * 6, [1] * 6)
    (alone,) = differences({"good": good, "bad": bad})
    among_three = differences({"good": good, "bad": bad, "worse": bad})[0]
    assert (alone.success_p, among_three.success_p) == pytest.approx((2 / 64, 6 / 64))
    assert (alone.success_is_significant, among_three.success_is_significant) == (True, False)


def test_mean_compute_weighs_each_decision_alike():
    own = columns("sce", [1, 1, 0], compute_mean=[1, 5, np.nan], decisions=[30, 10, 0])
    assert summarise("p", own, own, {}).compute_mean == 2


def test_repeats_of_four_scenarios_are_four_observations():
    repeats = {"scenario_id": np.arange(80) % 4}
    fuel = np.random.default_rng(0).normal(100, 1, (2, 80))
    good, bad = columns("ssss" * 20, fuel[0], **repeats), columns("sssc" * 20, 2 * fuel[1], **repeats)
    (pair,) = differences({"good": good, "bad": bad})
    assert (pair.success_p, pair.fuel_p, pair.fuel.low, pair.only_first) == (None, None, None, 20)
    assert pair.success.low < 0 < pair.success.value == 0.25
    assert pair.fuel.value == pytest.approx((fuel[0] - 2 * fuel[1])[repeats["scenario_id"] < 3].mean())
    assert summarise("bad", bad, good, {}).success == pytest.approx([0.75, 0.3006, 0.9544], abs=1e-4)


def test_repeating_the_episodes_adds_no_evidence():
    fuel = np.random.default_rng(0).normal(100, 5, (2, 20))

    def pair(times):
        letters, ids = ("s" * 20, "s" * 13 + "c" * 7), np.tile(np.arange(20), times)
        a, b = (columns(letters[k] * times, np.tile(fuel[k], times), scenario_id=ids) for k in (0, 1))
        (found,) = differences({"a": a, "b": b})
        return [*found.success, found.success_p, *found.fuel, found.fuel_p]

    assert pair(7) == pytest.approx(pair(1))


def test_repeated_scenarios_seldom_show_a_difference_that_is_not_there():
    random, ids, findings = np.random.default_rng(0), np.arange(150) % 15, []
    for _ in range(100):  # each policy is good at some scenarios, and neither is better on the whole
        solved = random.random((2, 150)) < random.beta(2, 0.3, (2, 15))[:, ids]
        fuel = random.normal(100, 10, (2, 15))[:, ids] + random.normal(0, 1, (2, 150))
        a, b = (columns(np.where(solved[k], "s", "c"), fuel[k], scenario_id=ids) for k in (0, 1))
        (pair,) = differences({"a": a, "b": b})
        findings.append((pair.success_is_significant, pair.fuel_is_significant))
    assert np.mean(findings, axis=0).max() <= 0.09


def test_one_scenario_is_tested_over_its_noise_if_it_has_any():
    for fuel, expected in ((np.arange(12.0), 2 / 2**12), (np.ones(12), None)):
        good, bad = (columns(letter * 12, fuel, scenario_id=[7] * 12) for letter in "sc")
        assert differences({"good": good, "bad": bad})[0].success_p == pytest.approx(expected)


def test_lateness_counts_successes_and_is_paired_like_fuel():
    late = columns("sssc", [1] * 4, lateness=[0, 3, 9, np.nan])
    prompt = columns("sscs", [1] * 4, lateness=[0, 1, np.nan, 0])
    line = summarise("late", late, prompt, {})
    assert (line.lateness, line.late_episodes) == (4, 2)
    assert differences({"late": late, "prompt": prompt})[0].lateness == 1
