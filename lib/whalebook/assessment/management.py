"""What follows from a result: projections under future removals, and a limit on removals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.assessment.display import Tabular
from whalebook.assessment.result import Fit
from whalebook.assessment.rules import CETACEAN_R_MAX, Rule, SurveyedPBR, minimum_estimate
from whalebook.assessment.stocks import abundance_in, data_end, ends_in, one_stock, path_draws
from whalebook.checks import generator, number, whole_number
from whalebook.dynamics import logistic
from whalebook.errors import InputError
from whalebook.inference.weights import LEVELS

MAX_HORIZON = 1000
MAX_SCENARIOS = 50

Removals = float | Rule | Iterable[float | Rule] | Mapping[str, ArrayLike | Rule]


def _year(fit: Fit, name: str, year: int, beyond: int = 0) -> int:
    first, last = int(fit.years[0]), int(fit.years[-1]) + beyond
    if isinstance(year, bool) or year not in range(first, last + 1):
        raise InputError(f"{name} must be a year from {first} to {last}; got {year!r}.")
    return int(year)


def _goal(target: float | None) -> str:
    return f"{100 * target:.4g}% of K" if target else "the level of maximum net productivity"


def _curve(drawn: Mapping[str, Array]) -> dict[str, Array]:
    """Each draw's production curve, as `logistic` takes it. In an average the forms may differ."""
    curve = {name: drawn[name] for name in ("k", "r_max", "z")}
    if "depensation_form" in drawn:
        curve |= {"depensation": drawn["depensation"], "form": drawn["depensation_form"]}
    return curve


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Tabular):
    """A stock's future under each scenario of removals.

    Attributes
    ----------
    name
        The result's, or the stock's.
    start
        The first year of the removals.
    target
        The share of K that counts as recovered; ``None`` for the level of maximum net productivity.
    summary
        By ``scenario``, in the last year: the median of ``abundance``; the median ``status`` (N/K)
        with ``status_q2.5`` and ``status_q97.5``; and the probabilities of being at or above the
        target (``p_recovered``), lower than at the start (``p_decline``) and gone (``p_extinct``).
        Then ``year_q2.5``, ``year_median`` and ``year_q97.5``: the first year from ``start`` on in
        which the target is met, infinite if that lies past the last year. Then ``removals``, with
        ``removals_q2.5`` and ``removals_q97.5``: quantiles of each draw's mean removals a year.
    trajectory
        By ``scenario`` and ``year``: quantiles of abundance, the same with the prefix ``status_``,
        and ``p_recovered``.
    recovery_years
        That first year in every draw, with a column for each scenario.
    ruled
        Whether a scenario's removals follow the stock, so that its label does not give them.
    """

    name: str
    start: int
    target: float | None
    summary: pd.DataFrame
    trajectory: pd.DataFrame
    recovery_years: pd.DataFrame
    ruled: bool = False

    def _shown(self) -> tuple[str, pd.DataFrame]:
        end, table = self.trajectory["year"].max(), self.summary

        def year(value: float) -> str:
            return f"{value:.0f}" if value <= end else f"after {end}"

        cells = {
            f"N in {end}": table["abundance"].map("{:,.0f}".format),
            "N/K": table["status"].map("{:.2f}".format),
            "P(recovered)": table["p_recovered"].map("{:.0%}".format),
            "P(decline)": table["p_decline"].map("{:.0%}".format),
            "Median year of recovery": table["year_median"].map(year),
        }
        if self.ruled:
            cells["Mean removals"] = table["removals"].map("{:,.1f}".format)
        heading = f"{self.name}: removals from {self.start}; recovery is to {_goal(self.target)}"
        return heading, pd.DataFrame(cells).rename_axis(None)


def _scenarios(removals: Removals, years: int) -> dict[str, Array | Rule]:
    """Each scenario's label, and its rule or its removals in every year."""
    try:
        if isinstance(removals, Mapping):
            named = dict(removals)
        else:
            levels = removals if isinstance(removals, Iterable) else [removals]
            named = {str(x) if isinstance(x, Rule) else f"{x:,.12g} a year": x for x in levels}
        scenarios = {
            str(label): x if isinstance(x, Rule) else np.broadcast_to(np.asarray(x, float), years)
            for label, x in named.items()
        }
    except (TypeError, ValueError):
        raise InputError(
            "removals must be a number a year, a HarvestRate or a SurveyedPBR; a list of those to "
            f"compare; or a dictionary from a label to one of those or to {years} numbers, one for "
            "each year."
        ) from None
    if not 0 < len(scenarios) <= MAX_SCENARIOS:
        raise InputError(f"Give from 1 to the limit of {MAX_SCENARIOS} scenarios of removals.")
    for label, taken in scenarios.items():
        if not (isinstance(taken, Rule) or np.all((taken >= 0) & (taken < np.inf))):
            raise InputError(f"Removals must be finite and not negative; got {label}.")
    return scenarios


