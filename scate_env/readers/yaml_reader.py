"""YAML by the 1.2 core schema, built from the parser's events so that limits apply while reading.

PyYAML's own loaders follow YAML 1.1, in which 1e-3 is text, 010 is eight and a repeated key wins.
ruamel.yaml reads 1.2, but builds the whole document before its values can be counted, and its Python
parser took 12 times the time and 20 times the memory for 4,000 waypoints (version 0.19).
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..base.errors import ScenarioError, shown
from ..base.limits import MAX_DEPTH, MAX_VALUES

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_STRING_TAG = "tag:yaml.org,2002:str"
_TAGS = {
    None,
    *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")),
}


def parse_yaml(text: str) -> Any:
    text = text.replace("\xa0", " ")  # as pasted from a web page
    try:
        return _Builder(yaml.parse(text, Loader=_PARSER)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise ScenarioError(f"line {line + 1}: not valid YAML: {error.problem}{tabs}") from None
    except yaml.YAMLError as error:
        raise ScenarioError(f"not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self._count = 0

    def document(self) -> Any:
        document = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, depth=0)
                if document is not None and value is not None:
                    raise _refusal(event, "a second document begins; a file holds one")
                document = document if value is None else value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > MAX_DEPTH:
            raise _refusal(event, f"nested more than {MAX_DEPTH} deep")
        if event.tag not in _TAGS:
            raise _refusal(event, f"the tag {shown(event.tag)} is not allowed; write plain values")
        count_before = self._count
        self._add(1, event)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(child, depth + 1) for child in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count_before)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise _refusal(event, "a key must be a plain name")
            if event.value in mapping:
                raise _refusal(event, f"duplicate key {shown(event.value)}")
            mapping[event.value] = self._value(next(self._events), depth)
        if "<<" in mapping:
            bases = mapping.pop("<<")
            for base in bases if isinstance(bases, list) else [bases]:
                if not isinstance(base, dict):
                    raise _refusal(event, "<< can only merge mappings")
                for key, value in base.items():
                    mapping.setdefault(key, value)
        return mapping

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise _refusal(event, f"the alias {shown(event.anchor)} has no complete anchor before it")
        value, count = self._anchors[event.anchor]
        self._add(count, event)
        return value

    def _add(self, count: int, event: Any) -> None:
        self._count += count
        if self._count > MAX_VALUES:
            raise _refusal(event, f"over the limit of {MAX_VALUES:,} values, with aliases written out")


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag == _STRING_TAG:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def _refusal(event: Any, cause: str) -> ScenarioError:
    return ScenarioError(f"line {event.start_mark.line + 1}: {cause}")
