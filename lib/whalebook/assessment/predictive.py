"""What a fitted model expects of each series that it was fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count

import numpy as np
import pandas as pd
from scipy import linalg, special

from whalebook.arrays import Array
from whalebook.assessment.result import Fit
from whalebook.assessment.stocks import abundance_in, as_result, ends, one_stock, path_draws
from whalebook.checks import generator
from whalebook.inference.likelihoods import Abundance, Drawn, Index, Observations, Recaptures


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """The observations beside the posterior's account of them.

    Attributes
    ----------
    points
        A row for each observation, in order of year within its ``series``: ``kind``, ``year``;
        ``observed``, with the 95% interval of its stated error (``observed_low``, ``_high``);
        ``fitted``, the posterior median of its expected value (``fitted_low``, ``_high``);
        the 95% interval for a new observation (``predicted_low``, ``_high``); ``residual``, which
        is log(observed / fitted), or observed - fitted for a count; and ``standardised``, the
        residual in standard deviations, freed of its correlation with earlier years.
    series
        By series: ``kind``; its ``size``; how many values lie ``inside`` their predictive
        interval; and ``p_value``, the chance that new data would lie further from the model than
        these do (Gelman, Meng and Stern 1996). Then the yearly rate of change that the data show
        (``trend``) and that the model shows (``fitted_trend``), and the chance of so wide a gap
        between them (``trend_p``).
    """

    points: pd.DataFrame
    series: pd.DataFrame

    def __repr__(self) -> str:
        return self.series.to_string(float_format="{:.3f}".format)


def labelled(observations: Iterable[Observations]) -> dict[str, Observations]:
    """The series by name. One whose name is taken gets a number after it."""
    named: dict[str, Observations] = {}
    for series in observations:
        numbered = (f"{series.name} ({number})" for number in count(2))
        named[next(name for name in chain([series.name], numbered) if name not in named)] = series
    return named


def _ends(name: str, draws: Array) -> dict[str, Array]:
    low, middle, high = ends(draws)
    return {name: middle, f"{name}_low": low, f"{name}_high": high}


def _trends(
    gaps: Array, model: Array, weights: Array, ones: Array, time: Array
) -> dict[str, float]:
    """Weighted regressions on time of the ``model``'s logs, and of the data's ``gaps`` from them.

    The arguments lie along axes on which the errors are independent, with those ``weights``.
    """
    centred = time - ones * ((weights @ (ones * time)) / (weights @ ones**2))[:, None]
    precision = (weights * centred**2).sum(axis=1)
    gap, fitted = ((weights * centred * logs).sum(axis=1) / precision for logs in (gaps, model))
    below = special.ndtr(gap * np.sqrt(precision)).mean()
    return {
        "trend": np.expm1(np.median(fitted + gap)),
        "fitted_trend": np.expm1(np.median(fitted)),
        "trend_p": 2 * min(below, 1 - below),
    }


def _lognormal(
    series: Abundance | Index, abundance: Array, drawn: Drawn, rng: np.random.Generator
) -> tuple[dict[str, Array], dict[str, float]]:
    """The discrepancy is the sum of squared errors, weighted by their covariance."""
    centre, covariance = series.expected_log(abundance, drawn), series.covariance
    extra = series.extra(drawn)
    if isinstance(series, Index):
        centre = centre + series.draw_log_q(abundance, drawn, rng)[:, None]
    variances, axes = np.linalg.eigh(covariance)
    sd, logs = np.sqrt(np.maximum(variances, 0) + extra), np.log(series.estimate)
    gaps = (logs - centre) @ axes
    scores = {"p_value": special.chdtrc(len(logs), np.square(gaps / sd).sum(axis=1)).mean()}
    if np.ptp(series.years):
        time = (series.years - series.years[0]) @ axes
        scores |= _trends(gaps, centre @ axes, sd**-2, axes.sum(axis=0), time)
    new = centre + (sd * rng.standard_normal(centre.shape)) @ axes.T

    residual, order = logs - np.median(centre, axis=0), np.argsort(series.years, kind="stable")
    typical = (covariance + np.median(extra) * np.eye(len(logs)))[np.ix_(order, order)]
    standardised = np.empty(len(logs))
    root = np.linalg.cholesky(typical)
    standardised[order] = linalg.solve_triangular(root, residual[order], lower=True)
    reach = np.exp(special.ndtri(0.975) * np.sqrt(np.diag(covariance)))
    columns = {
        "observed": series.estimate,
        "observed_low": series.estimate / reach,
        "observed_high": series.estimate * reach,
        **_ends("fitted", np.exp(centre)),
        **_ends("predicted", np.exp(new)),
        "residual": residual,
        "standardised": standardised,
    }
    return columns, scores


def _count_trend(counts: Array, exposure: Array, time: Array) -> float | None:
    """The likeliest yearly rate of change, if counts are Poisson about exposure over abundance.

    There is none if they all fall in the first year or the last.
    """
    from scipy import optimize  # slow to load, and only recaptures need it

    def score(rate: float) -> float:
        return special.softmax(np.log(exposure) - rate * time) @ time * counts.sum() - counts @ time

    return np.expm1(optimize.brentq(score, -1, 1)) if score(-1) > 0 > score(1) else None


def _poisson(
    series: Recaptures, abundance: Array, drawn: Drawn, rng: np.random.Generator
) -> tuple[dict[str, Array], dict[str, float]]:
    """The discrepancy is Freeman and Tukey's, which stays steady at small counts."""
    mean, observed = series.expected(abundance, drawn), series.recaptures.astype(float)
    new = rng.poisson(np.minimum(mean, 1e15)).astype(float)
    ours, theirs = (np.square(np.sqrt(x) - np.sqrt(mean)).sum(axis=1) for x in (observed, new))
    fitted = np.median(mean, axis=0)
    columns = {
        **dict.fromkeys(["observed", "observed_low", "observed_high"], observed),
        **_ends("fitted", mean),
        **_ends("predicted", new),
        "residual": observed - fitted,
        "standardised": (observed - fitted) / np.sqrt(np.maximum(fitted, 1e-300)),
    }
    scores = {"p_value": np.mean(theirs > ours) + np.mean(theirs == ours) / 2}
    if np.ptp(series.years[fitted > 0] if fitted.any() else 0):
        # Fewer recaptures than expected mean more animals.
        gaps, time = 1 - observed / np.maximum(mean, 1e-300), series.years - series.years[0]
        scores |= _trends(gaps, np.log(abundance), mean, np.ones(len(time)), time.astype(float))
        # Those rates are one step from the model towards the data. The likeliest need no model.
        exposure = np.median(mean * abundance, axis=0).clip(1e-300)
        for name, counts in ("trend", observed), ("fitted_trend", fitted):
            if (rate := _count_trend(counts, exposure, time)) is not None:
                scores[name] = rate
    return columns, scores


