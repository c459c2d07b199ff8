"""From the fields of one document to a checked scenario or a generated suite."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import shown
from ..base.limits import MAX_OBSTACLES, MAX_TIME_LIMIT, MAX_WAYPOINTS
from ..base.validation import check_keys, refusal, validate
from ..scenario.labs import apply_lab
from ..scenario.schema import Arena, Obstacle, Scenario
from ..scenario.tolerance import warn_of_coarse_pulses
from ..scenario.vehicles import resolve_vehicle
from ..suites.schema import SuiteRanges
from .checks import check_scenario
from .obstacles import resolve_obstacle

if TYPE_CHECKING:
    from ..suites.generated import GeneratedSuite

EXTRA_TIME = 15.0  # s from a scenario's `duration` to its default time limit
_SECTIONS = ("arena", "obstacles", "noise", "faults", "floor", "tolerance")
_SHARED = ("name", "vehicle", "arena", "floor", "noise", "tolerance", "max_tilt", "ideal")  # by all episodes


def is_generated(fields: dict[str, Any]) -> bool:
    """Whether the fields give ranges to draw episodes from, and not one episode."""
    ranges = isinstance(fields.get("obstacles"), dict) or "rooms" in fields
    return ranges and "start" not in fields and "goal" not in fields


def resolve_suite(fields: dict[str, Any], folder: Path) -> GeneratedSuite:
    check_keys(fields, ["suite", "lab", *_SHARED, *SuiteRanges.model_fields], ())
    fields = {key: value for key, value in apply_lab(fields, folder).items() if value is not None}
    ranges = validate(SuiteRanges, {key: value for key, value in fields.items() if key not in _SHARED})
    shared = {key: value for key, value in fields.items() if key in _SHARED}
    shared["vehicle"] = resolve_vehicle(fields.get("vehicle", "astros"), folder)
    origin = {"x": 0, "y": 0}
    lab = validate(Scenario, {"name": "suite", "start": origin, "goal": origin, "time_limit": 1} | shared)
    suite = _generated(lab, ranges)
    warn_of_coarse_pulses(suite.template)
    return suite


@lru_cache(maxsize=32)
def _generated(lab: Scenario, ranges: SuiteRanges) -> GeneratedSuite:
    from ..suites.generated import GeneratedSuite  # imported late, as it loads Numba

    return GeneratedSuite(lab, ranges)


def resolve_scenario(fields: dict[str, Any], folder: Path) -> Scenario:
    check_keys(fields, [*Scenario.model_fields, "lab", "format_version"], ())
    fields = apply_lab(fields, folder)
    fields = {key: value for key, value in fields.items() if value is not None or key not in _SECTIONS}
    entries = fields.pop("obstacles", [])
    vehicle = resolve_vehicle(fields.get("vehicle", "astros"), folder)
    scenario = validate(Scenario, {"time_limit": MAX_TIME_LIMIT, **fields, "vehicle": vehicle})
    scenario = scenario.model_copy(
        update={
            "time_limit": scenario.time_limit if "time_limit" in fields else scenario.duration + EXTRA_TIME,
            "obstacles": _obstacles(entries, folder, scenario.arena),
        }
    )
    check_scenario(scenario)
    return scenario


def _obstacles(entries: Any, folder: Path, arena: Arena) -> tuple[Obstacle, ...]:
    if not isinstance(entries, list):
        raise refusal(("obstacles",), f"should be a list, got {shown(entries)}")
    if len(entries) > MAX_OBSTACLES:
        raise refusal(("obstacles",), f"there are {len(entries):,}, over the limit of {MAX_OBSTACLES}")
    obstacles = []
    for index, entry in enumerate(entries):
        obstacles.append(resolve_obstacle(entry, index, folder, arena))
        if sum(len(obstacle.waypoints) for obstacle in obstacles) > MAX_WAYPOINTS:
            raise refusal(
                ("obstacles", index), f"over the limit of {MAX_WAYPOINTS:,} waypoints in a scenario"
            )
    return tuple(obstacles)