class _Future:
    """One stock's draws where the removals start, and the errors that every scenario then meets."""

    def __init__(
        self, fit: Fit, years: int, target: float | None, start: int | None, seed: int
    ) -> None:
        self.years = whole_number("years", years, 1, MAX_HORIZON)
        drawn, catch = path_draws(fit), fit.paths["catch"]
        start = int(fit.years[-1] + catch[:, -1].any()) if start is None else start
        self.start = _year(fit, "start", start, beyond=1)
        self.k, self._curve = drawn["k"], _curve(drawn)
        goal = drawn["p_msy"] if target is None else number("target", target, 0, 1, above=True)
        self.goal = np.broadcast_to(goal, len(self.k))

        rng, shape = generator(seed), (len(self.k), self.years + 1)
        sd = np.sqrt(drawn.get("process_variance", np.zeros(len(self.k))))[:, None]
        shocks = np.exp(sd * rng.standard_normal(shape))
        self._shocks, self._survey_errors = shocks[:, 1:], rng.standard_normal(shape)
        self.now = abundance_in(fit, min(self.start, fit.years[-1]))
        if self.start > fit.years[-1]:
            self.now = self._forward(self.now, catch[:, -1:].astype(float), shocks[:, :1])[:, 1]

    def _forward(self, now: Array, taken: Array, shocks: Array) -> Array:
        return logistic.project(**self._curve, catches=taken, shocks=shocks, start=now)

    def under(self, scenario: Array | Rule) -> tuple[Array, Array]:
        """By draw and year: abundance, and the removals asked for."""
        if not isinstance(scenario, Rule):
            return self._forward(self.now, scenario, self._shocks), scenario
        sizes, removals = [self.now], [np.zeros(len(self.now))]
        for t in range(self.years):
            taken = scenario.removals(t, sizes[-1], self._survey_errors[:, t], removals[-1])
            sizes.append(self._forward(sizes[-1], taken[:, None], self._shocks[:, [t]])[:, 1])
            removals.append(taken)
        return np.column_stack(sizes), np.column_stack(removals[1:])


def _quantiles(draws: Array, prefix: str = "") -> dict[str, Array]:
    rows = np.quantile(draws, list(LEVELS.values()), axis=0, method="inverted_cdf")
    return {prefix + name: row for name, row in zip(LEVELS, rows, strict=True)}


