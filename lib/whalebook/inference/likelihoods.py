"""Observations of a stock, and how likely each is given the stock's abundance.

Each kind has its ``years``, ``priors`` on any parameters of its own, and a ``log_likelihood`` of
``abundance`` (one row per draw, one column per year) and ``drawn`` (parameter values by name).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from whalebook.arrays import Array, Integers
from whalebook.checks import number, numbers, whole_numbers
from whalebook.errors import InputError
from whalebook.inference.priors import Prior, PriorLike, prior_within

Drawn = Mapping[str, Array]
_LOG_TWO_PI = np.log(2 * np.pi)
_LEAST_VARIANCE = 1e-30
_PAIRS = ("first_year", "second_year", "first_captures", "second_captures", "recaptures")


def log_variance(cv: ArrayLike) -> Array:
    """The variance of the log of a lognormal estimate.

    Parameters
    ----------
    cv : array_like
        Its coefficient of variation: the standard error over the estimate.

    Returns
    -------
    ndarray
        ``log(1 + cv**2)``.

    Examples
    --------
    >>> round(float(log_variance(0.2)), 4)
    0.0392
    """
    return np.log1p(np.square(cv))


class LognormalSeries:
    """Estimates whose logs are normal, about ``log q + exponent * log N``."""

    years: Integers
    estimate: Array
    covariance: Array
    name: str
    extra_variance: PriorLike | None
    beta: PriorLike | None = None
    q: PriorLike | None = None
    mean_unbiased: bool = False

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The priors of the series' own parameters, by their names among the draws."""
        return {
            f"{key}_{self.name}": prior_within(value, f"{key} of {self.name}", least)
            for key, least in [("extra_variance", 0), ("beta", -1), ("q", 0)]
            if (value := getattr(self, key)) is not None
        }

    def _require_some_variance(self, least: float, rule: str) -> None:
        """A stated variance may be 0 only if one is added to it."""
        extra = self.priors.get(f"extra_variance_{self.name}")
        if least <= 0 and not (extra and extra.high > 0):
            raise InputError(f"{self.name}: {rule}, unless there is an extra_variance above 0.")

    def _own(self, key: str, drawn: Drawn) -> Array:
        return np.reshape(drawn.get(f"{key}_{self.name}", 0.0), (-1, 1))

    def extra(self, drawn: Drawn) -> Array:
        """The variance added to every year's: a column, with a row for each draw or for all."""
        return self._own("extra_variance", drawn)

    def exponent(self, drawn: Drawn) -> Array:
        """One plus beta, in the same shape."""
        return 1 + self._own("beta", drawn)

    def expected_log(self, abundance: Array, drawn: Drawn) -> Array:
        """The mean of each log, where q is 1: half its variance lower, if `mean_unbiased`."""
        logs = self.exponent(drawn) * np.log(abundance)
        if self.mean_unbiased:
            return logs - (np.diag(self.covariance) + self.extra(drawn)) / 2
        return logs

    @cached_property
    def independent(self) -> bool:
        """Whether the covariance is diagonal."""
        return np.count_nonzero(self.covariance) == np.count_nonzero(np.diag(self.covariance))

    @cached_property
    def _principal(self) -> tuple[Array, Array]:
        """Along these axes the errors are independent, whatever variance is added."""
        if self.independent:
            return np.diag(self.covariance), np.eye(len(self.years))
        return np.linalg.eigh(self.covariance)

    def _errors(self, abundance: Array, drawn: Drawn) -> tuple[Array, Array]:
        """The errors where q is 1, along the principal axes, and their precisions."""
        variances, axes = self._principal
        errors = np.log(self.estimate) - self.expected_log(abundance, drawn)
        precisions = 1 / np.maximum(variances + self.extra(drawn), _LEAST_VARIANCE)
        return errors if self.independent else errors @ axes, precisions


def _deviance(errors: Array, precisions: Array) -> Array:
    """Minus twice the log density of independent normal errors."""
    squares = (np.square(errors) * precisions).sum(axis=1)
    return squares + (_LOG_TWO_PI - np.log(precisions)).sum(axis=1)


