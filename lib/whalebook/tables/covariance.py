"""The covariance of an index's logs."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.tables import precision
from whalebook.tables.cells import notice
from whalebook.tables.columns import Chosen, Columns, Role, marks_header
from whalebook.tables.reader import NOTES, Source, Table, column_key, open_table
from whalebook.tables.series import filled
from whalebook.tables.years import YEAR, spans, year_column


def read_covariance(
    source: Source,
    years: Iterable[int],
    *,
    columns: Chosen | None = None,
    sheet: str | None = None,
) -> Array:
    """Read the covariance of an index's logs, from a table whose header holds the years.

    Rows follow the header's order, unless a first column, or one named ``year``, gives their years.

    Parameters
    ----------
    source, sheet
        As for `read_catches`.
    years
        The index's years.
    columns
        Our names, ``"year"`` or a year such as ``"1999"``, for the table's.

    Returns
    -------
    ndarray
        A symmetric, positive definite matrix, with rows and columns in the order of ``years``.

    Examples
    --------
    >>> table = pd.DataFrame({"2000": [0.04, 0.01], "2005": [0.01, 0.09]})
    >>> read_covariance(table, [2005, 2000]).tolist()
    [[0.09, 0.01], [0.01, 0.04]]
    """
    wanted = [int(year) for year in years]
    if isinstance(source, pd.DataFrame) and set(source.index) == set(wanted):
        source = source.rename_axis("year")
    heading = Role(str(wanted[0]), f"x?({'|'.join(map(str, wanted))})(_0)?")  # R writes X1999
    marks = marks_header([heading, YEAR], columns)
    table = open_table(source, marks, sheet, heading.name)
    found = Columns(table, [YEAR], columns, any_name=True)
    names = found.find(YEAR)
    labels = {found.require(Role(ours)): ours for ours in found.used if ours != "year"}
    others = (i for i in found.free() if column_key(table.labels[i]) not in NOTES)
    labels |= {i: table.labels[i] for i in others if table.labels[i] or any(table.text(i))}
    keys = {i: column_key(labels[i]).removeprefix("x").removesuffix("_0") for i in sorted(labels)}
    if keys and not keys[first := min(keys)].isdecimal():
        if names is None:
            names = first
        if names == first or found.numbers_rows(first):
            del keys[first]
    if stray := [found.label(i) for i, key in keys.items() if not re.fullmatch(r"\d{1,4}", key)]:
        error = table.lacks("a header row of years")
        raise InputError(f"{error} To leave the others out, add {found.line('ignore', stray)}.")
    header = [int(key) for key in keys.values()]
    _check_header(table, header, wanted)
    rows = header
    row_numbers = [str(i + 1) for i in range(len(header))]  # R writes these by default
    if names is not None and table.text(names) != row_numbers:
        rows = year_column(table, names).tolist()
        table.refuse(~np.isin(rows, header), names, "the header has no such year")
    matrix = np.column_stack([filled(table, i) for i in keys])
    matrix = matrix[np.ix_([rows.index(y) for y in wanted], [header.index(y) for y in wanted])]
    return _checked_covariance(table.name, matrix, wanted)


def _check_header(table: Table, header: list[int], wanted: list[int]) -> None:
    if len(set(header)) < len(header):
        raise InputError(f"{table.name} has {max(header, key=header.count)} twice in its header.")
    absent, stray = set(wanted) - set(header), set(header) - set(wanted)
    faults = {"it lacks": absent, "the index has no estimate for": stray}
    if said := " and ".join(f"{fault} {spans(years)}" for fault, years in faults.items() if years):
        raise InputError(f"{table.name} must have the index's years, but {said}.")
    if len(table.rows) != len(header):
        raise InputError(
            f"{table.name} has {len(header)} years but {len(table.rows)} rows. Give one row a year."
        )


def _checked_covariance(name: str, matrix: Array, years: list[int]) -> Array:
    variances = np.diag(matrix)
    if (variances <= 0).any():
        year = years[np.argmax(variances <= 0)]
        raise InputError(f"{name} is not positive definite: {year}'s variance is not above zero.")
    scale = np.outer(np.sqrt(variances), np.sqrt(variances))
    if (uneven := np.argwhere(np.abs(matrix - matrix.T) > 1e-4 * scale)).size:
        i, j = uneven[0]
        raise InputError(
            f"{name} is not symmetric: {years[i]} with {years[j]} is {matrix[i, j]:g} on one "
            f"side of the diagonal and {matrix[j, i]:g} on the other."
        )
    matrix = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(matrix / scale)[0] <= 1e-10:
        raise InputError(
            f"{name} is not positive definite, so it is not a usable covariance matrix. Look for "
            "a mistyped entry, or give more digits."
        )
    if variances.max() >= 1 or variances.min() < precision.LIKELY_CVS[0] ** 2:
        notice(
            f"{name}: variances of {variances.min():.2g} to {variances.max():.2g} are hardly those "
            "of logs. Look for correlations, or for the covariance of the index itself."
        )
    return matrix
