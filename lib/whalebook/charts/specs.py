"""The charts of a result as plain Vega-Lite, with frames for data.

The report draws these as they are: importing Altair and building its objects would take longer
than the fit. `whalebook.charts.results` gives the same charts as Altair's.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from whalebook.assessment.comparison import Comparison
from whalebook.assessment.management import Projection, kobe
from whalebook.assessment.result import Fit
from whalebook.assessment.retrospective import Retrospective
from whalebook.assessment.stocks import data_end
from whalebook.charts import theme
from whalebook.charts.theme import ALTERNATIVE, CATCH, ESTIMATE, OBSERVED, PRIOR

Spec = dict[str, Any]
MAX_PANELS = 12
KOBE_DRAWS = 300
KOBE_ARROWS = 4
_BINS = 48
_SMOOTHING = np.exp(-0.5 * (np.arange(-7, 8) / 1.8) ** 2)
_WORDS = {
    "r_max": "Maximum growth rate",
    "jabba_r": "JABBA's r",
    "k": "Carrying capacity",
    "z": "Shape z",
    "p_msy": "MNPL as a share of K",
    "n_recent": "Recent abundance",
    "process_variance": "Process variance",
    "catch_mix": "Catches, low to high",
    "initial_status": "N/K at the start",
    "depensation": "Depensation",
    "n": "Stock",
    "status": "N/K",
    "extra_variance": "Extra variance",
    "beta": "Density dependence",
    "q": "Catchability",
    "loss_rate": "Loss rate",
    "survival": "Survival",
    "share": "Share",
}


def label(quantity: str) -> str:
    """A quantity's name in words. What it belongs to, a year or a series, takes a second line."""
    if quantity not in _WORDS and (found := re.match(f"({'|'.join(_WORDS)})_(.+)", quantity)):
        return f"{_WORDS[found[1]]}\n{found[2]}"
    return _WORDS.get(quantity, quantity)


def _mark(kind: str, style: Spec | None = None, **encoding: Any) -> Spec:
    """A layer. A channel that is given as a string is that column of numbers."""
    channels = {key: _number(to) if isinstance(to, str) else to for key, to in encoding.items()}
    return {"mark": {"type": kind, **(style or {})}, "encoding": channels}


