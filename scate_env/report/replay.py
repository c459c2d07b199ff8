"""Compresses an episode for the report's replay. The page unpacks only the episode that it shows."""

from __future__ import annotations

import base64
import json
import math
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from ..evaluation.store import Store
from ..geometry.outlines import outline_polygon
from ..policy.protocol import Plan
from ..records.episode import Episode
from ..records.parquet import load_episode
from ..scenario.schema import Obstacle, Scenario

if TYPE_CHECKING:
    from ..evaluation.comparison import Comparison

_SAMPLES = 96
_STATUSES = 40
_PLOT_STEPS = 250  # a plotted value is rounded to its largest divided by this
_PLUME_STEPS = 9
_PLANS = 20
_PLAN_POINTS = 11
_PATH_POINTS = 400
_STEPS_ACROSS = 2000  # positions are rounded to the arena's size divided by this


def pack_episode(results: Comparison, rows: list[dict[str, Any]], with_replay: bool) -> str:
    """Deflated JSON in base 64. `rows` are the episode's, one a policy."""
    seed = rows[0]["seed"]
    runs = [
        {"command": results.command(row["policy"], seed)}
        | {key: row[key] for key in ("outcome", "error", "warning", "interventions")}
        | {"cause": _cause(row)}
        | {
            key: _rounded(row[key])
            for key in ("impulse", "end_time", "min_clearance", "fuel_ratio", "lateness")
        }
        for row in rows
    ]
    packed: dict[str, Any] = {"name": rows[0]["scenario"], "runs": runs, "scene": None}
    for row, run in zip(rows, runs, strict=True) if with_replay else ():
        try:
            episode = load_episode(results.record(row["policy"], seed))
        except ValueError as error:  # the steps are damaged but the header is not, so the row is kept
            run["error"] = str(error)
            continue
        packed["scene"] = packed["scene"] or _scene(
            episode.scenario, Store(results.folder).read_reference(seed)
        )
        run["trajectory"] = _trajectory(episode, packed["scene"]["unit"])
    text = json.dumps(packed, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _cause(row: dict[str, Any]) -> dict[str, Any] | None:
    if row["cause"] is None:
        return None
    contact = [_rounded(row["cause_contact_x"]), _rounded(row["cause_contact_y"])]
    time = row["end_time"] if row["cause_time"] is None else row["cause_time"]
    return {
        "text": row["cause_text"],
        "time": math.ceil(100 * time - 1e-6) / 100,  # as fine as a link's time, and not before the contact
        "obstacle": row["cause_obstacle"],
        "contact": None if None in contact else contact,
    }


def _scene(scenario: Scenario, reference: dict[str, Any] | None) -> dict[str, Any]:
    unit = max(scenario.arena.width, scenario.arena.depth) / _STEPS_ACROSS
    best = np.array(reference["plan"]["states"]) if reference and reference["plan"] else None
    return {
        "unit": unit,
        "arena": [scenario.arena.width, scenario.arena.depth],
        "spheres": scenario.vehicle.spheres,
        "thrusters": [
            [*thruster.position, round(math.atan2(*thruster.direction[::-1]), 3)]
            for thruster in scenario.vehicle.thrusters
        ],
        "goal": [scenario.goal.x, scenario.goal.y, scenario.goal.yaw],
        "obstacles": [_obstacle(obstacle, scenario.time_limit) for obstacle in scenario.obstacles],
        "clairvoyant": None
        if best is None
        else [_delta_encode(best[:, 0], unit), _delta_encode(best[:, 2], unit)],
    }


def _obstacle(obstacle: Obstacle, end: float) -> dict[str, Any]:
    path = np.array(obstacle.waypoints).T
    if path.shape[1] > _PATH_POINTS:
        times = np.linspace(0, end, _PATH_POINTS)
        path = np.array([times, np.interp(times, path[0], path[1]), np.interp(times, path[0], path[2])])
    inside = (
        outline_polygon(obstacle.outline).representative_point().coords[0] if obstacle.outline else (0, 0)
    )
    return {
        "radius": round(obstacle.radius, 4),
        "outline": [np.round(ring, 3).tolist() for ring in obstacle.outline],
        "label": np.round(inside, 3).tolist(),
        "path": path.round(3).tolist(),
    }


def _trajectory(episode: Episode, unit: float) -> dict[str, Any]:
    speeds = np.hypot(episode.states[:, 1], episode.states[:, 3])
    # Thinning must not hide the closest approach or the top speed.
    keep = np.union1d(_even_indices(len(speeds), _SAMPLES), [episode.clearances.argmin(), speeds.argmax()])
    states, firing = episode.states[keep], _mean_firing(episode, keep)
    plans = [episode.plans[index] for index in _even_indices(len(episode.plans), _PLANS)]
    thrusts = [thruster.thrust for thruster in episode.scenario.vehicle.thrusters]
    series = {
        "time": (episode.times[keep], 0.01),
        "x": (states[:, 0], unit),
        "y": (states[:, 2], unit),
        "yaw": (np.unwrap(episode.states[:, 4])[keep], 0.01),
        "clearance": (np.maximum(episode.clearances[keep], 0), unit),
        "speed": _with_unit(speeds[keep]),
        "thrust": _with_unit(firing @ thrusts),
        "impulse": _with_unit(episode.impulses[keep], 4 * _PLOT_STEPS),
    }
    # A digit for each sample: the square root of the share, so that a short pulse can be seen.
    plumes = np.ceil(_PLUME_STEPS * np.sqrt(np.clip(firing.round(3), 0, 1))).astype(int)
    return {
        "series": {name: [step, _delta_encode(values, step)] for name, (values, step) in series.items()},
        "plumes": ["".join(map(str, digits)) for digits in plumes.T.tolist()],
        "plans": [_plan(plan, unit) for plan in plans if np.isfinite(plan.times[0])],
        "statuses": _status_changes(episode),
    }


def _mean_firing(episode: Episode, keep: np.ndarray) -> np.ndarray:
    """Each thruster's mean share of full thrust between each kept row and the one before; 0 at the first."""
    seconds = np.cumsum(episode.firing * np.diff(episode.times)[:, None], axis=0)
    zero = np.zeros((1, seconds.shape[1]))
    means = np.diff(np.vstack([zero, seconds])[keep], axis=0) / np.diff(episode.times[keep])[:, None]
    return np.vstack([zero, means])


def _status_changes(episode: Episode) -> list[tuple[float, str | None]]:
    """Times and texts. A status that changes too often is sampled."""
    statuses = episode.statuses
    steps = [k for k, status in enumerate(statuses) if k == 0 or status != statuses[k - 1]]
    if len(steps) > _STATUSES:
        steps = _even_indices(len(statuses), _STATUSES).tolist()
    return [(round(float(episode.times[k]), 2), statuses[k]) for k in steps]


def _with_unit(values: np.ndarray, steps: int = _PLOT_STEPS) -> tuple[np.ndarray, float]:
    return values, float(f"{values.max() / steps:.3g}") or 1.0


def _plan(plan: Plan, unit: float) -> list[Any]:
    states = plan.states[_even_indices(len(plan.times), _PLAN_POINTS)]
    return [
        round(float(plan.times[0]), 2),
        _delta_encode(states[:, 0], unit),
        _delta_encode(states[:, 2], unit),
    ]


def _even_indices(length: int, most: int) -> np.ndarray:
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)


def _delta_encode(values: np.ndarray, unit: float) -> list[int]:
    """The first value and then the differences, in whole units, which deflate well."""
    whole = np.rint(np.fmax(np.fmin(values / unit, 1e12), -1e12)).astype(np.int64)
    whole[1:] -= whole[:-1].copy()
    return whole.tolist()


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
