"""The general charts, each from a frame and the names of its columns.

Each returns an Altair chart. Those without ``panel`` can be laid over each other with ``+``.

>>> counts = pd.DataFrame({"year": [2000, 2001], "seen": [12, 15], "fitted": [12.5, 14.5]})
>>> chart = lines(counts, "year", "fitted") + points(counts, "year", "seen")
"""

import re
from typing import Any, TypedDict, Unpack

import altair as alt
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from whalebook.charts.theme import ESTIMATE, INK, PRIOR
from whalebook.errors import InputError

Chart = Any  # Altair has a class for each way of combining charts, and no common operators.


class Options(TypedDict, total=False):
    """What every chart here accepts.

    Attributes
    ----------
    group : str
        A column to colour by, with a legend entry for each value in order of appearance.
    label : str
        One legend entry for the whole layer.
    colour : str
        A fixed colour from `whalebook.charts.theme`, for a layer with no legend entry.
    colours : dict
        The colour of each legend entry. Give it to any one layer, with the names of them all.
    fill : bool
        If false, a band or density is only outlined. Of several groups, only the first and any
        in the grey of a prior are filled, so that no two colours mix.
    panel : str
        A column to make small multiples of.
    x_title, y_title : str
        By default the columns' names. One with the word "year" in it makes a `year_axis`.
    log_x, log_y : bool
        Whether the scale is logarithmic.
    zero : bool
        Whether the measured axis reaches zero, as it does by default.
    height : int
        In pixels.
    """

    group: str | None
    label: str
    colour: str
    colours: dict[str, str]
    fill: bool
    panel: str | None
    x_title: str
    y_title: str
    log_x: bool
    log_y: bool
    zero: bool
    height: int


def year_axis(field: str = "year", title: str | None = "Year") -> alt.X:
    """The horizontal axis for a column of years: whole numbers with no thousands separator."""
    scale = alt.Scale(zero=False, nice=False, padding=8)
    return alt.X(f"{field}:Q", title=title, axis=alt.Axis(format="d", tickMinStep=1), scale=scale)


class _Plot:
    """A frame cut down to the columns drawn, under the names of their roles."""

    def __init__(self, frame: pd.DataFrame, options: Options, **columns: str | None) -> None:
        columns |= {"group": options.get("group"), "panel": options.get("panel")}
        self.options = options
        self.names = {role: column for role, column in columns.items() if column is not None}
        self.data = pd.DataFrame({r: frame[c].to_numpy() for r, c in self.names.items()})
        if "label" in options:
            self.data["group"] = options["label"]
        colours = options.get("colours")
        if colours and (unnamed := set(self.data.get("group", [])) - set(colours)):
            raise InputError(f"colours must name every group; it lacks {sorted(unnamed)}.")

    def mark_filled(self) -> None:
        """Add the column ``filled``: whether a row's band or density is more than an outline."""
        roles = self.data.reindex(columns=["panel", "group"], fill_value="").astype(str)
        grey = roles["group"].map(self.options.get("colours", {})) == PRIOR
        first = roles["group"].mask(grey).groupby(roles["panel"]).transform("first")
        self.data["filled"] = (grey | (roles["group"] == first)) & self.options.get("fill", True)

    def title(self, role: str) -> str:
        name = str(self.names[role])
        return str(self.options.get(f"{role}_title", name[:1].upper() + name[1:].replace("_", " ")))

    def is_number(self, role: str) -> bool:
        return role not in ("group", "panel") and pd.api.types.is_numeric_dtype(self.data[role])

    def is_year(self, role: str) -> bool:
        words = f"{self.names[role]} {self.title(role)}"
        named = re.search(r"(?<!per )(?<![a-z])year(?![a-z])", words, re.IGNORECASE)
        return bool(named) and self.is_number(role) and self.data[role].between(1000, 3000).all()

    def axis(self, role: str, field: str | None = None, **more: Any) -> Any:
        channel = alt.X if role == "x" else alt.Y
        shared = {"title": self.title(role) or None, **more}
        if not self.is_number(role):
            axis = alt.Axis(labelAngle=0, labelLimit=170)
            return channel(f"{role}:N", sort=None, axis=axis, **shared)
        if self.is_year(role):
            shared |= {part: year_axis()[part] for part in ("axis", "scale")}
        elif self.options.get(f"log_{role}"):
            shared["scale"] = alt.Scale(type="log")
        else:
            measured = "y" if self.is_number("y") else "x"
            zero = role == measured and self.options.get("zero", True)
            shared["scale"] = alt.Scale(zero=zero)
        return channel(f"{field or role}:Q", **shared)

    def base(self) -> Chart:
        tooltip = [
            alt.Tooltip(
                f"{role}:Q", title=self.title(role), format="d" if self.is_year(role) else ",.4~r"
            )
            if self.is_number(role)
            else alt.Tooltip(f"{role}:N", title=self.title(role))
            for role in self.names
        ]
        if "group" in self.data:
            colour: Any = alt.Color("group:N", sort=None, title=None)
            if named := self.options.get("colours"):
                colour = colour.scale(domain=list(named), range=list(named.values()))
        else:
            colour = alt.value(self.options.get("colour", ESTIMATE))
        return alt.Chart().encode(color=colour, tooltip=tooltip)

    def line(self) -> list[Chart]:
        """A line, and unseen points along it that carry the tooltips."""
        base = self.base().encode(x=self.axis("x"), y=self.axis("y"))
        return [base.mark_line(), base.mark_point(opacity=0, size=90)]

    def finish(self, *layers: Chart, free_x: bool = False) -> Chart:
        chart = alt.layer(*layers, data=self.data)
        if "height" in self.options:
            chart = chart.properties(height=self.options["height"])
        if "panel" not in self.data:
            return chart
        if self.is_number("y"):
            chart = chart.properties(height=self.options.get("height", 150))
        order = self.data["panel"].drop_duplicates().tolist()
        panels = chart.facet(alt.Facet("panel:N", sort=order, title=None), columns=3)
        return panels.resolve_scale(
            x="independent" if free_x else "shared",
            y="independent" if self.is_number("y") else "shared",
        )


