"""The paper's figures, from any episode."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from ..base.files import replacing
from ..records.episode import Episode
from .charts import plot_obstacle_error, plot_states, plot_tracking
from .maps import plot_distance_field, plot_overhead

FORMATS = ("png", "pdf", "svg")
MAX_TITLE_NAME = 40

Plot = Callable[[Figure, Episode], None]

FIGURES: dict[str, tuple[Plot, tuple[float, float]]] = {  # sizes in inches
    "overhead": (plot_overhead, (6.0, 6.6)),
    "states": (plot_states, (9.0, 6.6)),
    "tracking": (plot_tracking, (7.0, 6.6)),
    "obstacle_error": (plot_obstacle_error, (7.0, 4.6)),
    "distance_field": (plot_distance_field, (11.0, 4.3)),
}


def save_overhead(episode: Episode, path: str | os.PathLike[str]) -> Path:
    """The view from above, with the past faded, as a .png, .pdf or .svg."""
    return _save("overhead", episode, Path(path))


def save_figures(episode: Episode, folder: str | os.PathLike[str], format: str = "png") -> list[Path]:
    """Write overhead, states, tracking, obstacle_error and distance_field into `folder`."""
    return [_save(name, episode, Path(folder) / f"{name}.{format}") for name in FIGURES]


def draw_figure(name: str, episode: Episode) -> Figure:
    """One of `FIGURES`, to adjust before saving. It does not touch pyplot, so it needs no screen."""
    if name not in FIGURES:
        raise ValueError(f"unknown figure {name!r}: choose from {', '.join(FIGURES)}")
    plot, size = FIGURES[name]
    figure = Figure(size, layout="constrained")
    plot(figure, episode)
    policy, scenario = _shortened(episode.policy), _shortened(episode.scenario.name)
    title = f"{policy} on {scenario}\nseed {episode.seed}, {episode.track} track: {episode.outcome}"
    figure.suptitle(f"{title} at {episode.times[-1]:.1f} s", fontsize=11, parse_math=False, usetex=False)
    return figure


def _save(name: str, episode: Episode, path: Path) -> Path:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ValueError(f"{path}: a figure's format must be one of {', '.join(FORMATS)}")
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a letter of a name; it shows as a box
        draw_figure(name, episode).savefig(scratch, format=kind, dpi=130)
    return path


def _shortened(name: str) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= MAX_TITLE_NAME else name[: MAX_TITLE_NAME - 1] + "…"