@dataclass(frozen=True, eq=False, init=False)
class Abundance(LognormalSeries):
    """Independent estimates of the whole stock. Each is lognormal, with the stock as its median.

    Parameters
    ----------
    years : array_like
        The year of each estimate, in any order. Lists, arrays and a frame's columns all serve.
    estimate : array_like
        The estimates, above 0.
    cv : array_like
        Each one's coefficient of variation (0.2, not 20), or one for all.
    name : str, optional
        For messages and results.
    extra_variance : prior, optional
        A variance added to that of each estimate's log. With one, a ``cv`` may be 0.

    Raises
    ------
    InputError
        If a value is missing or impossible, or the columns differ in length.

    See Also
    --------
    Index : Estimates of an unknown share of the stock.

    Examples
    --------
    >>> import pandas as pd
    >>> surveys = pd.DataFrame({"year": [2004, 2019], "n": [2100, 4300], "cv": [0.25, 0.2]})
    >>> Abundance(surveys.year, surveys.n, surveys.cv).years
    array([2004, 2019])
    """

    years: Integers
    estimate: Array
    cv: Array
    name: str
    extra_variance: PriorLike | None

    log_q_prior = (0.0, 0.0)  # see `Index.log_q_prior`

    def __init__(
        self,
        years: ArrayLike,
        estimate: ArrayLike,
        cv: ArrayLike,
        name: str = "abundance",
        extra_variance: PriorLike | None = None,
    ) -> None:
        years = whole_numbers(f"{name}: years", years)
        cv = numbers(f"{name}: cv", cv, 0, size=len(years))
        vars(self).update(
            years=years,
            estimate=numbers(f"{name}: estimate", estimate, 0, above=True, size=len(years)),
            cv=cv,
            covariance=np.diag(log_variance(cv)),
            name=name,
            extra_variance=extra_variance,
        )
        self._require_some_variance(cv.min(), "every cv must be above 0")

    def draw_log_q(self, abundance: Array, drawn: Drawn, rng: np.random.Generator) -> Array:
        """Zero in every draw, since these are estimates of the whole stock."""
        return np.zeros(len(abundance))

    def log_likelihood(self, abundance: Array, drawn: Drawn) -> Array:
        """By draw, given its abundance in each of ``years`` and its parameters."""
        return -0.5 * _deviance(*self._errors(abundance, drawn)) - np.log(self.estimate).sum()

    def until(self, year: int) -> Self | None:
        """The estimates up to and including ``year``, if there are any."""
        if not (keep := self.years <= year).any():
            return None
        return replace(self, years=self.years[keep], estimate=self.estimate[keep], cv=self.cv[keep])


def _covariance(name: str, given: ArrayLike, years: Integers) -> Array:
    """A matrix with a row for each year. A frame that is labelled by year is put in their order."""
    if np.ndim(given) < 2:
        return np.diag(numbers(f"{name}: the variance", given, 0, size=len(years)))
    if np.shape(given) != (len(years),) * 2:
        raise InputError(
            f"{name}: the covariance must have a row and a column for each of the {len(years)} "
            f"years; its shape is {np.shape(given)}."
        )
    matrix = numbers(f"{name}: the covariance", np.ravel(given)).reshape(len(years), -1)
    for axis, labels in enumerate(getattr(given, "axes", ())):
        written, wanted = list(map(str, labels)), list(map(str, years))
        if sorted(written) == sorted(set(wanted)):
            matrix = matrix.take([written.index(year) for year in wanted], axis)
    if not (np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix).min() > -1e-14):
        raise InputError(f"{name}: the covariance must be symmetric and positive definite.")
    return matrix


