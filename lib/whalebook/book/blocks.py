"""Tables and boxes as HTML. Whatever text they are given stays text."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import escape

from whalebook.assessment import diagnostics
from whalebook.assessment.result import Fit
from whalebook.book.numbers import MISSING, count, fixed, number
from whalebook.checks import is_number
from whalebook.ledger import Ledger, remarks
from whalebook.tables.datasets import Dataset, declarations

Format = Callable[[Any], str] | str
PROVENANCES = {
    "source": "the original file, verified by its hash",
    "published": "numbers printed in a paper or a public database",
    "summary": "sums or estimates that we made from a source file",
    "reconstructed": "built from published totals under stated assumptions",
    "simulated": "drawn from a stated model, not observed",
    "user": "your own file",
}
_LONGEST_UNWRAPPED = 28
_MOST_ROOMY_COLUMNS = 5


@dataclass(frozen=True, repr=False)
class Block:
    """Finished HTML, which a notebook displays and ``str`` returns."""

    html: str

    def __str__(self) -> str:
        return self.html

    __html__ = _repr_html_ = __str__

    def __repr__(self) -> str:
        return "<HTML>"


def _words(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part) for part in parts if part is not None).strip()


def _default_format(name: str, values: pd.Series, digits: int) -> Callable[[Any], str]:
    numbers = [value for value in values if is_number(value) and math.isfinite(value)]
    whole = all(value % 1 == 0 for value in numbers)
    dated = re.search(r"(?<![a-z])(year|season|from|to)(?![a-z])", name, re.IGNORECASE)
    if whole and dated and all(1000 <= value <= 3000 for value in numbers):
        return lambda value: f"{value:.0f}"
    return lambda value: count(value) if whole or isinstance(value, int) else number(value, digits)


def _column(name: str, values: pd.Series, style: Format | None, digits: int) -> list[str]:
    """A column's cells as text."""
    write = style or _default_format(name, values, digits)

    def cell(value: Any) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return MISSING
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not is_number(value):
            return str(value)
        return format(value, write).replace("-", "−") if isinstance(write, str) else write(value)

    return [cell(value) for value in values.tolist()]


def _alignment(cells: list[str], header: bool) -> str:
    if any(len(cell) > _LONGEST_UNWRAPPED for cell in cells):
        return ' class="wb-prose"'
    numeric = all(re.match(r"[−+<>-]?[\d∞]|–?$", cell) for cell in cells)
    return ' class="wb-number"' if numeric and not header else ""


def _breakable(cell: str, alignment: str) -> str:
    """In a narrow column, an interval in brackets may go under its number."""
    value, bracket, interval = map(escape, cell.partition(" ("))
    if bracket and "number" in alignment:
        return f"<span><span>{value}</span> <span>({interval}</span></span>"
    return escape(cell)


def table(
    frame: pd.DataFrame | pd.Series,
    caption: str = "",
    *,
    digits: int = 3,
    formats: Mapping[Any, Format] | None = None,
) -> Block:
    """A frame as a table that scrolls inside itself.

    Parameters
    ----------
    frame : DataFrame or Series
        Its index is shown if that has a name or is not whole numbers.
    caption : str, optional
        Plain text, shown above the table.
    digits : int, optional
        The significant figures of the numbers.
    formats : dict, optional
        By column, a function or a format such as ``".1%"``, in place of ``digits``.

    Returns
    -------
    Block
        HTML, which a notebook displays.

    Examples
    --------
    >>> "25%" in str(table(pd.DataFrame({"share": [0.25]}), formats={"share": ".0%"}))
    True
    """
    frame = pd.DataFrame(frame)
    index = frame.index
    shown = any(index.names) or not pd.api.types.is_integer_dtype(index)
    levels = list(enumerate(index.names)) if shown else []
    series = [("th", name, index.get_level_values(at).to_series()) for at, name in levels]
    series += [("td", name, values) for name, values in frame.items()]
    head, columns = [], []
    for tag, name, values in series:
        title = "" if name == 0 and frame.shape[1] == 1 else _words(name)
        label = "year" if tag == "th" else title
        cells = _column(label, values, (formats or {}).get(name), digits)
        align = _alignment(cells, header=tag == "th")
        head.append(f"<th{align}>{escape(title)}</th>")
        columns.append([f"<{tag}{align}>{_breakable(cell, align)}</{tag}>" for cell in cells])
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    above = f'<div class="wb-caption">{escape(caption)}</div>' if caption else ""
    kind = "wb-table wb-dense" if len(columns) > _MOST_ROOMY_COLUMNS else "wb-table"
    return Block(
        f'<div class="{kind} mathjax_ignore">{above}<div class="wb-scroll" tabindex="0"><table>'
        f"<thead><tr>{''.join(head)}</tr></thead><tbody>{body}</tbody></table></div></div>"
    )


def _tag(kind: str, text: str) -> str:
    return f'<span class="wb-tag wb-{escape(kind)}">{escape(text)}</span>'