def _number(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", **more}


def _names(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": None, **more}


def _year(field: str = "year", title: str | None = "Year") -> Spec:
    axis = {"format": "d", "tickMinStep": 1, "tickCount": 5}
    scale = {"zero": False, "nice": False, "padding": 8}
    return _number(field, title=title, axis=axis, scale=scale)


def _legend(colours: dict[str, str]) -> Spec:
    return _names("key", scale={"domain": list(colours), "range": list(colours.values())})


def _tips(**titles: str) -> list[Spec]:
    return [
        _number(field, title=title, format="d" if field == "year" else ",.4~r")
        for field, title in titles.items()
    ]


def _band(path: pd.DataFrame, title: str, prefix: str = "", *, inner: bool = False) -> Spec:
    """The median in its 95% interval, and perhaps its 50% one, from a table of quantiles."""
    names = {"median": "median", "q2.5": "low", "q97.5": "high"}
    if inner:
        names |= {"q25": "lower", "q75": "upper"}
    data = pd.DataFrame({new: path[prefix + old] for old, new in names.items()})
    x, wash = _year(), {"opacity": 0.22, "color": ESTIMATE}
    spans = [("low", "high"), ("lower", "upper")] if inner else [("low", "high")]
    areas = [_mark("area", wash, x=x, y=_number(a, title=title), y2={"field": b}) for a, b in spans]
    tips = _tips(year="Year", median="Median", low="2.5%", high="97.5%")
    pointer = _mark("rule", {"opacity": 0, "strokeWidth": 8}, x=x, tooltip=tips)
    line = _mark("line", {"color": ESTIMATE}, x=x, y="median")
    return {"data": data.assign(year=path["year"]), "layer": [*areas, line, pointer]}


def _panels(data: pd.DataFrame, layers: list[Spec], columns: int = 2, height: int = 130) -> Spec:
    """Small multiples by ``series``, each on scales of its own; the first `MAX_PANELS` of them."""
    order = data["series"].drop_duplicates().tolist()[:MAX_PANELS]
    # A number in front keeps the order. Vega would refuse a name such as "constructor" in a sort.
    keys = data["series"].map({name: f"{at:02}{name}" for at, name in enumerate(order)})
    header = {"labelLimit": 170, "labelExpr": r"split(slice(datum.value, 2), '\n')"}
    return {
        "data": data.assign(series=keys.to_numpy()).dropna(subset="series"),
        "facet": _names("series", header=header),
        "spec": {"layer": layers, "height": height if len(order) > 1 else 200},
        "columns": columns,
        "resolve": {"scale": {"x": "independent", "y": "independent"}},
    }


def _observed(points: pd.DataFrame, **encoding: Any) -> Spec:
    """Estimates as dots on the intervals of their stated errors."""
    tips = _tips(year="Year", observed="Observed")
    ends = {"y": "observed_low", "y2": {"field": "observed_high"}}
    layers = [
        _mark("rule", {"color": OBSERVED, "opacity": 0.45}, x="year", **ends),
        _mark("point", {"color": OBSERVED, "opacity": 1}, x="year", y="observed", tooltip=tips),
    ]
    layers[1]["encoding"] |= encoding
    columns = ["series", "year", "observed", "observed_low", "observed_high"]
    return {"data": points[columns], "layer": layers}


def history(fit: Fit, points: pd.DataFrame | None = None) -> Spec:
    path = fit.trajectory
    layers = [_band(path, f"Stock ({fit.unit})", inner=True)]
    if points is not None and len(absolute := points[points["kind"] == "abundance"]):
        layers.append(_observed(absolute))
    if not (path["catch_mean"] > 0).any():
        return {"layer": layers}
    removals = _mark(
        "area",
        {"interpolate": "step", "color": CATCH},
        x=_year(title=None),
        y=_number("catch_mean", title="Removals", axis={"tickCount": 3}),
        tooltip=_tips(year="Year", catch_mean="Removals"),
    )
    below = removals | {"data": path[["year", "catch_mean"]], "height": 80}
    return {"vconcat": [{"layer": layers, "height": 240}, below]}


def recent(fit: Fit, points: pd.DataFrame) -> Spec:
    path, years = fit.trajectory, points["year"]
    shown = path[path["year"].between(years.min() - 2, years.max() + 2)] if len(years) else path
    band = _band(shown, f"Stock ({fit.unit})", inner=True)
    if (estimates := points[points["kind"] != "recaptures"]).empty:
        return band
    size = estimates["year"].map(path.set_index("year")["median"])
    is_index, ends = estimates["kind"] == "index", ["observed", "observed_low", "observed_high"]
    scaled = estimates[ends].mul((size / estimates["fitted"]).where(is_index, 1), axis=0)
    names = estimates["series"].where(~is_index, estimates["series"] + " (rescaled)")
    dots = _observed(scaled.assign(series=names, year=estimates["year"]), shape=_names("series"))
    return {"layer": [band, dots]}


def _spread(points: pd.DataFrame) -> pd.Series:
    """Years, moved a little apart where one series has several values in a year."""
    years = points.groupby(["series", "year"])["year"]
    count = years.transform("size")
    return points["year"] + 0.8 * (years.cumcount() - (count - 1) / 2) / count


def fits(points: pd.DataFrame) -> Spec:
    tips = {"year": "Year", "observed": "Observed", "fitted": "Fitted"}
    tips |= {"predicted_low": "2.5%", "predicted_high": "97.5%"}
    colours = {"Observed": OBSERVED, "Fitted, with 95% predictive interval": ESTIMATE}
    observed, fitted = colours

    def layer(key: str, kind: str, style: Spec, y: str, **more: Any) -> Spec:
        up = _number(y, title=None, axis={"tickCount": 4})
        mark = _mark(kind, style, x=_year("at"), y=up, color=_legend(colours), **more)
        return mark | {"transform": [{"calculate": repr(key), "as": "key"}]}

    bar, top = {"strokeWidth": 5, "opacity": 0.4}, {"field": "predicted_high"}
    tick = {"orient": "horizontal", "size": 9, "thickness": 2, "opacity": 1}
    layers = [
        layer(fitted, "rule", bar, "predicted_low", y2=top),
        layer(fitted, "tick", tick, "fitted"),
        layer(observed, "point", {"size": 24, "opacity": 1}, "observed", tooltip=_tips(**tips)),
    ]
    return _panels(points[["series", *tips]].assign(at=_spread(points)), layers)


def residuals(points: pd.DataFrame) -> Spec:
    axis = {"tickCount": 5, "tickMinStep": 2, "grid": False}
    at = {"x": _year("at"), "y": _number("standardised", title="Residual (SDs)", axis=axis)}
    three_levels = [
        {"aggregate": [{"op": "count", "as": "count"}]},
        {"calculate": "[-2, 0, 2]", "as": "standardised"},
        {"flatten": ["standardised"]},
    ]
    limits = _mark("rule", {"color": PRIOR, "strokeDash": [3, 3]}, y="standardised")
    tips = _tips(year="Year", standardised="Residual")
    layers = [
        limits | {"transform": three_levels},
        _mark("rule", {"color": OBSERVED}, y2={"datum": 0}, **at),
        _mark("point", {"color": OBSERVED, "size": 24, "opacity": 1}, tooltip=tips, **at),
    ]
    data = points[["series", "year", "standardised"]].assign(at=_spread(points))
    return _panels(data, layers, height=110)


def free_parameters(fit: Fit) -> list[str]:
    """The parameters that vary. With JABBA's r, r_max only repeats it on another scale."""
    shares = [name for name in fit.draws if name.startswith("share_")]
    rate = "jabba_r" if "jabba_r" in fit.draws else "r_max"
    names = dict.fromkeys([rate, "k", *(fit.assessment.priors if fit.assessment else ()), *shares])
    return [name for name in names if name in fit.draws and np.ptp(fit.draws[name]) > 0]


def _curves(fit: Fit, before: Fit | None, name: str) -> pd.DataFrame:
    """Densities over a window a little wider than the posterior, so that it is never a spike."""
    prior = fit.assessment.priors.get(name) if fit.assessment else None
    low, high = np.quantile(fit.draws[name], [0.002, 0.995])
    least, most = (prior.low, prior.high) if prior else (0, np.inf)
    edges = np.linspace(
        max(least, 1.5 * low - high / 2), min(most, 1.5 * high - low / 2), _BINS + 1
    )
    mass = {"Prior": np.diff(prior.cdf(edges))} if prior else {}
    for key, result in {"Before the observations": before, "Posterior": fit}.items():
        if result is not None and name in result.draws:
            mass[key] = np.histogram(result.draws[name], edges)[0] / len(result.draws)
    # All are smoothed alike, or the smoothing would look like something learnt.
    smooth = {
        key: np.convolve(np.pad(shares, len(_SMOOTHING) // 2, "symmetric"), _SMOOTHING, "valid")
        for key, shares in mass.items()
    }
    table = pd.DataFrame(smooth, pd.Index((edges[1:] + edges[:-1]) / 2, name="value"))
    curves = table.melt(var_name="key", value_name="density", ignore_index=False).reset_index()
    return curves.assign(series=label(name))


def priors(fit: Fit, before: Fit | None) -> Spec:
    data = pd.concat(_curves(fit, before, name) for name in free_parameters(fit)[:MAX_PANELS])
    colours = {"Prior": PRIOR, "Before the observations": ALTERNATIVE, "Posterior": ESTIMATE}
    scale = {"zero": False, "nice": False}
    curve = {
        "x": _number("value", title=None, scale=scale, axis={"tickCount": 4}),
        "y": _number("density", axis=None, stack=None),
        "color": _legend({key: to for key, to in colours.items() if key in data["key"].array}),
    }
    posterior = {"transform": [{"filter": "datum.key == 'Posterior'"}]}
    layers = [_mark("area", {"opacity": 0.2}, **curve) | posterior, _mark("line", **curve)]
    return _panels(data, layers, 3, 90)


def retrospective(fit: Fit, peeled: Retrospective) -> Spec:
    first, last = peeled.peels.index[0], data_end(fit)
    start = first - max(10, last - first)
    full, peels = fit.trajectory[fit.trajectory["year"].between(start, last)], peeled.trajectory
    peels = peels[peels["year"].between(start, peels["peel"])]

    def panel(prefix: str, title: str) -> Spec:
        middle = f"{prefix}median"
        at, tips = {"x": "year", "y": middle}, _tips(year="Data to", **{middle: "Median"})
        lines = _mark("line", {"color": ALTERNATIVE, "strokeWidth": 1.5}, detail="peel", **at)
        ends = _mark("point", {"color": ALTERNATIVE, "opacity": 1}, tooltip=tips, **at)
        ends["transform"] = [{"filter": "datum.year == datum.peel"}]
        shortened = {"data": peels[["year", "peel", middle]], "layer": [lines, ends]}
        return {"layer": [_band(full, title, prefix), shortened], "height": 200}

    return {"hconcat": [panel("", f"Stock ({fit.unit})"), panel("status_", "N/K")]}


def _quarters(right: float, top: float) -> list[Spec]:
    """The Kobe plot's customary colours, and each quarter's name at its top, by the middle line."""
    layers = []
    for low, high, pace, colours in [
        (1, top, "taken too fast", (theme.RED, theme.ORANGE)),
        (0, 1, "taken slowly", (theme.ORANGE, theme.GREEN)),
    ]:
        sides = [(0, "Depleted", "right", -6), (right, "Not depleted", "left", 6)]
        for (outer, state, align, dx), colour in zip(sides, colours, strict=True):
            data = {"values": [{"size": 1, "pressure": high, "x2": outer, "y2": low}]}
            corner = {"x2": {"field": "x2"}, "y2": {"field": "y2"}}
            words = {"text": [f"{state},", pace], "align": align, "dx": dx, "dy": 13}
            parts = [
                _mark("rect", {"color": colour, "opacity": 0.15}, **corner),
                _mark("text", words),
            ]
            layers.append({"data": data, "layer": parts})
    return layers


def _arrows(path: pd.DataFrame, right: float, top: float) -> pd.DataFrame:
    """A few years spaced evenly along the path as it is drawn, with where each goes next."""
    onward = path.assign(x2=path["size"].shift(-1), y2=path["pressure"].shift(-1))
    drawn = pd.DataFrame(
        {"x": path["size"] / right, "y": np.log1p(path["pressure"]) / np.log1p(top)}
    )
    walked = np.hypot(*drawn.diff().dropna().to_numpy().T).cumsum()
    if not len(walked) or walked[-1] < 0.05:
        return onward.iloc[:0]
    marks = walked[-1] * (np.arange(KOBE_ARROWS) + 0.5) / KOBE_ARROWS
    return onward.iloc[np.unique(np.searchsorted(walked, marks))]


def kobe_plot(fit: Fit) -> Spec:
    (size, pressure), end = kobe(fit), data_end(fit) - int(fit.years[0])
    medians = {"size": np.median(size, axis=0), "pressure": np.median(pressure, axis=0)}
    path = pd.DataFrame(medians).clip(upper=1e6).assign(year=fit.years).iloc[: end + 1]
    cloud = pd.DataFrame({"size": size[:KOBE_DRAWS, end], "pressure": pressure[:KOBE_DRAWS, end]})
    right, top = np.maximum(1.08 * pd.concat([path[list(medians)], cloud]).max().clip(upper=1e6), 2)
    y = _number("pressure", title="Removal rate / rate at MSY")
    y["scale"] = {"domain": [0, top], "nice": False, "padding": 8}
    if top > 3:
        ticks = [tick for tick in (0, 1, 3, *10.0 ** np.arange(1, 7)) if tick < top]
        y["axis"], y["scale"]["type"] = {"values": ticks, "format": ",d"}, "symlog"
    x = _number("size", title="Stock / MNPL", scale={"domain": [0, right], "nice": False})

    across = "scale('x', datum.x2) - scale('x', datum.size)"
    up = "scale('y', datum.pressure) - scale('y', datum.y2)"
    heading = {"angle": {"expr": f"atan2({across}, {up}) * 180 / PI"}}
    ink = {"color": theme.INK, "opacity": 1}
    arrow = _mark("point", ink | heading | {"shape": "M0,-1.4L0.8,1L0,0.4L-0.8,1Z", "size": 130})
    tips = _tips(year="Year", size="Stock / MNPL", pressure="Removal rate / rate at MSY")
    line = _mark("line", {"color": PRIOR, "strokeWidth": 1.2}, order="year")
    dots = _mark("point", {"color": PRIOR, "size": 14, "opacity": 1}, tooltip=tips)
    # The two years lean apart, because a stock that has recovered ends where it began.
    lean = {"expr": f"datum.year == {int(fit.years[0])} || datum.size < {right / 6} ? 20 : -20"}
    years = _mark(
        "text", {"dx": lean, "dy": -12, "fontWeight": "bold"}, text=_number("year", format="d")
    )
    ends = _mark("point", ink | {"size": 90, "shape": "diamond"})
    layers = [
        *_quarters(right, top),
        _mark("point", {"size": 14, "opacity": 0.5, "clip": True})
        | {"data": cloud.clip(upper=1e6)},
        {"data": path, "layer": [line, dots]},
        arrow | {"data": _arrows(path, right, top)},
        {"data": path.iloc[[0, -1]], "layer": [ends, years]},
    ]
    return {"layer": layers, "encoding": {"x": x, "y": y}, "height": 340}


def futures(projection: Projection) -> Spec:
    table = projection.trajectory
    table = table[(table["year"] - projection.start) % (1 + len(table) // 1500) == 0]
    first = table[table["scenario"] == table["scenario"].iloc[0]]
    x, colour = _year(), _names("scenario", sort=None)
    status = _mark("line", x=x, y="status_median", color=colour)
    percent = {"axis": {"format": "%"}, "scale": {"domain": [0, 1]}}
    y = _number("p_recovered", title="Chance of being recovered", **percent)
    chance = _mark("line", x=x, y=y, color=colour)
    return {
        "data": table[["scenario", "year", "status_median", "p_recovered"]],
        "hconcat": [
            {"layer": [_band(first, "N/K", "status_"), status], "height": 220},
            chance | {"height": 220},
        ],
    }


def models(comparison: Comparison) -> Spec:
    rows = comparison.table.reset_index().rename(columns={"q2.5": "low", "q97.5": "high"})
    stock, _, quantity = (rows["quantity"].str.rpartition(".")[part] for part in range(3))
    titles = quantity.map(label).str.replace("\n", " in ") + "\n" + stock
    y = _names("result", sort=None)
    x = _number("low", title=None, scale={"zero": False}, axis={"tickCount": 3})
    layers = [
        _mark("rule", {"color": ESTIMATE, "strokeWidth": 2}, x=x, x2={"field": "high"}, y=y),
        _mark("point", {"opacity": 1}, x="median", y=y, tooltip=_tips(median="Median")),
    ]
    height = 22 * len(comparison.results)
    panels = _panels(rows.assign(series=titles.str.strip()), layers, height=height)
    return panels | {"resolve": {"scale": {"x": "independent"}}}
