"""Which scenario each seed of a comparison flies."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..loading.scenarios import load_scenario
from ..scenario.schema import Scenario
from ..suites.built_in import PAPER_SUITE, SUITES

_SUFFIXES = (".yaml", ".yml", ".json", ".toml")


class Suite(NamedTuple):
    """The episode with a given seed uses the member `seed % len(members)`."""

    name: str
    members: tuple[Scenario | str, ...]  # a string is a generated suite, which the worker draws
    sources: tuple[str | None, ...]  # what `scate run` takes for each member; None if it came as data

    def member(self, seed: int) -> Scenario | str:
        return self.members[seed % len(self.members)]

    def digest(self) -> str:
        """A digest of the scenarios' content. For a generated suite it covers the scenario of seed 0."""
        scenarios = [load_scenario(member, 0) for member in self.members]
        return hashlib.sha256(repr([_content(s.model_dump()) for s in scenarios]).encode()).hexdigest()


def scenario_id(scenario: dict[str, Any]) -> int:
    """Equal for two records' scenarios if they have the same content, whatever they are called."""
    return _content_id(json.dumps(scenario | {"name": ""}))


@lru_cache(maxsize=16)  # a large scenario takes long, and is usually repeated
def _content_id(text: str) -> int:
    return hash(repr(_content(json.loads(text))))


def read_suite(suite: Any) -> Suite:
    """Read a suite's name, a scenario, a folder of scenario files, or a list of scenarios."""
    sources = _sources(suite)
    members = tuple(s if isinstance(s, str) and s in SUITES else load_scenario(s) for s in sources)
    names = [member if isinstance(member, str) else member.name for member in members]
    return Suite(
        name=str(suite) if isinstance(suite, str | os.PathLike) else ", ".join(names),
        members=members,
        sources=tuple(str(source) if isinstance(source, str | os.PathLike) else None for source in sources),
    )


def _sources(suite: Any) -> Sequence[Any]:
    if isinstance(suite, list | tuple):
        if not suite:
            raise ValueError("the suite has no scenarios")
        return [source for entry in suite for source in _sources(entry)]
    if isinstance(suite, str) and suite.lower() in (*SUITES, "paper") and not Path(suite).is_dir():
        suite = suite.lower()
    if suite == "paper":
        return PAPER_SUITE
    if isinstance(suite, str | os.PathLike) and suite not in SUITES and Path(suite).is_dir():
        files = sorted(
            path
            for path in Path(suite).iterdir()
            if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
        )
        if not files:
            raise ValueError(f"the folder {suite} holds no scenario file ({', '.join(_SUFFIXES)})")
        return files
    return [suite]


def _content(value: Any) -> Any:
    """The value without what differs between machines: the paths of meshes, and a float's last digits."""
    if isinstance(value, dict):
        return {key: _content(item) for key, item in value.items() if key not in ("mesh", "model")}
    if isinstance(value, tuple | list):
        return [_content(item) for item in value]
    return round(value, 8) + 0.0 if isinstance(value, float) else value
