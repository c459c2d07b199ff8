"""How kernels are compiled, and the few that everything uses."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, with its fields as attributes inside a kernel

TICK = 0.01  # s: physics, sensors and the EKF run at 100 Hz
X, VX, Y, VY, YAW, YAW_RATE = range(6)


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(error_model="numpy", **options)(function)
    if compiled is not function:  # it is under NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # neither the install nor the home folder is writable
            compiled._cache = KernelCache(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk."""
    return _compile(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates nothing: it is inlined, and skips the reference counts of its arrays."""
    return _compile(function, _nrt=False, forceinline=True)


@kernel
def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@kernel
def rotate(cos: float, sin: float, x: float, y: float) -> tuple[float, float]:
    return cos * x - sin * y, sin * x + cos * y


@kernel
def norm(x: float, y: float) -> float:
    """math.hypot without its slow guard against overflow."""
    return math.sqrt(x * x + y * y)
