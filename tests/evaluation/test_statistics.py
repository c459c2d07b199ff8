import math

import numpy as np
import pytest
from scipy import stats

from scate_env.evaluation.statistics import holm, mcnemar, paired_mean, paired_rate, wilson


@pytest.mark.parametrize(("count", "total"), [(0, 20), (20, 20), (81, 263)])
def test_wilson_matches_its_formula(count, total):
    z, rate = 1.959964, count / total
    reach = z * math.sqrt(rate * (1 - rate) / total + z**2 / (4 * total**2))
    ends = [(rate + z**2 / (2 * total) + side * reach) / (1 + z**2 / total) for side in (-1, 1)]
    assert wilson(count, total) == pytest.approx([rate, *ends], abs=1e-6)


def test_mcnemar_is_the_exact_binomial_tail():
    assert mcnemar(10, 2) == mcnemar(2, 10) == pytest.approx(2 * (1 + 12 + 66) / 2**12)
    assert mcnemar(0, 0) == mcnemar(4, 4) == 1


def test_holm_steps_down_and_skips_what_was_not_tested():
    assert holm([0.04, None, 0.01, 0.03, 0.6]) == pytest.approx([0.09, None, 0.04, 0.09, 0.6])


def test_the_bootstrap_agrees_with_the_paired_t_test_on_normal_data():
    random = np.random.default_rng(1)
    difficulty = random.normal(100, 30, 40)  # an unpaired test would see only this
    first, second = difficulty + random.normal(0.4, 1, 40), difficulty
    (_, low, high), p_value = paired_mean(first, second)
    student = stats.ttest_rel(first, second)
    assert (low, high) == pytest.approx(student.confidence_interval(), abs=0.02)
    assert p_value == pytest.approx(student.pvalue, abs=0.006)


def test_the_bootstrap_seldom_finds_a_difference_that_is_not_there():
    samples = np.random.default_rng(0).gamma(4, size=(200, 2, 12))
    assert sum(paired_mean(*sample)[1] < 0.05 for sample in samples) <= 16


def test_too_few_or_identical_episodes_are_not_tested():
    assert paired_mean(np.arange(3.0), np.zeros(3)) == ((1, None, None), None)
    assert paired_mean(np.full(50, 7.0), np.full(50, 5.0)) == ((2, None, None), None)
    assert paired_mean(np.zeros(0), np.zeros(0)) == ((None, None, None), None)


def test_the_interval_of_a_rate_difference_matches_the_normal_one():
    first, second = np.arange(400) < 300, np.arange(400) < 240
    reach = 1.96 * math.sqrt(0.15 * 0.85 / 400)
    assert paired_rate(first, second) == pytest.approx([0.15, 0.15 - reach, 0.15 + reach], abs=0.004)
