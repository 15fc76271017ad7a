"""What an assessment of several stocks that share catches consists of."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

import numpy as np

from whalebook.assessment.catches import CatchSource
from whalebook.assessment.description import (
    REST,
    Assessment,
    Description,
    Ground,
    Input,
    check_years,
    repeated,
)
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Observations
from whalebook.inference.priors import PriorLike

MAX_STOCKS = 12
MAX_COMPONENTS = 40
MAX_GROUNDS = 50
MAX_CELLS = 25_000  # years times components and grounds; a batch of draws holds 1,024 such tables


@dataclass(frozen=True, eq=False, repr=False)
class SeveralStocks(Description):
    """Stocks, each described as if alone, and the catches that they share.

    Parameters
    ----------
    name
        The title of its results.
    stocks
        Each with its priors, floor, observations and the catches that are its own.
    sectors
        The shared catches. Each must be in one of ``grounds``, or be named in ``leave_out``.
        Sectors that give a parameter the same name share its value.
    grounds
        Which stocks each sector's catch falls on.
    leave_out
        Sectors whose catch came from stocks outside the assessment.
    components
        For a stock that splits to feed: each component's share of K. What is left over is the
        component ``rest``.
    catch_mix
        The position between the sectors' low and high catches.
    within_cvs
        A trajectory further than this many CVs from an absolute estimate gets no weight.
    require_data
        Refuse a stock that has no observations.
    inputs, notices
        As for `Assessment`.

    Examples
    --------
    >>> import pandas as pd, whalebook as wb
    >>> keys = dict(first_year=1950, last_year=2000, r_max=0.05, k="uniform(1000, 9000)")
    >>> seen = [wb.Abundance(2000, 3000, 0.2)]
    >>> stocks = [Assessment(name, observations=seen, **keys) for name in ("east", "west")]
    >>> ice = wb.Catch(pd.DataFrame({"year": [1960], "catch": [900]}), name="ice")
    >>> ground = Ground("Antarctic", ["ice"], ["east", "west"])
    >>> list(SeveralStocks("Pair", stocks=stocks, sectors=[ice], grounds=[ground]).priors)[:2]
    ['east.r_max', 'east.k']
    """

    name: str
    _: KW_ONLY
    stocks: Sequence[Assessment]
    sectors: Sequence[CatchSource] = ()
    grounds: Sequence[Ground] = ()
    leave_out: Sequence[str] = ()
    components: Mapping[str, Mapping[str, PriorLike]] = field(default_factory=dict)
    catch_mix: PriorLike = "uniform(0, 1)"
    within_cvs: float | None = None
    require_data: bool = True
    inputs: Sequence[Input] = ()
    notices: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._check_stocks()
        self._check_components()
        self._check_sectors()
        for ground in self.grounds:
            if twice := repeated(part for name in ground.stocks for part in self.parts_of(name)):
                raise InputError(
                    f"The ground {ground.name!r} names {twice[0]!r} twice, which would count its "
                    "share of the catch twice."
                )
        pools = len(self.stocks) + sum(len(ground.portions) for ground in self.grounds)
        cells = len(self.years) * (len(self.parts) + pools)
        for what, size, limit in [
            ("components", len(self.parts), MAX_COMPONENTS),
            ("grounds", len(self.grounds), MAX_GROUNDS),
            ("years times components and grounds", cells, MAX_CELLS),
        ]:
            if size > limit:
                raise InputError(f"{size:,} {what} is past the limit of {limit:,}.")
        if self.within_cvs is not None and not self.within_cvs > 0:
            raise InputError(f"within_cvs must be above 0; got {self.within_cvs}.")
        _ = self.priors

    @property
    def unit(self) -> str:  # type: ignore[override]
        return self.stocks[0].unit

    @property
    def observations(self) -> list[Observations]:  # type: ignore[override]
        return [series for stock in self.stocks for series in stock.observations]

    def _check_stocks(self) -> None:
        if not 1 <= len(self.stocks) <= MAX_STOCKS:
            raise InputError(f"The limit is 1 to {MAX_STOCKS} stocks; got {len(self.stocks)}.")
        if twice := repeated(self.names):
            raise InputError(f"Two stocks are called {twice[0]!r}. Give each its own name.")
        first = self.stocks[0]
        for stock in self.stocks:
            if "." in stock.name:
                raise InputError(f"The stock {stock.name!r} cannot have a full stop in its name.")
            if not (np.array_equal(stock.years, first.years) and stock.unit == first.unit):
                raise InputError(f"{stock.name!r} must have the years and unit of {first.name!r}.")
            if self.require_data and not stock.observations:
                raise InputError(
                    f"The stock {stock.name!r} has no data. Give it an abundance estimate, an "
                    "index or recaptures: its share of the catch depends on its size."
                )

    def _check_components(self) -> None:
        for stock, shares in self.shares.items():
            if stock not in self.names:
                raise InputError(f"components: no stock is called {stock!r}.")
            if REST in shares:
                raise InputError(f"{stock}: leave out {REST!r}, which takes what the others leave.")
            tops = [share.high for share in shares.values()]
            always_full = sum(tops) >= 1 and all(share.fixed for share in shares.values())
            if sum(tops) > 1 or always_full or 0 in tops:
                raise InputError(
                    f"The components of {stock!r} have shares that can add up to {sum(tops):g}. "
                    f"Each must be above 0, and together they must leave something for {REST!r}."
                )

    def _check_sectors(self) -> None:
        names = [sector.name for sector in self.sectors]
        if twice := repeated(names):
            raise InputError(
                f"Two sectors are called {twice[0]!r}, which would count a catch twice."
            )
        streams = [*(catch for stock in self.stocks for catch in stock.catches), *self.sectors]
        if again := repeated(map(id, streams)):
            name = next(stream.name for stream in streams if id(stream) == again[0])
            raise InputError(f"The catch {name!r} is counted twice. To share it, make it a sector.")
        places: dict[str, str] = {}
        uses = [(f"the ground {ground.name!r}", ground.sectors) for ground in self.grounds]
        for place, sectors in [*uses, ("leave_out", self.leave_out)]:
            for name in sectors:
                if name not in names:
                    raise InputError(f"{place} names no known sector: {name!r} is not in {names}.")
                if name in places:
                    raise InputError(
                        f"The sector {name!r} is counted twice: in {places[name]} and in {place}. "
                        "To share it, put it in one ground with all of its stocks."
                    )
                places[name] = place
        if left := [name for name in names if name not in places]:
            raise InputError(
                f"The sector {left[0]!r} is given to no stock. Put it in a ground, or in "
                "leave_out if its catch came from stocks outside this assessment."
            )
        spans = [(s.name, [s.span[0], s.span[-1]]) for s in self.used_sectors if s.span]
        check_years(int(self.years[0]), int(self.years[-1]), spans)

    @property
    def all_notices(self) -> list[str]:
        notices = [*self.notices, *(f"{s.name}: {n}" for s in self.stocks for n in s.all_notices)]
        if self.observations:
            unseen = (stock.name for stock in self.stocks if not stock.observations)
            notices += [f"{name} has no observations: it rests on its priors." for name in unseen]
        return notices

    def prefix(self, stock: Assessment) -> str:
        return f"{stock.name}."

    def until(self, year: int) -> Self:
        stocks = [stock.until(year) for stock in self.stocks]
        return replace(self, stocks=stocks, require_data=False)
