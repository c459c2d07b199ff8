"""Compresses an episode for the report's replay. The page unpacks only the episode that it shows."""

from __future__ import annotations

import base64
import json
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from ..evaluation.store import Store
from ..policy.protocol import Plan
from ..records.episode import Episode
from ..records.parquet import load_episode
from ..scenario.schema import Obstacle, Scenario

if TYPE_CHECKING:
    from ..evaluation.comparison import Comparison

_SAMPLES = 72
_PLANS = 20
_PLAN_POINTS = 11
_PATH_POINTS = 400
_STEPS_ACROSS = 2000  # positions are rounded to the arena's size divided by this


def pack_episode(results: Comparison, rows: list[dict[str, Any]], with_replay: bool) -> str:
    """Deflated JSON in base 64. `rows` are the episode's, one a policy."""
    seed = rows[0]["seed"]
    runs = [
        {"command": results.command(row["policy"], seed)}
        | {key: row[key] for key in ("outcome", "error", "warning")}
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


def _scene(scenario: Scenario, reference: dict[str, Any] | None) -> dict[str, Any]:
    unit = max(scenario.arena.width, scenario.arena.depth) / _STEPS_ACROSS
    best = np.array(reference["plan"]["states"]) if reference and reference["plan"] else None
    return {
        "unit": unit,
        "arena": [scenario.arena.width, scenario.arena.depth],
        "spheres": scenario.vehicle.spheres,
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
    return {
        "radius": round(obstacle.radius, 4),
        "outline": [np.round(ring, 3).tolist() for ring in obstacle.outline],
        "path": path.round(3).tolist(),
    }


def _trajectory(episode: Episode, unit: float) -> dict[str, Any]:
    keep = _even_indices(len(episode.times), _SAMPLES)
    states = episode.states[keep]
    plans = [episode.plans[index] for index in _even_indices(len(episode.plans), _PLANS)]
    return {
        "time": _delta_encode(episode.times[keep], 0.01),
        "x": _delta_encode(states[:, 0], unit),
        "y": _delta_encode(states[:, 2], unit),
        "yaw": _delta_encode(np.unwrap(episode.states[:, 4])[keep], 0.01),
        "impulse": _delta_encode(episode.impulses[keep], 0.1),
        "plans": [_plan(plan, unit) for plan in plans if np.isfinite(plan.times[0])],
    }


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
