"""Abundance from two samples of individuals and the number seen in both."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from whalebook import checks
from whalebook.arrays import Array, Integers
from whalebook.errors import InputError, InputWarning
from whalebook.inference.intervals import normal_reach

MAX_COUNT = 10**9  # numpy draws from no larger hypergeometric population
MAX_REPLICATES = 10**6
ENOUGH_RECAPTURES = 7  # with this many, Chapman's bias is unlikely to pass 2% (Seber 1982)


@dataclass(frozen=True, repr=False)
class TwoSampleEstimate:
    """What `chapman` and `petersen` return.

    Attributes
    ----------
    estimate, se : float
        The number of animals, and its standard error.
    n1, n2, recaptures : float
        The counts that it rests on.
    """

    method: str
    estimate: float
    se: float
    n1: float
    n2: float
    recaptures: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        span = f"{low:,.0f} to {high:,.0f}" if high < math.inf else f"{low:,.0f} or more"
        headline = f"{self.method}: {self.estimate:,.1f} (SE {self.se:,.1f}; 95% interval {span})"
        return "\n".join((headline, *self.warnings))

    @property
    def cv(self) -> float:
        """The standard error as a share of the estimate."""
        return self.se / self.estimate

    @property
    def seen(self) -> float:
        """How many different animals the two samples hold."""
        return self.n1 + self.n2 - self.recaptures

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Every abundance that predicts the recaptures to within the normal limits for ``level``.

        This is the score interval of the hypergeometric distribution. It is lopsided when
        recaptures are few, never starts below the number of animals seen, and has no upper
        limit when there is no recapture. With fewer than four recaptures the normal limits would
        set the upper end too low, so it is raised to the one-sided Poisson bound.
        """
        z = normal_reach(level)
        pairs = self.n1 * self.n2

        def score(expected: float, target: float) -> float:
            spread = math.sqrt(max(self._recapture_variance(expected), 1e-24))
            return (self.recaptures - expected) / spread - target

        def limit(target: float, start: float, end: float) -> float:
            return pairs / optimize.brentq(score, start, end, args=(target,), xtol=1e-300)

        most = pairs / self.seen
        low = limit(-z, self.recaptures, most) if score(most, -z) < 0 else self.seen
        high = limit(z, 0, self.recaptures) if score(0, z) > 0 else math.inf
        if 0 < self.recaptures < 4:
            fewest = float(special.gammaincinv(self.recaptures, 1 - level))
            high = max(high, pairs / fewest if fewest else math.inf)
        return max(low, self.seen), max(high, self.seen)

    def bootstrap(
        self, replicates: int = 2000, seed: int | np.random.Generator | None = None
    ) -> Array:
        """The estimates of many repeats of the study on a population of the estimated size.

        A repeat with no recapture gives Petersen's estimator an infinite value.
        """
        replicates = checks.whole_number("replicates", replicates, 1, MAX_REPLICATES)
        if self.estimate >= MAX_COUNT:
            raise InputError(f"The bootstrap is limited to estimates below {MAX_COUNT:,}.")
        rng = checks.generator(seed)
        n1, n2 = round(self.n1), round(self.n2)
        abundance = max(round(self.estimate), n1, n2)
        return self._re_estimate(rng.hypergeometric(n1, abundance - n1, n2, replicates), rng)

    def _recapture_variance(self, expected: float) -> float:
        """The variance of the recaptures, at the abundance that expects this many."""
        unmarked = (1 - expected / self.n1) * (1 - expected / self.n2)
        return expected * unmarked / max(1 - expected / (self.n1 * self.n2), 1e-12)

    def _re_estimate(self, recaptures: Integers, rng: np.random.Generator) -> Array:
        if self.method == "Petersen":
            with np.errstate(divide="ignore"):
                return self.n1 * self.n2 / recaptures
        return chapman_formula(self.n1, self.n2, recaptures)[0]


def check_counts(n1: float, n2: float, m: float) -> tuple[float, float, float]:
    """The three counts as floats, if two samples could have given them."""
    for name, value, least in (("n1", n1, 1), ("n2", n2, 1), ("m", m, 0)):
        checks.number(name, value, least, MAX_COUNT)
    for name, value in (("n1", n1), ("n2", n2)):
        if m > value:
            raise InputError(
                f"m ({m}) is above {name} ({value}), but every recapture is in both samples. "
                "The order is n1, n2, m."
            )
    return float(n1), float(n2), float(m)