@dataclass(frozen=True, eq=False, init=False)
class Index(LognormalSeries):
    """An index of abundance. Each value is lognormal, with the median ``q * N ** (1 + beta)``.

    By default the catchability q is integrated out, under a flat prior on its log (Walters and
    Ludwig 1994). The index then says nothing of the stock's size.

    Parameters
    ----------
    years : array_like
        The year of each value, in any order. Lists, arrays and a frame's columns all serve.
    estimate : array_like
        The values, above 0.
    covariance : array_like, optional
        Of the logs: a matrix, or the variances alone. Give this or ``cv``; with an
        ``extra_variance``, neither is needed.
    name : str, optional
        For messages and results, where it ends the names of the index's parameters.
    extra_variance : prior, optional
        A variance added to that of each year's log.
    beta : prior, optional
        The density dependence of catchability; 0 by default.
    mean_unbiased : bool, optional
        Whether the model gives each value's mean, in place of its median.
    cv : array_like, optional
        Each value's coefficient of variation (0.2, not 20), or one for all.
    q : prior, optional
        On the catchability itself, in place of the flat prior on its log.

    Raises
    ------
    InputError
        If a value is missing or impossible, or the columns differ in length.

    See Also
    --------
    Abundance : Estimates of the whole stock.

    Examples
    --------
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"year": [2010, 2015, 2020], "calves": [41, 58, 77]})
    >>> index = Index(counts.year, counts.calves, cv=0.2, name="calves", beta="normal(0, 0.1)")
    >>> index.priors
    {'beta_calves': normal(0, 0.1)[-1, inf]}
    """

    years: Integers
    estimate: Array
    covariance: Array = field(repr=False)
    name: str
    extra_variance: PriorLike | None
    beta: PriorLike | None
    mean_unbiased: bool
    q: PriorLike | None

    def __init__(
        self,
        years: ArrayLike,
        estimate: ArrayLike,
        covariance: ArrayLike | None = None,
        name: str = "index",
        extra_variance: PriorLike | None = None,
        beta: PriorLike | None = None,
        mean_unbiased: bool = False,
        *,
        cv: ArrayLike | None = None,
        q: PriorLike | None = None,
    ) -> None:
        years = whole_numbers(f"{name}: years", years)
        if cv is not None:
            if covariance is not None:
                raise InputError(f"{name}: give either cv or covariance, and not both.")
            covariance = log_variance(numbers(f"{name}: cv", cv, 0, size=len(years)))
        elif covariance is None:
            if extra_variance is None:
                raise InputError(f"{name} needs a cv, a covariance or an extra_variance.")
            covariance = 0.0
        vars(self).update(
            years=years,
            estimate=numbers(f"{name}: estimate", estimate, 0, above=True, size=len(years)),
            covariance=_covariance(name, covariance, years),
            name=name,
            extra_variance=extra_variance,
            beta=beta,
            mean_unbiased=mean_unbiased,
            q=q,
        )
        rule = "every cv must be above 0, or the covariance positive definite"
        self._require_some_variance(self._principal[0].min(), rule)
        if q is not None and self._q_prior.high == 0:
            raise InputError(f"q of {name} must be above 0.")

    @property
    def _q_prior(self) -> Prior:
        return self.priors[f"q_{self.name}"]

    @cached_property
    def log_q_prior(self) -> tuple[float, float]:
        """The mean and variance of a normal like the prior on log q: infinite if that is flat."""
        if self.q is None:
            return 0.0, np.inf
        low, middle, high = np.log(np.maximum(self._q_prior.from_normal([-2, 0, 2]), 1e-300))
        return middle, (max(middle - low, high - middle) / 2) ** 2

    def regress(self, abundance: Array, drawn: Drawn) -> tuple[Array, Array, Array]:
        """Generalised least squares for log q: estimate, precision, and -2 log likelihood."""
        errors, precisions = self._errors(abundance, drawn)
        ones = self._ones
        precision = precisions @ ones**2
        log_q = (errors * precisions) @ ones / precision
        return log_q, precision, _deviance(errors - log_q[:, None] * ones, precisions)

    @cached_property
    def _ones(self) -> Array:
        """The effect of log q along each principal axis."""
        return self._principal[1].sum(axis=0)

    def log_likelihood(self, abundance: Array, drawn: Drawn) -> Array:
        """By draw, given its abundance in each of ``years`` and its parameters."""
        best, precision, deviance = self.regress(abundance, drawn)
        if self.q is None:
            deviance += np.log(precision) - _LOG_TWO_PI
        else:
            deviance += precision * np.square(np.log(self.catchability(abundance, drawn)) - best)
        return -0.5 * deviance - np.log(self.estimate).sum()

    def catchability(self, abundance: Array, drawn: Drawn) -> Array:
        """Each draw's own q if that has a prior, and otherwise the q that fits it best."""
        if self.q is None:
            return np.exp(self.regress(abundance, drawn)[0])
        if self._q_prior.fixed:
            return np.full(len(abundance), self._q_prior.low)
        return drawn[f"q_{self.name}"]

    def draw_log_q(self, abundance: Array, drawn: Drawn, rng: np.random.Generator) -> Array:
        """A value of log q from its posterior, for each draw from the posterior of the rest."""
        if self.q is not None:
            return np.log(self.catchability(abundance, drawn))
        best, precision, _ = self.regress(abundance, drawn)
        return best + rng.standard_normal(len(best)) / np.sqrt(precision)

    def propose_q(self, abundance: Array, drawn: Drawn, level: Array) -> tuple[Array, Array]:
        """A q that suits each draw, from a uniform ``level``, and the log of its importance weight.

        Given a trajectory, a precise index leaves q a range that a draw from its prior would seldom
        hit. So log q is drawn where prior and likelihood meet, from a logistic distribution within
        the prior's limits, whose tails are the heavier. The weight is the prior over that.
        """
        best, precision, _ = self.regress(abundance, drawn)
        prior, (mean, variance) = self._q_prior, self.log_q_prior
        low, high = np.log(np.clip([prior.low, prior.high], 1e-300, 1e300))
        total = precision + 1 / variance
        unbounded = (precision * best + mean / variance) / total
        centre = np.clip(unbounded, low, high)
        # Pressed against a limit, the density falls away from it at the rate in the second term.
        scale = 1 / (np.sqrt(total) / 0.7 + total * abs(unbounded - centre) / 1.5)
        below, above = (special.expit((end - centre) / scale) for end in (low, high))
        share = np.clip(below + level * (above - below), 1e-300, 1 - 1e-16)
        q = np.clip(np.exp(centre + scale * special.logit(share)), prior.low, prior.high)
        log_proposal = np.log(share * (1 - share) / (scale * (above - below) * q))
        return q, prior.log_density(q) - log_proposal

    def until(self, year: int) -> Self | None:
        """The index up to and including ``year``, if any of it is left."""
        if not (keep := self.years <= year).any():
            return None
        covariance = self.covariance[np.ix_(keep, keep)]
        return replace(
            self, years=self.years[keep], estimate=self.estimate[keep], covariance=covariance
        )


