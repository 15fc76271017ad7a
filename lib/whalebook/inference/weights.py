"""Importance weights, and summaries of weighted draws with their Monte Carlo errors."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whalebook.arrays import Array
from whalebook.errors import InputError, InputWarning

LEVELS = {"q2.5": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q97.5": 0.975}


def normalise(log_weights: ArrayLike) -> Array:
    """Weights that add up to one. A NaN gets no weight, and a warning counts them.

    >>> normalise([-1000, -1001, -1002]).round(3)
    array([0.665, 0.245, 0.09 ])
    """
    logs = np.asarray(log_weights, float)
    undefined = ~(logs < np.inf)
    if undefined.any():
        message = f"{undefined.sum()} of {logs.size} log weights are undefined, and count as zero."
        warnings.warn(message, InputWarning, stacklevel=2)
        logs = np.where(undefined, -np.inf, logs)
    if not np.isfinite(logs).any():
        raise InputError("Every draw has zero weight.")
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """Kish's effective sample size (ESS): how many equal draws the weighted ones are worth."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def power_for(log_weights: Array, wanted: float) -> float:
    """The power, at most 1, to which the weights must be raised to have an ESS of ``wanted``."""
    centred = log_weights - log_weights.max()
    if effective_size(np.exp(centred)) >= wanted:
        return 1.0
    low, high = -40.0, 0.0  # of its log
    for _ in range(12):
        middle = (low + high) / 2
        even = effective_size(np.exp(np.maximum(centred * np.exp(middle), -100))) >= wanted
        low, high = (middle, high) if even else (low, middle)
    return float(np.exp(low))


def tail_shape(weights: Array, draws: int) -> float:
    """Pareto's k of the largest weights (Vehtari et al. 2024), by the method of Zhang and Stephens.

    Below 0.5 the weights have a variance. Above 0.7, no run of a practical length can be trusted.
    """
    count = int(min(3 * np.sqrt(draws), len(weights) / 5))
    largest = np.sort(weights)[-count - 1 :]
    excess = largest[1:] - largest[0]
    if count < 5 or not excess[count // 4] > 1e-9 * largest[-1]:
        return 0.0
    grid = np.arange(0.5, 30 + np.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt((len(grid) + 0.25) / grid)) / (3 * excess[count // 4])
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalise(count * (np.log(-rates / shapes) - shapes)) @ rates
    return float(np.log1p(-rate * excess).mean())


def resample(weights: Array, size: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """The rows of ``size`` equally weighted draws, picked systematically and then shuffled."""
    edges = np.cumsum(weights)
    points = (np.arange(size) + rng.random()) * edges[-1] / size
    return rng.permutation(np.searchsorted(edges, points).clip(max=len(weights) - 1))


def quantiles(x: ArrayLike, weights: Array, levels: ArrayLike) -> tuple[Array, Array]:
    """Weighted quantiles, and the Monte Carlo standard error of each.

    The error of the weight below a quantile comes from the delta method. It is carried to the
    quantile's own scale by the slope of the sample's quantile function over two such errors.

    A run that has missed a tail's heavy draws would understate its error just when it is most
    wrong. So the heaviest draw on each side counts twice, to stand for those not seen.
    """
    order = np.argsort(x)
    values, shares, p = np.asarray(x)[order], weights[order] / weights.sum(), np.asarray(levels)
    below, squares = np.cumsum(shares), np.cumsum(shares**2)

    def row(level: Array) -> NDArray[np.intp]:
        return np.searchsorted(below, level).clip(max=len(values) - 1)

    at = row(p)
    error = np.sqrt(squares[at] * (1 - p) ** 2 + (squares[-1] - squares[at]) * p**2)
    lower = np.maximum.accumulate(shares)[row(p + 2 * error)] * (1 - p)
    upper = np.maximum.accumulate(shares[::-1])[::-1][row(p - 2 * error)] * p
    error = np.sqrt(error**2 + lower**2 + upper**2)
    return values[at], (values[row(p + 2 * error)] - values[row(p - 2 * error)]) / 4


def summarise(draws: Mapping[str, ArrayLike], weights: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each quantity's mean and quantiles, and a table of their Monte Carlo errors."""
    shares = weights / weights.sum()
    estimates, errors = {}, {}
    for name, x in draws.items():
        values, value_errors = quantiles(x, shares, list(LEVELS.values()))
        deviations = np.asarray(x, float) - values[2]
        shift = shares @ deviations
        estimates[name] = [values[2] + shift, *values]
        errors[name] = [np.linalg.norm(shares * (deviations - shift)), *value_errors]
    summary, error = (
        pd.DataFrame.from_dict(rows, "index", float, ["mean", *LEVELS]).rename_axis("quantity")
        for rows in (estimates, errors)
    )
    return summary.assign(mcse=error["median"]), error
