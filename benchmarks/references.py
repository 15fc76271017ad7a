"""Posteriors by plain methods that share no arithmetic with the library.

Both are for a stock with uniform priors on r_max and K, z = 2.39, one series of catches, absolute
estimates, and indices whose extra variance is fixed or has a log-uniform prior.
"""

import math

import numba
import numpy as np
import pandas as pd
from scipy import special

from whalebook import Array, Assessment, Index

Z = 2.39


def _catches(stock: Assessment) -> Array:
    table = stock.catches[0].table.set_index("year").reindex(stock.years, fill_value=0)
    return table["low"].to_numpy(float)


def _range(stock: Assessment, name: str) -> tuple[float, float]:
    return stock.priors[name].low, stock.priors[name].high


def paths(stock: Assessment, r: Array, k: Array) -> Array:
    """Abundance by year and draw, with no process error."""
    path = [k]
    for taken in _catches(stock)[:-1]:
        path.append(np.maximum(path[-1] * (1 + r * (1 - (path[-1] / k) ** Z)) - taken, 0))
    return np.array(path)


def least_k(stock: Assessment, r: Array) -> Array:
    """The lowest K in the prior that keeps the stock above its floor, by bisection."""
    low, high = (np.full(len(r), end) for end in _range(stock, "k"))
    for _ in range(45):
        middle = (low + high) / 2
        alive = paths(stock, r, middle).min(axis=0) > stock.floor
        low, high = np.where(alive, low, middle), np.where(alive, middle, high)
    return high


def _log_likelihood(stock: Assessment, path: Array) -> Array:
    """Each index's log q and extra variance are integrated out. A series has one CV."""
    total = 0.0
    for series in stock.observations:
        gaps = np.log(series.estimate[:, None] / path[series.years - stock.first_year])
        variance, count = series.covariance[0, 0], len(gaps)
        if isinstance(series, Index):
            ends = np.log(_range(stock, f"extra_variance_{series.name}"))
            variance = variance + np.exp(np.interp((np.arange(80) + 0.5) / 80, [0, 1], ends))
            squares = np.linspace(-9, 6, 6000)  # logs of the sum of squares, to interpolate in
            table = -np.exp(squares)[:, None] / (2 * variance) - math.log(count) / 2
            table = special.logsumexp(
                table - (count - 1) / 2 * np.log(2 * np.pi * variance), axis=1
            )
            total += np.interp(np.log(gaps.var(axis=0) * count), squares, table) - math.log(80)
        else:
            total -= (gaps**2 / variance + math.log(2 * np.pi * variance)).sum(axis=0) / 2
        total -= np.log(series.estimate).sum()
    return total


def quadrature(stock: Assessment, rows: int = 1500) -> tuple[pd.DataFrame, float]:
    """Without process error: a grid's points with their ``weight``, and the log evidence.

    Each row is one r_max. A first grid has even rows, and the second puts half of its own where
    that found weight, since the posterior of r_max may span only a few.
    """
    even = np.linspace(0, 1, rows + 1)
    weights = _grid(stock, even)[0]["weight"].to_numpy().reshape(rows, -1).sum(axis=1)
    shares = np.cumsum([0, *(weights + 1 / rows)]) / 2
    return _grid(stock, np.interp(even, shares, even))


def _grid(stock: Assessment, edges: Array) -> tuple[pd.DataFrame, float]:
    """``edges`` are those of the rows, as shares of the range of r_max.

    Along a row lies the log of K's excess over the least K, which spreads out the ridge of a stock
    that was nearly lost. Each row is searched coarsely, and then finely wherever it has weight.
    """
    r = np.interp((edges[1:] + edges[:-1]) / 2, [0, 1], _range(stock, "r_max"))
    rows = len(r)
    (low, high), least = _range(stock, "k"), least_k(stock, r)
    starts, ends = np.full(rows, -6.0), np.log(np.maximum(high - least, 1e-2))
    for columns in 60, 40, 100:
        shifts = (np.arange(rows) * (math.sqrt(5) - 1) / 2) % 1  # no two rows share their points
        widths = (ends - starts)[:, None] / columns
        excess = starts[:, None] + widths * (np.arange(columns) + shifts[:, None])
        k = (least[:, None] + np.exp(excess)).ravel()
        path = paths(stock, r.repeat(columns), k).clip(1e-9)
        logs = _log_likelihood(stock, path).reshape(excess.shape) + excess + np.log(widths)
        useful = logs > logs.max(axis=1, keepdims=True) - 15
        starts = np.maximum(np.where(useful, excess - widths, np.inf).min(axis=1), starts)
        ends = np.minimum(np.where(useful, excess + widths, -np.inf).max(axis=1), ends)
    logs += np.log(np.diff(edges))[:, None]
    total = special.logsumexp(logs)
    points = {"r_max": r.repeat(columns), "k": k, "status": path[-1] / k}
    weights = np.exp(logs - total).ravel()
    return pd.DataFrame(points | {"weight": weights}), total - math.log(high - low)


