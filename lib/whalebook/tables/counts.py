"""Counts of animals: by year, by flight, and of recaptures."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from whalebook.arrays import Integers
from whalebook.tables import totals
from whalebook.tables.columns import Chosen, Columns, Role
from whalebook.tables.leftovers import holds_numbers
from whalebook.tables.reader import Source, Table
from whalebook.tables.series import filled, in_order, observed, open_columns, recorded, say_if_coded
from whalebook.tables.years import DATE, YEAR, full_dates, say_if_serial, year_column

COUNT = Role(
    "count",
    "counts|observed_whales|whales",
    "n|number|whales_(seen|counted)|conteo|contagem|comptage",
)
EFFORT = Role(
    "effort",
    r"(?!(.*_)?(per|unit|log|ln|class|category|corrected|adjusted|off|count|whales)(_|$))"
    r"(.*_)?effort(_.*)?|esfuerzo|esforço|aufwand|innsats",
)
DAY = Role("day", "julian_day|day_of_year|doy|julian|juliano|yday|jday", "day|día|dia")
MONTH = Role("month", "mes|mês|mois|monat")
_MONTHS = "january february march april may june july august september october november december"
RECAPTURES = (
    Role("first_year", "year_?1"),
    Role("second_year", "year_?2"),
    Role("first_captures", "n_?1"),
    Role("second_captures", "n_?2"),
    Role("recaptures", hints="m|m_?2|matches"),
)


def read_counts(
    source: Source,
    column: str | None = None,
    *,
    columns: Chosen | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read counts, from a table of ``year, count`` and perhaps ``effort``.

    Parameters
    ----------
    source, columns, sheet
        As for `read_catches`.
    column
        Short for ``columns={"count": column}``.

    Returns
    -------
    DataFrame
        ``year, count``, and ``effort`` if given. A year may have several rows. A blank count is
        left out.

    Examples
    --------
    >>> read_counts(pd.DataFrame({"Year": [2010], "Pairs": [14], "Effort (h)": [6.5]}), "Pairs")
       year  count  effort
    0  2010     14     6.5
    """
    chosen = {**(columns or {}), "count": column} if column else columns
    return _counts(open_columns(source, [YEAR, COUNT, EFFORT], chosen, sheet), by_day=False)


