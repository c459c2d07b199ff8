"""Policy options as dataclass fields that know their valid values."""

import dataclasses
import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any


def _field(default: Any, wanted: str, fits: Callable[[Any], bool]) -> Any:
    return dataclasses.field(default=default, metadata={"rule": (wanted, fits)})


def _number(default: float, where: str, within: Callable[[Any], bool]) -> Any:
    name, kind = ("a whole number", Integral) if isinstance(default, int) else ("a number", Real)

    def fits(value: Any) -> bool:
        return isinstance(value, kind) and not isinstance(value, bool) and within(value)

    return _field(default, f"{name} {where}", fits)


def between(default: float, low: float, high: float) -> Any:
    """A number from `low` to `high`. It is whole if its default is, here as in `positive`."""
    return _number(default, f"from {low:g} to {high:g}", lambda value: low <= value <= high)


def positive(default: float) -> Any:
    return _number(default, "above 0", lambda value: 0 < value < math.inf)


def switch(default: bool) -> Any:
    return _field(default, "true or false", lambda value: isinstance(value, bool))


def choice(default: str, choices: tuple[str, ...]) -> Any:
    return _field(default, f"one of {', '.join(choices)}", lambda value: value in choices)


def check_options(policy: Any) -> None:
    """Refuse invalid values, and give the others their default's type. Plain fields are not checked."""
    for field in dataclasses.fields(policy):
        if "rule" in field.metadata:
            value, (wanted, fits) = getattr(policy, field.name), field.metadata["rule"]
            if not fits(value):
                raise ValueError(f"option {field.name} must be {wanted}, not {value!r}")
            kind: Any = type(field.default)
            setattr(policy, field.name, kind(value))