@numba.njit
def _square(x: Array, t: int, r: float, catch: Array) -> float:
    """The squared process error of the step from year t."""
    left = 1 + r * (1 - math.exp(Z * (x[t] - x[0]))) - catch[t] * math.exp(-x[t])
    return (x[t + 1] - x[t] - math.log(left)) ** 2 if left > 0 else np.inf


@numba.njit
def _squares(x: Array, r: float, catch: Array) -> float:
    total = 0.0
    for t in range(len(x) - 1):
        total += _square(x, t, r, catch)
    return total


@numba.njit
def _accept(log_ratio: float) -> bool:
    return math.log(np.random.random()) < log_ratio  # noqa: NPY002


@numba.njit
def _jump(scale: float) -> float:
    return scale * np.random.standard_normal() * 3 ** np.random.uniform(-1, 1)  # noqa: NPY002


@numba.njit
def _chain(catch: Array, y: Array, stated: Array, limits: Array, sweeps: int, seed: int) -> Array:
    """``y`` has the logs by series and year, the absolute estimates first. ``limits`` has the ends
    of r_max, K, the process variance, and each series' extra variance."""
    np.random.seed(seed)  # noqa: NPY002
    years, kept = len(catch), np.empty((sweeps, 4))
    r, variance, extra = limits[0].mean(), limits[2].mean(), np.sqrt(limits[3:, 0] * limits[3:, 1])
    x, log_q = np.full(years, math.log(limits[1].mean())), np.zeros(len(y))
    for sweep in range(sweeps):
        for s in range(1, len(y)):
            gaps = (y[s] - x)[~np.isnan(y[s])]
            spread = math.sqrt((stated[s] + extra[s]) / len(gaps))
            log_q[s] = np.random.normal(gaps.mean(), spread)  # noqa: NPY002
            new, squares = extra[s] * math.exp(_jump(1.0)), ((gaps - log_q[s]) ** 2).sum()
            a, b = stated[s] + extra[s], stated[s] + new
            if limits[3 + s, 0] < new < limits[3 + s, 1] and _accept(
                len(gaps) / 2 * math.log(a / b) + squares / 2 * (1 / a - 1 / b)
            ):
                extra[s] = new
        for t in range(1, years):
            old, step, change = x[t], _jump(0.07), 0.0
            for sign in (1.0, -1.0):
                x[t] = old if sign > 0 else old + step
                change += sign * _square(x, t - 1, r, catch) / variance
                if t < years - 1:
                    change += sign * _square(x, t, r, catch) / variance
                for s in range(len(y)):
                    if not math.isnan(y[s, t]):
                        change += sign * (y[s, t] - log_q[s] - x[t]) ** 2 / (stated[s] + extra[s])
            x[t] = x[t] if _accept(change / 2) else old
        squares = _squares(x, r, catch)
        for move in range(3):  # r_max; the whole path against every q; and K with the early years
            new_r, shift = r + _jump(0.03) * (move == 0), _jump(0.15) * (move > 0)
            new_x = x + shift * (
                np.maximum(1 - np.arange(years) / 5, 0) if move == 2 else np.ones(years)
            )
            if (
                limits[0, 0] < new_r < limits[0, 1]
                and limits[1, 0] < math.exp(new_x[0]) < limits[1, 1]
            ):
                new_squares = _squares(new_x, new_r, catch)
                change = np.nansum((y[0] - x) ** 2 - (y[0] - new_x) ** 2) / stated[0]
                if _accept((change + (squares - new_squares) / variance) / 2 + shift):
                    r, x, squares = new_r, new_x, new_squares
                    log_q[1:] -= shift * (move == 1)
        new = variance * math.exp(_jump(0.4))
        change = (years - 3) * math.log(variance / new) + squares * (1 / variance - 1 / new)
        if limits[2, 0] < new < limits[2, 1] and _accept(change / 2):
            variance = new
        kept[sweep] = r, math.exp(x[0]), math.exp(x[-1] - x[0]), variance
    return kept


def metropolis(stock: Assessment, sweeps: int, seed: int) -> pd.DataFrame:
    """With process error, whose variance is fixed or uniform: a chain over every year's abundance.

    The first series must be the absolute one, and none may start in the first five years.
    """
    y = np.full((len(stock.observations), len(stock.years)), np.nan)
    for row, series in zip(y, stock.observations, strict=True):
        row[series.years - stock.first_year] = np.log(series.estimate)
    stated = np.array([series.covariance[0, 0] for series in stock.observations])
    extras = [_range(stock, f"extra_variance_{series.name}") for series in stock.observations[1:]]
    ends = [_range(stock, name) for name in ("r_max", "k", "process_variance")]
    chain = _chain(_catches(stock), y, stated, np.array([*ends, (0, 0), *extras]), sweeps, seed)
    return pd.DataFrame(chain[sweeps // 20 :], columns=["r_max", "k", "status", "process_variance"])
