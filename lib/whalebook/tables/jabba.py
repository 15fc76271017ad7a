"""JABBA's tables, as its ``build_jabba`` takes them: the years first, whatever their name."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from whalebook.arrays import Array, Integers
from whalebook.errors import InputError
from whalebook.tables import precision, totals
from whalebook.tables.catches import CATCH, CATCH_ROLES, LOW, NOT_A_CATCH, catches_of
from whalebook.tables.columns import Chosen, Columns, Role
from whalebook.tables.estimates import estimate_ranges
from whalebook.tables.reader import NoHeader, Source, column_key, open_table, quoted
from whalebook.tables.series import (
    NOT_A_SERIES,
    in_order,
    open_columns,
    positive,
    recorded,
    take_series,
)
from whalebook.tables.years import YEAR, spans, year_column

DEFAULT_SE = 0.3  # what JABBA puts for a blank
_NOT_AN_INDEX = re.compile(f"cv|effort|catch|{NOT_A_SERIES}")
_MORE_CATCH = re.compile(
    "discard|by_?catch|incidental|struck|lost|strike|entangle|unreported|illegal"
)
_AFFIX = re.compile(r"^(se|cv|sd|cpue)_|_(se|cv|sd|cpue)$")


def read_jabba(
    cpue: Source,
    se: Source | None = None,
    *,
    need_se: bool = True,
    columns: Chosen | None = None,
    sheet: str | None = None,
    se_columns: Chosen | None = None,
    se_sheet: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Read JABBA's ``cpue`` and ``se`` tables, which have ``year`` and one column an index.

    They are joined by year and by the columns' names. Columns that are named differently in the
    two are paired by position, with a notice.

    Parameters
    ----------
    cpue, se
        Paths or frames. The standard errors are those of the logs.
    need_se
        If false, because a variance will be added, ``se`` may be absent or hold zeros, which give
        a CV of 0. A blank is then 0.3, as in JABBA, with a notice.
    columns, sheet, se_columns, se_sheet
        For each table, as for `read_wide`.

    Returns
    -------
    dict of DataFrame
        ``year, estimate, cv`` for each index. ``sqrt(log(1 + cv**2))`` gives back the SE.
    """
    if se is None and need_se:
        raise InputError("JABBA's indices need an se table, or an extra_variance in its place.")
    values = _open(cpue, [YEAR], columns, sheet)
    names = list(take_series(values, _NOT_AN_INDEX))
    errors = None if se is None else _open(se, [YEAR], se_columns, se_sheet)
    pairs = _paired(names, errors) if errors else {}
    for name in (x for x in names if precision.SE.rank(x) is not None and x not in values.chosen):
        values.table.say(f"{quoted(name)} was taken as an index, not a standard error.")
    years, indices = year_column(values.table, values.require(YEAR)), {}
    for name in names:
        column = values.require(Role(name))
        estimates = positive(values.table.unmerged(column), column)
        if not (seen := ~np.isnan(estimates)).any():
            values.table.say(f"the index {name} has no values and was left out.")
            continue
        log_se = _log_se(errors, pairs[name], name, years[seen], need_se) if errors else 0.0
        cv = precision.cv_of_log_se(np.asarray(log_se))
        frame = in_order({"year": years[seen], "estimate": estimates[seen], "cv": cv})
        rows = values.table.select(seen)
        indices[name] = recorded(frame, values, rows, estimate_ranges(frame), only=name)
        if errors:
            frame.attrs["read_se"] = f"column {errors.label(pairs[name])}; {len(frame)} rows"
    if not indices:
        raise InputError(f"{values.table.name} has no index values.")
    for each in filter(None, (values, errors)):
        each.finish()
    return indices


def read_jabba_catch(
    source: Source,
    *,
    columns: Chosen | None = None,
    sheet: str | None = None,
    add_rows: bool = False,
) -> pd.DataFrame:
    """Read JABBA's ``catch`` table, in which the columns of several fleets add up.

    Parameters
    ----------
    source, columns, sheet, add_rows
        As for `read_catches`.

    Returns
    -------
    DataFrame
        As `read_catches` gives it.
    """
    found = _open(source, CATCH_ROLES, columns, sheet)
    ranged = any(LOW.may_name(label) for label in found.table.labels)
    if not (ranged or {"catch", "low", "high"} & set(found.chosen)):
        found.take("catch", *_fleets(found))
        if len(found.used["catch"]) > 1 and (se := found.find(precision.SE)) is not None:
            found.table.say(f"{quoted(found.label(se))} was taken as the catch's SE.")
    return catches_of(found, add_rows)


