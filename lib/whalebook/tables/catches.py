"""Catches by year: one series, a low and a high one, or one for each fleet."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from whalebook.arrays import Array, Integers
from whalebook.errors import InputError
from whalebook.tables import precision, totals
from whalebook.tables.cells import notice
from whalebook.tables.columns import Chosen, Columns, Role
from whalebook.tables.counts import COUNT
from whalebook.tables.leftovers import holds_numbers
from whalebook.tables.reader import Source, Table, column_key, listed, quoted
from whalebook.tables.series import (
    NOT_A_SERIES,
    figure,
    open_columns,
    recorded,
    say_if_coded,
    take_series,
)
from whalebook.tables.years import YEAR, refuse_repeats, spans, year_column

CATCH = Role(
    "catch",
    "catches|total_catch|removals|catch_t|catch_tonnes",
    "landings|(catch|removals)_(total|mt|n|number|numbers)|total_removals",
    guesses="capturas?|captures|prises|catture|fang|fänge|fangst|fångst|vangst|veiði|вылов|捕獲数",
)
LOW = Role("low", "catch_low|catchlow|low_catch", guesses="catch_min|min_catch")
HIGH = Role("high", "catch_high|catchhigh|high_catch", guesses="catch_max|max_catch")
CATCH_ROLES = YEAR, CATCH, LOW, HIGH, precision.SE
NOT_A_CATCH = re.compile(
    r"(.*_)?(effort|cpue|hooks|price|biomass|rate|running|log|ln|(?<=_)s[ed]$|(ac)?cumul[a-z]*)(_.*)?"
    r"|index|estimate|abundance|count|(catch_)?cv(_percent)?|se|sd|boats|vessels|days|quota|tac"
    rf"|{NOT_A_SERIES}"
)


def read_catches(
    source: Source,
    *,
    columns: Chosen | None = None,
    sheet: str | None = None,
    add_rows: bool = False,
) -> pd.DataFrame:
    """Read catches, from a table of ``year, catch`` or ``year, low, high``.

    Parameters
    ----------
    source
        A path to a text file or an .xlsx workbook, or a frame.
    columns
        Our names for the table's, as in ``{"catch": "Killed"}``. A list of columns adds up, and
        one under ``"ignore"`` is left out.
    sheet
        The name of a workbook's sheet.
    add_rows
        Whether several rows for one year add up. Otherwise they are refused.

    Returns
    -------
    DataFrame
        ``year, low, high``, and ``se`` if given, with every year from first to last. A year that
        is absent or blank gets a catch of zero, with one notice.

    Examples
    --------
    >>> read_catches(pd.DataFrame({"Year": [1901, 1900], "Catch": [30, 12]}))
       year   low  high
    0  1900  12.0  12.0
    1  1901  30.0  30.0
    """
    return catches_of(open_columns(source, CATCH_ROLES, columns, sheet), add_rows)


def catches_of(columns: Columns, add_rows: bool) -> pd.DataFrame:
    """As `read_catches`, from columns of which some may have been taken already."""
    table, years = _catch_rows(columns, add_rows)
    first, second = _catch_columns(columns)
    low = _added(table, first)
    high = low if second == first else _added(table, second)
    table.refuse(np.isnan(low) & ~np.isnan(high), first[0], "the high catch is given. Give both")
    table.refuse(np.isnan(high) & ~np.isnan(low), second[0], "the low catch is given. Give both")
    table.refuse(low > high, first[0], "it cannot be above the high catch")
    values = {"low": low, "high": high}
    if (column := columns.find(precision.SE)) is not None:
        se = _amounts(table, column)
        table.refuse(np.isnan(se) & (high > 0), column, "each catch needs one. Write 0 if exact")
        values["se"] = np.where(np.isnan(low), np.nan, np.nan_to_num(se))
        if (high >= 100).any() and 0 < np.nanmax(se[high >= 100]) < 1:
            table.say("the SEs look like CVs, but were taken in the catch's own units.")
    if add_rows:
        totals.say_if_rows_add_up(table, years, high)
    columns.finish(_catch_advice(columns, table, first, high), pooled=add_rows)
    frame = _every_year(table, years, values)
    return recorded(frame, columns, table, catch_total(frame))


def catch_total(frame: pd.DataFrame) -> str:
    """The total of a frame from `read_catches`, in words."""
    return "total " + " to ".join(dict.fromkeys(figure(frame[x].sum()) for x in ("low", "high")))


def read_wide(
    source: Source,
    columns: Sequence[str] | Chosen | None = None,
    *,
    sheet: str | None = None,
    add_rows: bool = False,
) -> pd.DataFrame:
    """Read catches by fleet or sector, from a table of ``year`` and one column each.

    Parameters
    ----------
    source, sheet, add_rows
        As for `read_catches`.
    columns
        A list of the only columns to read. Or our names for some of the table's, as for
        `read_catches`; the others then keep their own.

    Returns
    -------
    DataFrame
        ``year`` and one column a fleet, with every year from first to last.

    Examples
    --------
    >>> read_wide(pd.DataFrame({"Year": [1930, 1931], "shore": [12, 8], "ships": [0, 40]}))
       year  shore  ships
    0  1930   12.0    0.0
    1  1931    8.0   40.0
    """
    chosen = columns if isinstance(columns, Mapping) else {name: name for name in columns or ()}
    found = open_columns(source, [YEAR], chosen, sheet)
    if chosen and chosen is not columns:
        found.require(YEAR)
        found.excuse(*found.free())
    else:
        names = [name for name in take_series(found) if name not in chosen]
        if odd := [name for name in names if NOT_A_CATCH.fullmatch(column_key(name))]:
            advice = f"If it is not one, add {found.line('ignore', odd)}."
            found.table.say(f"{listed(odd)} was taken as a catch. {advice}")
    return wide_of(found, add_rows)


def wide_of(columns: Columns, add_rows: bool) -> pd.DataFrame:
    """As `read_wide`, from columns in which each fleet has been taken."""
    table, years = _catch_rows(columns, add_rows)
    fleets = {name: _added(table, found) for name, found in columns.used.items() if name != "year"}
    if add_rows:
        totals.say_if_rows_add_up(table, years, np.nansum(list(fleets.values()), axis=0))
    columns.finish(pooled=add_rows)
    frame = _every_year(table, years, fleets)
    sums = totals.sums_among({name: frame[name].to_numpy() for name in fleets})
    named = totals.named_totals(fleets)
    for name in fleets:
        if name in sums or name in named:
            what = f"equals {' + '.join(sums[name])}" if name in sums else "looks like a total"
            line = columns.line("ignore", [columns.label(i) for i in columns.used[name]])
            table.say(f"{quoted(name)} {what}. If that counts a catch twice, add {line}.")
    total = frame[list(fleets)].to_numpy().sum()
    return recorded(frame, columns, table, f"total {figure(total)}")


def _catch_rows(columns: Columns, add_rows: bool) -> tuple[Table, Integers]:
    table, column = columns.table, columns.require(YEAR)
    if add_rows:
        table = totals.without_subtotals(table, column)
        totals.say_if_repeated(table)
    years = year_column(table, column, unique=False)
    if not add_rows:
        refuse_repeats(table, column, years, ", or add add_rows=True if the rows add up")
    return table, years


def _catch_columns(columns: Columns) -> tuple[list[int], list[int]]:
    table = columns.table
    if "catch" in columns.used and {"low", "high"} & set(columns.used):
        raise InputError(f"{table.name}: columns needs either catch, or low and high, not both.")
    if "catch" not in columns.used and (columns.find_all(LOW) or columns.find_all(HIGH)):
        return columns.require_all(LOW), columns.require_all(HIGH)
    if not columns.find_all(CATCH):
        others = columns.unused(holds_numbers)
        label = table.labels[others[0]] if len(others) == 1 else ""
        if not label or NOT_A_CATCH.fullmatch(column_key(label)) or COUNT.rank(label) == 1:
            raise columns.lacks(CATCH, "a column named catch, or two named low and high")
        columns.take("catch", *others)
        table.say(f"the column {quoted(label)} was taken as the catch.")
    return columns.used["catch"], columns.used["catch"]


def _catch_advice(columns: Columns, table: Table, used: list[int], catch: Array) -> str:
    """What to do about other columns of numbers. Those that add up to the catch are its parts."""
    others = columns.unused(holds_numbers, table)
    if any("cv" in column_key(table.labels[i]).split("_") for i in others):
        return " A catch's uncertainty is given as se."
    others = [i for i in others if not NOT_A_CATCH.fullmatch(column_key(table.labels[i]))]
    others = [i for i in others if not totals.names_a_total(table.labels[i]) or len(others) > 1]
    if not others or "catch" not in columns.used:
        return ""
    if len(others) > 1 and totals.adds_up(np.nan_to_num(catch), totals.as_amounts(table, others)):
        columns.excuse(*others)
        return ""
    line = columns.line("catch", [columns.label(i) for i in (*used, *others)])
    return f" If they are more catch, add {line}."


def _added(table: Table, columns: list[int]) -> Array:
    """The sum of some columns, NaN where all are blank."""
    parts = np.array([_amounts(table, column) for column in columns])
    blank = np.isnan(parts)
    table.say_of(blank.any(axis=0) & ~blank.all(axis=0), "a blank catch was taken as zero.")
    return np.where(blank.all(axis=0), np.nan, np.nansum(parts, axis=0))


def _every_year(table: Table, years: Integers, columns: dict[str, Array]) -> pd.DataFrame:
    rows = pd.DataFrame(columns, index=years)
    if rows.isna().all(axis=None):
        raise InputError(f"{table.name} has no catches: every cell is blank.")
    frame = rows.groupby(level=0).sum()
    if "se" in rows and "low" in rows:  # the errors of a year's rows are taken as independent
        frame["se"] = np.sqrt((rows["se"] ** 2).groupby(level=0).sum())
    frame = frame.reindex(range(years.min(), years.max() + 1))
    if gaps := {*frame.index[frame.isna().any(axis=1)], *rows.index[rows.isna().any(axis=1)]}:
        part = "for some rows of " if rows.index.has_duplicates else "for "
        notice(f"{table.name} gives no catch {part}{spans(gaps)}; it was taken as zero.")
    if not rows.gt(0).any(axis=None):
        table.say("every catch is zero, so the stock is taken as never hunted.")
    return frame.fillna(0.0).reset_index(names="year")


def _amounts(table: Table, column: int) -> Array:
    values = table.unmerged(column).numbers(column)
    table.refuse(values < 0, column, "it cannot be negative")
    say_if_coded(table, column, values)
    return values
