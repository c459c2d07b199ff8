"""Policy options as dataclass fields with a valid range."""

import dataclasses
from numbers import Integral, Real
from typing import Any


def option(default: float, low: float, high: float) -> Any:
    """A field from `low` to `high`, which is a whole number if its default is."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def check_options(policy: Any) -> None:
    """Refuse a value outside its field's range, and give the others their default's type."""
    for field in dataclasses.fields(policy):
        value, (low, high) = getattr(policy, field.name), field.metadata["range"]
        whole = isinstance(field.default, int)
        is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            kind = "a whole number" if whole else "a number"
            name = type(policy).__name__.lower()
            raise ValueError(f"{name}: {field.name} must be {kind} from {low:g} to {high:g}, not {value!r}")
        setattr(policy, field.name, int(value) if whole else float(value))
