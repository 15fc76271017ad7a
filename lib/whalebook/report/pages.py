"""The templates, and what they may call. Every value that they print is escaped."""

import os
import re
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date

import jinja2
from markupsafe import Markup

from whalebook.book import assets, blocks, numbers
from whalebook.charts import specs
from whalebook.charts.render import chart_html
from whalebook.dynamics.production import FORMS
from whalebook.report import tables, words
from whalebook.report.compiled import TemplateCache

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("whalebook.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    bytecode_cache=TemplateCache(__file__),
    optimized=False,  # it would not repay its cost
)
TEMPLATES.globals.update(
    assets=assets,
    blocks=blocks,
    charts=specs,
    tables=tables,
    words=words,
    FORMS=FORMS,
)
TEMPLATES.filters.update(
    ranged=words.ranged,
    amount=words.amount,
    chance=words.chance,
    share=words.share,
    change=words.change,
    count=numbers.count,
    fixed=numbers.fixed,
)


class Outline:
    """Numbers a page's figures and tables as they are written, and lists its headings."""

    def __init__(self) -> None:
        self.headings: list[tuple[str, int, str]] = []
        self._counts: Counter[str] = Counter()

    def number(self, kind: str) -> str:
        self._counts[kind] += 1
        return f"{kind} {self._counts[kind]}."

    def anchor(self, text: str, level: int, name: str = "") -> str:
        self.headings.append((name or f"section-{len(self.headings)}", level, text))
        return self.headings[-1][0]


def render(
    template: str | jinja2.Template, meanwhile: Callable[[], None] = lambda: None, **values: object
) -> str:
    """A whole page, as one file that works offline. ``SOURCE_DATE_EPOCH`` can fix its date.

    The charts take longest, so ``meanwhile`` is called while the last of them are drawn.
    """
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    today = date(*time.gmtime(int(fixed))[:3]) if fixed.isdecimal() else date.today()
    charts: list[Future[str]] = []
    with ThreadPoolExecutor(1) as drawing:  # the page is written on while its charts are drawn

        def draw(chart: object, description: str) -> Markup:
            charts.append(drawing.submit(chart_html, chart, description))
            return Markup("<!--chart {}-->").format(len(charts) - 1)

        page = TEMPLATES.get_template(template).render(
            values, outline=Outline(), today=today, draw=draw
        )
        meanwhile()
    return re.sub(r"<!--chart (\d+)-->", lambda found: charts[int(found[1])].result(), page)
