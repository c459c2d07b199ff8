"""Rows of numbers whose count changes between episodes."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class RaggedRows(NDArrayOperatorsMixin, tuple):
    """A tuple of rows that supports NumPy's indexing and arithmetic.

    Gymnasium's vector envs stack every ndarray in `info`, and fail when two envs' shapes differ.
    """

    @classmethod
    def of(cls, array: np.ndarray) -> "RaggedRows":
        return cls(map(tuple, array.tolist()))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(tuple(self), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*map(np.asarray, inputs), **options)

    def __getitem__(self, index: Any) -> Any:
        return self.__array__()[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.__array__(), name)
