"""Intervals and paired tests. Every function takes its observations to be independent."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

ALPHA = 0.05
FEWEST_PAIRS = 10  # a bootstrap of fewer is unreliable
_Z = float(stats.norm.ppf(1 - ALPHA / 2))
_RESAMPLES = 9999


class Estimate(NamedTuple):
    """A value and its 95% interval; None where there are too few episodes for one."""

    value: float | None
    low: float | None = None
    high: float | None = None


def wilson(rate: float, size: float) -> Estimate:
    """Wilson's score interval. Unlike scipy's, it takes an effective sample size that is not whole."""
    pull = _Z**2 / size
    reach = math.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
    low, high = ((rate + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
    return Estimate(rate, low if rate > 0 else 0.0, high if rate < 1 else 1.0)


def tango(only_first: float, only_second: float, size: float) -> Estimate:
    """Tango's score interval for a difference of paired rates, from the shares that only one side solved.

    T. Tango, Statistics in Medicine 17 (1998), 891-908.
    """

    def lower_end(gained: float, lost: float) -> float:
        def excess(delta: float) -> float:
            # The likeliest share of lost pairs, if the true difference is delta, solves a quadratic.
            linear = (2 - gained + lost) * delta - gained - lost
            likeliest = (math.sqrt(max(linear**2 + 8 * lost * delta * (1 - delta), 0)) - linear) / 4
            variance = max(2 * likeliest + delta * (1 - delta), 0) / size
            return gained - lost - delta - _Z * math.sqrt(variance)

        return -1.0 if lost == 1 else float(optimize.brentq(excess, -1, gained - lost - 1e-12))

    low, high = lower_end(only_first, only_second), -lower_end(only_second, only_first)
    return Estimate(only_first - only_second, low, high)


def sign_flip_test(differences: np.ndarray) -> float:
    """The exact two-sided p-value of a sum of whole numbers, if each is as likely to have the other sign.

    With differences of -1, 0 and 1 this is McNemar's exact test.
    """
    sizes = np.abs(differences[differences != 0]).astype(int)
    chances = np.ones(1)  # of each possible sum of the positive differences
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        term = np.zeros(size * count + 1)
        term[::size] = stats.binom.pmf(np.arange(count + 1), count, 0.5)
        chances = np.convolve(chances, term)
    smaller_side = (sizes.sum() - abs(int(differences.sum()))) // 2
    return min(1.0, 2 * float(chances[: smaller_side + 1].sum()))


def paired_mean(differences: np.ndarray) -> tuple[Estimate, float | None]:
    """The mean difference and its two-sided p-value, by a symmetric bootstrap-t.

    Unlike the percentile bootstrap, this keeps its error rate on a few dozen episodes.
    """
    if len(differences) < FEWEST_PAIRS:
        return Estimate(float(differences.mean()) if len(differences) else None), None
    mean, spread = float(differences.mean()), float(differences.std())
    if spread <= 1e-9 * max(abs(mean), 1.0):  # there is no variation to resample
        return Estimate(mean), None

    def pivot(sample: np.ndarray, axis: int) -> np.ndarray:
        return np.abs(sample.mean(axis) - mean) / np.maximum(sample.std(axis), 1e-12 * spread)

    pivots = stats.bootstrap(
        (differences,),
        pivot,
        n_resamples=_RESAMPLES,
        batch=max(1, 200_000 // len(differences)),
        method="percentile",
        rng=np.random.default_rng(0),
    ).bootstrap_distribution
    p_value = (1 + int((pivots >= abs(mean) / spread).sum())) / (1 + _RESAMPLES)
    reach = float(np.quantile(pivots, 1 - ALPHA)) * spread
    return Estimate(mean, mean - reach, mean + reach) if reach < 1e6 * spread else Estimate(mean), p_value


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's adjustment, which keeps the chance of any false finding below ALPHA. None means not tested."""
    tests = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    running = 0.0
    for rank, (p, index) in enumerate(tests):
        adjusted[index] = running = max(running, min(1.0, (len(tests) - rank) * p))
    return adjusted