def box(title: str, items: Iterable[str], closing: str = "", *, notice: bool = False) -> Block:
    """A titled list in a box. ``items`` and ``closing`` are HTML, escaped by the caller."""
    listed = "".join(f"<li>{item}</li>" for item in items)
    return Block(
        f'<div class="wb-box mathjax_ignore{" wb-notice" if notice else ""}">'
        f"<p><strong>{escape(title)}</strong></p><ul>{listed}</ul>"
        f"{f'<p>{closing}</p>' if closing else ''}</div>"
    )


def _sentence(text: str) -> str:
    return f"{escape(text.rstrip('. '))}." if text else ""


def provenance(*datasets: Dataset, unfetched: bool = False) -> Block:
    """The box that says what kind of data each input of a page is, and whose.

    It says how to get the source files if one of these stands in for one, or if ``unfetched``.
    """
    items = [
        f"{_tag(data.provenance, data.provenance)} <strong>{escape(data.title)}</strong>: "
        f"{PROVENANCES[data.provenance]}. {_sentence(data.note)} {_sentence(data.credit)}"
        + (f" Read: {_sentence(data.read)}" if data.provenance == "user" and data.read else "")
        for data in datasets
    ]
    fetch = "To use the source files, run <code>whalebook data fetch</code> and build again."
    have_source = {declared.name for declared in declarations() if declared.source}
    stood_in = unfetched or any(
        data.name in have_source and data.provenance not in ("source", "user") for data in datasets
    )
    return box("What this page ran on", items, fetch if stood_in else "")


def cautions(fits: Fit | Mapping[str, Fit]) -> Block:
    """One box of every warning: the fits' own, and those of the checks that need no refits.

    Parameters
    ----------
    fits : Fit or dict of Fit
        One result, or several by name.

    Returns
    -------
    Block
        The box, or one line to say that there is no warning.
    """
    if found := diagnostics.cautions({fits.name: fits} if isinstance(fits, Fit) else fits):
        return box("Warnings from the fit and its checks", map(escape, found), notice=True)
    return Block("<p>Neither the fit nor its checks against the data gave a warning.</p>")


def dropdown(summary: str, *parts: Block) -> Block:
    """Blocks that stay folded until the reader opens them."""
    inside = "".join(map(str, parts))
    return Block(f'<details class="wb-more"><summary>{escape(summary)}</summary>{inside}</details>')


def _ledger_rows(ledger: Ledger) -> pd.DataFrame:
    """The entries as text: the paper's figure as printed, and ours to one more decimal."""
    rows = []
    for entry in ledger.entries:
        decimals = max(0, -math.floor(math.log10(2 * ledger.printed.rounding[entry.key]) + 1e-9))
        finer = decimals + (abs(entry.published) < 100)
        rows.append(
            {
                "Where": entry.where,
                "Quantity": entry.quantity,
                "Paper": fixed(entry.published, decimals)
                if decimals < 7
                else number(entry.published, 2),
                "Ours": fixed(entry.ours, finer) if decimals < 7 else number(entry.ours),
                "Monte Carlo error": number(entry.mcse, 2),
                "Tolerance": number(entry.tolerance, 2),
                "Inputs": entry.provenance,
                "Verdict": entry.verdict,
                "Note": entry.note,
            }
        )
        if re.search(r"\b(year|decade)\b", entry.quantity) and 1600 <= entry.published <= 2100:
            rows[-1] |= {side: rows[-1][side].replace(",", "") for side in ("Paper", "Ours")}
    return pd.DataFrame(rows)


def ledger(book: Ledger) -> Block:
    """A ledger: the count of each verdict, every difference under its cause, then all of it."""
    rows = _ledger_rows(book)
    meanings = {
        "reproduced": "within rounding and Monte Carlo error of the printed value",
        "differs": "further from it than those allow",
        "comparison": "set beside ours, with no claim to reproduce it",
        "unavailable": "cannot be recomputed from what is published",
    }
    items = [
        f"{_tag(verdict, f'{count(total)} {verdict}')} {meanings[verdict]}"
        for verdict, total in book.counts().items()
        if total
    ]
    said = remarks(book.entries)
    if book.altered:
        said = ["The inputs were altered, so nothing here is a reproduction."]
    parts = [box(f"The {count(len(rows))} values from the paper", items, escape(" ".join(said)))]
    if problems := [f"{e.where}, {e.quantity}: {e.problem}." for e in book.entries if e.problem]:
        parts.append(
            box("Differences that are not accounted for", map(escape, problems), notice=True)
        )
    for cause, part in rows[rows["Verdict"] == "differs"].groupby("Note", sort=False):
        caption = f"Differs. {cause or 'The cause is not known.'}"
        parts.append(table(part[["Where", "Quantity", "Paper", "Ours", "Tolerance"]], caption))
    # Hundreds of rows can share one long note, so each is printed once and cited by number.
    notes = {note: at for at, note in enumerate(filter(None, rows["Note"].unique()), 1)}
    rows["Verdict"] += [f" (note {notes[note]})" if note else "" for note in rows.pop("Note")]
    cited = [
        table(part.drop(columns="Inputs"), f"On {provenance} inputs.")
        for provenance, part in rows.groupby("Inputs", sort=False)
    ]
    listed = Block(f"<ol>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ol>")
    parts.append(dropdown("Every value", *cited, listed))
    return Block("".join(map(str, parts)))
