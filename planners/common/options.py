"""Policy options: fields of a plain dataclass, which users can subclass, with types that pydantic checks."""

import dataclasses
from functools import cache
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, description="a number above 0")]
Count = Annotated[int, Field(gt=0, description="a whole number above 0")]
Switch = Annotated[bool, Field(description="true or false")]


def between(low: float, high: float, kind: str = "a number") -> Any:
    return Field(ge=low, le=high, description=f"{kind} from {low:g} to {high:g}")


def whole(low: int, high: int) -> Any:
    return between(low, high, "a whole number")


_adapter: Any = cache(TypeAdapter)


def check_options(policy: Any) -> None:
    """Refuse invalid values of the fields that have one of these types. Other fields are left alone."""
    for field in dataclasses.fields(policy):
        wanted = get_origin(field.type) is Annotated and getattr(get_args(field.type)[1], "description", None)
        if wanted:
            value = getattr(policy, field.name)
            plain = value.item() if isinstance(value, np.generic) else value
            try:
                setattr(policy, field.name, _adapter(field.type).validate_python(plain, strict=True))
            except ValidationError:
                raise ValueError(f"option {field.name} must be {wanted}, not {value!r}") from None
