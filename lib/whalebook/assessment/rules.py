"""Rules that set each year's removals from the state of the stock, for projections.

A rule's text is the label of its scenario. Its ``removals`` are by draw, ``step`` years from the
start, given last year's ``previous`` ones and the standard normal ``error`` of a survey this year.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.checks import number, whole_number
from whalebook.inference.likelihoods import log_variance

CETACEAN_R_MAX = 0.04
_TWENTIETH_PERCENTILE = 0.842


def minimum_estimate(estimate: ArrayLike, cv: float) -> Array:
    """N_min of PBR: the 20th percentile of a lognormal estimate."""
    return np.divide(estimate, np.exp(_TWENTIETH_PERCENTILE * np.sqrt(log_variance(cv))))


@dataclass(frozen=True)
class HarvestRate:
    """A scenario for `project`: the same share of the stock is removed every year.

    Parameters
    ----------
    rate : float
        From 0 to 1, of the true abundance at the start of the year.

    Examples
    --------
    >>> print(HarvestRate(0.02))
    2% a year
    """

    rate: float

    def __post_init__(self) -> None:
        number("The harvest rate (0.02 is 2%)", self.rate, 0, 1)

    def __str__(self) -> str:
        return f"{100 * self.rate:.10g}% a year"

    def removals(self, step: int, abundance: Array, error: Array, previous: Array) -> Array:
        """That share of each draw's abundance."""
        return self.rate * abundance


@dataclass(frozen=True)
class SurveyedPBR:
    """A scenario for `project`: all of the PBR is removed, and simulated surveys keep resetting it.

    There is a survey in the first year and then at every ``interval``. Its estimate is lognormal,
    with the true abundance as its median. Its `pbr` holds from that year until the next survey.

    Parameters
    ----------
    cv : float
        The coefficient of variation of each survey (0.2, not 20).
    interval : int, optional
        The years between surveys.
    r_max, recovery_factor : float, optional
        As in `pbr`. They are the manager's figures, whatever the stock's true rate of growth.

    Examples
    --------
    >>> print(SurveyedPBR(cv=0.2))
    PBR (CV 0.2, every 4 years, F_r 0.5)
    """

    cv: float
    interval: int = 4
    _: KW_ONLY
    r_max: float = CETACEAN_R_MAX
    recovery_factor: float = 0.5

    def __post_init__(self) -> None:
        number("cv", self.cv, 0, 10)
        whole_number("interval", self.interval, 1)
        number("r_max", self.r_max, 0, 3, above=True)
        number("recovery_factor", self.recovery_factor, 0, 1, above=True)

    def __str__(self) -> str:
        when = "every year" if self.interval == 1 else f"every {self.interval:g} years"
        rate = "" if self.r_max == CETACEAN_R_MAX else f", R_max {self.r_max:g}"
        return f"PBR (CV {self.cv:g}, {when}, F_r {self.recovery_factor:g}{rate})"

    def limit(self, estimate: ArrayLike) -> Array:
        """The PBR that follows from a survey's estimate."""
        return minimum_estimate(estimate, self.cv) * 0.5 * self.r_max * self.recovery_factor

    def removals(self, step: int, abundance: Array, error: Array, previous: Array) -> Array:
        """A new limit in a year with a survey, and otherwise the last."""
        if step % self.interval:
            return previous
        return self.limit(abundance * np.exp(np.sqrt(log_variance(self.cv)) * error))


Rule = HarvestRate | SurveyedPBR
