"""What a report says of one stock, as numbers. The templates put them into words."""

import math
from functools import cached_property, partial
from operator import itemgetter

import numpy as np
import pandas as pd

from whalebook.arrays import Array
from whalebook.assessment import management
from whalebook.assessment.diagnostics import PREDICTIVE_LIMITS, TREND_LEVEL, WARN, Diagnosis
from whalebook.assessment.result import ENDS, Fit
from whalebook.assessment.stocks import abundance_in, data_end, ends, ends_in
from whalebook.report.words import amount, is_weight

RECENT_YEARS = 3
TREND_YEARS = 5
RECOVERY_YEARS = 200
STEADY = 0.0025  # a yearly change smaller than this is neither a rise nor a fall


def _direction(rates: Array) -> str:
    if np.abs(ends(rates)).max() < STEADY:
        return "Steady"
    for word, moved in {"rising": rates > 0, "falling": rates < 0}.items():
        if (sure := moved.mean()) >= 0.8:
            if abs(ends(rates)[1]) < STEADY:
                return "Nearly steady"
            return word.capitalize() if sure >= 0.975 else f"Probably {word}"
    return "No clear rise or fall"


def _current(diagnosis: Diagnosis) -> pd.DataFrame:
    """The series that have a trend and run into the last years of observation."""
    if diagnosis.points is None or diagnosis.series is None:
        return pd.DataFrame(columns=["trend", "fitted_trend", "trend_p"], dtype=float)
    tested = diagnosis.series.dropna(subset="trend_p")
    last = diagnosis.points.groupby("series")["year"].max()[tested.index]
    return tested[last >= last.max() - TREND_YEARS]


def _missed(series: pd.DataFrame) -> pd.DataFrame:
    """The series whose trend the model does not follow, the surest first.

    ``opposed`` marks those that go another way than the model, and ``falling`` those that show a
    fall, or a faster one, that the model lacks.
    """
    missed = series[series["trend_p"] < TREND_LEVEL].sort_values("trend_p")
    rates = missed[["trend", "fitted_trend"]]
    way = np.sign(rates).where(rates.abs() >= STEADY, 0)
    return missed.assign(
        opposed=way["trend"] != way["fitted_trend"],
        falling=(way["trend"] < 0) & (rates["trend"] < rates["fitted_trend"]),
    )


def _recent_removals(fit: Fit, year: int) -> float:
    """The mean of the last removals. A catch table often stops a year short of the surveys."""
    past = fit.trajectory.set_index("year")["catch_mean"].loc[:year]
    latest = past.tail(RECENT_YEARS)
    if not latest.any():
        return 0.0
    return float(past.loc[: latest[latest > 0].index[-1]].tail(RECENT_YEARS).mean())


class StockReport:
    """One stock's result and its diagnosis. The only stock of a result has no ``name``.

    ``year`` is the report's present. Removals to come start in the year after.
    """

    def __init__(self, name: str | None, fit: Fit, diagnosis: Diagnosis) -> None:
        self.name, self.fit, self.diagnosis = name, fit, diagnosis
        self.year = year = data_end(fit)
        self.last_year = year + 1 + RECOVERY_YEARS  # how far ahead recovery is looked for
        # Draws of the present stock over MNPL, and of the removal rate over the rate at MSY.
        self.kobe = [ratio[:, year - fit.years[0]] for ratio in management.kobe(fit)]
        self.p_recovered = float(np.mean(self.kobe[0] >= 1))
        # With depensation, r_max is only a parameter: the stock never grows that fast.
        self.depensates = "depensation_form" in fit.draws and fit.draws["depensation_form"].any()

        # The trend is over the years to the present, or from it if the model starts then.
        first = max(year - TREND_YEARS, int(fit.years[0]))
        last = max(year, first + 1)
        rates = (abundance_in(fit, last) / abundance_in(fit, first)) ** (1 / (last - first)) - 1
        self.trend_years, self.trend, self.direction = (first, last), ends(rates), _direction(rates)
        self._current = _current(diagnosis)
        self.missed = _missed(self._current)
        self.warnings = [check for check in diagnosis.checks if check.verdict == WARN]

        self.recent = _recent_removals(fit, year)
        self.replacement = management.replacement_yield(fit, year)
        # A limit on animals means nothing for a stock that is weighed.
        self.pbr = None if is_weight(fit.unit) else management.pbr(fit, year=year)
        # A productive stock answers to its removals sooner.
        self._horizon = horizon = 20 if fit.median("msy") > 0.12 * fit.median("mnpl") else 50
        start, seed = year + 1, fit.run.seed
        self.safe = management.largest_removal(fit, years=horizon, start=start, seed=seed)
        self._project = partial(management.project, fit, start=start, seed=seed)

    def yearly(self, prefix: str = "", year: int | None = None) -> pd.Series:
        """The three ends of abundance, or of ``status_``, now or in another year."""
        return ends_in(self.fit, self.year if year is None else year, prefix)

    def mostly(self, fault: str) -> bool:
        """Whether at least half of the current series have that mark in ``missed``."""
        return bool(0 < self.missed[fault].sum() >= len(self._current) / 2)

    @property
    def unsound(self) -> bool:
        """Whether a warning puts every answer in doubt, where the others touch only a part."""
        series = self.diagnosis.series
        far = series is not None and (series["p_value"] < PREDICTIVE_LIMITS[0]).any()
        return bool(far or self.fit.run.doubts or "Trend" in (c.topic for c in self.warnings))

    @property
    def limit(self) -> float | None:
        """The least of the limits on removals; None if the goal is out of reach with none."""
        other = self.pbr.limit if self.pbr else self.fit.median("msy")
        return None if math.isnan(self.safe.limit) else min(self.safe.limit, other)

    @cached_property
    def removals(self) -> dict[str, float]:
        """The recent removals, and the limits that the report gives, from least to most."""
        levels = {"Recent": self.recent, "Largest": self.safe.limit}
        if self.pbr:
            levels |= {"PBR": self.pbr.limit, "Replacement": float(np.median(self.replacement))}
        else:
            levels["MSY"] = self.fit.median("msy")
        worth_showing = [(name, level) for name, level in levels.items() if level >= 0.01]
        return dict(sorted(worth_showing, key=itemgetter(1)))

    @cached_property
    def projection(self) -> management.Projection:
        removals = {f"{name}: {amount(level)}": level for name, level in self.removals.items()}
        return self._project({"No removals": 0, **removals}, years=self._horizon)

    @cached_property
    def recovery(self) -> pd.DataFrame:
        """The three ends of the year of recovery, with no removals and with any recent ones."""
        removals = {"none": 0.0, "recent": self.recent} if self.recent else {"none": 0.0}
        summary = self._project(removals, years=RECOVERY_YEARS).summary
        return summary[[f"year_{end}" for end in ENDS]]

    def when(self, removals: str) -> str:
        """The year of recovery under those removals of `recovery`, with its interval."""
        low, median, high = (
            f"{year:.0f}" if year <= self.last_year else f"after {self.last_year}"
            for year in self.recovery.loc[removals]
        )
        if self.p_recovered > 0.025:
            low = "now"
        return median if low == high else f"{median} ({low} to {high})"
