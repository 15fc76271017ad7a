"""What an assessment would have said in earlier years, and how well it would have predicted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from whalebook.arrays import Array
from whalebook.assessment import fitting
from whalebook.assessment.description import Assessment, Description
from whalebook.assessment.predictive import labelled
from whalebook.assessment.result import Fit, trajectory_table
from whalebook.assessment.stocks import abundance_in, each_stock, path_draws
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Index, Recaptures
from whalebook.inference.weights import effective_size, normalise, resample, summarise

PEELS = 5
FEWEST_YEARS = 3  # of observations, that a peel must leave
FEWEST_PREDICTIONS = 3
REFIT_ESS = 1000
LEAST_ESS = 150  # of a peel that is reweighted from an earlier one
DRAW_BUDGET = 250_000  # no refit starts that would take the total past this, except the first


def _known_from(stock: Assessment) -> int:
    """The first year with an observation of the stock's size, or failing any, of its trend."""
    absolute = [series for series in stock.observations if not isinstance(series, Index)]
    return min(int(series.years.min()) for series in absolute or stock.observations)


def cut_offs(assessment: Description) -> list[int]:
    """The year that the data end in after each of the last years with an observation is removed.

    Peeling stops before it takes half of those years, or any stock's only absolute estimates:
    past that, a fit would show the prior and not a pattern.
    """
    years = assessment.observed_years
    needed = [_known_from(stock) for stock in assessment.stocks if stock.observations]
    kept = max(FEWEST_YEARS, (len(years) + 1) // 2, len(years) - PEELS)
    return [year for year in years[kept - 1 : -1] if year >= max(needed)]


def _log_likelihood(fit: Fit, assessment: Description) -> Array:
    total = np.zeros(len(next(iter(fit.paths.values()))))
    for stock in each_stock(replace(fit, assessment=assessment)).values():
        drawn = path_draws(stock)
        for series in stock.fitted.observations:
            total += series.log_likelihood(abundance_in(stock, series.years), drawn)
    return total


def _updated(earlier: Fit, assessment: Description, rng: np.random.Generator) -> Fit | None:
    """The posterior given more data, by reweighting one given less, if enough draws survive."""
    same_model = set(assessment.priors) == set(earlier.fitted.priors)
    if not same_model or assessment.within_cvs:
        return None
    gain = _log_likelihood(earlier, assessment) - _log_likelihood(earlier, earlier.fitted)
    weights = normalise(gain)
    ess = effective_size(weights) / 2  # the draws are a resample already
    if ess < LEAST_ESS:
        return None
    rows = resample(weights, len(weights), rng)
    summary, errors = summarise(path_draws(earlier), weights)
    draws, paths = earlier.draws.iloc[rows], {k: path[rows] for k, path in earlier.paths.items()}
    trajectory = trajectory_table(earlier.years, paths, draws)
    run = replace(earlier.run, ess=ess)
    parts = summary, errors, draws, trajectory, paths, run
    return Fit(earlier.name, earlier.years, *parts, assessment, earlier.unit)


def peel(fit: Fit, years: Iterable[int]) -> dict[int, Fit]:
    """The posterior from the observations up to each of ``years``, with all the catches.

    The earliest is fitted afresh, and later ones are reweighted from it while that is precise
    enough. A year is left out if its fit fails or would pass the budget of draws.
    """
    rng, peels = np.random.default_rng(fit.run.seed), {}
    refit: Fit | None = None
    spent = cost = 0
    for year in sorted(years):
        assessment = fit.fitted.until(year)
        if refit and (updated := _updated(refit, assessment, rng)):
            peels[year] = updated
        elif spent + cost <= DRAW_BUDGET:
            try:
                refit = fitting.fit(assessment, seed=fit.run.seed, ess=REFIT_ESS)
            except InputError:
                spent = DRAW_BUDGET + 1
                continue
            peels[year], cost = refit, refit.run.draws
            spent += cost
    return peels


@dataclass(frozen=True, eq=False)
class Retrospective:
    """One stock's estimates as the last years of data are peeled away.

    Attributes
    ----------
    peels
        By the ``year`` that the data end in: the peel's ``ess``, and how far its median
        ``abundance`` and ``status`` in that year lie from the full fit's, as a share of the
        latter, each with its Monte Carlo error (``abundance_mcse``, ``status_mcse``).
    trajectory
        By ``peel`` and ``year``: the ``median`` abundance and ``status_median``.
    hindcasts
        Each estimate that follows a peel: its ``series``, ``year``, the value ``observed``, the
        peel's ``predicted`` value, and the ``naive`` one, which is the estimate before it.
    """

    peels: pd.DataFrame
    trajectory: pd.DataFrame
    hindcasts: pd.DataFrame

    @property
    def rho(self) -> pd.Series:
        """Mohn's (1999) rho, the mean over the peels, with a bound on its Monte Carlo error."""
        return self.peels.drop(columns="ess").mean()

    @property
    def mase(self) -> pd.Series:
        """By series, the mean absolute error of the log predictions over that of the naive ones."""
        table = self.hindcasts
        errors = np.log(table[["predicted", "naive"]].div(table["observed"], axis=0).astype(float))
        groups = errors.abs().groupby(table["series"], sort=False)
        means = groups.mean()[groups.size() >= FEWEST_PREDICTIONS]
        return means["predicted"] / means["naive"]


def _hindcasts(full: Fit, peeled: Fit, end: int) -> Iterator[tuple[str, int, float, float, float]]:
    """Each series' next estimate after ``end``, predicted with the catchability known by then."""
    drawn = path_draws(peeled)
    for name, series in labelled(full.fitted.observations).items():
        later = np.flatnonzero(series.years > end)
        if isinstance(series, Recaptures) or not later.size or not (known := series.until(end)):
            continue
        row, at = later[series.years[later].argmin()], abundance_in(peeled, series.years)
        if isinstance(known, Index):
            q = known.catchability(at[:, series.years <= end], drawn)
            at = q[:, None] * np.exp(series.expected_log(at, drawn))
        predicted, naive = float(np.median(at[:, row])), known.estimate[known.years.argmax()]
        yield name, int(series.years[row]), series.estimate[row], predicted, naive


def retrospective(full: Fit, peels: dict[int, Fit]) -> Retrospective:
    """Compare one stock's full fit with its peels, of which there must be at least one."""
    rows, paths, predictions = {}, [], []
    for year, peeled in peels.items():
        row = rows[year] = {"ess": peeled.ess}
        abundance = abundance_in(peeled, year)
        for name, column, draws in [
            ("abundance", "median", abundance),
            ("status", "status_median", abundance / path_draws(peeled)["k"]),
        ]:
            reference = full.trajectory[column].iloc[year - full.years[0]]
            # A median's standard error is that of a share, times the slope of the quantiles there.
            slope = np.ptp(np.quantile(draws, [0.4, 0.6])) / 0.2
            row[name] = np.median(draws) / reference - 1
            row[f"{name}_mcse"] = 0.5 * slope * np.sqrt(1 / peeled.ess + 1 / full.ess) / reference
        paths.append(peeled.trajectory[["year", "median", "status_median"]].assign(peel=year))
        predictions += list(_hindcasts(full, peeled, year))
    columns = ["series", "year", "observed", "predicted", "naive"]
    hindcasts = pd.DataFrame(predictions, columns=columns)
    return Retrospective(
        pd.DataFrame.from_dict(rows, "index").rename_axis("year"),
        pd.concat(paths, ignore_index=True),
        hindcasts.drop_duplicates(["series", "year"], keep="last", ignore_index=True),
    )
