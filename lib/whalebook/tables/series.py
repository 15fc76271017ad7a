"""What the readers of yearly tables share.

Each takes a path or a frame, and gives a checked frame that is sorted by year. Errors cite the file
and row; notices are ``InputWarning``. A frame says what it was read from in ``attrs["read"]``.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.tables.columns import Chosen, Columns, Role, marks_header
from whalebook.tables.leftovers import holds_numbers
from whalebook.tables.numerals import is_missing
from whalebook.tables.reader import NOTES, NoHeader, Source, Table, column_key, open_table
from whalebook.tables.years import YEAR

NOT_A_SERIES = "id|(row|record)_id|date|month|season|quarter|decade|latitude|longitude"
_NO_DATA_CODES = (999, 9999, 99999, 999999)


@dataclass(frozen=True)
class Reading:
    """What a frame was read from. ``columns`` holds the table's own names for each of ours."""

    table: str
    columns: Mapping[str, tuple[str, ...]]
    words: str

    def __str__(self) -> str:
        return self.words


def open_columns(
    source: Source, roles: Sequence[Role], chosen: Chosen | None, sheet: str | None
) -> Columns:
    """The columns of a table whose header names the first of ``roles``, or what the user names.

    Beside a single role, the columns are series to which the user may give any name.
    """
    try:
        table = open_table(source, marks_header(roles[:1], chosen), sheet, roles[0].name)
    except NoHeader as error:
        line = f'columns={{"{roles[0].name}": "ITS NAME"}}'
        raise NoHeader(f"{error} If it has another name, add {line}.") from None
    return Columns(table, roles, chosen, any_name=len(roles) == 1)


def take_series(columns: Columns, unlike: re.Pattern[str] | None = None) -> dict[str, int]:
    """Take every column of numbers beside the year, and return them by name.

    Notes are passed over. With ``unlike``, so are the names that it matches, and such as ``LL_se``
    beside ``LL``.
    """
    table = columns.table
    columns.require(YEAR)
    for column in columns.free():
        label, cells = table.labels[column], table.text(column)
        key = column_key(label)
        if key in NOTES or (not column and columns.numbers_rows(column) and len(cells) > 2):
            continue
        if not label and column:
            table.refuse([bool(cell) for cell in cells], column, "the column has no name")
        words = not holds_numbers(cells) and not all(map(is_missing, cells))
        error = re.fullmatch("(.*)_(se|sd|cv)", key)
        other = unlike and (unlike.fullmatch(key) or (error and table.find(error[1]) is not None))
        if label and not words and not other:
            table.find(label)  # refuses two columns of one name
            if label in columns.used:
                raise InputError(f"{table.name}: columns gives a second column the name {label!r}.")
            columns.take(label, column)
    if len(columns.used) < 2:
        raise table.lacks("a column of numbers beside the year")
    return {name: found[0] for name, found in columns.used.items() if name != "year"}


def recorded(
    frame: pd.DataFrame, columns: Columns, rows: Table, amount: str, only: str = ""
) -> pd.DataFrame:
    """The frame with its `Reading`, of the ``rows`` in use and of all columns or ``only`` one."""
    names = ["year", only] if only else list(columns.used)
    theirs = {ours: tuple(map(columns.label, columns.used[ours])) for ours in names}
    parts = []
    for ours in sorted(names, key=lambda ours: (columns.used[ours], ours)):
        label = " + ".join(theirs[ours])
        parts.append(label if column_key(label) == column_key(ours) else f"{label} as {ours}")
    used, total = len(rows.rows), len(columns.table.rows)
    count = f"{used:,} of {total:,}" if used < total else f"{total:,}"
    years = frame[["year"] if "year" in frame else ["first_year", "second_year"]].to_numpy()
    span = " to ".join(dict.fromkeys([str(years.min()), str(years.max())]))
    words = f"columns {', '.join(parts)}; {count} row{'s' if total > 1 else ''}; {span}; {amount}"
    frame.attrs["read"] = Reading(rows.name, theirs, words)
    return frame


def positive(table: Table, column: int) -> Array:
    """A column of numbers above zero, NaN where blank."""
    values = table.numbers(column)
    table.refuse(values <= 0, column, "it must be above zero. Leave it blank if it is unknown")
    say_if_coded(table, column, values)
    return values


def in_order(columns: Mapping[str, ArrayLike], by: Sequence[str] = ("year",)) -> pd.DataFrame:
    """A frame sorted by year."""
    return pd.DataFrame(columns).sort_values(list(by), kind="stable", ignore_index=True)


def figure(value: float, digits: int = 4) -> str:
    return f"{value:,.0f}" if value >= 999 else f"{value:.{digits}g}"


def observed(table: Table, column: int) -> Table:
    table = table.unmerged(column)
    kept = table.select([not is_missing(cell) for cell in table.text(column)])
    if not kept.rows:
        raise InputError(f"{table.name} has no values under {table.labels[column]}.")
    return kept


def filled(table: Table, column: int) -> Array:
    values = table.numbers(column)
    table.refuse(np.isnan(values), column, "it must be given")
    return values


def say_if_coded(table: Table, column: int, values: NDArray) -> None:
    """Such as 9999, where it stands far above all the other values."""
    coded = np.isin(values, _NO_DATA_CODES)
    if coded.any() and 0 < 3 * np.nanmax(values[~coded], initial=0) < values[coded].min():
        table.say_of(
            coded,
            f"{table.labels[column]} is {values[coded][0]:g}, which was taken as a real value. If "
            "it is a code for no data, leave the cell blank.",
        )
