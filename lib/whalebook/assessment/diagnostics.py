"""Whether a result can be trusted: the evidence, and a verdict on each part in plain words."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.assessment import fitting
from whalebook.assessment.predictive import predictive
from whalebook.assessment.result import Fit
from whalebook.assessment.retrospective import (
    FEWEST_PREDICTIONS,
    FEWEST_YEARS,
    Retrospective,
    cut_offs,
    peel,
    retrospective,
)
from whalebook.assessment.stocks import abundance_in, data_end, each_stock, one_stock, path_draws
from whalebook.errors import InputError
from whalebook.inference.priors import Prior

PASS, WARN, UNCHECKED = "pass", "warn", "not checked"
ENOUGH_ESS = 1000
RUNS_LEVEL = TREND_LEVEL = 0.05
FEWEST_RESIDUALS = 8  # with fewer, no order of both signs is rare enough to fail
PREDICTIVE_LIMITS = (0.025, 0.975)
RHO_LIMITS = (-0.15, 0.2)  # for long-lived species (Hurtado-Ferro et al. 2015)
LITTLE_LEARNT = 0.85
_COLOURS = {WARN: "wb-differs", PASS: "wb-reproduced", UNCHECKED: ""}


@dataclass(frozen=True)
class Check:
    """One check of a result.

    Attributes
    ----------
    topic : str
        What was checked.
    verdict : {"pass", "warn", "not checked"}
    text : str
        What was found, in a sentence or two.
    gist : str
        For a warning, what it means in a few words that need no statistics.
    """

    topic: str
    verdict: str
    text: str
    gist: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The checks on one stock, and what they rest on. A part that cannot be had is ``None``.

    Attributes
    ----------
    checks
        A `Check` for each topic.
    points
        Each observation with its fitted value and residual, as in `Predictive`.
    series
        As in `Predictive`, with the runs test's ``runs_p`` and the hindcasts' ``mase``.
    before_data
        The fit of the priors, catches and floor alone.
    retrospective
        The fits with the last years of observations peeled away.
    """

    checks: tuple[Check, ...]
    points: pd.DataFrame | None = None
    series: pd.DataFrame | None = None
    before_data: Fit | None = None
    retrospective: Retrospective | None = None

    def __repr__(self) -> str:
        return "\n".join(f"[{c.verdict}] {c.topic}: {c.text}" for c in self.checks)

    def _repr_html_(self) -> str:
        ordered = sorted(self.checks, key=lambda check: list(_COLOURS).index(check.verdict))
        items = "".join(
            f'<li><span class="wb-tag {_COLOURS[check.verdict]}">{check.verdict}</span> '
            f"<strong>{check.topic}.</strong> {escape(check.text)}</li>"
            for check in ordered
        )
        return f'<div class="wb-box mathjax_ignore"><ul>{items}</ul></div>'

    __html__ = _repr_html_


