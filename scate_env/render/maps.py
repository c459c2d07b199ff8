"""Figures of the arena from above."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from shapely import affinity
from shapely.plotting import patch_from_polygon

from ..geometry.outlines import outline_polygon
from ..policy.mission import Mission
from ..records.episode import Episode
from ..scenario.schema import Obstacle, Scenario, Vehicle
from .charts import LIMIT, REFERENCE, SMOOTHED, TRUTH
from .playback import snapshot_at

PAST_POSES = 7
FIELD_SHARES = (0.0, 1 / 3, 2 / 3)  # of the episode's length
FIELD_POINTS = 161  # along each side


def plot_overhead(figure: Figure, episode: Episode) -> None:
    """Vehicle and obstacles at even times, fainter the earlier, with the paths and the first plan."""
    axes, scenario = figure.subplots(), episode.scenario
    rows = np.unique(np.linspace(0, len(episode.times) - 1, PAST_POSES).round().astype(int))
    for row, alpha in zip(rows[::-1], [0.6, *np.linspace(0.25, 0.08, PAST_POSES)], strict=False):
        _draw_vehicle(axes, scenario.vehicle, episode.states[row], REFERENCE, alpha=alpha)
        for obstacle, centre in zip(scenario.obstacles, episode.obstacles[row], strict=True):
            _draw_shape(axes, _obstacle_shape(obstacle, centre), color=LIMIT, alpha=1.3 * alpha, linewidth=0)
    for k, path in enumerate(episode.obstacles.swapaxes(0, 1)):
        axes.plot(*path.T, color=LIMIT, linewidth=1, label=None if k else "obstacles")
    if episode.plans:
        axes.plot(*episode.plans[0].states[:, [0, 2]].T, "--", color=REFERENCE, label="first plan")
    axes.plot(*episode.states[:, [0, 2]].T, color=TRUTH, linewidth=1.8, label="flown")
    _mark_times(axes, episode, rows)
    _draw_arena(axes, scenario)
    axes.grid(color="0.93")
    axes.set_axisbelow(True)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)


def plot_distance_field(figure: Figure, episode: Episode) -> None:
    """The signed distance to walls and obstacles at three times, each with the plan of that time."""
    scenario, mission = episode.scenario, Mission.from_scenario(episode.scenario)
    shares = np.linspace(-0.5, 0.5, FIELD_POINTS)
    points = np.stack(np.meshgrid(shares * scenario.arena.width, shares * scenario.arena.depth), axis=-1)
    rows = [round(share * (len(episode.times) - 1)) for share in FIELD_SHARES]
    fields = np.array([mission.signed_distance(points, episode.obstacles[row]) for row in rows])
    norm = TwoSlopeNorm(0, min(fields.min(), -0.01), max(fields.max(), 0.01))
    panels = figure.subplots(1, len(rows), sharey=True)
    for axes, row, field in zip(panels, rows, fields, strict=True):
        image = axes.pcolormesh(
            *points.T.swapaxes(1, 2), field, cmap="RdBu", norm=norm, alpha=0.7, rasterized=True
        )
        snapshot = snapshot_at(episode, episode.times[row], 0)
        for obstacle, centre in zip(scenario.obstacles, episode.obstacles[row], strict=True):
            _draw_shape(axes, _obstacle_shape(obstacle, centre), color=TRUTH, fill=False, linewidth=0.8)
        _draw_vehicle(axes, scenario.vehicle, snapshot.state, TRUTH, fill=False)
        axes.plot(*snapshot.trail.T, color=TRUTH, linewidth=1.8, label="flown")
        axes.plot(*snapshot.path_ahead().T, "--", color=TRUTH, label="plan" if episode.plans else None)
        _draw_arena(axes, scenario)
        axes.set_title(f"t = {snapshot.time:.1f} s", fontsize=10)
        axes.label_outer()
    figure.colorbar(image, ax=panels, label="signed distance (m)", shrink=0.9).ax.set_yscale("linear")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def _mark_times(axes: Axes, episode: Episode, rows: np.ndarray) -> None:
    """Label the poses with their times, skipping labels that would overlap a later one."""
    apart = 0.07 * max(episode.scenario.arena.width, episode.scenario.arena.depth)
    labelled: list[np.ndarray] = []
    for row in rows[::-1]:
        place = episode.states[row, [0, 2]]
        axes.plot(*place, "o", color=TRUTH, markersize=3)
        if all(np.hypot(*(place - other)) > apart for other in labelled):
            labelled.append(place)
            label = f"{episode.times[row]:.0f} s"
            axes.annotate(label, tuple(place), (5, -10), textcoords="offset points", fontsize=8)


def _draw_arena(axes: Axes, scenario: Scenario) -> None:
    (x, y), goal = scenario.arena.half_size, scenario.goal
    pose = np.array([goal.x, 0, goal.y, 0, goal.yaw, 0])
    _draw_vehicle(axes, scenario.vehicle, pose, SMOOTHED, fill=False, linewidth=1.5)
    axes.plot([], [], color=SMOOTHED, label="goal")
    axes.set(xlim=(-x, x), ylim=(-y, y), xlabel="x (m)", ylabel="y (m)", aspect="equal")


def _draw_vehicle(axes: Axes, vehicle: Vehicle, state: np.ndarray, colour: str, **style: Any) -> None:
    """The footprint, with a notch that points forward."""
    body = shapely.union_all([shapely.Point(x, y).buffer(radius) for x, y, radius in vehicle.spheres])
    x, y, radius = max(vehicle.spheres, key=lambda sphere: sphere[0] + sphere[2])
    notch = shapely.Polygon(radius * np.array([(0.92, 0), (0.62, 0.14), (0.62, -0.14)]) + (x, y))
    turned = affinity.rotate(body - notch, state[4], (0, 0), use_radians=True)
    _draw_shape(axes, affinity.translate(turned, state[0], state[2]), color=colour, **style)


def _obstacle_shape(obstacle: Obstacle, centre: np.ndarray) -> shapely.Geometry:
    shape = (
        outline_polygon(obstacle.outline) if obstacle.outline else shapely.Point(0, 0).buffer(obstacle.radius)
    )
    return affinity.translate(shape, *centre)


def _draw_shape(axes: Axes, shape: shapely.Geometry, **style: Any) -> None:
    parts = shapely.MultiPolygon(list(shapely.get_parts(shapely.orient_polygons(shape))))
    axes.add_artist(patch_from_polygon(parts, **style))
