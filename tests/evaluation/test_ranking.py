from collections import defaultdict

import numpy as np
import pytest

from scate_env.evaluation.ranking import differences, rank, standing

OUTCOMES = {"s": "success", "c": "collision", "t": "timeout", "e": "error"}


def columns(letters, impulses, **others):
    given = {"outcome": [OUTCOMES[letter] for letter in letters], "impulse": impulses, **others}
    return defaultdict(
        lambda: np.ones(len(letters)), {name: np.array(values) for name, values in given.items()}
    )


def test_an_early_crash_never_looks_frugal():
    careful, rash = columns("ssss", [100, 100, 300, 300]), columns("ssce", [110, 130, 1, 0])
    line = standing("rash", rash, careful, {})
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
    assert standing("p", own, own, {}).compute_mean == 2
