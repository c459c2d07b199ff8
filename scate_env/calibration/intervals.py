"""Confidence intervals that allow for errors which are correlated in time."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .residuals import Residuals

_BLOCK = 20.0  # s of flight whose errors may be correlated
_FEWEST_BLOCKS = 8
_FEWEST_FLIGHTS = 4  # to leave whole flights out as well


class Uncertainty(NamedTuple):
    """Several estimates of the parameters' covariance, each times the square of its 97.5% quantile."""

    spreads: list[np.ndarray]

    def half_widths(self, gradients: np.ndarray) -> np.ndarray:
        """Half the widest 95% interval of each quantity, from its row of derivatives by the parameters."""
        squares = [np.einsum("ij,jk,ik->i", gradients, each, gradients) for each in self.spreads]
        return np.sqrt(np.max(squares, axis=0).clip(0))


def uncertainty(
    jacobian: np.ndarray, errors: np.ndarray, residuals: Residuals, units: np.ndarray
) -> Uncertainty:
    """The posterior's covariance, and jackknives over blocks of time and over flights.

    The posterior takes windows as independent, which those of a real flight are not. A jackknife asks how far
    the solution moves when a block is left out. `jacobian` and `errors` are weighted, the prior of the
    unknowns is N(0, I), and `units` turns unknowns into parameters.
    """
    count, size = len(errors), jacobian.shape[-1]
    rows = jacobian.reshape(count, -1, size)
    hessians = rows.transpose(0, 2, 1) @ rows
    gradients = np.einsum("wij,wi->wj", rows, errors.reshape(count, -1))
    hessian = hessians.sum(axis=0) + np.eye(size)
    posterior = np.linalg.inv(hessian)
    spreads = [1.96**2 * posterior]

    duration = count * residuals.length / residuals.overlap
    blocks = min(max(int(duration / _BLOCK), _FEWEST_BLOCKS), count)
    groupings = [np.arange(count) * blocks // count]
    groupings += [residuals.flights] if len(set(residuals.flights)) >= _FEWEST_FLIGHTS else []
    for groups in groupings:
        members = [groups == group for group in np.unique(groups)]
        moves = np.array(
            [np.linalg.solve(hessian - hessians[each].sum(0), gradients[each].sum(0)) for each in members]
        )
        freedom = len(members) - 1
        jackknife = freedom * np.cov(moves.T, bias=True)
        spreads.append(stdtrit(freedom, 0.975) ** 2 * jackknife + 1.96**2 * posterior @ posterior)
    return Uncertainty([units @ spread @ units.T for spread in spreads])