def project(
    fit: Fit,
    removals: Removals = 0,
    *,
    years: int = 50,
    target: float | None = None,
    start: int | None = None,
    stock: str | None = None,
    seed: int = 1,
) -> Projection:
    """Carry each posterior draw forward under future removals, with no refitting.

    Every scenario meets the same process errors and survey errors, so they differ by their
    removals alone.

    Parameters
    ----------
    fit : Fit
        A result: fresh, averaged or read from disk.
    removals : float, HarvestRate, SurveyedPBR, list or dict, optional
        All deaths caused in a year, struck and lost included, or a rule that sets them. A list
        gives a scenario for each. A dictionary maps a label to one, or to a number for each year.
    years : int, optional
        How many years of removals.
    target : float, optional
        The share of K that counts as recovered. By default each draw's own ``p_msy``.
    start : int, optional
        The first year of the removals, which replace any catches from then on. By default the
        result's last year, or the next if the last has a catch already.
    stock : str, optional
        Which stock, in a result of several.
    seed : int, optional
        For the errors.

    Returns
    -------
    Projection
        Each scenario's trajectory, and its chances of recovery, decline and extinction.

    See Also
    --------
    largest_removal : The other way round, from a chance of recovery to the removals.

    Examples
    --------
    >>> import whalebook
    >>> result = whalebook.assess("nz-right-whales/4", ess=500)
    >>> list(project(result, [0, 50, whalebook.HarvestRate(0.02)]).summary.index)
    ['0 a year', '50 a year', '2% a year']
    """
    fit = one_stock(fit, stock)
    future = _Future(fit, years, target, start, seed)
    scenarios = _scenarios(removals, future.years)
    calendar, tables, rows, first = future.start + np.arange(future.years + 1), [], {}, {}
    for label, scenario in scenarios.items():
        abundance, taken = future.under(scenario)
        status = abundance / future.k[:, None]
        met = status >= future.goal[:, None]
        first[label] = np.where(met.any(axis=1), calendar[met.argmax(axis=1)], np.inf)
        yearly = _quantiles(abundance) | _quantiles(status, "status_")
        yearly["p_recovered"] = met.mean(axis=0)
        tables.append(pd.DataFrame({"scenario": label, "year": calendar, **yearly}))
        when = _quantiles(first[label], "year_")
        removed = _quantiles(np.minimum(taken, abundance[:, :-1]).mean(axis=1))
        rows[label] = {
            "abundance": yearly["median"][-1],
            "status": yearly["status_median"][-1],
            **{name: yearly[name][-1] for name in ("status_q2.5", "status_q97.5", "p_recovered")},
            "p_decline": np.mean(abundance[:, -1] < future.now * (1 - 1e-6)),  # single precision
            "p_extinct": np.mean(abundance[:, -1] == 0),
            **{name: when[name] for name in ("year_q2.5", "year_median", "year_q97.5")},
            "removals": removed["median"],
            **{f"removals_{name}": removed[name] for name in ("q2.5", "q97.5")},
        }
    summary = pd.DataFrame.from_dict(rows, "index").rename_axis("scenario")
    trajectory = pd.concat(tables, ignore_index=True)
    ruled = any(isinstance(scenario, Rule) for scenario in scenarios.values())
    return Projection(
        fit.name, future.start, target, summary, trajectory, pd.DataFrame(first), ruled
    )


@dataclass(frozen=True)
class SafeRemoval:
    """What `largest_removal` found.

    Attributes
    ----------
    limit
        The removals a year, rounded down to four figures. NaN if even none would miss the goal.
    mcse
        Its Monte Carlo standard error.
    probability, target, start, end
        The goal: at least that chance of being at or above the target in the year ``end``, after
        removals from ``start``. A target of None is the level of maximum net productivity.
    p_without_removals
        That chance with no removals.
    """

    limit: float
    mcse: float
    probability: float
    target: float | None
    start: int
    end: int
    p_without_removals: float

    def __repr__(self) -> str:
        goal = f"chance of being at or above {_goal(self.target)} in {self.end}"
        if math.isnan(self.limit):
            return (
                f"No removal meets the goal. With none from {self.start}, the {goal} is "
                f"{self.p_without_removals:.1%}, short of {100 * self.probability:.4g}%."
            )
        return (
            f"Up to {self.limit:,.12g} a year from {self.start} keeps the {goal} to at least "
            f"{100 * self.probability:.4g}% (Monte Carlo error {float(f'{self.mcse:.2g}'):,.12g})."
        )


def largest_removal(
    fit: Fit,
    probability: float = 0.9,
    *,
    years: int = 50,
    target: float | None = None,
    start: int | None = None,
    stock: str | None = None,
    seed: int = 1,
) -> SafeRemoval:
    """The largest constant removal that meets a recovery goal with a stated probability.

    The goal is to be at or above the target after ``years`` of removals. It says nothing of later
    years, so over a short span the limit may be more than the stock can bear for ever.

    Parameters
    ----------
    fit : Fit
        A result: fresh, averaged or read from disk.
    probability : float, optional
        The least chance of meeting the goal, at most 0.999.
    years, target, start, stock, seed : optional
        As in `project`, which with the same values gives the limit a ``p_recovered`` of at least
        ``probability``.

    Returns
    -------
    SafeRemoval
        Its ``limit`` is NaN if the goal is out of reach even with no removals.

    Examples
    --------
    >>> import whalebook
    >>> result = whalebook.assess("nz-right-whales/4", ess=500)
    >>> safe = largest_removal(result, 0.8, target=0.2)
    >>> bool(project(result, safe.limit, target=0.2).summary.p_recovered.iloc[0] >= 0.8)
    True
    """
    probability = number("probability", probability, 0, 0.999, above=True)
    future = _Future(one_stock(fit, stock), years, target, start, seed)

    @cache
    def chance(removal: float) -> float:
        last = future.under(np.full(future.years, removal))[0][:, -1]
        return float(np.mean(last / future.k >= future.goal))

    def limit_at(least: float) -> float:
        low, high = 0.0, _rounded_down(float(np.median(future.k)) / 100)
        if chance(low) < least:
            return low
        while chance(high) >= least:
            low, high = high, _rounded_down(2 * high)
        for _ in range(60):
            middle = _rounded_down((low + high) / 2)
            if middle <= low:
                break
            low, high = (middle, high) if chance(middle) >= least else (low, middle)
        return low

    limit = mcse = math.nan
    if chance(0.0) >= probability:
        # The limits at one standard error either side of the probability.
        error = math.sqrt(probability * (1 - probability) / len(future.k))
        limit, above = limit_at(probability), limit_at(min(probability + error, 1))
        mcse = (limit_at(max(probability - error, 1e-9)) - above) / 2
    end = future.start + future.years
    return SafeRemoval(limit, mcse, probability, target, future.start, end, chance(0.0))


