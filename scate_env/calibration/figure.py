"""Real against predicted paths, and the error against the horizon."""

import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.files import replacing
from ..render.charts import ESTIMATE, REFERENCE, TRUTH
from ..render.figures import FORMATS
from .lab_file import printable
from .validation import WINDOW_SPACING, Forecasts, Validation, root_mean_square

_COLOURS = {"lab": REFERENCE, "nominal": ESTIMATE, "coasting": "#9aa0a8"}
_MOST_FLIGHTS = 12
_MOST_PATHS = 40  # of one flight


def check_figure_path(path: Path) -> None:
    if path.suffix.lower().removeprefix(".") not in FORMATS:
        raise ValueError(f"{path}: a figure's format must be one of {', '.join(FORMATS)}")


def save_validation(validation: Validation, title: str, path: Path) -> None:
    flights = validation.flights[:_MOST_FLIGHTS]
    columns = min(len(flights), 3)
    rows = math.ceil(len(flights) / columns)
    height = 6.5 if len(flights) == 1 else 3.6 * rows
    figure = Figure((11, 3.4 + height), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=(3, height))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _plot_errors(above.subplots(1, 2), validation)
    for index, forecasts in enumerate(flights):
        _plot_paths(below.add_subplot(rows, columns, index + 1), forecasts, validation.times[-1])
    figure.legend(
        *below.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.suptitle(printable(title)[:120], fontsize=11, parse_math=False)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(scratch, format=path.suffix.lower().removeprefix("."), dpi=130)


def _plot_errors(pair: np.ndarray, validation: Validation) -> None:
    for model in validation.models:
        for axes, sizes, scale in zip(pair, validation.errors(model), (100, np.degrees(1)), strict=True):
            axes.plot(validation.times, scale * root_mean_square(sizes), color=_COLOURS[model], label=model)
    for axes, label in zip(pair, ("RMS position error (cm)", "RMS yaw error (°)"), strict=True):
        axes.set(xlabel="horizon (s)", ylabel=label, xlim=(0, validation.times[-1]), ylim=(0, None))
        axes.grid(alpha=0.3)
    pair[0].legend(frameon=False)


def _plot_paths(axes: Axes, forecasts: Forecasts, horizon: float) -> None:
    """The flight, and predictions that branch off it. Dots mark where each ends, and should have ended."""
    log, starts = forecasts.flight.log, forecasts.starts
    shown = slice(None, None, max(math.ceil(horizon / WINDOW_SPACING), len(starts) // _MOST_PATHS))
    real = np.full((len(log.times), 2), np.nan)
    for first, last in forecasts.flight.stretches:
        inside = (log.times >= first) & (log.times < last)
        real[inside] = log.poses[inside, :2]
    axes.plot(*real.T, color=TRUTH, linewidth=0.9, label="real")
    axes.plot(*forecasts.real[shown, -1, :2].T, "o", color=TRUTH, markersize=5, markerfacecolor="none")
    for model, poses in reversed(forecasts.predicted.items()):
        for index, path in enumerate(poses[shown]):
            label = None if index else f"{model}, {horizon:g} s ahead"
            axes.plot(*path[:, :2].T, "o-", color=_COLOURS[model], lw=1.2, ms=3, markevery=[-1], label=label)
    axes.set_title(printable(log.name)[:40], fontsize=10, parse_math=False)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
