"""How far a lab's predictions are from recorded flights, beside coasting and the nominal vehicle."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..scenario.schema import Lab, Vehicle
from .cleaning import Flight
from .windows import LINE_SPAN, Window, predicted_poses, window_at

WINDOW_SPACING = 2.0  # s
MAX_HORIZON = 600.0  # s
_PATH_POINTS = 51


class Forecasts(NamedTuple):
    """The real and the predicted poses over the windows of one flight, each (windows, times, 3)."""

    flight: Flight
    starts: np.ndarray
    real: np.ndarray
    predicted: dict[str, np.ndarray]  # by model: lab, nominal and coasting


class Validation(NamedTuple):
    times: np.ndarray  # s after a window's start
    flights: list[Forecasts]

    @property
    def models(self) -> list[str]:
        return list(self.flights[0].predicted)

    @property
    def windows(self) -> int:
        return sum(len(each.starts) for each in self.flights)

    def errors(self, model: str) -> tuple[np.ndarray, np.ndarray]:
        """Distances and absolute yaw errors, (windows, times). A whole turn is an error of 2π."""
        gaps = np.concatenate([each.predicted[model] - each.real for each in self.flights])
        return np.hypot(gaps[..., 0], gaps[..., 1]), np.abs(gaps[..., 2])

    def summary(self) -> dict[str, Any]:
        """Errors in metres and radians, at each fifth of the horizon."""
        shown = slice(_PATH_POINTS // 5, None, _PATH_POINTS // 5)
        errors: dict[str, dict[str, list[float]]] = {model: {} for model in self.models}
        for model, figures in errors.items():
            for name, sizes in zip(("position", "yaw"), self.errors(model), strict=True):
                figures[f"{name}_rms"] = root_mean_square(sizes)[shown].tolist()
                figures[f"{name}_median"] = np.median(sizes, axis=0)[shown].tolist()
        return {
            "flights": [each.flight.log.name for each in self.flights],
            "windows": self.windows,
            "horizons": self.times[shown].round(9).tolist(),
            "errors": errors,
        }


def root_mean_square(sizes: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(sizes**2, axis=0))


def check_horizon(horizon: float) -> None:
    if not 0 < horizon <= MAX_HORIZON:
        raise ValueError(f"--horizon must be above 0 and at most {MAX_HORIZON:g} s, got {horizon:g}")


def validate(cases: Sequence[tuple[Lab, Flight]], nominal: Vehicle | None, horizon: float) -> Validation:
    """Each lab's predictions of its flight. Flights that are too short for a window are left out."""
    times, results = np.linspace(0, horizon, _PATH_POINTS), []
    for lab, flight in cases:
        if not (windows := _windows(flight, horizon)):
            continue
        grid, log = np.tile(times, (len(windows), 1)), flight.log
        starts = np.array([window.start for window in windows])
        real = np.stack([np.interp(starts[:, None] + grid, log.times, axis) for axis in log.poses.T], axis=-1)
        predicted = {"lab": predicted_poses(lab, windows, grid)}
        if nominal:
            predicted["nominal"] = predicted_poses(Lab(vehicle=nominal), windows, grid)
        states = np.array([window.state for window in windows])[:, None]
        predicted["coasting"] = states[..., ::2] + grid[..., None] * states[..., 1::2]
        results.append(Forecasts(flight, starts, real, predicted))
    return Validation(times, results)


def _windows(flight: Flight, horizon: float) -> list[Window]:
    found = (
        window_at(flight.log, float(start))
        for first, last in flight.stretches
        for start in np.arange(first + LINE_SPAN, last - horizon, WINDOW_SPACING)
    )
    return [window for window in found if window]
