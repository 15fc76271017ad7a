"""A chart as HTML that needs no network: a static SVG, and the spec that makes it live."""

import json
import math
from html import escape
from types import ModuleType
from typing import Any

import pandas as pd

from whalebook.charts import static, theme

TAG = "whalebook-chart"
MAX_ROWS = 20_000
_SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"  # names the language; never fetched


def _rounded(value: Any) -> Any:
    """The same data at seven significant figures, which halves a page."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.7g}")
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else value


def spec_html(spec: dict[str, Any], alt_text: str = "") -> str:
    """The element for a Vega-Lite spec. ``charts.js`` fits it to the page and makes it live."""
    spec = {**spec, "datasets": _rounded(spec.get("datasets", {}))}
    payload = json.dumps(spec, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<{TAG} role="group" aria-label="{escape(alt_text)}"><div>{static.svg(spec)}</div>'
        f'<script type="application/json">{payload}</script></{TAG}>'
    )


def _complete(chart: dict[str, Any]) -> dict[str, Any]:
    """One of `specs` on the theme, with each frame moved into ``datasets`` and cited by name."""
    datasets: dict[str, Any] = {}

    def cite(frame: pd.DataFrame) -> dict[str, str]:
        name = f"frame-{len(datasets)}"
        datasets[name] = frame.to_dict("records")
        return {"name": name}

    spec = json.loads(json.dumps(chart, default=cite))
    return spec | {"config": theme.CONFIG, "datasets": datasets, "$schema": _SCHEMA}


def _altair() -> ModuleType:
    """Altair, with the book's theme to choose. A report never waits for this import."""
    import altair

    altair.theme.register(theme.NAME, enable=False)(lambda: {"config": theme.CONFIG})  # type: ignore[typeddict-item]
    return altair


def chart_html(chart: Any, alt_text: str) -> str:
    """The element for an Altair chart, or for one of `specs`, on the book's theme."""
    if isinstance(chart, dict):
        return spec_html(_complete(chart), alt_text)
    alt = _altair()
    with alt.theme.enable(theme.NAME), alt.data_transformers.enable("default", max_rows=MAX_ROWS):
        return spec_html(chart.to_dict(validate=False), alt_text)


def enable() -> None:
    """Display every chart from now on with the book's theme and renderer."""
    alt = _altair()
    alt.renderers.register(
        theme.NAME, lambda spec, **_: {"text/html": spec_html(spec), "text/plain": "<chart>"}
    )
    alt.renderers.enable(theme.NAME)
    alt.theme.enable(theme.NAME)
    alt.data_transformers.enable("default", max_rows=MAX_ROWS)
