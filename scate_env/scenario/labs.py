"""Labs: a vehicle, an arena, a floor and sensors, from a built-in name, a file or a dict."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from scate_assets import ROOT

from ..base.errors import ScenarioError, located, shown, unknown
from ..base.validation import check_keys, refusal, validate
from ..readers.documents import as_document, read_document
from ..readers.text_files import find_file
from .schema import Lab
from .vehicles import override_vehicle, resolve_vehicle

LabSource = Lab | str | os.PathLike[str] | Mapping[str, Any]

_SECTIONS = ("arena", "floor", "noise")


def lab_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (ROOT / "labs").glob("*.yaml")))


def load_lab(source: LabSource, folder: Path = Path()) -> Lab:
    """The lab of a built-in name, a file's path or a dict. Paths are relative to `folder`."""
    if isinstance(source, Lab):
        return source
    if isinstance(source, Mapping):
        return _build(as_document(source), folder)
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"a lab is a built-in name, a file or keys with values, got {shown(source)}")
    if isinstance(source, str) and source.lower() in lab_names():
        return _built_in(source.lower())
    path = find_file(os.fspath(source), folder)
    if not path.suffix:
        raise ScenarioError(f"{unknown('lab', source, lab_names())}, or a .yaml, .json or .toml file")
    return _from_file(path)


def apply_lab(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A scenario's or suite's fields with `lab` replaced by what it holds. Their own keys win."""
    fields = dict(fields)
    if (source := fields.pop("lab", None)) is None:
        return fields
    with located("lab"):
        lab = load_lab(source, folder)
    for section in _SECTIONS:
        own = fields.get(section)
        if own is None or isinstance(own, dict):  # anything else is refused when the scenario is validated
            fields[section] = getattr(lab, section).model_dump() | (own or {})
    return fields | {"vehicle": override_vehicle(lab.vehicle, fields.get("vehicle"), folder)}


@cache
def _built_in(name: str) -> Lab:
    return _from_file(ROOT / "labs" / f"{name}.yaml")


def _from_file(path: Path) -> Lab:
    with located(path):
        return _build(read_document(path), path.parent)


def _build(fields: dict[str, Any], folder: Path) -> Lab:
    check_keys(fields, [*Lab.model_fields, "format_version"], ())
    fields = {key: value for key, value in fields.items() if value is not None}
    if "vehicle" not in fields:
        raise refusal(("vehicle",), "is missing")
    if "nominal" in fields:
        with located("nominal"):
            fields["nominal"] = resolve_vehicle(fields["nominal"], folder)
    return validate(Lab, fields | {"vehicle": resolve_vehicle(fields["vehicle"], folder)})
