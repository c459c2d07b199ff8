"""Figures against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..policy.protocol import Plan
from ..records.episode import Episode
from .playback import plan_at

STATE_LABELS = ("x (m)", "vx (cm/s)", "y (m)", "vy (cm/s)", "yaw (°)", "yaw rate (°/s)")
STATE_SCALES = np.array([1, 100, 1, 100, np.degrees(1), np.degrees(1)])
YAW = 4
MAX_NAMED_OBSTACLES = 10  # as many as there are colours

TRUTH, ESTIMATE, REFERENCE, SMOOTHED, LIMIT = "#1b1f27", "#f0a830", "#1f77d0", "#2a9d5c", "#d43d33"


def plot_states(figure: Figure, episode: Episode) -> None:
    """The true state and the EKF's, against the plan's reference and the policy's own (MAP) estimate."""
    times, history = episode.times, episode.history
    curves = [
        ("EKF estimate", times, episode.estimates, ESTIMATE, "-", 2.6),
        ("truth", times, episode.states, TRUTH, "-", 1.0),
        ("reference (plan)", times[:-1], episode.references, REFERENCE, "--", 1.3),
    ]
    if history is not None:
        curves.append(("MAP estimate", history.times, history.states, SMOOTHED, ":", 1.6))
    if (plan := _last_plan_with_fuel(episode)) is not None:
        curves.append(("last plan with fuel", plan.times, plan.states, LIMIT, "--", 1.3))
    grid = figure.subplots(3, 2, sharex=True)
    for label, at, states, colour, style, width in curves:
        if np.isfinite(states).any():
            for axes, values in zip(
                grid.flat, (_continuous(episode, at, states) * STATE_SCALES).T, strict=True
            ):
                axes.plot(at, values, style, color=colour, linewidth=width, label=label)
    _finish(grid, STATE_LABELS, episode)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)


def plot_tracking(figure: Figure, episode: Episode) -> None:
    """The distance from the reference, the fuel used and the clearance."""
    grid = figure.subplots(3, 1, sharex=True, squeeze=False)
    error, fuel, clearance = grid.flat
    offsets = (episode.states[:-1] - episode.references)[:, [0, 2]]
    if np.isfinite(offsets).any():
        error.plot(
            episode.times[:-1], 1000 * np.hypot(*offsets.T), color=REFERENCE, linewidth=1, label="reference"
        )
    else:
        _show_message(error, "no plan was recorded")
    if (plan := _last_plan_with_fuel(episode)) is not None:
        flown = plan.times <= episode.times[-1]
        times = plan.times[flown]
        x, y = (np.interp(times, episode.times, episode.states[:, k]) - plan.states[flown, k] for k in (0, 2))
        error.plot(times, 1000 * np.hypot(x, y), "--", color=LIMIT, label="last plan with fuel")
        error.set_yscale("symlog", linthresh=1)
        error.set_ylim(bottom=0)
        error.legend(frameon=False, loc="upper left")
    fuel.plot(episode.times, episode.impulses, color=ESTIMATE)
    clearance.plot(episode.times, episode.clearances, color=TRUTH)
    clearance.axhline(0, color=LIMIT, linewidth=0.8)
    _finish(grid, ("tracking error (mm)", "fuel used (N·s)", "clearance (m)"), episode)
    if empty_time(episode) is not None:
        fuel.legend(frameon=False)


def plot_obstacle_error(figure: Figure, episode: Episode) -> None:
    """True minus estimated obstacle positions: each measurement, and the policy's MAP estimate."""
    grid = figure.subplots(2, 1, sharex=True, squeeze=False)
    count, history = len(episode.scenario.obstacles), episode.history
    measured = 1000 * (episode.obstacles - episode.measured_obstacles)
    for axis, axes in enumerate(grid.flat):
        if not count:
            _show_message(axes, "no obstacles")
            continue
        times = np.repeat(episode.times, count)
        axes.plot(
            times, measured[..., axis].ravel(), ".", color="0.72", ms=2, label="measured", rasterized=True
        )
        if history is None or not np.isfinite(history.obstacles).any():
            continue
        for k in range(count):
            truth = np.interp(history.times, episode.times, episode.obstacles[:, k, axis])
            label = f"MAP, obstacle {k}" if k < MAX_NAMED_OBSTACLES else None
            axes.plot(history.times, 1000 * (truth - history.obstacles[:, k, axis]), linewidth=1, label=label)
    _finish(grid, ("error in x (mm)", "error in y (mm)"), episode)
    if count:
        entries = grid[0, 0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False, markerscale=4)


def empty_time(episode: Episode) -> float | None:
    """When the tank ran out, if it did."""
    tank = episode.scenario.vehicle.tank
    if tank is None or episode.scenario.ideal:
        return None
    empty = np.flatnonzero(episode.impulses >= tank * (1 - 1e-6))
    return float(episode.times[empty[0]]) if len(empty) else None


def _last_plan_with_fuel(episode: Episode) -> Plan | None:
    """Drift on an empty tank shows only against this plan, since later ones start from the drifted state."""
    empty = empty_time(episode)
    return None if empty is None else plan_at(episode, empty)


def _continuous(episode: Episode, times: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The states, with each yaw shifted by whole turns to lie nearest to the unwrapped true yaw."""
    truth = np.interp(times, episode.times, np.unwrap(episode.states[:, YAW]))
    states = states.copy()
    states[:, YAW] = truth + (states[:, YAW] - truth + np.pi) % (2 * np.pi) - np.pi
    return states


def _finish(grid: np.ndarray, labels: tuple[str, ...], episode: Episode) -> None:
    empty = empty_time(episode)
    for axes, label in zip(grid.flat, labels, strict=True):
        axes.set_ylabel(label)
        axes.set_xlim(0, episode.times[-1] or 1)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
        if empty is not None:
            axes.axvspan(empty, episode.times[-1], color=LIMIT, alpha=0.1, linewidth=0, label="tank empty")
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")


def _show_message(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", va="center", color="0.45")
    axes.set_yticks([])
