"""Bayesian POPAN for animals that stay away for some years between visits."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from whalebook import checks
from whalebook.errors import InputError, InputWarning
from whalebook.inference.likelihoods import Index
from whalebook.inference.mcmc import Chains, sample
from whalebook.recapture import formulas
from whalebook.recapture.bayesian_popan_density import ANCHOR, MAIN, log_density, rates, visits
from whalebook.recapture.histories import Histories, check_size, group_codes, require_histories
from whalebook.recapture.index import chosen_years, index_from_logs
from whalebook.sharing import cached_in_build


def return_chances(at_anchor: float, odds_ratio: float, years: int) -> NDArray:
    """The chance that a living animal returns 1, 2, ... ``years`` after its last visit.

    Parameters
    ----------
    at_anchor : float
        The chance after three years.
    odds_ratio : float
        The factor on its odds for each year away.
    years : int

    Returns
    -------
    ndarray

    Examples
    --------
    >>> return_chances(0.5, 3.0, 4).round(2).tolist()
    [0.1, 0.25, 0.5, 0.75]
    """
    return expit(logit(at_anchor) + np.log(odds_ratio) * (np.arange(1, years + 1) - ANCHOR))


@dataclass(frozen=True, repr=False, eq=False)
class BayesianPopan(Chains):
    """The posterior of `bayesian_popan`.

    The quantities are ``survival``; ``capture``, the chance that a visit is seen in a typical
    year; ``return_chance``, three years after a visit; ``return_odds``, the factor on its odds
    for each year away; the SDs of the year effects, ``capture_sd`` (logit) and ``entry_sd``
    (log); ``superpopulation``; and ``n_YEAR``, the animals alive that have visited by then.
    ``capture ~ NAME`` is the slope of logit capture on a covariate.

    With groups, each has its own rates and numbers, such as ``survival F`` and ``n_2017 F``.
    ``superpopulation`` and ``n_YEAR`` are then the totals.
    """

    years: pd.Index

    def _alive(self, years: Iterable[float], group: str | None) -> pd.DataFrame:
        names = [f"n_{year:.0f}" + ("" if group is None else f" {group}") for year in years]
        if not set(names) <= set(self.draws):
            raise InputError(f"The fit has no group {group!r}. Groups need by_group=True.")
        return self.draws[names].set_axis(list(years), axis=1)

    @property
    def abundance(self) -> pd.DataFrame:
        """The summary of the number alive, by year."""
        return self.summary.loc[[f"n_{year}" for year in self.years]].set_axis(self.years)

    def growth_rate(self, first: int, last: int, group: str | None = None) -> pd.Series:
        """Draws of the geometric mean yearly growth; NaN where no animal was alive in ``first``."""
        if not (first in self.years and last in self.years and first < last):
            raise InputError(
                f"A growth rate needs two years in order from {self.years[0]} to "
                f"{self.years[-1]}, not {first} and {last}."
            )
        alive = self._alive([first, last], group)
        ratio = alive[last] / alive[first].where(alive[first] > 0)
        return (ratio ** (1 / (last - first)) - 1).rename("growth_rate")

    def as_index(
        self,
        name: str = "popan",
        *,
        years: Iterable[int],
        group: str | None = None,
        **options: Any,
    ) -> Index:
        """Abundance as an index for an assessment, with the posterior covariance of its logs.

        Parameters
        ----------
        name : str
        years : iterable of int
            Leave out the first years of the study. They count only the animals that have visited
            by then, so they would show a growth that is not there.
        group : str, optional
            One group. By default, the total.
        **options
            For `Index`, such as ``extra_variance``.
        """
        alive = self._alive(chosen_years(self.years, years), group)
        logs = np.log(alive.where(alive > 0))
        centre = logs.mean(skipna=False).where(logs.std() > 1e-9)
        return index_from_logs(centre, logs.cov(), name, options)


def bayesian_popan(
    histories: Histories,
    *,
    survival_prior: tuple[float, float] = (1, 1),
    capture_prior: tuple[float, float] = (1, 1),
    capture: str | None = None,
    covariates: formulas.Covariates | None = None,
    by_group: bool = False,
    entry_trend: bool = True,
    chains: int = 4,
    draws: int = 500,
    seed: int | None = None,
) -> BayesianPopan:
    """Abundance by year, where the chance of a visit rises with the years since the last.

    The model is our reading of the text of Stamation et al. (2020). An animal enters at its first
    visit, and can be seen only on a visit. Entry and capture have random year effects.

    Parameters
    ----------
    histories : Histories
        With whole years as its times. A year that is absent from them had no survey.
    survival_prior, capture_prior : pair of float
        The two shapes of a beta distribution. The default is uniform.
    capture : str, optional
        A formula such as ``"~ effort"``, whose terms add to the year effects on logit capture. It
        may name ``trend`` and any covariate.
    covariates : DataFrame, optional
        A row for each year with a survey, as for `cjs`.
    by_group : bool
        Give each group its own survival, typical capture, return and entry, as the paper does for
        females and whales of unknown sex. The groups share the changes in capture between years.
    entry_trend : bool
        Let the entrants scatter about a log-linear trend. The paper has none: with False they
        scatter about a constant, which draws the estimated growth toward that of steady entry.
    chains, draws : int
        ``draws`` from each chain are added, up to six times, until R-hat < 1.01 and ESS > 400
        for every quantity.
    seed : int, optional

    Returns
    -------
    BayesianPopan

    Warns
    -----
    InputWarning
        If the chains have not converged, or more than one move in 1,000 diverged.

    Examples
    --------
    >>> from whalebook import simulate_histories
    >>> returning = return_chances(0.5, 3.0, 10)
    >>> study = simulate_histories([60] * 10, 0.9, 0.7, returning=returning, seed=1)
    >>> fit = bayesian_popan(study.histories, entry_trend=False, seed=1)
    >>> round(float(fit.draws["survival"].median()), 1)
    0.9
    """
    shapes = {"survival_prior": survival_prior, "capture_prior": capture_prior}
    betas = [checks.numbers(name, pair, 0, above=True, size=2) for name, pair in shapes.items()]
    for name, pair in shapes.items():
        if np.size(pair) == 1:
            note = f"{name} is one number, so it is both shapes of a beta. It fixes no rate."
            warnings.warn(note, InputWarning, stacklevel=2)
    slopes = _covariates(require_histories(histories), capture, covariates)
    model = _Posterior(histories, np.array(betas), slopes, by_group, entry_trend)
    return _fit(model, chains, draws, seed)


@cached_in_build
def _fit(model: "_Posterior", chains: int, draws: int, seed: int | None) -> BayesianPopan:
    fit = sample(
        model.log_density, model.quantities, *model.start(), chains=chains, draws=draws, seed=seed
    )
    return BayesianPopan(**vars(fit), years=model.years)


def _covariates(
    histories: Histories, formula: str | None, covariates: formulas.Covariates | None
) -> pd.DataFrame:
    """The columns of the formula for capture, without the intercept, by occasion."""
    times = histories.occasions
    if formula is None:
        if covariates is not None:
            raise InputError('covariates needs a formula to use them, such as capture="~ effort".')
        return pd.DataFrame(index=times)
    names = formulas.names_in("capture", formula)
    cells = formulas.by_occasion("capture", names, ["trend"], covariates, times, times)
    design = formulas.design("capture", formula, cells).drop(columns="Intercept", errors="ignore")
    if len(level := design.columns[design.nunique() == 1]):
        raise InputError(f"The covariate {level[0]} is the same in every year, so it has no slope.")
    return design


def _tally(seen: NDArray, removed: NDArray) -> tuple[NDArray, NDArray]:
    """By year, the numbers seen, seen first and seen last; and successive sightings, by pair."""
    counts = Histories(seen, removed=removed).tallies()
    animal, year = np.nonzero(seen)
    again = np.flatnonzero(np.diff(animal) == 0)
    pairs = np.zeros((seen.shape[1],) * 2, int)
    np.add.at(pairs, (year[again], year[again + 1]), 1)
    return np.array([counts.seen, counts.first, counts.last]), pairs


class _Posterior:
    """The histories as the compiled density needs them, and the way back to animals."""

    def __init__(
        self,
        histories: Histories,
        betas: NDArray,
        covariates: pd.DataFrame,
        by_group: bool,
        entry_trend: bool,
    ) -> None:
        times = histories.occasions
        if times.dtype.kind != "i":
            raise InputError(f"bayesian_popan needs whole years as times, not {times.tolist()}.")
        histories.require_recaptures()
        self.size = size = int(times[-1] - times[0] + 1)
        check_size(len(histories), size)
        self.years = pd.RangeIndex(times[0], times[-1] + 1, name="year")
        self.groups, codes = group_codes(histories, by_group)
        self.betas, self.units = betas, covariates.std(ddof=0)
        surveyed, trend = self.years.isin(times), np.linspace(-0.5, 0.5, size) * bool(entry_trend)
        standard = ((covariates - covariates.mean()) / self.units).reindex(self.years, fill_value=0)
        self.occasions = np.ascontiguousarray(np.column_stack([surveyed, trend, standard]), float)

        seen = np.zeros((len(histories), size), bool)
        seen[:, surveyed] = histories.seen
        members = codes == np.arange(len(self.groups))[:, None]
        tallies = [_tally(seen[rows], histories.removed[rows]) for rows in members]
        self.counts, self.pairs = map(np.array, zip(*tallies, strict=True))
        self.per_year = members.sum(axis=1) / size
        self.lag = np.arange(size) - np.arange(size)[:, None]

        # Later groups add their own rates and entry effects after the first group's parameters.
        own = np.r_[0, 1, 4:MAIN, MAIN + size : MAIN + 2 * size]
        self.places = np.tile(np.arange(MAIN + 2 * size + len(self.units)), (len(members), 1))
        added = np.arange((len(members) - 1) * len(own)).reshape(-1, len(own))
        self.places[1:, own] = self.places.shape[1] + added

    def start(self) -> tuple[NDArray, NDArray]:
        centre, scale = np.zeros(self.places.max() + 1), np.ones(self.places.max() + 1)
        centre[self.places[:, :MAIN]] = [2.5, 0, 0, 0, -0.5, 0.5, 0.3, 0]
        scale[self.places[:, :MAIN]] = 0.5
        return centre, scale

    def log_density(self, x: NDArray) -> tuple[float, NDArray]:
        data = self.occasions, self.per_year, self.counts, self.pairs
        return log_density(x, self.places, *data, self.betas)

    def numbers(self, x: NDArray, group: int, rng: np.random.Generator) -> NDArray:
        """Given a group's rates, draw when animals entered and died: the total, then by year."""
        phi, (seen, first, last) = expit(x[0]), self.counts[group]
        p, entrants, hazard = rates(x, self.occasions, self.per_year[group])
        visit_if_alive = visits(hazard, 1.0, p)[0]
        survives = (phi ** np.arange(self.size))[self.lag] * (self.lag >= 0)
        missed = entrants * (1 - p)

        # After a visit in year s: never seen again, and last alive in year t.
        ends = survives * (1 - (visit_if_alive * p).cumsum(axis=1)).clip(0)
        ends[:, :-1] *= 1 - phi
        # Before a first sighting in year s: entered in year t.
        starts = (missed[:, None] * visit_if_alive * survives + np.diag(entrants)).T

        unseen = rng.poisson(missed[:, None] * ends)
        entered = rng.multinomial(first, starts / starts.sum(axis=1, keepdims=True))
        died = rng.multinomial(last, ends / ends.sum(axis=1, keepdims=True))
        removed = seen - self.pairs[group].sum(axis=1) - last
        arrivals = entered.sum(axis=0) + unseen.sum(axis=1)
        leaving = died.sum(axis=0) + unseen.sum(axis=0) + removed
        return np.append(arrivals.sum(), (arrivals - leaving).cumsum() + leaving)

    def quantities(self, x: NDArray, rng: np.random.Generator) -> pd.DataFrame:
        names = ["superpopulation", *(f"n_{year}" for year in self.years)]
        own_rates, numbers = [], []
        for group, label in enumerate(self.groups):
            own, suffix = x[:, self.places[group]], f" {label}" if self.groups[1:] else ""
            columns = {
                "survival": expit(own[:, 0]),
                "capture": expit(own[:, 1]),
                "return_chance": expit(own[:, 4]),
                "return_odds": np.exp(own[:, 5]),
            }
            own_rates.append(pd.DataFrame(columns).add_suffix(suffix))
            drawn = [self.numbers(row, group, rng) for row in np.ascontiguousarray(own)]
            numbers.append(pd.DataFrame(drawn, columns=names).add_suffix(suffix))
        if self.groups[1:]:
            numbers.insert(0, pd.DataFrame(np.sum(numbers, axis=0), columns=names))
        sds = pd.DataFrame(np.logaddexp(0, x[:, 2:4]), columns=["capture_sd", "entry_sd"])
        slopes = pd.DataFrame(
            x[:, self.places[0, MAIN + 2 * self.size :]], columns=self.units.index
        )
        slopes = (slopes / self.units).add_prefix("capture ~ ")
        return pd.concat([*own_rates, sds, slopes, *numbers], axis=1)
