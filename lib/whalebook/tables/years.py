"""Years as people write them: whole numbers, seasons such as 2019/20, and dates."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from whalebook.arrays import Integers
from whalebook.tables.cells import notice
from whalebook.tables.columns import Columns, Role
from whalebook.tables.leftovers import holds_numbers
from whalebook.tables.reader import Table, quoted

LAST_YEAR = 9999
_SEASON = re.compile(r"(\d{4}) ?[-/–—_] ?(\d{4}|\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?:[ T].*)?")
_ISO_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T].*)?")
_SERIAL_DATE = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_YEAR_IN_DATE = re.compile(r"(?<![\d:+])(?:1[5-9]|2[01])\d\d(?=\d{4}(?!\d)|(?!\d))")
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)


def season_start(text: str) -> int | None:
    """The first year of a season that spans New Year.

    >>> season_start("1999/00"), season_start("2019-2020"), season_start("1930-34")
    (1999, 2019, None)
    """
    found = _SEASON.fullmatch(text)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def _holds_years(cells: list[str]) -> bool:
    return holds_numbers(cells) or any(re.match(r"\d+ ?[-/–—_] ?\d+$", x) for x in set(cells))


YEAR = Role(
    "year",
    "years|yr|año|ano|année|annee|anno|jahr|jaar|år|ár|vuosi|rok|год|年|年度|년",
    "season",
    _holds_years,
    "temporada|saison|sesong|(survey|calendar|fishing|catch|sighting|season)_?year|year_seen",
)


def year_column(table: Table, column: int | None = None, *, unique: bool = True) -> Integers:
    """A table's years. A season such as 2019/20 counts as its first year, with a notice.

    Parameters
    ----------
    table
        From `read_table`.
    column
        Its position. By default, that of the column named ``year``.
    unique
        Whether to refuse a year that stands twice.

    Returns
    -------
    ndarray of int

    Examples
    --------
    >>> from whalebook import read_table
    >>> year_column(read_table(pd.DataFrame({"Yr": ["1999", "2000"]}))).tolist()
    [1999, 2000]
    """
    column = Columns(table, [YEAR], None).require(YEAR) if column is None else column
    cells = table.text(column)
    firsts = {}
    for cell in dict.fromkeys(cell for cell in cells if len(cell) > 5):
        # A spreadsheet shows a date in the format yyyy as its year.
        if first := season_start(cell) or (_ISO_DATE.fullmatch(cell) and cell[:4]):
            firsts[cell] = str(first)
    if firsts:
        cell = next(iter(firsts))
        table.say(f"{quoted(cell)} was read as the year {firsts[cell]}, and any others likewise.")
    short = [bool(re.fullmatch(r"\d\d[-/]\d\d", cell)) for cell in cells]
    table.refuse(short, column, "a season needs its century, as in 1930/31")
    rule = "that is a run of years. Give a row for each year"
    table.refuse([c not in firsts and bool(_SEASON.fullmatch(c)) for c in cells], column, rule)
    years = table.with_text(column, [firsts.get(cell, cell) for cell in cells]).numbers(column)
    table.refuse(np.isnan(years), column, "each row needs a year. Delete totals and units")
    wrong = (years % 1 != 0) | (years < 0) | (years > LAST_YEAR)
    table.refuse(wrong, column, f"a year is a whole number from 0 to {LAST_YEAR}")
    if any(re.fullmatch(r"0\d?", cell) for cell in set(cells)) and spans_a_century(years):
        table.refuse(years < 50, column, "years either side of 2000 need four digits")
    if unique:
        refuse_repeats(table, column, years.astype(np.int64))
    return years.astype(np.int64)


def refuse_repeats(table: Table, column: int, years: Integers, otherwise: str = "") -> None:
    """Refuse a year that stands twice."""
    if (repeated := pd.Index(years).duplicated()).any():
        line = table.lines[np.argmax(years == years[repeated][0])]
        rule = f"row {line} has the same year. Give each year once{otherwise}"
        table.refuse(repeated, column, rule)


def spans_a_century(numbers: Iterable[float]) -> bool:
    """Whether they look like two-digit years either side of 2000, such as 98, 99, 0 and 1."""
    ordered = np.unique(list(numbers))
    return bool(ordered[-1] < 100 and np.diff(ordered).max(initial=0) > 50)


def full_date(cell: str) -> datetime.date | None:
    """A date whose day and month are not in doubt: 2017-08-31, 31 Aug 2017 or a serial number."""
    if serial := _SERIAL_DATE.fullmatch(cell):
        return _SERIAL_ORIGIN + datetime.timedelta(int(serial[1]))
    if found := _ISO_DATE.fullmatch(cell):
        with suppress(ValueError):
            return datetime.date(*map(int, found.groups()))
    if re.fullmatch(r"\d\d?[ -][A-Za-z]{3}[ -]\d{4}", cell):
        with suppress(ValueError):
            return datetime.datetime.strptime(cell.replace("-", " "), "%d %b %Y").date()
    return None


def full_dates(cells: Iterable[str]) -> dict[str, datetime.date | None]:
    """Each cell's `full_date`. One such as 31/08/2017 shows how to read 01/09/2017 beside it.

    >>> str(full_dates(["01/09/2017", "31/08/2017"])["01/09/2017"])
    '2017-09-01'
    """
    dates = {cell: full_date(cell) for cell in cells}
    parts = {x: [*map(int, m.groups())] for x in dates if (m := _YEAR_LAST.fullmatch(x))}
    days = [i for i in (0, 1) if any(numbers[i] > 12 for numbers in parts.values())]
    for cell, numbers in parts.items() if len(days) == 1 else ():
        with suppress(ValueError):
            dates[cell] = datetime.date(numbers[2], numbers[1 - days[0]], numbers[days[0]])
    return dates


def year_of_date(cell: str) -> int | None:
    """Only the year is sought, so the order of day and month never has to be guessed."""
    if date := full_date(cell):
        return date.year
    return int(found[0]) if (found := _YEAR_IN_DATE.search(cell)) else None


DATE = Role(
    "date",
    "sighting_date|date_seen",
    fits=lambda cells: any(map(year_of_date, set(cells))),
    guesses=r"fecha|datum|date_?time|timestamp|(?!birth|death|entry)\w+_date|date_(sighted|observed)",
)


def say_if_serial(table: Table, column: int) -> None:
    """A notice if dates are given as a spreadsheet's serial numbers."""
    for row, cell in enumerate(table.text(column)):
        if _SERIAL_DATE.fullmatch(cell):
            notice(
                f"{table.where(row)}: {quoted(cell)} was read as a spreadsheet's serial date, "
                f"{full_date(cell)}, and any others likewise."
            )
            return


def spans(years: Iterable[int]) -> str:
    """Years as a short list of runs.

    >>> spans([1903, 1900, 1901, 1910])
    '1900-1901, 1903, 1910'
    """
    ordered = np.array(sorted(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs if len(run)]
    return ", ".join(words[:8]) + (" and others" if len(words) > 8 else "")
