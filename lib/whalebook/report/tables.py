"""The cells of the report's tables. The templates give them their captions."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.assessment import management
from whalebook.assessment.result import ENDS, Fit
from whalebook.assessment.retrospective import Retrospective
from whalebook.assessment.stocks import ends
from whalebook.book.numbers import count, fixed, interval, number
from whalebook.report.stock import StockReport
from whalebook.report.words import amount, chance, change, ranged, share

RECOVERY_FACTORS = (0.1, 0.5, 1.0)
Style = Callable[[float], str]


def _estimate(name: str, three: ArrayLike, style: Style) -> dict[str, str]:
    low, median, high = np.asarray(three, float)
    span = interval(low, high, style) if high - low > 1e-6 * abs(high) else "fixed"
    return {"Quantity": name, "Median": style(median), "95% interval": span}


def estimates(stock: StockReport) -> pd.DataFrame:
    summary = stock.fit.summary[ENDS]
    reported = summary.index.str.extract(r"^status_(-?\d+)$")[0].dropna().astype(int)
    rate = _estimate("Maximum rate of growth (r_max)", summary.loc["r_max"], share)
    if stock.depensates:
        rate["Quantity"] = "Rate of growth before depensation cuts it (r_max)"
    if "jabba_r" in summary.index:  # towards Fox's curve, r_max grows without limit
        rate = _estimate("JABBA's r (r_max times z)", summary.loc["jabba_r"], number)
    rows = [
        _estimate("Carrying capacity (K)", summary.loc["k"], amount),
        rate,
        _estimate("Total removals", summary.loc["total_catch"], amount),
        _estimate("Lowest size", summary.loc["n_min"], amount),
    ]
    if "initial_status" in summary.index:
        rows.append(_estimate("N/K at the start", summary.loc["initial_status"], share))
    if "depensation" in summary.index:
        rows.append(_estimate("Depensation's parameter", summary.loc["depensation"], number))
    for year in sorted({stock.year, *reported}):
        when = f"{year} (projected)" if year > stock.year else year
        rows.append(_estimate(f"Size in {when}", stock.yearly("", year), amount))
        rows.append(_estimate(f"N/K in {when}", stock.yearly("status_", year), share))
    return pd.DataFrame(rows)


def series(points: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    years = points.groupby("series", sort=False)["year"]
    first, last = years.min().astype(str), years.max().astype(str)
    p_values = scores[["p_value", "trend_p", "runs_p"]].map(
        lambda p: "<0.001" if p < 0.001 else fixed(p, 3)
    )
    cells = {
        "Years": first.where(first == last, first + "–" + last),
        "Inside 95% interval": scores["inside"].astype(str) + " of " + scores["size"].astype(str),
        "Predictive p": p_values["p_value"],
        "Trend a year": scores["trend"].map(change),
        "Model's trend": scores["fitted_trend"].map(change),
        "Trend p": p_values["trend_p"],
        "Runs p": p_values["runs_p"],
        "MASE": scores["mase"].map(partial(fixed, decimals=2)),
    }
    return pd.DataFrame(cells).rename_axis("Series")


def observations(points: pd.DataFrame) -> pd.DataFrame:
    columns = ["series", "year", "observed", "observed_low", "observed_high", "fitted"]
    titles = ["Series", "Year", "Observed", "2.5%", "97.5%", "Fitted"]
    cells = points[columns].set_axis(titles, axis=1)
    cells.loc[points["kind"] == "recaptures", ["2.5%", "97.5%"]] = np.nan
    return cells


def peels(retrospective: Retrospective) -> pd.DataFrame:
    rho = retrospective.rho.to_frame("Mohn's rho").T
    rows = pd.concat([retrospective.peels.rename(index=str), rho])
    text = rows.map(fixed, decimals=3)
    cells = {
        "Stock size": text["abundance"] + " ± " + text["abundance_mcse"],
        "N/K": text["status"] + " ± " + text["status_mcse"],
        "ESS": rows["ess"].map(partial(count, digits=2)),
    }
    return pd.DataFrame(cells).rename_axis("Data to")


def reference_points(stock: StockReport) -> pd.DataFrame:
    summary, year = stock.fit.summary[ENDS], stock.year
    rows = [
        _estimate(f"Replacement yield in {year}", ends(stock.replacement), amount),
        _estimate("Level of maximum net productivity (MNPL)", summary.loc["mnpl"], amount),
        _estimate("MNPL as a share of K", summary.loc["p_msy"], share),
        _estimate(f"Stock in {year} as a share of MNPL", ends(stock.kobe[0]), share),
        _estimate("Maximum sustainable yield (MSY)", summary.loc["msy"], amount),
    ]
    return pd.DataFrame(rows)


def pbr(stock: StockReport) -> pd.DataFrame:
    limit = partial(management.pbr, stock.fit, year=stock.year)
    rates = {"Customary": management.CETACEAN_R_MAX}
    if not stock.depensates and "jabba_r" not in stock.fit.draws:
        rates["This stock's median"] = stock.fit.median("r_max")
    rows = {
        f"{name}, {share(rate)}": {
            f"F_r = {factor:g}": amount(limit(r_max=rate, recovery_factor=factor).limit)
            for factor in RECOVERY_FACTORS
        }
        for name, rate in rates.items()
        if 0 < rate <= 1
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Growth rate R_max")


def outcomes(projection: management.Projection) -> pd.DataFrame:
    table, start, end = projection.summary, projection.start, projection.trajectory["year"].max()

    def when(year: float) -> str:
        return f"by {start}" if year == start else f"{year:.0f}" if year <= end else f"after {end}"

    def with_interval(median: str, name: str, style: Style) -> list[str]:
        rows = table[[f"{name}_q2.5", median, f"{name}_q97.5"]].to_numpy()
        return [ranged(row, style) for row in rows]

    cells = {
        f"N/K in {end}": with_interval("status", "status", share),
        "Recovered": table["p_recovered"].map(chance),
        "Declined": table["p_decline"].map(chance),
        "Died out": table["p_extinct"].map(chance),
        "Year of recovery": with_interval("year_median", "year", when),
    }
    if projection.ruled:
        cells["Mean removals a year"] = with_interval("removals", "removals", amount)
    return pd.DataFrame(cells).rename_axis("Removals")


def priors(fit: Fit) -> pd.DataFrame:
    floors = {f"{fit.fitted.prefix(s)}floor": s.floor_prior for s in fit.fitted.stocks}
    named = fit.fitted.priors | floors
    # Limits that cut off next to nothing are those of the parameter, and only clutter.
    texts = [p.text.partition("[")[0] if p.mass > 0.999 else p.text for p in named.values()]
    return pd.DataFrame({"Parameter": list(named), "Prior": texts})


def grounds(fit: Fit) -> pd.DataFrame:
    rows = [(g.name, ", ".join(g.sectors), ", ".join(g.stocks)) for g in fit.fitted.grounds]
    return pd.DataFrame(rows, columns=["Ground", "Sectors", "Stocks"])


def inputs(fit: Fit) -> pd.DataFrame:
    rows = [(item.name, item.provenance, item.sha256[:16]) for item in fit.run.inputs]
    return pd.DataFrame(rows, columns=["Input", "Provenance", "SHA-256 begins"])


def readings(fit: Fit) -> pd.DataFrame:
    rows = [(item.name, use) for item in fit.run.inputs for use in item.read.splitlines()]
    return pd.DataFrame(rows, columns=["Input", "What was read"])


def rejections(fit: Fit) -> pd.DataFrame:
    rows = [(cause, number(lost, 2)) for cause, lost in fit.run.lost.items()]
    return pd.DataFrame(rows, columns=["Cause", "Share of draws"])


def quantities(fit: Fit) -> pd.DataFrame:
    cells, dated = fit.summary.map(number), fit.summary.index.str.endswith("year_min")
    cells.loc[dated] = fit.summary.loc[dated].map("{:.0f}".format)
    return cells.drop(columns=["q25", "q75"])


def weights(by_model: dict[str, float]) -> pd.Series:
    return pd.Series(by_model, name="Weight").rename_axis("Model").map("{:.2f}".format)
