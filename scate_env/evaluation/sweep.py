"""Reads a sweep's folder: success and fuel for each value and policy."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..base.files import FORMAT_VERSION, NewerFormatError, read_json
from .comparison import read_comparison
from .ranking import Columns, by_cluster, effective_size, find_clusters, flatten
from .statistics import FEWEST_PAIRS, Estimate, paired_mean, wilson
from .store import SWEEP_MANIFEST, Store, safe_name
from .suite import scenario_id

_COLUMNS = ("outcome", "impulse", "final_position_error", "lateness")
_MANIFEST_KEYS = {
    "key",
    "values",
    "digests",
    "policies",
    "suite",
    "track",
    "first_seed",
    "episodes",
    "version",
}


@dataclass(frozen=True)
class SweepPoint:
    """One policy at one value."""

    value: Any
    policy: str
    episodes: int
    success: Estimate
    collisions: int
    timeouts: int
    errors: int
    fuel: Estimate  # N·s; see `adjusted_fuel`
    fuel_episodes: int  # those that this point and the baseline both solved
    lateness: float | None  # s, mean over the episodes solved


@dataclass(frozen=True, repr=False)
class Sweep:
    """What a sweep's folder says. `SweepResults` adds the table, the chart and the report."""

    folder: Path
    settings: dict[str, Any]  # sweep.json
    key: str
    values: tuple[Any, ...]  # those that have points
    policies: tuple[str, ...]
    points: tuple[SweepPoint, ...]  # by value, then by policy
    baseline: SweepPoint  # the first with the most successes; fuel is compared through its episodes
    left_out: tuple[tuple[Any, str], ...]  # values and policies that lack episodes, or are out of date

    def results_folder(self, value: Any) -> Path:
        """The folder that `load_results` reads for this value."""
        return value_folder(self.folder, value)

    def summary(self) -> dict[str, Any]:
        """The points as plain values, for JSON."""
        return {
            "format_version": FORMAT_VERSION,
            **{name: self.settings[name] for name in ("suite", "track", "first_seed", "episodes", "key")},
            "baseline": {"value": self.baseline.value, "policy": self.baseline.policy},
            "points": [flatten(point) for point in self.points],
            "left_out": [{"value": value, "policy": policy} for value, policy in self.left_out],
        }


def value_id(value: Any) -> str:
    """The same text for equal values, such as 1 and 1.0."""
    plain = json.loads(json.dumps(value), parse_float=lambda text: _whole_if_possible(float(text)))
    return json.dumps(plain, sort_keys=True, separators=(",", ":"))


def value_folder(folder: Path, value: Any) -> Path:
    return folder / "values" / safe_name(value_id(value))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_range(value: Any) -> bool:
    return isinstance(value, list) and all(map(is_number, value))


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_json(path := folder / SWEEP_MANIFEST)
    if not manifest.keys() >= _MANIFEST_KEYS:
        raise ValueError(f"{path} is damaged, or was not written by scate")
    return manifest


def read_sweep(folder: str | Path) -> Sweep:
    folder = Path(folder)
    manifest = read_manifest(folder)
    seeds = range(manifest["first_seed"], manifest["first_seed"] + manifest["episodes"])
    cells, left_out = [], []
    for entry in _ordered(manifest["values"]):
        current = [
            label for label, digest in manifest["digests"].items() if entry["digests"].get(label) == digest
        ]
        flown = _read_value(value_folder(folder, entry["value"]), current, seeds)
        cells += [(entry["value"], label, columns) for label, columns in flown.items()]
        left_out += [(entry["value"], label) for label in manifest["digests"] if label not in flown]
    if not cells:
        raise ValueError(f"{folder} has no finished value yet; resume the sweep")
    best = int(np.argmax([np.count_nonzero(columns["outcome"] == "success") for *_, columns in cells]))
    points = tuple(_point(*cell, cells[best][2]) for cell in cells)
    return Sweep(
        folder=folder,
        settings=manifest,
        key=manifest["key"],
        values=tuple({value_id(point.value): point.value for point in points}.values()),
        policies=tuple(label for label in manifest["digests"] if any(p.policy == label for p in points)),
        points=points,
        baseline=points[best],
        left_out=tuple(left_out),
    )


def adjusted_fuel(own: Columns, baseline: Columns) -> tuple[Estimate, int]:
    """The mean fuel that `own` would use on the baseline's successes, and how many of them it solved.

    A plain mean over successes falls when the costly episodes start to fail. This is the ratio estimator
    instead: the baseline's mean fuel, times the ratio of the two on the episodes that both solved. The
    interval comes from its linearisation (W. Cochran, Sampling Techniques, on double sampling).
    """
    solved = baseline["outcome"] == "success"
    both = (own["outcome"] == "success")[solved]
    if not both.any():
        return Estimate(None), 0
    x, y, clusters = baseline["impulse"][solved], own["impulse"][solved], find_clusters(own, baseline)[solved]
    if x[both].sum() > 0:
        weight = x.sum() / x[both].sum()
        fitted = x * y[both].sum() / x[both].sum()
    else:  # there is no ratio to a baseline that used no fuel
        weight, fitted = 1 / both.mean(), np.full(len(x), y[both].mean())
    estimate, _ = paired_mean(by_cluster(fitted + both * weight * (y - fitted), clusters))
    if estimate.low is None or len(np.unique(clusters[both])) < FEWEST_PAIRS:
        return Estimate(estimate.value), int(both.sum())
    return estimate._replace(low=max(estimate.low, 0.0)), int(both.sum())


def _point(value: Any, label: str, own: Columns, baseline: Columns) -> SweepPoint:
    outcomes = own["outcome"]
    solved = outcomes == "success"
    fuel, fuel_episodes = adjusted_fuel(own, baseline)
    return SweepPoint(
        value=value,
        policy=label,
        episodes=len(outcomes),
        success=wilson(float(solved.mean()), effective_size(find_clusters(own))),
        collisions=int((outcomes == "collision").sum()),
        timeouts=int((outcomes == "timeout").sum()),
        errors=int((outcomes == "error").sum()),
        fuel=fuel,
        fuel_episodes=fuel_episodes,
        lateness=float(own["lateness"][solved].mean()) if solved.any() else None,
    )


def _read_value(folder: Path, labels: list[str], seeds: range) -> dict[str, Columns]:
    """The columns of those of `labels` that have flown all the seeds."""
    if not labels:
        return {}
    try:
        rows = read_comparison(folder).rows
    except NewerFormatError:
        raise
    except ValueError:  # it has no episodes yet
        return {}
    rows = rows.filter((pc.field("seed") >= seeds.start) & (pc.field("seed") < seeds.stop))
    tables = {
        label: own for label in labels if len(own := rows.filter(pc.field("policy") == label)) == len(seeds)
    }
    if not tables:
        return {}
    ids = {each["seed"]: scenario_id(each["scenario"]) for each in Store(folder).headers(next(iter(tables)))}
    shared = {"scenario_id": np.array([ids[seed] for seed in seeds])}
    return {
        label: shared | {name: own[name].to_numpy() for name in _COLUMNS} for label, own in tables.items()
    }


def _ordered(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Numbers and ranges are sorted; other values keep the order in which they were given."""
    if any(all(test(entry["value"]) for entry in entries) for test in (is_number, is_range)):
        return sorted(entries, key=lambda entry: entry["value"])
    return entries


def _whole_if_possible(number: float) -> float:
    return int(number) if number.is_integer() else number
