"""Intervals and paired tests. Arrays hold one entry an episode, in the same order for every policy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

ALPHA = 0.05
FEWEST_PAIRS = 10  # a bootstrap of fewer says nothing
_RESAMPLES = 9999


class Estimate(NamedTuple):
    """A value and its 95% interval; None where there are too few episodes for one."""

    value: float | None
    low: float | None = None
    high: float | None = None


def wilson(count: int, total: int) -> Estimate:
    low, high = stats.binomtest(count, total).proportion_ci(1 - ALPHA, method="wilson")
    return Estimate(count / total, float(low), float(high))


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p-value, from the counts of episodes that just one of the two solved."""
    discordant = only_first + only_second
    return float(stats.binomtest(only_first, discordant).pvalue) if discordant else 1.0


def paired_rate(first: np.ndarray, second: np.ndarray) -> Estimate:
    """The difference of two rates, with a percentile bootstrap over episodes."""
    differences = first.astype(float) - second
    if len(differences) < FEWEST_PAIRS or np.ptp(differences) == 0:
        return Estimate(float(differences.mean()))
    low, high = np.quantile(_resample(differences, np.mean), [ALPHA / 2, 1 - ALPHA / 2])
    return Estimate(float(differences.mean()), float(low), float(high))


def paired_mean(first: np.ndarray, second: np.ndarray) -> tuple[Estimate, float | None]:
    """The mean difference and its two-sided p-value, by a symmetric bootstrap-t over episodes.

    Unlike the percentile bootstrap, this keeps its error rate on a few dozen episodes.
    """
    differences = first - second
    if len(differences) < FEWEST_PAIRS:
        return Estimate(float(differences.mean()) if len(differences) else None), None
    mean, spread = float(differences.mean()), float(differences.std())
    if spread <= 1e-9 * max(abs(mean), 1.0):  # the same episode over and over is one episode
        return Estimate(mean), None

    def pivot(sample: np.ndarray, axis: int) -> np.ndarray:
        return np.abs(sample.mean(axis) - mean) / np.maximum(sample.std(axis), 1e-12 * spread)

    pivots = _resample(differences, pivot)
    p_value = (1 + int((pivots >= abs(mean) / spread).sum())) / (1 + _RESAMPLES)
    reach = float(np.quantile(pivots, 1 - ALPHA)) * spread
    return Estimate(mean, mean - reach, mean + reach) if reach < 1e6 * spread else Estimate(mean), p_value


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's adjustment, which holds the chance of any false finding to ALPHA. None is no test."""
    tests = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    running = 0.0
    for rank, (p, index) in enumerate(tests):
        adjusted[index] = running = max(running, min(1.0, (len(tests) - rank) * p))
    return adjusted


def _resample(sample: np.ndarray, statistic: Callable[..., np.ndarray]) -> np.ndarray:
    return stats.bootstrap(
        (sample,),
        statistic,
        n_resamples=_RESAMPLES,
        batch=max(1, 200_000 // len(sample)),
        method="percentile",
        rng=np.random.default_rng(0),
    ).bootstrap_distribution
