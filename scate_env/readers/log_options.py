"""What a user can say about a log that the file does not say itself."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ..base.limits import MAX_LENGTH, MAX_NAME

_CONFIG = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
_Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME, coerce_numbers_to_str=True)]
_Coordinate = Annotated[float, Field(ge=-MAX_LENGTH, le=MAX_LENGTH)]


class Columns(BaseModel):
    """Each column's title, or its number counted from 1."""

    model_config = _CONFIG

    t: _Name | None = None
    x: _Name | None = None
    y: _Name | None = None
    z: _Name | None = None
    frame: _Name | None = None
    id: _Name | None = None


class LogOptions(BaseModel):
    model_config = _CONFIG

    columns: Columns = Columns()
    body: _Name | None = None  # of several that have their own columns
    id: _Name | None = None  # of several that have their own rows
    units: str | None = None
    time_units: str | None = None
    rate: float | None = Field(default=None, gt=0)  # frames a second: time then comes from the frame numbers
    decimal: Literal[".", ","] | None = None
    up: Literal["y", "z", "-z"] | None = None
    origin: tuple[_Coordinate, _Coordinate] | None = None  # where the log's origin lies on the floor, in m
    zeros: Literal["gap", "position"] | None = None  # what a row at exactly 0, 0 is