def runs_test(residuals: ArrayLike) -> float:
    """The exact chance of as few runs of one sign, were the residuals in random order.

    This is Wald and Wolfowitz's test, one-sided. If all share a sign, it is the chance of that.

    >>> round(runs_test([-1, -2, -1, -3, 2, 1, 2, 4]), 4)
    0.0286
    """
    values = np.asarray(residuals, float)
    signs = values[values != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return min(1.0, 2.0 ** (1 - len(signs)))
    orders = sum(
        math.comb(above - 1, ups - 1) * math.comb(below - 1, runs - ups - 1)
        for runs in range(2, 2 + np.count_nonzero(np.diff(signs)))
        for ups in (runs // 2, (runs + 1) // 2)
    )
    return orders / math.comb(above + below, above)


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _named(names: Iterable[str]) -> str:
    return f"the series {_listed(f'“{name}”' for name in names)}"


def _scored(scores: pd.Series, label: str, style: str) -> str:
    """Each series' name, with its score in brackets."""
    return "the series " + _listed(
        f"“{name}” ({label} {'< 0.001' if score < 0.001 else f'= {score:{style}}'})"
        for name, score in scores.items()
    )


def _sampling(fit: Fit) -> Check:
    """The ESS cannot see what the sampler never found, so a pass needs its second route too."""
    topic, size = "Sampling", f"The draws are worth {fit.ess:,.0f} independent ones"
    doubts = fit.run.doubts
    if doubts:
        return Check(topic, WARN, " ".join(doubts), "The computation itself is in doubt.")
    if fit.ess < ENOUGH_ESS:
        text = f"{size}, too few to fix the ends of the intervals. Raise ess."
        return Check(topic, WARN, text, "The computation was too short to fix the ranges.")
    if (heaviest := fit.run.largest_weight) > max(0.01, 10 / fit.ess):
        text = f"One draw holds {heaviest:.1%} of the weight. Run it with a larger ESS."
        return Check(topic, WARN, text, "The computation was too short to fix the ranges.")
    if doubts is None:
        return Check(topic, UNCHECKED, f"{size}, but no second method was run to confirm them.")
    return Check(topic, PASS, f"{size}, and a second method agrees with them.")


def _scatter(series: pd.DataFrame, priors: Mapping[str, Prior]) -> Iterator[Check]:
    topic, p, (low, high) = "Fit to the data", series["p_value"], PREDICTIVE_LIMITS
    far, close = p[p < low], p[(p > high) & (series["size"] >= FEWEST_RESIDUALS)]
    if len(far):
        unused = [
            key
            for key in ("extra_variance", "process_variance")
            if not any(name.startswith(key) for name in priors)
        ]
        remedy = f"add {' or '.join(unused)}" if unused else "allow more variance"
        advice = f"Look for a wrong value or a conflict between series, or {remedy}."
        if (series["kind"][far.index] == "recaptures").all():
            advice = "Animals may be leaving, or differ in how easily they are found."
        yield Check(
            topic,
            WARN,
            f"The model lies further from {_scored(far, 'p', '.3f')} than the stated errors "
            f"allow, so its intervals are probably too narrow. {advice}",
            "The model fits the data poorly, so the ranges are probably too narrow.",
        )
    if len(close):
        yield Check(
            topic,
            WARN,
            f"The model lies closer to {_scored(close, 'p', '.3f')} than the stated errors lead "
            "one to expect. Those errors may be overstated, or shared between years.",
            "The data scatter less than their stated errors suggest.",
        )
    if len(far) or len(close):
        return
    if series["size"].sum() < FEWEST_YEARS:
        yield Check(topic, UNCHECKED, "One or two values are too few to test the model.")
    else:
        inside = f"{series['inside'].sum()} of {series['size'].sum()}"
        yield Check(
            topic,
            PASS,
            f"The data scatter about as the model expects: {inside} values lie inside their 95% "
            "predictive intervals.",
        )


def _trend(series: pd.DataFrame) -> Check:
    """Unlike a runs test, this can tell from a few values that the model goes the wrong way."""
    if (tested := series.dropna(subset="trend_p")).empty:
        return Check("Trend", UNCHECKED, "No series has values from two different years.")
    if (missed := tested[tested["trend_p"] < TREND_LEVEL]).empty:
        text = f"The model's trend lies within the errors of {_named(tested.index)}."
        return Check("Trend", PASS, text)

    def change(rate: float) -> str:
        if abs(rate) < 0.0005:
            return "is level"
        return f"{'rises' if rate > 0 else 'falls'} by {abs(rate):.1%} a year"

    found = " ".join(
        f"According to {_scored(missed.trend_p[[name]], 'p', '.3f')} the stock {change(rate)}, "
        f"but in the model it {change(fitted)}."
        for name, rate, fitted in missed[["trend", "fitted_trend"]].itertuples()
    )
    behind = (missed["trend"] < missed["fitted_trend"]).any()
    cause = "deaths that are not among the catches" if behind else "animals moving in"
    return Check(
        "Trend",
        WARN,
        f"{found} Look for {cause}, a change in how the data were gathered, or a prior or growth "
        "curve that does not suit the stock.",
        "The model does not follow the trend in the data.",
    )


def _residuals(series: pd.DataFrame) -> Check:
    p = series["runs_p"].dropna()
    if p.empty:
        reason = f"A runs test needs a series of at least {FEWEST_RESIDUALS} estimates."
        return Check("Residuals", UNCHECKED, reason)
    if len(failed := p[p < RUNS_LEVEL]):
        return Check(
            "Residuals",
            WARN,
            f"The model stays on one side of {_scored(failed, 'p', '.3f')} for long spells, "
            "so it misses a pattern in the data.",
            "The model misses a pattern in the data.",
        )
    return Check("Residuals", PASS, f"The runs test finds no pattern in {_named(p.index)}.")


def _learnt(fit: Fit, before: Fit) -> dict[str, bool]:
    """For each main quantity that is free, whether the observations rule out much of its range."""
    year = data_end(fit)

    def main(result: Fit) -> dict[str, Array]:
        drawn = path_draws(result)
        names = ["jabba_r" if "jabba_r" in drawn else "r_max", "initial_status", "depensation"]
        named = {name: drawn[name] for name in names if name in drawn}
        return named | {"K": drawn["k"], f"N/K in {year}": abundance_in(result, year) / drawn["k"]}

    learnt, earlier = {}, main(before)
    for name, draws in main(fit).items():
        low, high = np.quantile(draws, [0.025, 0.975])
        if np.ptp(earlier[name]) > 1e-5 * high:
            inside = (earlier[name] >= low) & (earlier[name] <= high)
            learnt[name] = bool(inside.mean() < LITTLE_LEARNT)
    return learnt


def _priors(fit: Fit, before: Fit | None) -> Check:
    """A flat prior has no tail to conflict with; the fit itself warns of its bounds."""
    found = [
        f"The estimate of {name} lies far out in the tail of its prior, {prior}."
        for name, prior in fit.fitted.priors.items()
        if not (prior.fixed or prior.family.endswith("uniform"))
        and not 0.025 < prior.cdf(fit.median(name)) < 0.975
    ]
    learnt = _learnt(fit, before) if before else {}
    if vague := [name for name in learnt if not learnt[name]]:
        found.append(
            f"The observations add little to what the priors, catches and floor say of "
            f"{_listed(vague)}."
        )
    if found:
        return Check(
            "Priors",
            WARN,
            f"{' '.join(found)} Try other priors, and compare.",
            "Part of the answer rests on assumptions more than on data.",
        )
    if not learnt:
        reason = "Nothing is free to vary." if before else "Sampling without the data failed."
        return Check("Priors", UNCHECKED, reason)
    return Check("Priors", PASS, f"The observations narrow or shift {_listed(learnt)}.")


def _pattern(peeling: Retrospective | None, planned: int) -> Check:
    topic = "Retrospective"
    if peeling is None:
        short = "Peeling would leave a stock with too few years, or with no absolute estimate."
        failed = "The shortened data could not be fitted."
        return Check(topic, UNCHECKED, failed if planned else short)
    if (peeling.peels.drop(columns="ess").abs() < 1e-5).all(axis=None):
        return Check(topic, UNCHECKED, "The inputs fix the stock's size, so no data can revise it.")
    rho, count, (low, high) = peeling.rho, len(peeling.peels), RHO_LIMITS
    figures, revised, near = [], [], False
    for key, name in {"abundance": "stock size", "status": "N/K"}.items():
        error = rho[f"{key}_mcse"]
        noise = f" (Monte Carlo error {error:.2f})" if error > 0.025 else ""
        figures.append(f"{rho[key]:+z.2f} for {name}{noise}".replace("-", "−"))
        near |= not low < rho[key] - error <= rho[key] + error < high
        if not low <= rho[key] <= high:
            revised.append(f"{name} {'downwards' if rho[key] > 0 else 'upwards'}")
    mild = "revised the estimates by nearly enough to warn of"
    finding = mild if near else "not revised the estimates much"
    if revised:
        finding = f"revised {_listed(revised)}"
    peels = "1 peel" if count == 1 else f"{count} peels"
    if count < planned:
        peels += f" of the {planned} planned, as the fits are hard"
    text = f"New data have {finding}. Mohn's rho is {_listed(figures)}, over {peels}."
    if revised:
        return Check(topic, WARN, text, "Recent data have changed the estimates a good deal.")
    if count > 2 and np.ptp(np.sign(peeling.peels["abundance"])) == 0:
        text += " All lie on one side, as peels that share their data often do."
    return Check(topic, PASS, text)


def _skill(series: pd.DataFrame) -> Check:
    mase = series["mase"].dropna()
    if mase.empty:
        reason = f"No series has {FEWEST_PREDICTIONS} estimates that follow a peel."
        return Check("Hindcast", UNCHECKED, reason)
    guess = "a guess of no change"
    if len(poor := mase[mase > 1]):
        names = _scored(poor, "MASE", ".2f")
        text = f"The model predicts {names} no better than {guess}."
        return Check("Hindcast", WARN, text, "The model is poor at predicting the next survey.")
    names = _scored(mase, "MASE", ".2f")
    how = "better than" if mase.max() < 0.95 else "at least as well as"
    return Check("Hindcast", PASS, f"The model predicts {names} {how} {guess}.")


def _without_refits(fit: Fit) -> Diagnosis:
    topic = "Fit to the data"
    if fit.assessment is None:
        absent = "An average, or a result read from disk, does not hold its observations."
        return Diagnosis((_sampling(fit), Check(topic, UNCHECKED, absent)))
    if not fit.assessment.observations:
        text, gist = "With no observations, the result is the prior.", "No observations were used."
        return Diagnosis((_sampling(fit), Check(topic, WARN, text, gist)))
    expected = predictive(fit, seed=fit.run.seed)
    # Pairs of recapture years share their animals, and have no one order in time.
    ordered = expected.points[expected.points["kind"] != "recaptures"].groupby("series")
    runs = {
        n: runs_test(rows["standardised"]) for n, rows in ordered if len(rows) >= FEWEST_RESIDUALS
    }
    series = expected.series.assign(runs_p=pd.Series(runs, dtype=float), mase=math.nan)
    # Recaptures go by the name of the animals, such as "male", which is no noun for a sentence.
    counts = series.index[(series["kind"] == "recaptures") & ~series.index.str.contains("capture")]
    named = series.rename({name: f"{name} recaptures" for name in counts})
    checks = [_sampling(fit), *_scatter(named, fit.fitted.priors), _trend(named), _residuals(named)]
    if (tails := _priors(fit, None)).verdict == WARN:
        checks.append(tails)
    return Diagnosis(tuple(checks), expected.points, series)


def diagnose_stocks(fit: Fit) -> dict[str | None, Diagnosis]:
    """The diagnosis of each stock, from one set of further fits. A single stock's key is None."""
    stocks = each_stock(fit)
    found = {name: _without_refits(stock) for name, stock in stocks.items()}
    if fit.assessment is None or not fit.assessment.observations:
        return found
    ends, no_data = cut_offs(fit.assessment), None
    peels = peel(fit, ends)
    with suppress(InputError):
        no_data = fitting.fit(fit.assessment.without_data(), seed=fit.run.seed, ess=ENOUGH_ESS)
    for name, stock in stocks.items():
        if (quick := found[name]).series is None:
            continue
        # Among several stocks, a peel says nothing of one that it leaves whole or nearly bare.
        years = stock.fitted.observed_years
        planned = [end for end in ends if FEWEST_YEARS <= sum(y <= end for y in years) < len(years)]
        own = {end: one_stock(peels[end], name) for end in planned if end in peels}
        peeling = retrospective(stock, own) if own else None
        series = quick.series.assign(mase=peeling.mase if peeling else math.nan)
        before = no_data and one_stock(no_data, name)
        checks = [check for check in quick.checks if check.topic != "Priors"]
        checks += [_priors(stock, before), _pattern(peeling, len(planned)), _skill(series)]
        found[name] = Diagnosis(tuple(checks), quick.points, series, before, peeling)
    return found


def cautions(fits: Mapping[str, Fit]) -> list[str]:
    """The fits' own warnings, and those of the checks that need no refits, each said once.

    Where several fits fail one check, the first one's finding is given and the rest are named.
    """
    found: dict[str, dict[str, str]] = {}
    for name, fit in fits.items():
        said = {warning: warning for warning in fit.warnings}
        for stock, part in each_stock(fit).items():
            for check in _without_refits(part).checks:
                if check.verdict == WARN and check.text not in " ".join(fit.warnings):
                    own = f"{stock}: " if stock and check.topic != "Sampling" else ""
                    said[own + check.gist] = own + check.text
        for key, text in said.items():
            found.setdefault(key, {})[name] = text

    def once(texts: dict[str, str]) -> str:
        (first, text), *rest = texts.items()
        if len(set(texts.values())) == 1:
            return f"{_listed(texts)}: {text}" if len(fits) > 1 else text
        others = _listed(name for name, _ in rest)
        return f"{first}: {text} This check also warns, with other numbers, for {others}."

    return [once(texts) for texts in found.values()]


def diagnose(fit: Fit, *, stock: str | None = None, refits: bool = True) -> Diagnosis:
    """Check a result: its sampling, fit, trend, residuals, priors, retrospective and hindcasts.

    Parameters
    ----------
    fit : Fit
        What `assess` returned. Of an average or a stored result, only the sampling is checked.
    stock : str, optional
        Which stock, in a result of several.
    refits : bool, optional
        The last three checks need a few further, shorter fits. ``False`` leaves those out, and
        takes hundredths of a second.

    Returns
    -------
    Diagnosis
        A verdict in words on each topic, with the tables and fits that it rests on.

    Notes
    -----
    The checks follow Carvalho et al. (2021). ``docs/results.md`` gives each threshold.

    Examples
    --------
    >>> import whalebook
    >>> first = diagnose(whalebook.assess("nz-right-whales/4", ess=1000)).checks[0]
    >>> first.topic, first.verdict
    ('Sampling', 'pass')
    """
    part = one_stock(fit, stock)
    return diagnose_stocks(fit)[stock] if refits else _without_refits(part)
