"""From counts through a season to the number of whales that visited, given how long each stays.

The method is that of Romero et al. (2022). A regression gives the whales present on each day,
W_t = exp(intercept + year effect + day * t + day_squared * t**2). If a whale stays k days with
probability p_k, the number that have arrived by day x is A_x = W_x + sum_k p_k A_(x-k).
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook import checks
from whalebook.arrays import Array
from whalebook.errors import InputError, InputWarning
from whalebook.trends.glm import CountFit, negative_binomial

MAX_DRAWS = 10_000_000
_BATCH = 2_000


@dataclass(frozen=True)
class Residence:
    """Whales come from ``first_day`` to ``last_day`` and stay a normal number of days.

    The defaults are those of Romero et al. (2022) for Península Valdés.
    """

    mean: float = 60.0
    sd: float = 8.66
    first_day: int = 100
    last_day: int = 320

    def __post_init__(self) -> None:
        checks.number("The residence time's mean", self.mean, 0, above=True)
        checks.number("The residence time's SD", self.sd, 0, above=True)
        # Outside these limits the normal density at whole days does not add up to one.
        if self.sd < 0.6 or self.mean < 2.5 * self.sd:
            raise InputError(
                f"The residence time's SD must be from 0.6 days to 40% of its mean, {self.mean:g}, "
                f"not {self.sd:g}."
            )
        first_day = checks.whole_number("first_day", self.first_day, 1, 366)
        checks.whole_number("last_day", self.last_day, first_day, 366)

    @property
    def days(self) -> Array:
        """The days of the season."""
        return np.arange(self.first_day, self.last_day + 1, dtype=float)

    def accumulate(self, present: ArrayLike) -> Array:
        """The whales that have arrived by each of ``days``, given the number present on each."""
        arrived = np.array(present, dtype=float)
        if arrived.shape != self.days.shape:
            raise InputError(f"present needs one value for each of {len(self.days)} days.")
        stay = (np.arange(1, len(arrived)) - self.mean) / self.sd
        leaving = np.exp(-(stay**2) / 2) / (self.sd * math.sqrt(2 * math.pi))
        for day in range(1, len(arrived)):
            arrived[day] += leaving[:day] @ arrived[day - 1 :: -1]
        return arrived

    def weights(self) -> Array:
        """Weights such that ``weights @ present`` is the season's total.

        The accumulation is linear and the same on every day, so they are its response to one
        whale on the first day, reversed.
        """
        return self.accumulate(self.days == self.first_day)[::-1].copy()


VALDES = Residence()


@dataclass(frozen=True, eq=False, repr=False)
class ResidenceIndex:
    """Whales that visited each year.

    ``frame`` has ``year``, ``estimate`` (at the fitted coefficients), ``simulated_mean`` (over
    draws of them) and ``log_sd``. ``covariance`` is that of the logs, in the frame's order.
    """

    frame: pd.DataFrame
    covariance: Array
    draws: int
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        table = self.frame.round({"estimate": 1, "simulated_mean": 1, "log_sd": 3})
        lines = [f"Residence-time index from {self.draws:,} draws", table.to_string(index=False)]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.warnings)])


def fit_season(flights: pd.DataFrame) -> CountFit:
    """Fit count ~ year (a factor) + day + day**2 by negative-binomial regression.

    Parameters
    ----------
    flights : DataFrame
        A row a survey: ``year``, ``day`` of the year, ``count``, and perhaps ``effort``.

    Returns
    -------
    CountFit
        The coefficients are ``intercept``, ``year_2000`` and so on against the first year,
        ``day`` and ``day_squared``.

    Examples
    --------
    >>> season = {"intercept": -13.0, "day": 0.16, "day_squared": -0.00033, "year_2001": 0.5}
    >>> flights = simulate_flights(season, 50, [[2000], [2001]], range(180, 300, 5))
    >>> round(float(fit_season(flights).coefficients["year_2001"]), 1)
    0.5
    """
    if absent := [name for name in ("year", "day", "count") if name not in flights]:
        raise InputError(f"flights needs the column {absent[0]}.")
    checks.whole_numbers("year", flights["year"])
    totals = flights.groupby("year")["count"].sum()
    if (totals == 0).any():
        raise InputError(
            f"Every count in {', '.join(map(str, totals.index[totals == 0]))} is 0, so there is "
            "no index on the log scale. Leave those flights out."
        )
    effects = {f"year_{later:.0f}": flights["year"] == later for later in totals.index[1:]}
    day = flights["day"]
    predictors = pd.DataFrame({**effects, "day": day, "day_squared": day.astype(float) ** 2})
    return negative_binomial(flights["count"], predictors, flights.get("effort"))


def expected_counts(
    coefficients: Mapping[str, float] | pd.Series, year: ArrayLike, day: ArrayLike
) -> Array:
    """Whales present in each ``year`` on each ``day``, from ``fit_season``'s coefficients.

    Parameters
    ----------
    coefficients : dict or Series
        A year before all those that have an effect is the reference year.
    year, day : array_like
        Broadcast against each other.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> season = {"intercept": -13.0, "day": 0.16, "day_squared": -0.00033}
    >>> expected_counts(season, 2000, [180, 240]).round().tolist()
    [165.0, 597.0]
    """
    values = dict(coefficients)
    if absent := [name for name in ("intercept", "day", "day_squared") if name not in values]:
        raise InputError(f"coefficients needs a value named {absent[0]}.")
    effects = {int(name[5:]): value for name, value in values.items() if name.startswith("year_")}
    years, days = np.broadcast_arrays(np.asarray(year), np.asarray(day, dtype=float))
    others = sorted(set(years.ravel().tolist()) - set(effects))
    if effects and others and (len(others) > 1 or not others[0] < min(effects)):
        raise InputError(f"coefficients has no effect for the year {others[-1]}.")
    effect = np.reshape([effects.get(y, 0.0) for y in years.ravel().tolist()], years.shape)
    season = values["day"] * days + values["day_squared"] * days**2
    return np.exp(values["intercept"] + effect + season)


def simulate_flights(
    coefficients: Mapping[str, float] | pd.Series,
    theta: float,
    year: ArrayLike,
    day: ArrayLike,
    seed: int = 1,
) -> pd.DataFrame:
    """Simulated ``year, day, count`` for flights in each ``year`` on each ``day``.

    Parameters
    ----------
    coefficients : dict or Series
        As `fit_season` gives them.
    theta : float
        The dispersion of the negative binomial. Infinity gives Poisson counts.
    year, day : array_like
        Broadcast, so a column of years and a row of days give every combination.
    seed : int

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> season = {"intercept": -13.0, "day": 0.16, "day_squared": -0.00033}
    >>> simulate_flights(season, 8, [[2000], [2001]], [200, 240, 280]).shape
    (6, 3)
    """
    if not theta > 0:
        raise InputError(f"theta must be above zero, not {theta}.")
    years, days = (a.ravel() for a in np.broadcast_arrays(np.asarray(year), np.asarray(day)))
    mean, rng = expected_counts(coefficients, years, days), checks.generator(seed)
    if math.isfinite(theta):
        mean = rng.gamma(theta, mean / theta)
    return pd.DataFrame({"year": years, "day": days, "count": rng.poisson(mean)})


def residence_index(
    flights: pd.DataFrame, residence: Residence = VALDES, *, draws: int = 100_000, seed: int = 1
) -> ResidenceIndex:
    """The whales that visited in each survey year, and the covariance of their logs.

    The covariance comes from normal draws of the coefficients of ``fit_season``. It leaves out
    any uncertainty in the residence time.

    Parameters
    ----------
    flights : DataFrame
        As for `fit_season`. With an ``effort`` column the index is per unit effort.
    residence : Residence
        The season, and how long a whale stays.
    draws, seed : int
        The number of draws of the coefficients, and their random seed.

    Returns
    -------
    ResidenceIndex

    Examples
    --------
    >>> truth = {"intercept": -13.0, "year_2001": 0.7, "day": 0.16, "day_squared": -3.3e-4}
    >>> flights = simulate_flights(truth, 50, [[2000], [2001]], range(130, 340, 10))
    >>> first, second = residence_index(flights, draws=1000).frame["estimate"]
    >>> round(second / first)
    2
    """
    draws = checks.whole_number("draws", draws, 1000, MAX_DRAWS)
    rng, fit = checks.generator(seed), fit_season(flights)
    if fit.coefficients["day_squared"] >= 0:
        raise InputError(
            "The fitted counts do not rise and then fall through the season, so they cannot be "
            "accumulated. Flights are needed on both sides of the peak."
        )
    years = np.unique(flights["year"])
    weights, powers = residence.weights(), np.stack([residence.days, residence.days**2])

    def log_index(coefficients: Array) -> Array:
        # A year's effect scales the whole curve, so one accumulation serves every year.
        curve = coefficients[:, -2:] @ powers
        peak = curve.max(axis=1, keepdims=True)
        curve -= peak
        first = coefficients[:, :1] + peak + np.log(np.exp(curve, out=curve) @ weights)[:, None]
        return np.hstack([first, first + coefficients[:, 1:-2]])

    centre, se = fit.coefficients.to_numpy(), fit.se.to_numpy()
    root = np.linalg.cholesky(fit.covariance.to_numpy() / np.outer(se, se)).T * se
    log_estimate = log_index(centre[None])[0]
    ratio, shift, products = np.zeros(len(years)), np.zeros(len(years)), np.zeros((len(years),) * 2)
    for done in range(0, draws, _BATCH):
        normal = rng.standard_normal((min(_BATCH, draws - done), len(centre)))
        deviations = log_index(centre + normal @ root) - log_estimate
        with np.errstate(over="ignore"):
            ratio += np.exp(deviations).sum(axis=0) / draws
        shift += deviations.sum(axis=0) / draws
        products += deviations.T @ deviations
    covariance = (products - draws * np.outer(shift, shift)) / (draws - 1)
    estimate, log_sd = np.exp(log_estimate), np.sqrt(np.diag(covariance))
    notes = list(fit.warnings)
    if (vague := years[log_sd > 1]).size:
        notes.append(
            f"The flights say little about {', '.join(map(str, vague))}: the SD of the log index "
            "is above 1, and the simulated mean is not to be trusted."
        )
        warnings.warn(notes[-1], InputWarning, stacklevel=2)
    frame = pd.DataFrame(
        {"year": years, "estimate": estimate, "simulated_mean": estimate * ratio, "log_sd": log_sd}
    )
    return ResidenceIndex(frame, covariance, draws, tuple(notes))
