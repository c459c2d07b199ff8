"""From rows of episodes to standings and paired differences."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .metrics import histogram_percentile
from .statistics import ALPHA, Estimate, holm, mcnemar, paired_mean, paired_rate, wilson

Columns = Mapping[str, np.ndarray]  # one policy's rows, by seed; a missing number is NaN


@dataclass(frozen=True)
class Standing:
    """One policy's line of the table. SI units; None where no episode gives a value."""

    policy: str
    episodes: int
    success: Estimate
    collision: Estimate
    timeout: Estimate
    errors: int
    fuel: float | None  # mean over the episodes that it and the leader both solved
    fuel_over_leader: float | None  # over the leader's mean on those same episodes
    fuel_episodes: int
    fuel_over_clairvoyant: float | None  # median over the episodes solved that have a reference
    clairvoyant_episodes: int
    min_clearance: float | None  # these three are medians over the episodes solved
    arrival_time: float | None
    path_length: float | None
    final_position_error: float | None  # median over all episodes
    solver_failures: int
    compute_mean: float | None  # over all decisions
    compute_median: float | None
    compute_p99: float | None
    compute_deadline_misses: int


@dataclass(frozen=True)
class Difference:
    """`first`, the better ranked, minus `second`. The p-values are adjusted for all the pairs."""

    first: str
    second: str
    success: Estimate
    only_first: int  # episodes that it alone solved
    only_second: int
    success_p: float | None
    fuel: Estimate  # N·s, on the episodes that both solved
    fuel_share: float | None  # of the second's fuel on those
    fuel_episodes: int
    fuel_p: float | None

    @property
    def success_is_significant(self) -> bool:
        return self.success_p is not None and self.success_p < ALPHA

    @property
    def fuel_is_significant(self) -> bool:
        return self.fuel_p is not None and self.fuel_p < ALPHA


def flatten(entry: Standing | Difference) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in asdict(entry).items():
        if isinstance(value, Estimate):
            flat |= {name: value.value, f"{name}_low": value.low, f"{name}_high": value.high}
        else:
            flat[name] = value
    return flat


def rank(policies: Mapping[str, Columns]) -> list[str]:
    """By successes; among equals, by fuel on the episodes that all of them solved."""
    solved = {label: _solved(columns) for label, columns in policies.items()}

    def key(label: str) -> tuple[int, float, str]:
        count = int(solved[label].sum())
        shared = np.all([other for other in solved.values() if other.sum() == count], axis=0)
        return -count, float(policies[label]["impulse"][shared].sum()), label

    return sorted(policies, key=key)


def standing(label: str, own: Columns, leader: Columns, histogram: dict[int, int]) -> Standing:
    outcomes, solved = own["outcome"], _solved(own)
    shared = solved & _solved(leader)
    fuel = _reduce(np.mean, own["impulse"][shared])
    return Standing(
        policy=label,
        episodes=len(outcomes),
        success=wilson(int(solved.sum()), len(outcomes)),
        collision=wilson(int((outcomes == "collision").sum()), len(outcomes)),
        timeout=wilson(int((outcomes == "timeout").sum()), len(outcomes)),
        errors=int((outcomes == "error").sum()),
        fuel=fuel,
        fuel_over_leader=_ratio(fuel, _reduce(np.mean, leader["impulse"][shared])),
        fuel_episodes=int(shared.sum()),
        fuel_over_clairvoyant=_reduce(np.median, own["fuel_ratio"]),
        clairvoyant_episodes=int(np.isfinite(own["fuel_ratio"]).sum()),
        min_clearance=_reduce(np.median, own["min_clearance"][solved]),
        arrival_time=_reduce(np.median, own["arrival_time"]),
        path_length=_reduce(np.median, own["path_length"][solved]),
        final_position_error=_reduce(np.median, own["final_position_error"]),
        solver_failures=int(own["solver_failures"].sum()),
        compute_mean=_ratio(_reduce(np.sum, own["compute_mean"] * own["decisions"]), own["decisions"].sum()),
        compute_median=histogram_percentile(histogram, 50),
        compute_p99=histogram_percentile(histogram, 99),
        compute_deadline_misses=int(own["compute_deadline_misses"].sum()),
    )


def differences(ranked: Mapping[str, Columns]) -> list[Difference]:
    """Of every pair. Success is one family of tests, and fuel another."""
    pairs = [
        {"first": first, "second": second, **_pair(ranked[first], ranked[second])}
        for first, second in combinations(ranked, 2)
    ]
    for family in ("success_p", "fuel_p"):
        for pair, adjusted in zip(pairs, holm([pair[family] for pair in pairs]), strict=True):
            pair[family] = adjusted
    return [Difference(**pair) for pair in pairs]


def _pair(first: Columns, second: Columns) -> dict[str, Any]:
    a, b = _solved(first), _solved(second)
    only_first, only_second = int((a & ~b).sum()), int((b & ~a).sum())
    fuel, fuel_p = paired_mean(first["impulse"][a & b], second["impulse"][a & b])
    return {
        "success": paired_rate(a, b),
        "only_first": only_first,
        "only_second": only_second,
        "success_p": mcnemar(only_first, only_second),
        "fuel": fuel,
        "fuel_share": _ratio(fuel.value, _reduce(np.mean, second["impulse"][a & b])),
        "fuel_episodes": int((a & b).sum()),
        "fuel_p": fuel_p,
    }


def _solved(columns: Columns) -> np.ndarray:
    return columns["outcome"] == "success"


def _reduce(how: Callable[[np.ndarray], Any], values: np.ndarray) -> float | None:
    values = values[np.isfinite(values)]
    return float(how(values)) if len(values) else None


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return float(top / bottom) if top is not None and bottom else None