def read_flights(
    source: Source, *, columns: Chosen | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read survey flights, from a table of ``year, day, count`` and perhaps ``effort``.

    ``day`` is the day of the year. A ``month`` and its ``day``, or a ``date`` whose day and
    month can be told apart, will also do.

    Parameters
    ----------
    source, columns, sheet
        As for `read_catches`.

    Returns
    -------
    DataFrame
        ``year, day, count``, and ``effort`` if given. Day 1 is 1 January.

    Examples
    --------
    >>> read_flights(pd.DataFrame({"year": [2017], "date": ["2017-08-31"], "count": [412]}))
       year  day  count
    0  2017  243    412
    """
    found = open_columns(source, [YEAR, DAY, COUNT, EFFORT, MONTH, DATE], columns, sheet)
    return _counts(found, by_day=True)


def read_recaptures(
    source: Source, *, columns: Chosen | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read a row for each pair of years: the years, the captures in each, and the animals in both.

    Parameters
    ----------
    source, columns, sheet
        As for `read_catches`.

    Returns
    -------
    DataFrame
        ``first_year, second_year, first_captures, second_captures, recaptures``, as in the table.

    Examples
    --------
    >>> pairs = pd.DataFrame({"year1": [1995], "year2": [1996], "n1": [29], "n2": [20], "m": [2]})
    >>> read_recaptures(pairs).loc[0].tolist()
    [1995, 1996, 29, 20, 2]
    """
    found = open_columns(source, RECAPTURES, columns, sheet)
    table, places = found.table, [found.require(role) for role in RECAPTURES]
    first, second = (year_column(table, i, unique=False) for i in places[:2])
    n1, n2, both = (_whole(table, i) for i in places[2:])
    table.refuse(second <= first, places[1], "it must be later than first_year")
    repeated = pd.MultiIndex.from_arrays([first, second]).duplicated()
    table.refuse(repeated, places[1], "an earlier row has the same pair of years")
    table.refuse(n1 == 0, places[2], "a sample needs at least one capture")
    table.refuse(n2 == 0, places[3], "a sample needs at least one capture")
    table.refuse(both > np.minimum(n1, n2), places[4], "it cannot exceed either year's captures")
    found.finish()
    names = [role.name for role in RECAPTURES]
    frame = in_order(dict(zip(names, (first, second, n1, n2, both), strict=True)), names[:2])
    return recorded(frame, found, table, f"{both.sum():,} recaptures")


def _counts(columns: Columns, *, by_day: bool) -> pd.DataFrame:
    year, count = columns.require(YEAR), columns.require(COUNT)
    table = totals.without_subtotals(observed(columns.table, count), year)
    when = {"year": year_column(table, year, unique=False)}
    values: dict[str, NDArray] = {"count": _whole(table, count)}
    say_if_coded(table, count, values["count"])
    if (effort := columns.find(EFFORT)) is not None:
        values["effort"] = filled(table, effort)
        table.refuse(values["effort"] <= 0, effort, "a count needs effort above zero")
    if by_day:
        totals.say_if_repeated(table)
        when["day"] = _days(columns, table, when["year"])
    others = columns.unused(holds_numbers)
    line = columns.line("effort", columns.label(others[0]) if len(others) == 1 else "ITS NAME")
    columns.finish(f" If one is the effort, add {line}." if others and effort is None else "")
    frame = in_order({**when, **values}, list(when))
    return recorded(frame, columns, table, f"total {values['count'].sum():,}")


def _days(columns: Columns, table: Table, years: Integers) -> Integers:
    column, date = columns.find(DAY), columns.find(DATE)
    cells = [] if date is None else table.text(date)
    dates = list(map(full_dates(cells).get, cells))
    by_date = np.array([each.timetuple().tm_yday if each else 0 for each in dates])
    if column is None:
        if date is None:
            raise columns.lacks(DAY)
        rule = "its day and month are in doubt. Write it as 2017-08-31, or give the day of the year"
        table.refuse(by_date == 0, date, rule)
        rule = "its row has another year. A season of flights must lie within one calendar year"
        table.refuse(np.array([each.year for each in dates if each]) != years, date, rule)
        say_if_serial(table, date)
        return by_date
    days = _whole(table, column)
    table.refuse((days < 1) | (days > 366), column, "a day of the year runs from 1 to 366")
    if days.max() <= 31 and DAY.rank(table.labels[column]) != 1:
        if (month := columns.find(MONTH)) is not None:
            days = _in_months(table, years, month, column)
        elif dates and [each and each.day for each in dates] == days.tolist():
            return by_date
        else:
            table.say("each day was taken as in January. If not, give a column named month.")
    if date is not None:
        differ = (by_date > 0) & (abs(by_date - days) > 1)  # 1 allows for leap years
        table.say_of(differ, "the day is not that of the date; the day was used.")
        columns.excuse(*columns.used.pop("date"))
    return days


def _in_months(table: Table, years: Integers, month: int, day: int) -> Integers:
    """The day of the year, from a month's number or English name and a day of that month."""
    names = {x[:n]: str(i) for i, x in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
    cells = [names.get(cell.casefold().rstrip("."), cell) for cell in table.text(month)]
    months, days = _whole(table.with_text(month, cells), month), _whole(table, day)
    table.refuse((months < 1) | (months > 12), month, "a month runs from 1 to 12")
    january = (years - 1970).astype("datetime64[Y]")
    firsts = january + (months - 1).astype("timedelta64[M]")
    dates = firsts + (days - 1).astype("timedelta64[D]")
    table.refuse(dates.astype("datetime64[M]") != firsts, day, "its month has no such day")
    return (dates - january).astype(int) + 1


def _whole(table: Table, column: int) -> Integers:
    values = filled(table, column)
    wrong = (values < 0) | (values % 1 != 0) | (values > 1e15)
    table.refuse(wrong, column, "it must be a whole number from 0 to 1e15")
    return values.astype(np.int64)
