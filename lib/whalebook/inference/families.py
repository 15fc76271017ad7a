"""The distributions that a prior's text can name.

They are in closed form because ``scipy.stats`` is slow both to load and to call. Whatever else is
asked of one is passed on to its twin there.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from whalebook.arrays import Array
from whalebook.errors import InputError

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Family(NamedTuple):
    """A family's formulas. The last arguments of each are the values of its ``parameters``."""

    parameters: tuple[str, ...]
    ppf: Callable[..., Array]
    cdf: Callable[..., Array]
    logpdf: Callable[..., Array]
    twin: Callable[..., Any]  # given the module scipy.stats
    support: Callable[..., tuple[float, float]] = lambda *_: (0.0, math.inf)


def _normal_logpdf(x: Array, mean: float, sd: float) -> Array:
    return -0.5 * np.square((x - mean) / sd) - math.log(sd) - _LOG_ROOT_TWO_PI


def _loglogistic_logpdf(x: Array, shape: float, scale: float) -> Array:
    log_odds = shape * np.log(x / scale)
    return np.log(shape / x) - abs(log_odds) - 2 * np.log1p(np.exp(-abs(log_odds)))


FAMILIES = {
    "uniform": Family(
        ("low", "high"),
        ppf=lambda p, a, b: a + p * (b - a),
        cdf=lambda x, a, b: (x - a) / (b - a),
        logpdf=lambda x, a, b: np.full(x.shape, -math.log(b - a)),
        twin=lambda stats, a, b: stats.uniform(a, b - a),
        support=lambda a, b: (a, b),
    ),
    "loguniform": Family(
        ("low", "high"),
        ppf=lambda p, a, b: a * np.exp(p * math.log(b / a)),
        cdf=lambda x, a, b: np.log(x / a) / math.log(b / a),
        logpdf=lambda x, a, b: -np.log(x * math.log(b / a)),
        twin=lambda stats, a, b: stats.loguniform(a, b),
        support=lambda a, b: (a, b),
    ),
    "normal": Family(
        ("mean", "sd"),
        ppf=lambda p, mean, sd: mean + sd * special.ndtri(p),
        cdf=lambda x, mean, sd: special.ndtr((x - mean) / sd),
        logpdf=_normal_logpdf,
        twin=lambda stats, mean, sd: stats.norm(mean, sd),
        support=lambda *_: (-math.inf, math.inf),
    ),
    "lognormal": Family(
        ("mean of the log", "sd of the log"),
        ppf=lambda p, mean, sd: np.exp(mean + sd * special.ndtri(p)),
        cdf=lambda x, mean, sd: special.ndtr((np.log(x) - mean) / sd),
        logpdf=lambda x, mean, sd: _normal_logpdf(np.log(x), mean, sd) - np.log(x),
        twin=lambda stats, mean, sd: stats.lognorm(sd, scale=math.exp(mean)),
    ),
    "beta": Family(
        ("a", "b"),
        ppf=lambda p, a, b: special.betaincinv(a, b, np.maximum(p, 1e-16)),  # it fails further out
        cdf=lambda x, a, b: special.betainc(a, b, x),
        logpdf=lambda x, a, b: (
            special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)
        ),
        twin=lambda stats, a, b: stats.beta(a, b),
        support=lambda *_: (0.0, 1.0),
    ),
    "gamma": Family(
        ("shape", "scale"),
        ppf=lambda p, a, b: b * special.gammaincinv(a, p),
        cdf=lambda x, a, b: special.gammainc(a, x / b),
        logpdf=lambda x, a, b: special.xlogy(a - 1, x / b) - x / b - math.lgamma(a) - math.log(b),
        twin=lambda stats, a, b: stats.gamma(a, scale=b),
    ),
    "invgamma": Family(
        ("shape", "scale"),
        ppf=lambda p, a, b: b / special.gammainccinv(a, p),
        cdf=lambda x, a, b: special.gammaincc(a, b / x),
        logpdf=lambda x, a, b: a * np.log(b / x) - b / x - np.log(x) - math.lgamma(a),
        twin=lambda stats, a, b: stats.invgamma(a, scale=b),
    ),
    "exponential": Family(
        ("mean",),
        ppf=lambda p, mean: -mean * np.log1p(-p),
        cdf=lambda x, mean: -np.expm1(-x / mean),
        logpdf=lambda x, mean: -x / mean - math.log(mean),
        twin=lambda stats, mean: stats.expon(scale=mean),
    ),
    "loglogistic": Family(
        ("shape", "scale"),
        ppf=lambda p, a, b: b * np.exp(special.logit(p) / a),
        cdf=lambda x, a, b: special.expit(a * np.log(x / b)),
        logpdf=_loglogistic_logpdf,
        twin=lambda stats, a, b: stats.fisk(a, scale=b),
    ),
}


def usage(name: str) -> str:
    """How a family is written, such as ``normal(mean, sd)``."""
    return f"{name}({', '.join(FAMILIES[name].parameters)})"


def _check(name: str, numbers: list[float]) -> None:
    if len(numbers) != len(FAMILIES[name].parameters):
        raise InputError(f"write {usage(name)}, with no commas inside a number")
    if not all(map(math.isfinite, numbers)):
        raise InputError("its numbers must be finite")
    if name in ("uniform", "loguniform"):
        if numbers[0] >= numbers[1]:
            raise InputError("its lower end must be below its upper end")
        if name == "loguniform" and numbers[0] <= 0:
            raise InputError("its lower end must be above 0")
    elif name in ("normal", "lognormal"):
        if numbers[1] <= 0:
            raise InputError("its second number is a standard deviation, and must be above 0")
        if name == "lognormal" and abs(numbers[0]) > 50:
            raise InputError("its first number is the mean of the logarithm, not of the value")
    elif min(numbers) <= 0:
        raise InputError(f"its {' and '.join(FAMILIES[name].parameters)} must be above 0")


class Distribution:
    """One member of a family. It keeps the name and not the formulas, which cannot be pickled."""

    def __init__(self, name: str, numbers: list[float]) -> None:
        _check(name, numbers)
        self.name, self.numbers = name, numbers

    def support(self) -> tuple[float, float]:
        return FAMILIES[self.name].support(*self.numbers)

    def ppf(self, p: Array) -> Array:
        return FAMILIES[self.name].ppf(p, *self.numbers)

    def cdf(self, x: ArrayLike) -> Array:
        inside = np.clip(np.asarray(x, float), *self.support())
        with np.errstate(all="ignore"):
            return FAMILIES[self.name].cdf(inside, *self.numbers)

    def logpdf(self, x: ArrayLike) -> Array:
        (low, high), values = self.support(), np.asarray(x, float)
        with np.errstate(all="ignore"):
            density = FAMILIES[self.name].logpdf(values, *self.numbers)
        return np.where((values >= low) & (values <= high) & ~np.isnan(density), density, -np.inf)

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        from scipy import stats

        return getattr(FAMILIES[self.name].twin(stats, *self.numbers), attribute)