def recapture_notices(m: float) -> tuple[str, ...]:
    """Warn the estimator's caller when there is no recapture; note when there are few."""
    if m == 0:
        notice = "With no recapture (m = 0) abundance has no upper limit: use only the lower one."
        warnings.warn(notice, InputWarning, stacklevel=3)
        return (notice,)
    if m < ENOUGH_RECAPTURES:
        return (f"With fewer than {ENOUGH_RECAPTURES} recaptures the estimate may be biased.",)
    return ()


def chapman_formula(n1: Any, n2: Any, m: Any) -> tuple[Any, Any]:
    """Chapman's estimate and its variance, unchecked, for numbers or arrays.

    Parameters
    ----------
    n1, n2, m : float or array
        Individuals in the first sample, in the second, and in both.

    Returns
    -------
    estimate, variance : float or array

    Examples
    --------
    >>> chapman_formula(9, 9, 4)
    (19.0, 16.666666666666668)
    """
    ratio = (n1 + 1.0) * (n2 + 1.0) / (m + 1.0)
    return ratio - 1, ratio * (n1 - m) * (n2 - m) / ((m + 1.0) * (m + 2.0))


def chapman(n1: float, n2: float, m: float) -> TwoSampleEstimate:
    """Chapman's nearly unbiased estimate of a closed population's size.

    Parameters
    ----------
    n1, n2 : float
        Individuals in the first and the second sample. Corrected counts may be fractional.
    m : float
        Individuals in both.

    Returns
    -------
    TwoSampleEstimate
        With ``estimate``, ``se``, ``cv``, ``confidence_interval()`` and ``bootstrap()``.

    Notes
    -----
    The estimate is (n1 + 1)(n2 + 1)/(m + 1) - 1, and its variance is
    (n1 + 1)(n2 + 1)(n1 - m)(n2 - m)/((m + 1)^2 (m + 2)) (Seber 1982).

    Examples
    --------
    >>> result = chapman(500, 149, 7)
    >>> round(result.estimate), round(result.se)
    (9393, 3022)
    """
    n1, n2, m = check_counts(n1, n2, m)
    estimate, variance = chapman_formula(n1, n2, m)
    return TwoSampleEstimate(
        "Chapman", estimate, math.sqrt(variance), n1, n2, m, recapture_notices(m)
    )


def petersen(n1: float, n2: float, m: float) -> TwoSampleEstimate:
    """The plain ratio estimate n1 n2 / m, which runs high when recaptures are few.

    Parameters
    ----------
    n1, n2, m : float
        Individuals in the first sample, in the second, and in both.

    Returns
    -------
    TwoSampleEstimate
        Its variance is n1 n2 (n1 - m)(n2 - m)/m^3.

    Examples
    --------
    >>> petersen(200, 150, 30).estimate
    1000.0
    """
    n1, n2, m = check_counts(n1, n2, m)
    if m == 0:
        raise InputError("Petersen's estimate divides by m, which is 0. Use chapman for a bound.")
    variance = n1 * n2 * (n1 - m) * (n2 - m) / m**3
    return TwoSampleEstimate(
        "Petersen", n1 * n2 / m, math.sqrt(variance), n1, n2, m, recapture_notices(m)
    )


def small_sample_bias(n1: ArrayLike, n2: ArrayLike, abundance: float) -> Array:
    """The share by which Chapman's estimate runs low: exp(-(n1 + 1)(n2 + 1)/N) (Seber 1982).

    Parameters
    ----------
    n1, n2 : float or array
        Individuals in the first and the second sample.
    abundance : float
        The true number. An upper limit makes the result a bound.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> round(float(small_sample_bias(99, 99, 10_000)), 3)
    0.368
    """
    if not abundance > 0:  # an upper limit may be infinite
        raise InputError(f"abundance must be above 0; got {abundance}.")
    return np.exp(-np.add(n1, 1.0) * np.add(n2, 1.0) / abundance)