def _open(
    source: Source, roles: Sequence[Role], chosen: Chosen | None, sheet: str | None
) -> Columns:
    try:
        columns = open_columns(source, roles, chosen, sheet)
    except NoHeader:
        table = open_table(source, None, sheet, "")
        if table.labels[0].isdigit():
            raise
        columns = Columns(table, roles, chosen, any_name=len(roles) == 1)
    if columns.find(YEAR) is None:
        first = int(columns.numbers_rows(0) and len(columns.table.text(0)[0]) < 4)
        if first >= len(columns.table.labels) or not YEAR.fits(columns.table.text(first)):
            raise columns.lacks(YEAR)
        columns.take("year", first)
        columns.table.say(f"{quoted(columns.label(first))} was taken as the year.")
    return columns


def _fleets(columns: Columns) -> list[int]:
    """The columns to add up. One that is named as the catch is joined by discards alone."""
    table, scratch = columns.table, Columns(columns.table, [YEAR], None)
    scratch.take("year", columns.require(YEAR))
    scratch.excuse(*set(range(len(table.labels))) - set(columns.free()))
    fleets = take_series(scratch, NOT_A_CATCH)
    if len(fleets) == 1:
        return list(fleets.values())
    amounts = totals.as_amounts(table, list(fleets.values()))
    sums = totals.sums_among(dict(zip(fleets, amounts, strict=True)))
    named = totals.named_totals(fleets)
    doubled = [name for name in fleets if name in named or len(sums.get(name, ())) > 1]
    if len(doubled) == 1 and CATCH.is_plain(doubled[0]):
        return [fleets[doubled[0]]]
    if doubled:
        raise InputError(
            f"{table.name}: the columns add up, so {quoted(doubled[0])} would count each catch "
            f"twice. To use it alone, add {columns.line('catch', doubled[0])}; to add up the "
            f"others, add {columns.line('ignore', doubled)}."
        )
    if len(plain := list(filter(CATCH.is_plain, fleets))) == 1:
        more = [name for name in fleets if _MORE_CATCH.search(column_key(name))]
        fleets = {name: column for name, column in fleets.items() if name in plain + more}
    if len(fleets) > 1:
        table.say(f"the catch is the sum of {', '.join(fleets)}.")
    for name, (original,) in sums.items():
        if name in fleets and original in fleets:
            table.say(f"{quoted(name)} equals {quoted(original)}; both were counted.")
    return list(fleets.values())


def _paired(names: list[str], errors: Columns) -> dict[str, int]:
    """Each index's column of standard errors."""
    theirs = take_series(errors)
    pairs: dict[str, int] = {}
    for key in column_key, lambda name: _AFFIX.sub("", column_key(name)):
        for name in names:
            alike = [column for label, column in theirs.items() if key(label) == key(name)]
            if len(alike) == 1 and name not in pairs and alike[0] not in pairs.values():
                pairs[name] = alike[0]
    if absent := [name for name in names if name not in pairs]:
        placed = dict(zip(names, sorted(theirs.values()), strict=False))
        if len(theirs) != len(names) or any(placed[name] != pairs[name] for name in pairs):
            raise errors.lacks(Role(absent[0]))
        pairs = placed
        said = ", ".join(f"{quoted(errors.label(pairs[x]))} with {quoted(x)}" for x in absent)
        errors.table.say(f"columns were paired with the indices by position: {said}.")
    errors.used = {"year": errors.used["year"], **{name: [pairs[name]] for name in names}}
    return pairs


def _log_se(errors: Columns, column: int, name: str, years: Integers, needed: bool) -> Array:
    given = year_column(errors.table, errors.require(YEAR))
    if absent := set(years) - set(given):
        raise InputError(f"{errors.table.name} has no row for {spans(absent)}, which {name} needs.")
    used = np.isin(given, years)
    rows = errors.table.select(used)
    log_se = rows.numbers(column, percent=True)
    wrong = (log_se < 0) | (log_se > precision.LARGEST_LOG_SE)
    rows.refuse(wrong, column, "it must be the standard error of the log of the index")
    if needed:
        rule = "the index has a value that year, and needs an SE above zero or an extra_variance"
        rows.refuse(~(log_se > 0), column, rule)
    blank = np.isnan(log_se)
    rows.say_of(blank, f"{name} has no SE, and was given JABBA's {DEFAULT_SE}.")
    rows.say_of(log_se > 1.5, f"{name} has an SE above 1.5. JABBA's are those of the logs.")
    return pd.Series(np.where(blank, DEFAULT_SE, log_se), given[used]).loc[years].to_numpy()
