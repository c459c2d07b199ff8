"""What a name or a path stands for: a built-in scenario or suite, a file, or a folder of files."""

import os
from functools import cache
from pathlib import Path

from scate_assets import ROOT

from ..base.errors import ScenarioError, unknown
from ..readers.text_files import find_file

_SUFFIXES = (".yaml", ".yml", ".json", ".toml")
_RESERVED = ("paper", "standard", "hard", "faults")  # a folder of any other suite's name hides that suite
_OUTPUTS = ("comparison.json", "training.json", "sweep.json")  # what marks a folder of results


@cache
def scenario_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (ROOT / "scenarios").glob("*.yaml")))


@cache
def suite_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (ROOT / "suites").glob("*.yaml")))


def find_source(name: str | os.PathLike[str], folder: Path) -> Path:
    """The file or folder of a name, or of a path that is relative to `folder`."""
    path = find_file(os.fspath(name), folder)
    if not isinstance(name, str):
        return path
    word = name.lower()
    if word in scenario_names():
        return ROOT / "scenarios" / f"{word}.yaml"
    if word in suite_names() and (name in _RESERVED or is_built_in(path) or not _holds_scenarios(path)):
        return ROOT / "suites" / f"{word}.yaml"
    if Path(name).suffix or os.path.dirname(name) or (name and os.path.isdir(path)):
        return path
    names = [*scenario_names(), *suite_names()]
    raise ScenarioError(f"{unknown('scenario', name, names)}, a folder, or a .yaml, .json or .toml file")


def is_built_in(path: Path) -> bool:
    return path.parent in (ROOT / "scenarios", ROOT / "suites")


def files_in(folder: Path) -> list[Path]:
    """The folder's scenario and suite files, in order."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise ScenarioError(f"the folder {folder} cannot be read: {error.strerror}") from None
    return [path for path in paths if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")]


def _holds_scenarios(path: Path) -> bool:
    return (
        os.path.isdir(path) and bool(files_in(path)) and not any((path / name).exists() for name in _OUTPUTS)
    )
