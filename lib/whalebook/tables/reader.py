"""The one table reader: a header, text cells, and the row of the file that each came from."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.tables.cells import (
    MAX_CELLS,
    ZIP,
    Row,
    Sheet,
    Uncalculated,
    frame_sheet,
    notice,
    read_bytes,
    text_sheet,
)
from whalebook.tables.numerals import decimal_marks, is_missing, readings
from whalebook.tables.workbook import read_workbook

HEADER_WITHIN = 50
TOTAL = re.compile(r"(grand_|sub_?)?(totals?|totale?s?|sum|suma|summe|gesamt)(_.*)?")
_NOTE = re.compile(r"[#*]+ *[^\W\d]+ |(notes?|sources?) *:", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"(?:^|(?<=,))[1-9]\d{0,2},\d{3}(?:\.\d+)?(?=,|$)")
SCALED = re.compile(
    r"(thousand|million|millier)s?|hundreds|"
    r"millares|millones|milhares|tausend|tusen|\btsd\b|\bkt\b"
    r"|(capturas?|abundancia) \(miles|\ben miles\b"
    r"|(\bx|×) ?10+\b|\b10 ?(\^ ?\d|[²³⁶])|\b1e\d\b"
    r"|(?<![\d.,/])(?<!per )(x ?1,?|1,?(?=000 ?'?[st]))?000(?!\d)",
    re.I,
)
NOTES = (
    *("note", "notes", "remark", "remarks", "comment", "comments", "source", "sources"),
    *("notas", "observaciones", "comentarios", "fuente", "remarques", "commentaires"),
    *("bemerkung", "bemerkungen", "quelle", "observações", "fonte", "merknad", "kilde"),
)


@lru_cache(maxsize=4096)
def column_key(label: str) -> str:
    """A column's name without its case, spacing or punctuation.

    Parameters
    ----------
    label
        The name as a header has it.

    Returns
    -------
    str
        Two names with the same key are the same name to every reader.

    Examples
    --------
    >>> column_key(" Julian Day "), column_key("CV (%)")
    ('julian_day', 'cv_percent')
    """
    return "_".join(re.findall(r"[^\W_]+", label.casefold().replace("%", " percent")))


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def listed(cells: Sequence[str]) -> str:
    """Cells as a message lists them."""
    return ", ".join(map(quoted, cells[:20])) + (" and others" if len(cells) > 20 else "")


def _places(name: str, lines: Sequence[int]) -> str:
    more = f" (and {len(lines) - 1:,} more)" if len(lines) > 1 else ""
    return f"{name}, row {lines[0]}{more}"


def _choose_sheet(titles: Sequence[str]) -> str:
    return f'For another sheet ({listed(titles)}), add sheet="{titles[0]}".'


@dataclass(frozen=True)
class Table:
    """Text cells under ``labels``. ``lines`` gives each row's number in the file ``name``.

    `read_table` makes one. Columns are addressed by position; ``find`` and ``require`` give the
    position of a name. ``refuse`` and ``say_of`` cite the file's own row in an error or a notice.
    """

    name: str
    labels: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...] = field(repr=False)
    lines: tuple[int, ...] = field(repr=False)
    separator: str = ""
    merged: frozenset[tuple[int, int]] = field(default=frozenset(), repr=False)
    other_sheets: tuple[str, ...] = field(default=(), repr=False)

    def find(self, *names: str) -> int | None:
        """The column that has one of these names, if any does. Two are refused."""
        keys = {column_key(name) for name in names}
        found = [i for i, key in enumerate(self._keys) if key in keys]
        if len(found) > 1:
            named = " or ".join(dict.fromkeys(self._keys[i] for i in found))
            raise InputError(f"{self.name} has {len(found)} columns named {named}. Keep one.")
        return found[0] if found else None

    def require(self, *names: str) -> int:
        """As ``find``, but a table without the column is refused."""
        if (column := self.find(*names)) is None:
            raise self.lacks(f"a column named {names[0]}")
        return column

    def lacks(self, what: str) -> InputError:
        """The error for a table that does not have the right columns."""
        others = f" {_choose_sheet(self.other_sheets)}" if self.other_sheets else ""
        return InputError(
            f"{self.name} needs {what}. Its columns are {listed(self.labels)}.{others}"
        )

    def where(self, row: int) -> str:
        """File and row, for a message."""
        return f"{self.name}, row {self.lines[row]}"

    def places(self, rows: ArrayLike) -> str:
        """File and rows where ``rows`` is true, for a message."""
        return _places(self.name, [self.lines[row] for row in np.flatnonzero(rows)])

    def say(self, message: str) -> None:
        """Give a notice that names the file."""
        notice(f"{self.name}: {message}")

    def say_of(self, rows: ArrayLike, message: str) -> None:
        """Give a notice that cites the rows where ``rows`` is true, if there are any."""
        if np.any(rows):
            notice(f"{self.places(rows)}: {message}")

    def refuse_uncalculated(self, column: int) -> None:
        """Raise if the column holds a formula whose value is not in the workbook."""
        empty = [isinstance(cell, Uncalculated) for cell in self.text(column)]
        remedy = "Recalculate the workbook in a spreadsheet, and save"
        self.refuse(empty, column, f"the formula has no stored value. {remedy}")

    def refuse(self, wrong: ArrayLike, column: int, rule: str) -> None:
        """Raise for the first row that is ``wrong``, citing its cell and the ``rule`` it breaks."""
        if (rows := np.flatnonzero(wrong)).size:
            raise self._error(rows[0], column, rule)

    def select(self, keep: ArrayLike) -> "Table":
        """The rows where ``keep`` is true."""
        rows = np.flatnonzero(keep)
        return replace(
            self, rows=tuple(self.rows[i] for i in rows), lines=tuple(self.lines[i] for i in rows)
        )

    def with_text(self, column: int, cells: Sequence[str]) -> "Table":
        """A copy with other cells in one column."""
        if cells == self.text(column):
            return self
        pairs = zip(self.rows, cells, strict=True)
        return replace(self, rows=tuple((*r[:column], c, *r[column + 1 :]) for r, c in pairs))

    def unmerged(self, column: int) -> "Table":
        """A copy in which a merged cell stands in its first row alone, as an amount must."""
        if not any(below := [(line, column) in self.merged for line in self.lines]):
            return self
        merged = f"{self.labels[column]} is merged with the cell above"
        self.say_of(below, f"{merged}, and was counted once, in its first row.")
        cells = zip(self.text(column), below, strict=True)
        return self.with_text(column, ["" if repeat else cell for cell, repeat in cells])

    def text(self, column: int) -> list[str]:
        """A column's cells as they were written."""
        return [row[column] for row in self.rows]

    def numbers(self, column: int, *, percent: bool = False) -> Array:
        """A column as finite numbers, NaN where blank. With ``percent``, ``20%`` is 0.2."""
        self.refuse_uncalculated(column)
        cells = self.text(column)
        marks = decimal_marks(cells)
        values = np.full(len(cells), np.nan)
        doubtful = {}
        for row, cell in enumerate(cells):
            if is_missing(cell):
                continue
            scale = 100 if percent and cell.endswith("%") else 1
            options = readings(cell[:-1].rstrip() if scale == 100 else cell)
            if not options or not all(map(math.isfinite, options.values())):
                raise self._error(row, column, self._why_not_a_number(row, cell))
            if len(marks) > 1 and "." not in options:
                rule = "other rows use a decimal point. Use one decimal mark throughout"
                raise self._error(row, column, rule)
            if len(set(options.values())) > 1:
                doubtful[row] = {mark: value / scale for mark, value in options.items()}
            values[row] = next(iter(options.values())) / scale
        if doubtful:
            mark = marks.pop() if marks else self._settle(column, list(doubtful))
            values[list(doubtful)] = [options[mark] for options in doubtful.values()]
        return values

    @cached_property
    def _keys(self) -> list[str]:
        return [column_key(label) for label in self.labels]

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows for cell in row)

    def _settle(self, column: int, rows: list[int]) -> str:
        """The decimal mark of a column whose own cells, such as 1,234, could be read two ways."""
        cells = self.text(column)
        commas = {"," in cells[row] for row in rows}
        cell = cells[rows[0]]
        small, large = sorted(readings(cell.removesuffix("%").rstrip()).values(), key=abs)
        if len(commas) == 1 and len(self._marks) == 1:
            return next(iter(self._marks))
        if len(commas) == 1 and not self._marks and self.separator in ("", ",", " "):
            if commas == {True} or any(other.isdigit() for other in cells):
                value = large if commas == {True} else small
                notice(f"{self.where(rows[0])}: {quoted(cell)} was read as {value:g}.")
            return "."
        rule = f"that could mean {large:g} or {small:g}. Write it as {large:g} or {small:.4f}"
        raise self._error(rows[0], column, rule)

    def _why_not_a_number(self, row: int, cell: str) -> str:
        if cell.startswith("="):
            return "the formula has no stored value. Open the file in a spreadsheet and save it"
        rule = "it must be a finite number"
        if sum(bool(re.fullmatch(r"[12]\d{3}", x)) for x in self.labels) > 2 and not row:
            return f"{rule}. If the years run across the table, turn it so that each has a row"
        if row == 0 and not any(readings(other) for other in self.rows[0]):
            return f"{rule}. If this row holds units or a second header, delete it"
        return rule

    def _error(self, row: int, column: int, rule: str) -> InputError:
        cell, label = self.rows[row][column], self.labels[column] or f"column {column + 1}"
        shown = quoted(cell) if cell else "blank"
        return InputError(f"{self.where(row)}: {label} is {shown}, but {rule}.")


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table