@dataclass(frozen=True, eq=False, init=False)
class Recaptures:
    """Animals caught in both years of each pair, as Poisson counts (Johnston and Butterworth).

    The mean is ``first_captures * second_captures * exp(-(1 - survival) * gap) / (share * N)``,
    with N in the second year.

    Parameters
    ----------
    first_year, second_year : array_like
        The years of each pair. Lists, arrays and a frame's columns all serve.
    first_captures, second_captures : array_like
        The animals caught in each of those years.
    recaptures : array_like
        Those caught in both.
    survival : prior
        The yearly survival of marked animals.
    share : float, optional
        The part of the stock that is sampled: 0.5 for one sex.
    name : str, optional
        For messages and results.

    Raises
    ------
    InputError
        If a value is missing or impossible, or the columns differ in length.

    Examples
    --------
    >>> pairs = Recaptures([2006], [2007], [50], [86], [5], survival=0.97, share=0.5)
    >>> pairs.expected(np.array([[2000.0]]), {}).round(1)
    array([[4.2]])
    """

    first_year: Integers
    second_year: Integers
    first_captures: Integers
    second_captures: Integers
    recaptures: Integers
    survival: PriorLike
    share: float
    name: str

    def __init__(
        self,
        first_year: ArrayLike,
        second_year: ArrayLike,
        first_captures: ArrayLike,
        second_captures: ArrayLike,
        recaptures: ArrayLike,
        survival: PriorLike,
        share: float = 1.0,
        name: str = "recaptures",
    ) -> None:
        columns = first_year, second_year, first_captures, second_captures, recaptures
        for key, column in zip(_PAIRS, columns, strict=True):
            vars(self)[key] = whole_numbers(f"{name}: {key}", column, np.size(first_year))
        share = number(f"{name}: share", share, 0, 1, above=True)
        vars(self).update(survival=survival, share=share, name=name)
        most = np.minimum(self.first_captures, self.second_captures)
        possible = (self.recaptures >= 0) & (self.recaptures <= most)
        for row in np.flatnonzero(~possible | (self.first_year >= self.second_year)):
            raise InputError(
                f"{name}, {self.first_year[row]} and {self.second_year[row]}: each second year "
                "must follow its first, with no more recaptures than either year's captures."
            )

    @property
    def years(self) -> Integers:
        """The second year of each pair, whose abundance sets its mean."""
        return self.second_year

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The priors of the series' own parameters, by their names among the draws."""
        return {f"survival_{self.name}": prior_within(self.survival, "survival", 0, 1)}

    def expected(self, abundance: Array, drawn: Drawn) -> Array:
        """The mean number of recaptures in each pair of years."""
        ((key, survival),) = self.priors.items()
        mortality = 1 - np.reshape(survival.low if survival.fixed else drawn[key], (-1, 1))
        marked = self.first_captures * np.exp(-mortality * (self.second_year - self.first_year))
        return marked * self.second_captures / (self.share * abundance)

    def log_likelihood(self, abundance: Array, drawn: Drawn) -> Array:
        """By draw, given its abundance in each of ``years`` and its parameters."""
        mean = self.expected(abundance, drawn)
        some = self.recaptures > 0
        constant = special.gammaln(self.recaptures + 1).sum()
        return np.log(mean[:, some]) @ self.recaptures[some] - mean.sum(axis=1) - constant

    def until(self, year: int) -> Self | None:
        """The pairs complete by ``year``, if there are any."""
        if not (keep := self.second_year <= year).any():
            return None
        return replace(self, **{column: getattr(self, column)[keep] for column in _PAIRS})


Observations = Abundance | Index | Recaptures