def predictive(fit: Fit, *, stock: str | None = None, seed: int = 1) -> Predictive:
    """Fitted values, residuals and a posterior predictive check of every series.

    An index's intervals include the uncertainty in its catchability, and any extra variance.

    Parameters
    ----------
    fit : Fit
        What `assess` returned.
    stock : str, optional
        Which stock, in a result of several.
    seed : int, optional
        For the simulated observations.

    Returns
    -------
    Predictive
        A table of the observations, and one of the series.

    Raises
    ------
    InputError
        For an average or a stored result, which does not hold its observations.

    Examples
    --------
    >>> import whalebook
    >>> predictive(whalebook.assess("nz-right-whales/6", ess=500)).series["size"].sum()
    np.int64(5)
    """
    _ = as_result(fit).fitted  # its lack of observations is named before any fault in stock
    fit, rng, tables, rows = one_stock(fit, stock), generator(seed), [], {}
    drawn = path_draws(fit)
    for name, series in labelled(fit.fitted.observations).items():
        at_years, kind = abundance_in(fit, series.years), type(series).__name__.lower()
        if isinstance(series, Recaptures):
            columns, found = _poisson(series, at_years, drawn, rng)
        else:
            columns, found = _lognormal(series, at_years, drawn, rng)
        table = pd.DataFrame({"series": name, "kind": kind, "year": series.years, **columns})
        inside = table.observed.between(table.predicted_low, table.predicted_high).sum()
        tables.append(table.drop(columns="predicted").sort_values("year", kind="stable"))
        rows[name] = {"kind": kind, "size": len(table), "inside": int(inside), **found}
    points = pd.concat(tables or [pd.DataFrame(columns=["series", "kind", "year"])])
    titles = ["kind", "size", "inside", "p_value", "trend", "fitted_trend", "trend_p"]
    scores = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), titles)
    return Predictive(points.reset_index(drop=True), scores)