def read_table(
    source: Source, *, expect: Collection[str] = (), header: bool = True, sheet: str | None = None
) -> Table:
    """Read a table from a CSV file of any dialect, an .xlsx workbook or a frame.

    Cells stay text, so leading zeros survive. Titles above the header and blank rows are skipped;
    totals and footnotes below the data are dropped with an ``InputWarning``.

    Parameters
    ----------
    source
        A path or a frame. A ``Table`` is returned as it is.
    expect
        Column names, at least one of which marks the header row. Without them the header is the
        first row that is as wide as the table.
    header
        If false, every row is data and the labels are blank.
    sheet
        The name of a workbook's sheet. By default, the first visible one that has the header.

    Returns
    -------
    Table

    Examples
    --------
    >>> table = read_table(pd.DataFrame({" YEAR ": [1999, 2000], "Catch": ["1,234.5", "NA"]}))
    >>> table.numbers(table.require("catch")).tolist()
    [1234.5, nan]
    """
    if not header and not isinstance(source, Table | pd.DataFrame):
        return bare_table(read_sheets(source, sheet))
    keys = {column_key(name) for name in expect}
    marks = (lambda cell: column_key(cell) in keys) if keys else None
    table = open_table(source, marks, sheet, next(iter(expect), ""))
    return table if header or table is source else replace(table, labels=("",) * len(table.labels))


