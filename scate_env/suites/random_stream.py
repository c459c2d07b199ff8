"""A sequence of random draws inside a kernel."""

import math

import numpy as np

from ..base.compiled import kernel
from ..base.seeds import uniform


@kernel
def open_stream(key: int, stream: int) -> np.ndarray:
    """A cursor for the functions below: key, stream and the number of draws so far."""
    cursor = np.empty(3, np.int64)
    cursor[0], cursor[1], cursor[2] = key, stream, 0
    return cursor


@kernel
def between(cursor: np.ndarray, low: float, high: float) -> float:
    cursor[2] += 1
    return low + (high - low) * uniform(cursor[0], cursor[1], cursor[2])


@kernel
def integer(cursor: np.ndarray, low: float, high: float) -> int:
    """A whole number from `low` to `high`, both included."""
    return math.floor(between(cursor, low, high + 1.0))


@kernel
def chance(cursor: np.ndarray, probability: float) -> bool:
    return between(cursor, 0.0, 1.0) < probability


@kernel
def sign(cursor: np.ndarray) -> float:
    return 1.0 if chance(cursor, 0.5) else -1.0
