"""What an assessment consists of."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Self, TypeVar

import numpy as np

from whalebook.arrays import Integers
from whalebook.assessment.catches import Catch, CatchSource
from whalebook.checks import one_of, whole_number
from whalebook.dynamics.logistic import (
    FORMS,
    FOX_PEAK,
    FOX_SHAPE,
    IWC_SHAPE,
    SHAPE_RANGE,
    peak_status,
)
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Abundance, Index, Observations
from whalebook.inference.priors import Prior, PriorLike, prior, prior_within

T = TypeVar("T")

MAX_YEARS = 5000
REST = "rest"
SHARES_WITHIN = 0.005  # of 1, so that thirds may be written as 0.333
_SMALLEST = 1e-9
_LIMITS = {
    "r_max": (0, 3),
    "jabba_r": (0, 3),
    "k": (_SMALLEST, math.inf),
    "n_recent": (_SMALLEST, math.inf),
    "z": SHAPE_RANGE,
    "p_msy": tuple(peak_status(SHAPE_RANGE)),
    "process_variance": (0, 1),
    "catch_mix": (0, 1),
    "initial_status": (_SMALLEST, 2),
    "depensation": (0, 0.999999),
}
FOX_LIKE = 0.5  # below this z, a stock grows at r_max only when it is all but gone
_JABBA = "JABBA's r is r_max times z. Give it as jabba_r, which allows shapes down to Fox's."
# What a stock has where its draws have no such column.
ABSENT = {
    "process_variance": 0.0,
    "initial_status": 1.0,
    "depensation": 0.0,
    "depensation_form": 0.0,
}


@dataclass(frozen=True)
class Input:
    """A file or data set that an assessment was made from.

    Attributes
    ----------
    name, sha256
        What it is called, and the hash of its contents.
    provenance
        ``"user"``, or the kind of data set that it is (see `Dataset`).
    read
        What was read from it, a line for each use: the columns, rows, years and total.
    """

    name: str
    sha256: str
    provenance: str = "user"
    read: str = ""


def repeated(names: Iterable[T]) -> list[T]:
    """Those that stand more than once."""
    return [name for name, count in Counter(names).items() if count > 1]


def check_years(
    first_year: int, last_year: int, named: Iterable[tuple[str, Iterable[int]]]
) -> None:
    """Refuse a span past the limit, and name any year that falls outside it."""
    whole_number("first_year", first_year, -9999, 9999)
    whole_number("last_year", last_year, -9999, 99999)
    if not first_year < last_year < first_year + MAX_YEARS:
        raise InputError(
            f"last_year must follow first_year, within the limit of {MAX_YEARS:,} years; "
            f"got {first_year} and {last_year}."
        )
    for what, years in named:
        if stray := [year for year in years if not first_year <= year <= last_year]:
            raise InputError(
                f"{what}: the year {stray[0]} is outside the model, which runs from {first_year} "
                f"to {last_year}. Correct the year, or move first_year or last_year."
            )


@dataclass(frozen=True)
class Ground:
    """Sectors whose catch falls on ``stocks``, in proportion to each year's abundance.

    Parameters
    ----------
    name
        The ground's own.
    sectors
        The names of the catches taken there.
    stocks
        Each a stock's name, or ``STOCK.COMPONENT``. To fix the proportions instead, map the names
        to shares that add up to 1.

    Examples
    --------
    >>> Ground("Area V", ["130E-170W"], {"east": 0.75, "west": 0.25}).portions
    [(0.75, ['east']), (0.25, ['west'])]
    """

    name: str
    sectors: Sequence[str]
    stocks: Sequence[str] | Mapping[str, float]

    def __post_init__(self) -> None:
        if isinstance(self.sectors, str) or isinstance(self.stocks, str):
            raise InputError(f"The ground {self.name!r} needs lists of sectors and of stocks.")
        if not self.sectors:
            raise InputError(f"The ground {self.name!r} has no sector.")
        if not self.stocks:
            raise InputError(
                f"The sector {self.sectors[0]!r} is given to no stock: the ground {self.name!r} "
                "names none."
            )
        if isinstance(self.stocks, Mapping):
            shares = list(self.stocks.values())
            if not (min(shares) >= 0 and abs(sum(shares) - 1) <= SHARES_WITHIN):
                raise InputError(
                    f"The shares of the catch on the ground {self.name!r} add up to "
                    f"{sum(shares):g}. They must add up to 1, with none negative, so that each "
                    "whale is counted once."
                )

    @property
    def portions(self) -> list[tuple[float, list[str]]]:
        """Each part of the catch, and the stocks that share that part by abundance."""
        if not isinstance(self.stocks, Mapping):
            return [(1.0, list(self.stocks))]
        return [(share / sum(self.stocks.values()), [name]) for name, share in self.stocks.items()]


class Description(ABC):
    """What `assess` fits: one or more stocks, and any catches that they share.

    Build one as an `Assessment`, which is the case of one stock, or as `SeveralStocks`.

    Attributes
    ----------
    stocks
        Each stock's own priors, catches and observations.
    priors
        The prior of every parameter, by its name among the draws.

    Examples
    --------
    >>> import whalebook
    >>> len(whalebook.describe("nz-right-whales/4").stocks)
    1
    """

    name: str
    unit: str
    stocks: Sequence["Assessment"]
    observations: Sequence[Observations]
    inputs: Sequence[Input]
    notices: Sequence[str]
    catch_mix: PriorLike
    sectors: Sequence[CatchSource] = ()
    grounds: Sequence[Ground] = ()
    leave_out: Sequence[str] = ()
    components: Mapping[str, Mapping[str, PriorLike]] = MappingProxyType({})
    within_cvs: float | None = None

    @abstractmethod
    def prefix(self, stock: "Assessment") -> str:
        """What stands before the names of that stock's quantities."""

    @abstractmethod
    def until(self, year: int) -> Self:
        """The same assessment without the observations made after ``year``."""

    @property
    @abstractmethod
    def all_notices(self) -> list[str]:
        """What a reader of the result should know about how the description was taken."""

    def __repr__(self) -> str:
        lines = [f"{g.name}: {', '.join(g.sectors)} -> {', '.join(g.stocks)}" for g in self.grounds]
        lines += [f"{name}: {value}" for name, value in self.priors.items()]
        for stock in self.stocks:
            lines += [f"{self.prefix(stock)}floor: {stock.floor_prior}"]
            lines += [
                f"{type(series).__name__} {self.prefix(stock) + series.name!r}: "
                f"{len(series.years)} values"
                for series in stock.observations
            ]
        heading = f"Assessment {self.name!r}, {self.years[0]} to {self.years[-1]}"
        return "\n  ".join([heading, *lines])

    @property
    def names(self) -> list[str]:
        return [stock.name for stock in self.stocks]

    @property
    def years(self) -> Integers:
        return np.arange(self.stocks[0].first_year, self.stocks[0].last_year + 1)

    @property
    def observed_years(self) -> list[int]:
        return sorted({int(year) for series in self.observations for year in series.years})

    @property
    def used_sectors(self) -> list[CatchSource]:
        return [sector for sector in self.sectors if sector.name not in self.leave_out]

    @cached_property
    def shares(self) -> dict[str, dict[str, Prior]]:
        """The prior of each named component's share of K, by stock."""
        return {
            stock: {
                name: prior_within(share, f"the share of {stock}.{name}", 0, 1)
                for name, share in shares.items()
            }
            for stock, shares in self.components.items()
            if shares
        }

    @cached_property
    def parts(self) -> list[str]:
        """Every component in the stocks' order. A stock that does not split is its own."""
        split = {s: [f"{s}.{c}" for c in (*shares, REST)] for s, shares in self.shares.items()}
        return [part for name in self.names for part in split.get(name, [name])]

    def parts_of(self, name: str) -> list[str]:
        """The components that a ground means by a stock's or a component's name."""
        if found := [part for part in self.parts if name in (part, part.partition(".")[0])]:
            return found
        known = list(dict.fromkeys([*self.names, *self.parts]))
        raise InputError(f"A ground names {name!r}, which is no stock. Choose from {known}.")

    @cached_property
    def catch_priors(self) -> dict[str, Prior]:
        """The priors of the shared catches."""
        priors: dict[str, Prior] = {}
        for sector in self.used_sectors:
            priors.update(sector.priors)
            if isinstance(sector, Catch) and sector.has_range:
                priors["catch_mix"] = prior_within(self.catch_mix, "catch_mix", 0, 1)
        return priors

    @cached_property
    def priors(self) -> dict[str, Prior]:
        priors: dict[str, Prior] = {}
        for stock in self.stocks:
            shares = self.shares.get(stock.name, {})
            own = stock.own_priors | {f"share_{name}": share for name, share in shares.items()}
            priors |= {self.prefix(stock) + name: value for name, value in own.items()}
        return priors | self.catch_priors

    def windows(self, stock: "Assessment") -> list[tuple[int, float, float]]:
        """The year, least and greatest abundance that ``within_cvs`` allows at each estimate."""
        return [
            (int(year), estimate * (1 - reach * cv), estimate * (1 + reach * cv))
            for series in stock.observations
            if isinstance(series, Abundance) and (reach := self.within_cvs) is not None
            for year, estimate, cv in zip(series.years, series.estimate, series.cv, strict=True)
        ]

    def without_data(self) -> Self:
        """Priors, catches and floors alone: its fit is the post-model-pre-data distribution."""
        return self.until(self.years[0] - 1)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Description):
    """One stock: its years, priors, catches and observations.

    A prior is a number, or text such as ``"uniform(0, 0.1)"`` (see `prior`). Alter a copy with
    `dataclasses.replace`.

    Parameters
    ----------
    name, unit
        The title of its results, and what the stock is measured in.
    first_year, last_year
        The span of the model.
    r_max, jabba_r
        A prior on the maximum rate of growth, or one on JABBA's r, which is r_max times z.
    catches
        Streams of removals, such as `Catch`, which add up.
    observations
        Any of `Abundance`, `Index` and `Recaptures`.
    k, n_recent, recent_year
        The scale: a prior on K, or one on the abundance in ``recent_year``.
    z, p_msy
        A prior on the shape, or on the share of K at which production peaks. By default z is 2.39.
    initial_status
        A prior on N/K in the first year. By default it is 1.
    depensation, depensation_form
        A prior on the parameter d of depensation, and its form: ``"exponential"``, ``"logistic"``,
        ``"threshold"`` or ``"scaled-threshold"`` (see `logistic`). By default there is none.
    process_variance
        A prior on the variance of each year's error in log abundance. By default there is none.
    catch_mix
        A prior on the position between the low and the high catches.
    floor
        A trajectory that goes below this gets no weight. It may itself be a prior.
    report_years
        Years whose abundance and status join the summary.
    inputs, notices
        The files behind it and any remarks on them, which its results keep.

    Examples
    --------
    >>> import pandas as pd, whalebook as wb
    >>> catches = pd.DataFrame({"year": range(1900, 1920), "catch": 100})
    >>> stock = Assessment(
    ...     "Simulated", first_year=1900, last_year=1940, r_max="uniform(0, 0.1)",
    ...     k="uniform(1000, 5000)", catches=[wb.Catch(catches)],
    ...     observations=[wb.Abundance([1930, 1940], estimate=[900, 1500], cv=0.25)],
    ... )
    >>> round(wb.assess(stock).median("k"), -3)
    2000.0
    """

    name: str
    _: KW_ONLY
    first_year: int
    last_year: int
    r_max: PriorLike | None = None
    jabba_r: PriorLike | None = None
    catches: Sequence[CatchSource] = ()
    observations: Sequence[Observations] = ()
    k: PriorLike | None = None
    n_recent: PriorLike | None = None
    recent_year: int | None = None
    z: PriorLike | None = None
    p_msy: PriorLike | None = None
    initial_status: PriorLike | None = None
    depensation: PriorLike | None = None
    depensation_form: str | None = None
    process_variance: PriorLike | None = None
    catch_mix: PriorLike | None = None
    floor: PriorLike = 0
    report_years: Sequence[int] = ()
    unit: str = "whales"
    inputs: Sequence[Input] = ()
    notices: Sequence[str] = ()

    def __post_init__(self) -> None:
        if (self.k is None) == (self.n_recent is None):
            raise InputError("Give a prior on either k or n_recent, and not on both.")
        if (self.n_recent is None) != (self.recent_year is None):
            raise InputError("n_recent needs both a year and a prior.")
        if self.z is not None and self.p_msy is not None:
            raise InputError("Give either z or p_msy, and not both: each fixes the other.")
        if (self.r_max is None) == (self.jabba_r is None):
            raise InputError("Give a prior on either r_max or jabba_r, and not on both.")
        if (self.depensation is None) != (self.depensation_form is None):
            raise InputError(f"depensation needs both a prior and a form: {', '.join(FORMS)}.")
        if self.depensation_form is not None:
            one_of("The form of depensation", self.depensation_form, FORMS)
        named = [
            ("report_years", self.report_years),
            ("n_recent", [] if self.recent_year is None else [self.recent_year]),
            *((c.name, [c.span[0], c.span[-1]]) for c in self.catches if c.span),
            *((series.name, series.years) for series in self.observations),
        ]
        check_years(self.first_year, self.last_year, named)
        names = [series.name for series in self.observations if isinstance(series, Index)]
        names += [name for part in (*self.catches, *self.observations) for name in part.priors]
        if twice := repeated(names):
            raise InputError(f"{twice[0]!r} names two things. Give each series its own name.")
        _ = self.priors, self.floor_prior
        if self.depensation_form and self.p_msy is not None:
            self._check_peak()

    def _check_peak(self) -> None:
        """The peak moves towards K as d or z rises, so their least values give its lowest place."""
        d, peak, form = self.priors["depensation"], self.priors["p_msy"], self.depensation_form
        ends = peak_status([FOX_SHAPE, SHAPE_RANGE[1]], depensation=[d.low, d.high], form=form)
        if peak.high < ends[0] - 1e-4 or peak.low > ends[1]:
            raise InputError(
                f"No z puts the peak of production at p_msy = {peak}. With {form} depensation of "
                f"{d}, p_msy must lie from {ends[0]:.3f} to {ends[1]:.3f}."
            )

    @property
    def stocks(self) -> Sequence["Assessment"]:  # type: ignore[override]
        return (self,)

    def prefix(self, stock: "Assessment") -> str:
        return ""

    def until(self, year: int) -> Self:
        kept = (series.until(year) for series in self.observations)
        return replace(self, observations=[series for series in kept if series is not None])

    @cached_property
    def _given(self) -> dict[str, PriorLike]:
        given = {name: getattr(self, name) for name in _LIMITS if getattr(self, name) is not None}
        if "z" not in given and "p_msy" not in given:
            given["z"] = IWC_SHAPE
        if any(isinstance(catch, Catch) and catch.has_range for catch in self.catches):
            given.setdefault("catch_mix", "uniform(0, 1)")
        return given

    def _prior_on(self, name: str) -> Prior:
        """The prior as given, cut to the parameter's range."""
        value, (low, high) = self._given[name], _LIMITS[name]
        if name == "p_msy" and self.depensation_form:
            low, high = 0, 1  # a draw that no z suits gets no weight
        elif name in ("z", "p_msy") and self.jabba_r is not None:
            low = 0 if name == "z" else FOX_PEAK
        middle = prior(value, name).quantile(0.5)
        try:
            return prior_within(value, name, low, high)
        except InputError as error:
            fox = middle > high if name == "r_max" else name in ("z", "p_msy") and middle < low
            raise InputError(
                f"{error} {_JABBA}" if fox and self.jabba_r is None else error
            ) from None

    @cached_property
    def own_priors(self) -> dict[str, Prior]:
        """The priors of this stock's parameters, its catches' and its observations'."""
        priors = {name: self._prior_on(name) for name in self._given}
        for part in (*self.catches, *self.observations):
            priors.update(part.priors)
        return priors

    @cached_property
    def floor_prior(self) -> Prior:
        return prior_within(self.floor, "floor", 0)

    @property
    def all_notices(self) -> list[str]:
        notices = list(self.notices)
        if self.catch_mix is None and "catch_mix" in self.priors:
            notices.append(
                "The catches have a low and a high series, so catch_mix is uniform(0, 1)."
            )
        for name, value in self._given.items():
            if self.priors[name].mass < 0.999 * prior(value).mass:
                notices.append(f"The prior on {name} was cut to its range: {self.priors[name]}.")
        shape, least = ("z", FOX_LIKE) if self.p_msy is None else ("p_msy", peak_status(FOX_LIKE))
        if self.r_max is not None and self.priors[shape].quantile(0.5) < least:
            notices.append(
                f"With {shape} = {self.priors[shape]}, the stock grows far more slowly than r_max "
                f"at any likely size. {_JABBA}"
            )
        return notices
