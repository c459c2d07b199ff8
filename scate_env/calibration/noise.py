"""The noise of one pose, from the scatter of poses about the fitted motion."""

import numpy as np
from scipy.stats import binom, chi2

from ..scenario.schema import Lab
from .residuals import Residuals
from .windows import predicted_poses

# Over a run of poses this short, any error of the model is a parabola. Trackers smooth shorter runs.
_RUN_TIME, _SHORTEST_RUN = 0.3, 10  # s, poses


def pose_noise(lab: Lab, residuals: Residuals) -> np.ndarray:
    """Rows for position and yaw: the standard deviation, and the ends of its 95% interval."""
    rate = np.median([len(log.times) / log.times[-1] for log, _, _ in residuals.windows])
    run = max(round(_RUN_TIME * rate), _SHORTEST_RUN)
    squares = []
    covered: dict[int, int] = {}
    for window, flight, state in zip(
        residuals.windows, residuals.flights, residuals.start_states(lab), strict=True
    ):
        log = window.log
        first, last = np.searchsorted(log.times, (window.start, window.start + residuals.length))
        first = max(first, covered.get(flight, 0))  # windows overlap, and each pose counts once
        covered[flight] = last = first + max(last - first, 0) // run * run
        if last == first:
            continue
        times = log.times[first:last] - window.start
        errors = log.poses[first:last] - predicted_poses(lab, [window], times[None], state[None])[0]
        errors, times = errors.reshape(-1, run, 3), times.reshape(-1, run)
        basis = np.linalg.qr((times - times[:, :1])[..., None] ** np.arange(3)).Q
        squares.append(np.sum((errors - basis @ (basis.mT @ errors)) ** 2, axis=1))
    if not squares:
        return np.full((2, 3), np.nan)
    sums = np.concatenate(squares)
    return np.array([_deviation(sums[:, :2].ravel(), run - 3), _deviation(sums[:, 2], run - 3)])


def _deviation(squares: np.ndarray, freedom: int) -> np.ndarray:
    """From the median of χ² variables, which glitches hardly move, and the ranks that enclose it."""
    ordered, rank = np.sort(squares), max(int(binom.ppf(0.025, len(squares), 0.5)) - 1, 0)
    return np.sqrt(np.array([np.median(ordered), ordered[rank], ordered[-1 - rank]]) / chi2.median(freedom))
