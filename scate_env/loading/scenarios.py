"""Scenarios from names, files and dicts."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from scate_assets import ROOT

from ..base.errors import ScenarioError, located, shown, unknown
from ..base.limits import MAX_OBSTACLES, MAX_TIME_LIMIT, MAX_WAYPOINTS
from ..base.validation import check_keys, refusal, validate
from ..readers.documents import as_document, read_document
from ..scenario.labs import apply_lab
from ..scenario.schema import Arena, Obstacle, Scenario
from ..scenario.vehicles import resolve_vehicle
from .checks import check_scenario
from .obstacles import resolve_obstacle

ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_EXTRA_TIME = 15.0  # s from `duration` to the default time limit
_SECTIONS = ("arena", "obstacles", "noise", "faults", "floor", "tolerance")


@cache
def scenario_names() -> tuple[str, ...]:
    """The built-in scenarios, without the suites."""
    return tuple(sorted(path.stem for path in (ROOT / "scenarios").glob("*.yaml")))


def load_scenario(source: ScenarioSource, seed: int = 0) -> Scenario:
    """The scenario of a built-in name, a suite's name, a file's path or a dict.

    `seed` chooses which of a suite's scenarios is returned.
    Paths in a dict are relative to the working directory.
    Raises ScenarioError, naming the file, the field and the cause.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, str):
        return _by_name(source, seed)
    if isinstance(source, os.PathLike):
        return _from_file(Path(source))
    if isinstance(source, Mapping):
        return _resolve(as_document(source), Path())
    raise ScenarioError(f"a scenario is a name, a path or a dict, got {shown(source)}")


def _by_name(name: str, seed: int) -> Scenario:
    word = name.lower()
    if word in scenario_names():
        return _built_in(word)
    if Path(name).suffix or os.path.dirname(name):
        return _from_file(Path(name))
    from ..suites.built_in import PAPER_SUITE, SUITES, draw_scenario  # imported late, as it loads Numba

    if word in SUITES:
        return draw_scenario(word, seed)
    if word == "paper":
        return _built_in(PAPER_SUITE[seed % len(PAPER_SUITE)])
    names = [*scenario_names(), "paper", *SUITES]
    raise ScenarioError(f"{unknown('scenario', name, names)}, or a .yaml, .json or .toml file")


@cache
def _built_in(name: str) -> Scenario:
    return _from_file(ROOT / "scenarios" / f"{name}.yaml")


def _from_file(path: Path) -> Scenario:
    path = Path(os.path.expanduser(path))
    with located(path):
        return _resolve(read_document(path), path.parent)


def _resolve(fields: dict[str, Any], folder: Path) -> Scenario:
    check_keys(fields, [*Scenario.model_fields, "lab", "format_version"], ())
    fields = apply_lab(fields, folder)
    fields = {key: value for key, value in fields.items() if value is not None or key not in _SECTIONS}
    entries = fields.pop("obstacles", [])
    vehicle = resolve_vehicle(fields.get("vehicle", "astros"), folder)
    scenario = validate(Scenario, {"time_limit": MAX_TIME_LIMIT, **fields, "vehicle": vehicle})
    scenario = scenario.model_copy(
        update={
            "time_limit": scenario.time_limit if "time_limit" in fields else scenario.duration + _EXTRA_TIME,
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
