"""Priors: distributions written as short text, or taken from ``scipy.stats``, and truncated."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from whalebook.arrays import Array
from whalebook.checks import is_number
from whalebook.errors import InputError
from whalebook.inference.families import FAMILIES, Distribution, usage

_TEXT = re.compile(r"\s*(\w+)\s*\(([^()]*)\)\s*(?:\[([^,]*),([^,]*)\])?\s*")
_FORMS = (
    f"a number, or one of {', '.join(map(usage, FAMILIES))}, with [low, high] after it to truncate"
)


@dataclass(frozen=True)
class Prior:
    """A distribution between two limits, or a fixed value. Make one with `prior`.

    Attributes
    ----------
    text : str
        How it is written.
    distribution : object or None
        Before truncation, with the methods of a frozen ``scipy.stats`` distribution. None for a
        fixed value.
    low, high : float
        The limits. Both are the value, if that is fixed.
    below, mass : float
        The untruncated distribution's mass below ``low``, and between the limits.
    """

    text: str
    distribution: Any
    low: float
    high: float
    below: float = 0.0
    mass: float = 1.0

    def __repr__(self) -> str:
        return self.text

    @property
    def fixed(self) -> bool:
        """Whether it is one value."""
        return self.distribution is None

    @property
    def family(self) -> str:
        """Such as ``"uniform"`` or ``"loguniform"``; ``"fixed"`` for one value."""
        if isinstance(self.distribution, Distribution):
            return self.distribution.name
        return "fixed" if self.fixed else self.distribution.dist.name

    def quantile(self, p: ArrayLike) -> Array:
        """The values that have the shares ``p`` of the prior below them."""
        if self.fixed:
            return np.full(np.shape(p), self.low)
        level = np.clip(self.below + self.mass * np.asarray(p), 1e-300, 1 - 1e-16)
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(self.distribution.ppf(level), self.low, self.high)

    def from_normal(self, u: ArrayLike) -> Array:
        """The values at the same quantiles as the standard normal deviates ``u``."""
        return self.quantile(special.ndtr(u))

    def cdf(self, x: ArrayLike) -> Array:
        """The share of the prior at or below each ``x``."""
        if self.fixed:
            return (np.asarray(x) >= self.low).astype(float)
        return np.clip((self.distribution.cdf(x) - self.below) / self.mass, 0, 1)

    def log_density(self, x: ArrayLike) -> Array:
        """The log of the density at each ``x``: minus infinity outside the limits."""
        inside = (np.asarray(x) >= self.low) & (np.asarray(x) <= self.high)
        return np.where(inside, self.distribution.logpdf(x) - math.log(self.mass), -np.inf)

    def truncated(self, low: float, high: float) -> "Prior":
        """The part between ``low`` and ``high``."""
        low, high = max(low, self.low), min(high, self.high)
        if (low, high) == (self.low, self.high):
            return self
        below, above = (0, 0) if self.fixed else self.distribution.cdf([low, high])
        if not above - below > 1e-9:
            raise InputError(f"{self.text} has nothing between its limits")
        text = f"{self.text.partition('[')[0]}[{low:g}, {high:g}]"
        return replace(self, text=text, low=low, high=high, below=below, mass=above - below)


PriorLike = Prior | str | float | Any


def _numbers(*words: Any) -> list[float]:
    with suppress(ValueError, OverflowError):
        return [float(word) for word in words]
    raise InputError(f"write {_FORMS}")


def _from_scipy(frozen: Any) -> Prior:
    from scipy import stats  # slow to load, but whoever passes one of its objects has loaded it

    if not isinstance(getattr(frozen, "dist", None), stats.rv_continuous):
        raise InputError(f"write {_FORMS}")
    numbers = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    return Prior(f"scipy.stats.{frozen.dist.name}({', '.join(numbers)})", frozen, *frozen.support())


def _parse(value: Any) -> Prior:
    if isinstance(value, Prior):
        return value
    if not (isinstance(value, str) or is_number(value)):
        return _from_scipy(value)
    if not (match := _TEXT.fullmatch(str(value))):
        (fixed,) = _numbers(value)
        if not math.isfinite(fixed):
            raise InputError("it must be finite")
        return Prior(f"{fixed:g}", None, fixed, fixed)
    if (family := match[1].lower()) not in FAMILIES:
        raise InputError(f"there is no family {family!r}. Write {_FORMS}")
    distribution = Distribution(family, _numbers(*match[2].split(",")))
    found = Prior(value.strip(), distribution, *distribution.support())
    if match[3] is not None:
        low, high = _numbers(match[3], match[4])
        if not low < high:
            raise InputError("its lower limit must be below its upper limit")
        found = found.truncated(low, high)
    if not np.isfinite(found.quantile(0.999)):
        raise InputError("its tail runs past the largest number. Truncate it with [low, high]")
    return found


def prior(value: PriorLike, name: str = "prior") -> Prior:
    """Read a prior.

    Parameters
    ----------
    value : str, float, Prior or frozen scipy.stats distribution
        A number is a fixed value. Text is ``uniform(low, high)``, ``loguniform(low, high)``,
        ``normal(mean, sd)``, ``lognormal(mean of the log, sd of the log)``, ``beta(a, b)``,
        ``gamma(shape, scale)``, ``invgamma(shape, scale)``, ``exponential(mean)`` or
        ``loglogistic(shape, scale)``, with ``[low, high]`` after it to truncate.
    name : str, optional
        What an error calls it.

    Returns
    -------
    Prior
        With its quantiles, distribution function and density.

    Raises
    ------
    InputError
        If the text cannot be read, or its numbers are impossible.

    Examples
    --------
    >>> float(prior("uniform(0, 0.12)").quantile(0.5))
    0.06
    >>> prior("lognormal(-2.67, 0.5)[0.02, 0.11]").high
    0.11
    """
    try:
        return _parse(value)
    except InputError as error:
        raise InputError(f"{name} = {value!r} cannot be used: {error}.") from None


def prior_within(value: PriorLike, name: str, low: float, high: float = math.inf) -> Prior:
    """Read a prior and cut off the tails that the parameter cannot take; refuse more than tails."""
    whole = prior(value, name)
    inside = low <= whole.low <= high if whole.fixed else np.ptp(whole.cdf([low, high])) >= 0.8
    if not inside:
        limits = f"be at least {low:g}" if high == math.inf else f"lie from {low:g} to {high:g}"
        cure = "" if whole.fixed else " If you mean to cut it there, put [low, high] after it."
        raise InputError(f"{name} must {limits}; got {whole}.{cure}")
    return whole.truncated(low, high)
