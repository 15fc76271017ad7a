"""A rate of a recapture model: its value in each group, class and occasion, from its parameters.

Where each distinct value has a parameter of its own, the link makes no difference to the fit. A
probability is then a squared sine and a number a square, so that an estimate of exactly 0 or 1 is
an ordinary peak which the optimiser can reach. Otherwise the link is the logit, or the log.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit

from whalebook.arrays import Array


class Rate:
    """One block of a model's parameters.

    Parameters
    ----------
    design : DataFrame
        A row for each cell, in the order of ``shape``.
    first : int
        Where its parameters start among the model's.
    is_number : bool
        It is a number of animals and not a probability.
    span : float
        The units of time that its value covers. The logit applies to one unit, as in MARK.
    """

    def __init__(
        self,
        design: pd.DataFrame,
        shape: tuple[int, ...],
        first: int,
        *,
        is_number: bool = False,
        span: float = 1.0,
    ) -> None:
        self.design, self.is_number, self.span = design, is_number, span
        rows, grid = np.unique(design.to_numpy(float), axis=0, return_inverse=True)
        self.grid = grid.reshape(shape)  # which distinct value each cell takes
        axes, sizes, _ = np.linalg.svd(unit_columns(rows), full_matrices=False)
        rank = int((sizes > 1e-10 * sizes[0]).sum())
        self.is_free = rank == len(rows)
        self.basis = np.eye(rank) if self.is_free else axes[:, :rank]
        self.place = slice(first, first + rank)

    def at(self, x: Array) -> tuple[Array, Array]:
        """The distinct values, and the slope of each against its linear predictor."""
        if self.is_free:
            own = x[self.place]
            return (own**2, 2 * own) if self.is_number else (np.sin(own) ** 2, np.sin(2 * own))
        predictor = self.basis @ x[self.place]
        if self.is_number:
            values = np.exp(np.minimum(predictor, 50))
            return values, values
        values = np.exp(self.span * log_expit(predictor))
        return values, self.span * values * expit(-predictor)

    def predictor(self, values: Array) -> Array:
        """The linear predictors that give these values."""
        if self.is_free:
            return np.sqrt(values) if self.is_number else np.arcsin(np.sqrt(values))
        return np.log(values) if self.is_number else logit(values ** (1 / self.span))

    def parameters(self, by_cell: Array | float) -> Array:
        """The parameters that come nearest to these values."""
        values = np.empty(len(self.basis))
        values[self.grid] = by_cell
        return self.predictor(values) @ self.basis

    def gradient(self, by_cell: Array, slopes: Array) -> Array:
        """From derivatives with respect to each cell's value, those for the parameters."""
        return (np.bincount(self.grid.ravel(), by_cell.ravel()) * slopes) @ self.basis


def unit_columns(matrix: Array) -> Array:
    """The matrix with columns of length 1, so that its rank does not depend on their units."""
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1)
