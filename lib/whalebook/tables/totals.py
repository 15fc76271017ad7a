"""Catches that would be counted twice: a total beside its parts, or a copy beside its original."""

import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from whalebook.arrays import Array, Integers
from whalebook.errors import InputError
from whalebook.tables.reader import NOTES, Table, column_key

_TOTAL = re.compile(r"(.*_)?(sub)?(totals?|totale|sum|suma|summe|gesamt)(_.*)?|all(_.*)?|combined")


def names_a_total(label: str) -> bool:
    """Whether a label, such as "All fleets" or "Area V total", says that it is a sum."""
    return bool(_TOTAL.fullmatch(column_key(label)))


def named_totals(labels: Collection[str]) -> list[str]:
    """Those named as totals of the others. "Total LL" beside "Total PS" is only a fleet's."""
    found = list(filter(names_a_total, labels))
    return found if len(found) < len(labels) else []


def as_amounts(table: Table, columns: list[int]) -> Array:
    """A row for each column, all 0 if it is not of numbers. For comparing, never for use."""
    amounts = np.zeros((len(columns), len(table.rows)))
    for row, column in zip(amounts, columns, strict=True):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            row[:] = np.nan_to_num(table.numbers(column))
    return amounts


def adds_up(total: Array, parts: Array) -> bool:
    """Whether ``total`` is the sum of the rows of ``parts``, but for rounding and a rare slip."""
    summed = parts.sum(axis=0)
    rounding = np.where(total >= 20, len(parts) / 2, 0) + 0.002 * total
    agrees = (abs(summed - total) <= rounding)[(total > 0) | (summed > 0)]
    return bool(agrees.size and agrees.mean() >= 0.9)


def sums_among(series: Mapping[str, Array]) -> dict[str, list[str]]:
    """Each series that is the sum of others, or a copy of an earlier one, with those others."""
    names = [name for name, values in series.items() if values.any()]
    matrix, found = np.array([series[name] for name in names]), {}
    for i, total in enumerate(matrix):
        fits = np.flatnonzero((matrix <= 1.002 * total + 0.5).mean(axis=1) >= 0.9)
        copies = np.flatnonzero((matrix == total).all(axis=1))
        smaller = np.setdiff1d(fits, copies)
        if copies[0] < i and len(set(total[total > 0])) > 1:
            found[names[i]] = [names[copies[0]]]
        elif len(smaller) > 1:
            weights = np.linalg.lstsq(matrix[smaller].T, total, rcond=None)[0]
            for parts in smaller, smaller[weights > 0.5]:
                if len(parts) > 1 and _is_total(total, matrix[parts]):
                    found[names[i]] = [names[j] for j in parts]
                    break
    return found


def _is_total(total: Array, parts: Array) -> bool:
    """A total is larger than each of its parts, which tells it from a part that is nearly all."""
    return adds_up(total, parts) and total.sum() > parts.sum(axis=1).max()


def without_subtotals(table: Table, year: int) -> Table:
    """A table with several rows a year, less the rows that are labelled as totals."""
    labelled = np.zeros(len(table.rows), bool)
    for column, label in enumerate(table.labels):
        if column_key(label) not in NOTES:
            cells = table.text(column)
            totals = {cell for cell in set(cells) if not cell.isdigit() and names_a_total(cell)}
            labelled |= [cell in totals for cell in cells]
    years = pd.Series(table.text(year))
    # A year that has nothing but its total keeps it.
    detailed = years.isin(years[~labelled]) | ~years.str.fullmatch(r"[\d/-]+")
    if not (dropped := labelled & detailed.to_numpy()).any() or dropped.all():
        return table
    table.say_of(dropped, "a total of other rows, which was left out.")
    return table.select(~dropped)


def say_if_repeated(table: Table) -> None:
    """A notice if a row is a copy of an earlier one."""
    copies = pd.Series(table.rows).duplicated()
    table.say_of(copies, "the same as an earlier row, and counted again.")


def say_if_rows_add_up(table: Table, years: Integers, values: Array) -> None:
    """A notice if one row of a year is the sum of its others, in most years that have several."""
    by_year = pd.Series(np.where(values > 0, values, np.nan)).groupby(years)
    several = by_year.transform("count").to_numpy() > 2
    halves = several & np.isclose(2 * values, by_year.transform("sum"))
    if len(set(years[halves])) > len(set(years[several])) / 2:
        advice = "If it is their total, the catch is counted twice: delete it."
        table.say_of(halves, f"the sum of that year's other rows. {advice}")
