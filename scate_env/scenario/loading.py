"""Scenarios from names, files and dicts."""

from pathlib import Path
from typing import Any

import yaml

from scate_assets import ROOT

from .schema import Scenario, Vehicle


def load_vehicle(name: str) -> Vehicle:
    return Vehicle(**yaml.safe_load((ROOT / "vehicles" / f"{name}.yaml").read_text()))


def load_scenario(source: Any, seed: int = 0) -> Scenario:
    from .suites import SUITES, draw_scenario

    if isinstance(source, Scenario):
        return source
    if isinstance(source, str) and source in SUITES:
        return draw_scenario(source, seed)
    if not isinstance(source, dict):
        path = ROOT / "scenarios" / f"{source}.yaml"
        path = path if path.exists() else Path(source)
        source = {"name": path.stem, **yaml.safe_load(path.read_text())}
    data = {"vehicle": "astros", "time_limit": source.get("duration", 60) + 15, **source}
    if isinstance(data["vehicle"], str):
        data["vehicle"] = load_vehicle(data["vehicle"])
    data["obstacles"] = [dict(obstacle) for obstacle in data.get("obstacles", [])]
    for obstacle in data["obstacles"]:
        if "position" in obstacle:
            obstacle["waypoints"] = [[0, *obstacle.pop("position")]]
    return Scenario(**data)
