import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from scate_env.evaluation.statistics import holm, paired_mean, sign_flip_test, tango, wilson


@pytest.mark.parametrize(("count", "total"), [(0, 20), (20, 20), (81, 263)])
def test_wilson_matches_scipy(count, total):
    ends = stats.binomtest(count, total).proportion_ci(method="wilson")
    assert wilson(count / total, total) == pytest.approx([count / total, *ends])


def test_the_sign_flip_test_of_single_episodes_is_mcnemars():
    gains = np.repeat([1, -1, 0], [10, 2, 30])
    assert sign_flip_test(gains) == sign_flip_test(-gains) == pytest.approx(2 * (1 + 12 + 66) / 2**12)
    assert sign_flip_test(np.zeros(5)) == sign_flip_test(np.array([1, -1])) == 1
    assert sign_flip_test(np.ones(200)) == pytest.approx(2.0**-199, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_the_sign_flip_test_matches_an_enumeration(seed):
    gains = np.random.default_rng(seed).integers(-3, 7, 10)
    sums = np.array(list(product([1, -1], repeat=10))) @ gains
    assert sign_flip_test(gains) == pytest.approx(np.mean(np.abs(sums) >= abs(gains.sum())))


def test_holm_steps_down_and_skips_what_was_not_tested():
    assert holm([0.04, None, 0.01, 0.03, 0.6]) == pytest.approx([0.09, None, 0.04, 0.09, 0.6])


def test_the_bootstrap_agrees_with_the_paired_t_test_on_normal_data():
    random = np.random.default_rng(1)
    difficulty = random.normal(100, 30, 40)  # an unpaired test would see only this
    first, second = difficulty + random.normal(0.4, 1, 40), difficulty
    (_, low, high), p_value = paired_mean(first - second)
    student = stats.ttest_rel(first, second)
    assert (low, high) == pytest.approx(student.confidence_interval(), abs=0.02)
    assert p_value == pytest.approx(student.pvalue, abs=0.006)


def test_the_bootstrap_seldom_finds_a_difference_that_is_not_there():
    samples = np.random.default_rng(0).gamma(4, size=(200, 2, 12))
    assert sum(paired_mean(a - b)[1] < 0.05 for a, b in samples) <= 16


def test_too_few_or_identical_episodes_are_not_tested():
    assert paired_mean(np.arange(3.0)) == ((1, None, None), None)
    assert paired_mean(np.full(50, 2.0)) == ((2, None, None), None)
    assert paired_mean(np.zeros(0)) == ((None, None, None), None)


@pytest.mark.parametrize(("gained", "lost", "total"), [(4, 0, 200), (12, 5, 40), (0, 1, 10), (60, 3, 70)])
def test_tangos_ends_are_where_the_score_test_rejects(gained, lost, total):
    """Pearson's statistic, at the best fit with that difference, is the score statistic squared."""
    counts = np.array([gained, lost, total - gained - lost])
    for delta in tango(gained / total, lost / total, total)[1:]:

        def shares(q, delta=delta):
            return np.array([q + delta, q, 1 - 2 * q - delta])

        fit = optimize.minimize_scalar(
            lambda q: -counts @ np.log(shares(q)),
            bounds=(max(0, -delta), (1 - delta) / 2),
            options={"xatol": 1e-12},
        )
        assert stats.chisquare(counts, total * shares(fit.x), ddof=1).pvalue == pytest.approx(0.05, abs=1e-4)


def test_tango_gives_an_interval_when_all_episodes_agree():
    reach = 1.959964**2 / (50 + 1.959964**2)
    assert tango(0, 0, 50) == pytest.approx([0, -reach, reach])
    assert tango(1, 0, 50) == pytest.approx([1, 1 - 2 * reach, 1])
    assert all(math.isfinite(end) for end in (*tango(0, 1, 1), *tango(0.5, 0.5, 1), *tango(1e-6, 0, 1e6)))


@pytest.mark.parametrize("total", [20, 50, 200])
@pytest.mark.parametrize(("gained", "lost"), [(0.01, 0), (0.02, 0.005), (0.05, 0.01), (0.2, 0.1), (0.9, 0)])
def test_tango_covers_the_true_difference(gained, lost, total):
    interval = cache(lambda b, c: tango(b / total, c / total, total))
    samples = np.random.default_rng(0).multinomial(total, [gained, lost, 1 - gained - lost], 4000)
    covered = [interval(b, c).low <= gained - lost <= interval(b, c).high for b, c, _ in samples.tolist()]
    assert np.mean(covered) >= 0.935
