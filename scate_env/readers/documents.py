"""YAML, JSON and TOML files, and users' dicts, as plain values within the limits."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..base.errors import ScenarioError, shown
from ..base.limits import MAX_DEPTH, MAX_DOCUMENT_BYTES, MAX_NAME, MAX_VALUES
from ..base.validation import Location, refusal
from .text_files import UNDECODED, decode, read_text
from .yaml_reader import parse_yaml

FORMAT_VERSION = 1

_ANY_CASE = ("preset", "carrier", "mode", "up", "mesh_up")  # keys whose values are built-in words
_TOO_DEEP = f"nested more than {MAX_DEPTH} deep"
_TOO_MANY = f"over the limit of {MAX_VALUES:,} values"
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+"""
_LONG_DOTTED_KEY = re.compile(f"(?:{_KEY_PART}){{{MAX_DEPTH}}}")


def read_document(path: Path) -> dict[str, Any]:
    """The fields of a scenario or vehicle file. Its `name` is the file's, unless it gives one."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    parse = _PARSERS.get(path.suffix.lower())
    if parse is None:
        raise ScenarioError(f"the file's name must end in one of {', '.join(_PARSERS)}")
    if text.count(",") > MAX_VALUES or text.count("[") + text.count("{") > MAX_VALUES // 3:
        raise ScenarioError(_TOO_MANY)  # checked before parsing, which would take much memory
    try:
        return {"name": decode(os.fsencode(path.stem))[:MAX_NAME], **as_document(parse(text))}
    except RecursionError:
        raise ScenarioError(_TOO_DEEP) from None


def as_document(data: Any) -> dict[str, Any]:
    """A copy of `data` made of dicts, lists, numbers and text, without its format version or empty names."""
    if not isinstance(data, Mapping):
        raise ScenarioError(f"expected keys with values, got {shown(data)}")
    version = data.get("format_version", FORMAT_VERSION)
    if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise ScenarioError(
            f"format_version: is {shown(version)}, and this release reads version {FORMAT_VERSION}; "
            "a newer file needs a newer scate-arena"
        )
    return _Copier().copy({key: value for key, value in data.items() if key != "format_version"}, ())


class _Copier:
    def __init__(self) -> None:
        self._count = 0

    def copy(self, value: Any, where: Location) -> Any:
        self._count += 1
        if self._count > MAX_VALUES:
            raise ScenarioError(_TOO_MANY)
        if type(value) is float:
            return value
        if len(where) > MAX_DEPTH:
            raise refusal(where[:2], _TOO_DEEP)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        elif isinstance(value, BaseModel):
            value = value.model_dump()
        if isinstance(value, list | tuple):
            return [self.copy(item, (*where, index)) for index, item in enumerate(value)]
        if isinstance(value, Mapping):
            items = ((str(key), item) for key, item in value.items() if key != "name" or not _is_blank(item))
            return {key: self.copy(item, (*where, key)) for key, item in items}
        return _leaf(value, where)


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _leaf(value: Any, where: Location) -> Any:
    if isinstance(value, bool) and where != ("ideal",):  # pydantic would read it as 0 or 1
        raise refusal(where, f"expected a number or a name, got the boolean {str(value).lower()}")
    if isinstance(value, str) and UNDECODED in value:
        raise refusal(where, f"{shown(value)} is in an unknown encoding; save the file as UTF-8")
    if isinstance(value, str) and where[-1] in _ANY_CASE:
        return value.lower()
    if isinstance(value, set | frozenset):
        raise refusal(where, "expected a list, got a set, which has no order")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates, parse_int=_json_integer)
    except json.JSONDecodeError as error:
        raise ScenarioError(f"line {error.lineno}: not valid JSON: {error.msg}") from None


def _json_integer(text: str) -> int | float:
    return int(text) if len(text) <= 18 else float(text)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise ScenarioError(f"duplicate key {shown(key)}")
        mapping[key] = value
    return mapping


def _parse_toml(text: str) -> Any:
    if _LONG_DOTTED_KEY.search(text):  # tomllib's memory grows with the square of a dotted key's length
        raise ScenarioError(_TOO_DEEP)
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except ValueError as error:
        duplicate = re.search("overwrite|twice|Duplicate", str(error))
        raise ScenarioError(f"{'duplicate key' if duplicate else 'not valid TOML'}: {error}") from None


_PARSERS: dict[str, Callable[[str], Any]] = {
    ".yaml": parse_yaml,
    ".yml": parse_yaml,
    ".json": _parse_json,
    ".toml": _parse_toml,
}
