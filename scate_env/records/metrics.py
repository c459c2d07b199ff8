"""One episode as a row of numbers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .cause import cause_columns

if TYPE_CHECKING:
    from .episode import Episode

# Decision times are counted in bins 1% wide, so that percentiles take constant memory.
_BIN_RATIO = 1.01
_SHORTEST = 1e-7


def episode_metrics(episode: Episode) -> dict[str, Any]:
    """The episode's row of episodes.parquet, without the two clairvoyant columns. None is a missing value."""
    goal, final, compute = episode.scenario.goal, episode.states[-1], episode.compute
    decided = len(compute) > 0
    arrival_time = float(episode.times[-1]) if episode.outcome == "success" else None
    return {
        "policy": episode.policy,
        "track": episode.track,
        "scenario": episode.scenario.name,
        "seed": episode.seed,
        "outcome": episode.outcome,
        "impulse": float(episode.impulses[-1]),
        "min_clearance": float(episode.clearances.min()),
        "end_time": float(episode.times[-1]),
        "arrival_time": arrival_time,
        "path_length": float(np.hypot(*np.diff(episode.states[:, [0, 2]], axis=0).T).sum()),
        "final_position_error": math.hypot(final[0] - goal.x, final[2] - goal.y),
        "final_yaw_error": abs(math.remainder(final[4] - goal.yaw, math.tau)),
        "solver_failures": episode.solver_failures,
        "decisions": len(compute),
        "compute_mean": float(compute.mean()) if decided else None,
        "compute_median": float(np.median(compute)) if decided else None,
        "compute_p99": float(np.percentile(compute, 99)) if decided else None,
        "compute_deadline_misses": int((compute > episode.control_dt).sum()),
        "error": episode.error,
        "lateness": lateness(arrival_time, episode.scenario.duration),
        "fallback_steps": int(episode.fallback.sum())
        if len(episode.fallback) == len(episode.actions)
        else None,
        "warning": episode.warning,
        "status": episode.statuses[-1] if episode.statuses else None,
        "interventions": episode.interventions,
        **cause_columns(episode.cause),
    }


def lateness(arrival_time: float | None, duration: float) -> float | None:
    """Seconds by which the vehicle reached the goal after it was due; holding still there is not counted."""
    from ..simulation.outcome import HOLD_TIME  # imports Numba, which reading a record does not need

    return None if arrival_time is None else max(0.0, round(arrival_time - HOLD_TIME - duration, 9))


def compute_histogram(seconds: np.ndarray) -> list[list[int]]:
    """The decision times as pairs of a bin's number and its count."""
    bins = np.round(np.log(np.maximum(seconds, _SHORTEST) / _SHORTEST) / math.log(_BIN_RATIO)).astype(int)
    return np.column_stack(np.unique(bins, return_counts=True)).tolist()


def histogram_percentile(counts: dict[int, int], percent: float) -> float | None:
    """The decision time, in seconds, below which `percent` of those counted lie."""
    if not counts:
        return None
    chosen = np.percentile(list(counts), percent, weights=list(counts.values()), method="inverted_cdf")
    return float(_SHORTEST * _BIN_RATIO**chosen)