Marks: TypeAlias = Callable[[str], bool] | None  # whether a cell shows its row to be the header


class NoHeader(InputError):
    """No row holds a name that the header must have."""


def open_table(source: Source, marks: Marks, sheet: str | None, needed: str) -> Table:
    """As `read_table`, with a test for the header's cells. ``needed`` is a name that passes it."""
    if not isinstance(source, Table | pd.DataFrame):
        return headed_table(read_sheets(source, sheet), marks, needed)
    if sheet is not None:
        raise InputError(f"Only a workbook has sheets; got sheet={sheet!r} for a table in memory.")
    if isinstance(source, Table):
        return source
    rows = frame_sheet(source, "The data frame")
    if len(rows.rows) < 2:
        raise InputError("The data frame has no rows of data.")
    return _table(rows, 0, marks)


def read_sheets(path: str | os.PathLike[str], sheet: str | None) -> list[Sheet]:
    """The one sheet of a text file, or those of a workbook that hold something."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A table must be a path or a data frame, not {type(path).__name__}.")
    data, name = read_bytes(path), str(path)
    if data.startswith(ZIP):
        sheets = read_workbook(data, name, None if sheet is None else str(sheet))
    elif sheet is None:
        sheets = [text_sheet(data, name)]
    else:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet!r}.")
    if not any(each.rows for each in sheets):
        raise InputError(f"{sheets[0].name if len(sheets) == 1 else name} is empty.")
    return [each for each in sheets if each.rows]


def headed_table(sheets: list[Sheet], marks: Marks, needed: str = "") -> Table:
    """The table under the header of the first sheet that has one."""
    found = [(sheet, _header_row(sheet.rows, marks)) for sheet in sheets]
    usable = [(sheet, start) for sheet, start in found if start is not None]
    if not usable:
        line, cells = sheets[0].rows[_header_row(sheets[0].rows, None) or 0]
        raise NoHeader(
            f"{sheets[0].name} needs a header row with a column named {needed}. "
            f"Row {line} has {listed(cells)}."
        )
    sheet, start = usable[0]
    _say_if_several([sheet for sheet, _ in usable])
    table = _table(sheet, start, marks)
    keyed = [i for i, label in enumerate(table.labels) if marks and marks(label)]
    for line, cells in sheet.rows[:start]:
        like_data = _extent(cells) == _extent(table.labels) and any(
            readings(cells[i]) and readings(table.rows[0][i]) for i in keyed
        )
        if _filled(cells) > 1 and (like_data or all(readings(cell) for cell in cells if cell)):
            notice(f"{sheet.name}, row {line}: numbers above the header were left out.")
        elif scale := SCALED.search(" ".join(cells)):
            notice(
                f"{sheet.name}, row {line} says {quoted(scale[0])}, but the numbers were taken as "
                "written, and not multiplied."
            )
    return replace(table, other_sheets=tuple(each.title for each in sheets if each is not sheet))


def bare_table(sheets: list[Sheet]) -> Table:
    """The first sheet as a table in which every row is data, and the labels are blank."""
    _say_if_several(sheets)
    width = max(len(cells) for _, cells in sheets[0].rows)
    return _padded(sheets[0], [""] * width, sheets[0].rows, width)


def _say_if_several(sheets: list[Sheet]) -> None:
    if others := [sheet.title for sheet in sheets[1:]]:
        notice(f"{sheets[0].name} alone was read. {_choose_sheet(others)}")


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _extent(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _header_row(rows: list[Row], marks: Marks) -> int | None:
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    if marks is None:
        usual = Counter(_extent(cells) for cells in reversed(top)).most_common(1)[0][0]
        wide = (i for i, cells in enumerate(top) if _extent(cells) >= usual)
        return next((i for i in wide if _filled(top[i]) >= usual - 1), 0)
    matches = {i: sum(map(marks, set(cells))) for i, cells in enumerate(top)}

    def likeness(i: int) -> tuple[int, int]:
        # "Year:, 2020" among export details also matches, but has fewer words than the header.
        return matches[i], sum(bool(cell) and not readings(cell) for cell in top[i])

    return max((i for i in matches if matches[i]), key=likeness, default=None)


def _table(sheet: Sheet, start: int, marks: Marks) -> Table:
    labels = sheet.rows[start][1]
    key = next((i for i, label in enumerate(labels) if marks and marks(label)), None)
    body = _without_footer(sheet.name, sheet.rows[start + 1 :], key, _filled(labels))
    if not body:
        raise InputError(f"{sheet.name} has a header but no rows of data.")
    if sheet.separator:
        _check_widths(sheet, labels, body)
    return _padded(sheet, labels, body, max(_extent(labels), *(_extent(c) for _, c in body)))


def _padded(sheet: Sheet, labels: list[str], body: list[Row], width: int) -> Table:
    if width * len(body) > 2 * MAX_CELLS:
        raise InputError(f"{sheet.name} is past the limit of {MAX_CELLS:,} cells.")
    padded = [(*cells[:width], *[""] * (width - len(cells))) for _, cells in [(0, labels), *body]]
    lines = tuple(line for line, _ in body)
    for doubt, doubted in sheet.doubts.items():
        if found := sorted(doubted.intersection(lines)):
            notice(f"{_places(sheet.name, found)} {doubt}.")
    return Table(sheet.name, padded[0], tuple(padded[1:]), lines, sheet.separator, sheet.merged)


def _without_footer(name: str, body: list[Row], key: int | None, width: int) -> list[Row]:
    """Drop totals and footnotes from the end. A row with a number as its key is always data."""
    end = len(body)
    while end:
        line, cells = body[end - 1]
        label = cells[key] if key is not None and key < len(cells) else ""
        label = label or next((cell for cell in cells if cell and not readings(cell)), "")
        lone = _filled(cells) == 1 and " " in label and not label[0].isdigit()
        if TOTAL.fullmatch(column_key(label)) and not label[-1].isdigit():
            notice(f"{name}, row {line}: the totals row was left out.")
        elif width > 1 and (lone or _NOTE.match(label)):
            notice(f"{name}, row {line}: the note {quoted(label)} was left out.")
        else:
            break
        end -= 1
    return body[:end]


def _check_widths(sheet: Sheet, labels: list[str], body: list[Row]) -> None:
    """A stray separator shifts every cell after it, so uneven rows are never passed over."""
    even = len({len(cells) for _, cells in body}) == 1
    for line, cells in body:
        if len(cells) > len(labels) and not (even and _extent(cells) <= len(labels)):
            hint = " A number such as 1,234 or 0,5 needs quotes." if sheet.separator == "," else ""
            raise InputError(
                f"{sheet.name}, row {line} has {len(cells)} cells, but the header has "
                f"{len(labels)}.{hint}"
            )
    if sheet.separator == ",":
        _check_thousands(sheet.name, labels, body)
    if short := [line for line, cells in body if len(cells) < _extent(labels)]:
        problem = f"{_places(sheet.name, short)} has fewer cells than the header"
        if sheet.separator == " ":
            raise InputError(f"{problem}. Write NA for a blank, or separate cells with commas.")
        notice(f"{problem}; its last columns were taken as blank.")


def _check_thousands(name: str, labels: list[str], body: list[Row]) -> None:
    """An unquoted 1,234 can hide in a row that has left out its last cell.

    The sign is a final number in a column that other rows leave out, or that is meant for words.
    """
    split = {}
    for line, cells in body:
        # A cell with a comma in it was quoted, so it cannot be half of a number.
        if found := _SPLIT_NUMBER.search(",".join(cell.replace(",", "_") for cell in cells)):
            split[line] = found[0]
    ends = {line: len(cells) - 1 for line, cells in body if line in split and readings(cells[-1])}
    if not ends:
        return
    last = min(len(cells) for _, cells in body) - 1  # the last column that every row has
    given = {line: cells[last] for line, cells in body if not is_missing(cells[last])}
    numeric = {line for line, cell in given.items() if readings(cell.removesuffix("%"))}
    wordy = column_key(labels[last]) in NOTES or len(numeric) < len(given)
    wordy = wordy and numeric <= split.keys()
    for line, end in ends.items():
        if end > last or wordy:
            other = "end the shorter rows with commas" if end > last else "delete that column"
            raise InputError(
                f"{name}, row {line}: {split[line]} could be one number, which pushed a cell under "
                f"{quoted(labels[end])}. If it is, remove its comma; if not, {other}."
            )