def lines(frame: pd.DataFrame, x: str, y: str, **options: Unpack[Options]) -> Chart:
    """A line through the columns ``x`` and ``y``, or one for each group. See `Options`."""
    plot = _Plot(frame, options, x=x, y=y)
    return plot.finish(*plot.line())


def band(
    frame: pd.DataFrame,
    x: str,
    y: str,
    low: str,
    high: str,
    *,
    inner: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> Chart:
    """A line in a band.

    Parameters
    ----------
    frame : DataFrame
    x, y : str
        The columns of the line.
    low, high : str
        The columns of the band's edges.
    inner : (str, str), optional
        The columns of a darker band inside it.
    **options
        See `Options`.
    """
    inside = dict(zip(("inner_low", "inner_high"), inner or (), strict=False))
    plot = _Plot(frame, options, x=x, y=y, low=low, high=high, **inside)
    plot.mark_filled()
    base = plot.base().encode(x=plot.axis("x"), tooltip=alt.value(None))
    area = base.transform_filter("datum.filled").mark_area(opacity=0.22)
    bands = [
        area.encode(y=plot.axis("y", f"{part}low"), y2=f"{part}high")
        for part in (["", "inner_"] if inner else [""])
    ]
    if not plot.data["filled"].all():
        edge = base.transform_filter("!datum.filled").mark_line(strokeWidth=1, strokeDash=[4, 3])
        bands += [edge.encode(y=plot.axis("y", end)) for end in ("low", "high")]
    return plot.finish(*bands, *plot.line())


def points(
    frame: pd.DataFrame,
    x: str,
    y: str,
    low: str | None = None,
    high: str | None = None,
    **options: Unpack[Options],
) -> Chart:
    """A scatter of points, each on an upright interval if ``low`` and ``high`` are given."""
    plot = _Plot(frame, options, x=x, y=y, low=low, high=high)
    base = plot.base().encode(x=plot.axis("x"))
    if "group" in plot.names and not plot.is_number("x"):
        base = base.encode(xOffset=alt.XOffset("group:N", sort=None))
    style: dict[str, Any] = {"size": 14, "opacity": 0.45} if len(frame) > 200 else {"opacity": 1}
    rules = [base.mark_rule().encode(y=plot.axis("y", "low"), y2="high")] if low else []
    return plot.finish(*rules, base.mark_point(**style).encode(y=plot.axis("y")))


def forest(
    frame: pd.DataFrame, x: str, y: str, low: str, high: str, **options: Unpack[Options]
) -> Chart:
    """An estimate ``x`` and its interval for each row name in ``y``, with groups side by side."""
    defaults: Options = {"y_title": "", "zero": False}
    plot = _Plot(frame.astype({y: str}), defaults | options, y=y, x=x, low=low, high=high)
    base = plot.base().encode(y=plot.axis("y"))
    if "group" in plot.names and (plot.data.groupby("y")["group"].nunique() > 1).any():
        base = base.encode(yOffset=alt.YOffset("group:N", sort=None))
        row_height = 10 + 9 * plot.data["group"].nunique()
        plot.options.setdefault("height", row_height * plot.data["y"].nunique())
    rules = base.mark_rule(strokeWidth=2).encode(x=plot.axis("x", "low"), x2="high")
    return plot.finish(rules, base.mark_point(opacity=1).encode(x=plot.axis("x")), free_x=True)


def bars(frame: pd.DataFrame, x: str, y: str, **options: Unpack[Options]) -> Chart:
    """Bars with their groups stacked. They lie flat if ``y`` holds names."""
    plot = _Plot(frame, options, x=x, y=y)
    chart = plot.base().mark_bar().encode(x=plot.axis("x"), y=plot.axis("y"))
    if not (plot.is_number("x") and plot.is_number("y")):
        return plot.finish(chart)
    # On a number line Vega-Lite gives bars a width in pixels, and they would overlap on a phone.
    gaps = np.diff(np.unique(plot.data["x"]))
    half = 0.45 * float(gaps.min() if gaps.size else 1)
    stacks = [role for role in ("x", "panel") if role in plot.data]
    chart = chart.transform_calculate(left=f"datum.x - {half}", right=f"datum.x + {half}")
    chart = chart.transform_stack(["foot", "top"], "y", groupby=stacks).mark_rect()
    return plot.finish(
        chart.encode(x=plot.axis("x", "left"), x2="right", y=plot.axis("y", "foot"), y2="top")
    )


def _density(values: np.ndarray, weights: np.ndarray, bins: int, smooth: bool) -> pd.DataFrame:
    """Binned over all but the outer thousandths, and reflected so that a hard bound stays sharp."""
    low, high = np.quantile(values, [0.001, 0.999], weights=weights, method="inverted_cdf")
    mass, edges = np.histogram(values, bins, range=(low, high), weights=weights / weights.sum())
    width = edges[1] - edges[0]
    middles = edges[:-1] + width / 2
    if smooth:
        spread = np.sqrt(np.cov(middles, aweights=mass, ddof=0))
        effective = weights.sum() ** 2 / (weights**2).sum()
        mass = gaussian_filter1d(mass, max(0.9 * spread * effective**-0.2 / width, 0.5))
    return pd.DataFrame({"x": middles, "density": mass / width})


def densities(
    frame: pd.DataFrame,
    x: str,
    *,
    weight: str | None = None,
    bins: int = 60,
    smooth: bool = True,
    **options: Unpack[Options],
) -> Chart:
    """The distribution of any number of draws.

    Parameters
    ----------
    frame : DataFrame
    x : str
        The column of draws. Values that are not finite are left out.
    weight : str, optional
        A column of weights.
    bins : int
        The number of bins between the 0.1% and 99.9% quantiles.
    smooth : bool
        If false, the chart is a histogram.
    **options
        See `Options`.
    """
    frame = frame[np.isfinite(frame[x])]
    keys = [key for key in (options.get("panel"), options.get("group")) if key]
    curves = []
    for names, part in frame.groupby(keys, sort=False, observed=True) if keys else [((), frame)]:
        weights = part[weight].to_numpy(float) if weight else np.ones(len(part))
        curve = _density(part[x].to_numpy(float), weights, bins, smooth).rename(columns={"x": x})
        curves.append(curve.assign(**dict(zip(keys, names, strict=True))))
    defaults: Options = {"x_title": ""} if options.get("panel") else {}
    plot = _Plot(pd.concat(curves), defaults | options, x=x, y="density")
    height = plot.axis("y", stack=None).axis(labels=False, grid=False)
    base = plot.base().encode(x=plot.axis("x").scale(nice=False, zero=False), y=height)
    shape: Any = "linear" if smooth else "step"
    plot.mark_filled()
    filled = base.transform_filter("datum.filled")
    return plot.finish(
        filled.mark_area(opacity=0.22, interpolate=shape).encode(tooltip=alt.value(None)),
        base.mark_line(interpolate=shape),
        base.mark_point(opacity=0, size=90),
        free_x=True,
    )


def reference(
    *, x: float | None = None, y: float | None = None, text: str = "", colour: str = INK
) -> Chart:
    """A dashed line at one value of ``x`` or of ``y``, to lay over another chart."""
    base = alt.Chart(pd.DataFrame({"text": [text]}))
    if x is None:
        at, corner = {"y": alt.datum(float(y or 0))}, {"x": alt.value(0)}
    else:
        at, corner = {"x": alt.datum(float(x))}, {"y": alt.value(14)}
    words = base.mark_text(align="left", baseline="bottom", dx=4, dy=-3)
    rule = base.mark_rule(strokeDash=[4, 4], strokeWidth=1.5, color=colour)
    return rule.encode(**at) + words.encode(text="text:N", **at, **corner)


def readout(chart: Chart, text: str) -> Chart:
    """A line above the plot: the Vega expression ``text``, on the one row of ``chart``."""
    words = chart.transform_calculate(text=text)
    words = words.mark_text(align="left", baseline="bottom", dy=-10, fontSize=13, fontWeight="bold")
    return words.encode(text="text:N", x=alt.value(0), y=alt.value(0))


def slider(name: str, label: str, low: float, high: float, step: float, value: float) -> Any:
    """A parameter for ``add_params``, which Vega expressions refer to by ``name``."""
    control = alt.binding_range(min=float(low), max=float(high), step=float(step), name=label)
    return alt.param(name=name, value=float(value), bind=control)
