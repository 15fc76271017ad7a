"""Drawing a stock's process errors where its observations put them.

Precise observations pin down each year's error, and the errors that fit move with r_max and K. So
for each draw of the parameters we approximate the errors' posterior, draw from that, and weight by
their prior over it. A poor approximation costs draws, and never changes the posterior.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from whalebook.arrays import Array
from whalebook.assessment.member import Member
from whalebook.dynamics.kernels import LANES
from whalebook.inference.likelihoods import Drawn, LognormalSeries, Recaptures

LEAD_YEARS = 15  # before the first observation, whose errors it still tells of
MAX_FACTORS = 32


def normal_deviates(size: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's transform, which in single precision is twice as quick as NumPy's own."""
    pairs = rng.bit_generator.random_raw(size // 2 + 1).view(np.uint32).astype(np.float32)
    first, second = pairs.reshape(2, -1)
    radius, angle = np.sqrt(-2 * np.log((first + 0.5) * 2.0**-32)), second * (2 * np.pi / 2**32)
    np.multiply(radius, np.cos(angle), out=first)
    np.multiply(radius, np.sin(angle), out=second)
    return pairs[:size]


def _factors(series: LognormalSeries) -> tuple[Array, Array]:
    """A covariance as independent variances and the loadings of a few factors."""
    variances = np.diag(series.covariance)
    if series.independent:
        return variances, np.empty((len(variances), 0))
    sd = np.sqrt(variances.clip(1e-100))
    sizes, axes = np.linalg.eigh(series.covariance / np.outer(sd, sd))
    count = 0
    while count < min(MAX_FACTORS, len(sd) - 1) and sizes[-1 - count] > 2 * sizes[0]:
        count += 1
    rest = len(sd) - count
    loadings = sd[:, None] * axes[:, rest:] * np.sqrt(sizes[rest:] - sizes[:rest].mean())
    return variances - np.square(loadings).sum(axis=1), loadings


class Guide:
    """What one stock's observations say of its errors in the years ``window``."""

    def __init__(self, member: Member) -> None:
        self.member, stock = member, member.stock
        informed = [*(year - stock.first_year for year in stock.observed_years), member.step]
        # Where a stock may be seen to level off, K is all but observed, and every error moves K.
        first = 0 if member.early else max(min(informed) - LEAD_YEARS, 0)
        self.window = slice(first, max(informed))
        self._years = [series.years - stock.first_year for series in stock.observations]
        self._when = np.concatenate(self._years) - self.window.start
        self._variances: list[Array] = []
        columns, precisions, row = [np.zeros(len(self._when))], [0.0], 0
        for series in stock.observations:
            size = len(series.years)
            if isinstance(series, Recaptures):
                self._variances.append(np.zeros(size))
            else:
                variances, loadings = _factors(series)
                effects = [(loading, 1.0) for loading in loadings.T]
                if log_q_variance := series.log_q_prior[1]:
                    effects.append((np.ones(size), 1 / log_q_variance))
                self._variances.append(variances)
                columns += [np.pad(e, (row, len(self._when) - row - size)) for e, _ in effects]
                precisions += [precision for _, precision in effects]
            row += size
        self._loadings, self._precisions = np.column_stack(columns), np.array(precisions)
        self._log_k = 0.0, 0.0  # the centre and precision of a normal a little wider than its prior
        if member.recast:
            low, middle, high = np.log(stock.priors["k"].quantile([0.1, 0.5, 0.9]))
            self._log_k = middle, (2.2 / (high - low)) ** 2

    def _observations(self, drawn: Drawn, path: Array) -> Array:
        """By draw: each observation's gap from ``path`` in logs, its exponent and precision."""
        found, column = np.empty((len(path), 3, len(self._when))), 0
        every = zip(self.member.stock.observations, self._years, self._variances, strict=True)
        for series, years, variances in every:
            gap, exponent, precision = found[:, :, column : column + len(years)].swapaxes(0, 1)
            if isinstance(series, Recaptures):  # the Poisson log likelihood's parabola at the path
                precision[:], exponent[:] = series.expected(path[:, years], drawn).clip(1e-9), 1
                gap[:] = 1 - series.recaptures / precision
            else:
                expected = series.expected_log(path[:, years], drawn) + series.log_q_prior[0]
                gap[:], exponent[:] = np.log(series.estimate) - expected, series.exponent(drawn)
                precision[:] = 1 / (variances + series.extra(drawn))
            column += len(years)
        return found

    def _stocks(self, drawn: Drawn) -> Array:
        """The columns that the kernel has for each draw."""
        (centre, precision), k = self._log_k, drawn["k"]
        names = "r_max", "z", "depensation_form", "depensation", "process_variance"
        columns = [drawn.get(name, np.zeros(len(k))) for name in names]
        prior_on_k = precision * (centre - np.log(k)), np.full(len(k), precision)
        return np.column_stack([*columns, k, *prior_on_k])

    def steer(
        self,
        drawn: Drawn,
        path: Array,
        catch: Array,
        per_head: ArrayLike,
        shocks: Array,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """Fill in the window's ``shocks``. Returns the log of the errors' prior density over their
        proposal's, and about the K that they imply.

        ``drawn`` holds the K of ``path``, a trajectory to start from that meets the stock's anchor.
        ``per_head`` is how fast the ``catch`` for each animal falls as the stock grows, in logs.
        """
        from whalebook.dynamics import steering  # most stocks need not wait for it

        size, first, effects = len(path), self.window.start, len(self._precisions)
        if not self.member.step:  # a path that dies out may be saved by its errors
            spare = np.maximum(0.05 * drawn["k"], 3 * catch.max(axis=1))
            path = np.where(path > 0, path, spare[:, None])
        stocks, log_ratio = self._stocks(drawn), np.zeros(size)
        shape = math.ceil(size / LANES), self.window.stop - first, LANES
        deviates = normal_deviates(math.prod(shape), rng).reshape(shape)
        noises = np.column_stack([rng.standard_normal((size, effects)), rng.random(size)])
        arguments: tuple[Any, ...] = (
            *(np.zeros(shape[1] + 2, steering.YEAR), np.zeros(1, steering.STOCK)[0], stocks),
            *(np.ascontiguousarray(path), np.ascontiguousarray(catch)),
            *(np.broadcast_to(per_head, catch.shape), first, self.member.step - first),
            *(self._when, self._observations(drawn, path), self._loadings, self._precisions),
            *(noises, deviates, shocks[:, self.window], log_ratio),
        )
        steering.steer_rows(*arguments)
        return log_ratio, stocks[:, steering.K]