def _rounded_down(value: float) -> float:
    """To four significant figures."""
    return float(Context(4, ROUND_DOWN).create_decimal(repr(value)))


@dataclass(frozen=True)
class PBR:
    """What `pbr` found.

    Attributes
    ----------
    limit
        The removals a year.
    n_min
        The 20th percentile of abundance. It is not a trajectory's lowest point.
    abundance, cv, r_max, recovery_factor
        What the limit came from.
    """

    limit: float
    n_min: float
    abundance: float
    cv: float
    r_max: float
    recovery_factor: float

    def __repr__(self) -> str:
        return (
            f"PBR {self.limit:,.1f} a year = N_min {self.n_min:,.0f} x 0.5 x R_max "
            f"{self.r_max:.3g} x F_r {self.recovery_factor:g} "
            f"(N {self.abundance:,.0f}, CV {self.cv:.2f})"
        )


def pbr(
    abundance: float | Fit,
    cv: float | None = None,
    *,
    r_max: float = CETACEAN_R_MAX,
    recovery_factor: float = 0.5,
    year: int | None = None,
    stock: str | None = None,
) -> PBR:
    """Potential biological removal (Wade 1998): ``N_min * 0.5 * r_max * recovery_factor``.

    ``N_min`` is ``N / exp(0.842 * sqrt(log(1 + cv**2)))``.

    Parameters
    ----------
    abundance : float or Fit
        An estimate. Or a result, which gives its posterior median and CV.
    cv : float, optional
        The estimate's coefficient of variation.
    r_max : float, optional
        The maximum growth rate; 0.04 is the customary value for a cetacean.
    recovery_factor : float, optional
        Customarily 0.1 for an endangered stock, 0.5 for a depleted one, and at most 1.
    year : int, optional
        Which year of a result; by default the last with data.
    stock : str, optional
        Which stock, in a result of several.

    Returns
    -------
    PBR
        The limit on removals a year, and what it came from.

    See Also
    --------
    SurveyedPBR : To project a stock that is managed by this limit.

    Examples
    --------
    >>> pbr(1000, cv=0.3)
    PBR 7.8 a year = N_min 781 x 0.5 x R_max 0.04 x F_r 0.5 (N 1,000, CV 0.30)
    """
    if isinstance(abundance, Fit):
        if cv is not None:
            raise InputError("A result has its own CV, so leave cv out.")
        fit = one_stock(abundance, stock)
        year = _year(fit, "year", data_end(fit) if year is None else year)
        draws = abundance_in(fit, year)
        abundance, cv = float(ends_in(fit, year)["median"]), draws.std() / draws.mean()
    elif year is not None or stock is not None:
        raise InputError("year and stock choose from a result. With a number, leave them out.")
    size, spread = number("abundance", abundance, 0, above=True), number("cv", cv, 0, 10)
    limit = SurveyedPBR(spread, r_max=r_max, recovery_factor=recovery_factor).limit(size)
    n_min = minimum_estimate(size, spread)
    return PBR(float(limit), float(n_min), size, spread, r_max, recovery_factor)


def kobe(fit: Fit) -> tuple[Array, Array]:
    """For one stock, by draw and year: N / MNPL, and the share removed over the share at MSY."""
    drawn, abundance = path_draws(fit), fit.paths["abundance"].astype(float)
    level, msy = drawn["mnpl"][:, None], np.maximum(drawn["msy"][:, None], 1e-100)
    return abundance / level, fit.paths["catch"] / abundance / (msy / level)


def replacement_yield(fit: Fit, year: int) -> Array:
    """For one stock, by draw: the removals that would leave it at its size in ``year``."""
    return logistic.production(abundance_in(fit, year), **_curve(path_draws(fit)))
