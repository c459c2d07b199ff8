"""The rows that factors write."""

import numpy as np

from scate_env.compiled import leaf_kernel

from .problem import RESIDUAL


@leaf_kernel
def new_row(rows: np.ndarray, n: int, residual: float) -> None:
    for column in range(RESIDUAL):
        rows[n, column] = 0.0
    rows[n, RESIDUAL] = residual
