"""Capture histories from a list of sightings, with a row for each time that an animal was seen."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whalebook.arrays import Integers
from whalebook.errors import InputError
from whalebook.recapture.histories import Histories, check_size
from whalebook.tables import animals
from whalebook.tables.animals import ANIMAL, GROUP, looks_marked, mark
from whalebook.tables.cells import notice
from whalebook.tables.columns import Columns, Role
from whalebook.tables.numerals import is_missing
from whalebook.tables.reader import Table, column_key, quoted
from whalebook.tables.years import (
    DATE,
    YEAR,
    full_dates,
    say_if_serial,
    spans,
    year_column,
    year_of_date,
)

_NEGATED = re.compile(r"^(not?_|un)|miss|absent|dead")
_NUMBERED = re.compile(r"(\D*)(\d{1,4})")


def _holds_tallies(cells: list[str]) -> bool:
    """Whether the cells could say how often an animal was seen."""
    return looks_marked(cells) or all(cell.isdecimal() or is_missing(cell) for cell in set(cells))


SEEN = Role(
    "seen",
    "detected|captured|sighted",
    "observed|present|presence|caught|encountered|detection|visto|sightings|times_seen",
    _holds_tallies,
)
OCCASION = Role(
    "occasion",
    hints="(occ|event|session|survey|period|visit|sample)(_(no|nr|number))?",
    fits=lambda cells: any(map(_NUMBERED.fullmatch, set(cells))),
)
WHEN = YEAR, DATE, OCCASION


def from_sightings(
    columns: Columns, times: ArrayLike | None, unidentified: Collection[str] | None
) -> Histories:
    """The histories of a table that names an animal and a year, date or occasion in each row."""
    column = columns.require(ANIMAL)
    _check_repeats(columns, column)
    table, when, years = _dated(columns)
    flag = _flag(columns, table, column, years)
    surveyed, seen = _seen(table, flag)
    searched = set(years[surveyed].tolist())
    skipped = set(years.tolist()) - searched
    if unidentified is not None:
        seen &= animals.identified(table, column, unidentified)
    table, years = table.select(seen), years[seen]
    if not table.rows:
        raise InputError(f"{table.name} has no sightings.")
    names = table.text(column)
    if unidentified is None:
        nobody = list(filter(animals.names_nobody, dict.fromkeys(names)))
        rule = (
            "each sighting needs the animal's name. To leave out those of animals that were not "
            f"identified, add unidentified={nobody[:20]}"
        )
        table.refuse([name in nobody for name in names], column, rule)
    table.refuse([not name for name in names], column, "a blank name must be among unidentified=")
    animals.say_if_doubtful(table, column)
    animal, distinct = pd.factorize(np.array(names, dtype=object))

    if times is None:
        check_size(len(distinct), int(np.ptp(years)) + 1)
        times = [year for year in range(years.min(), years.max() + 1) if year not in skipped]
        if empty := set(times) - searched:
            notice(
                f"{table.name} has no sighting in {spans(empty)}; such a year was taken as "
                "surveyed. If it was not, list the survey years as times=."
            )
        if outside := searched - set(times):
            notice(f"{table.name} has no sighting in {spans(outside)}, which was left out.")
    if np.size(times) < 2:
        raise InputError(f"{table.name} needs sightings from at least two years.")
    surveys = Histories(np.ones((1, np.size(times))), times).times
    table.refuse(~np.isin(years, surveys), when, "that year is not among the times given")
    check_size(len(distinct), len(surveys))
    matrix = np.zeros((len(distinct), len(surveys)), bool)
    matrix[animal, np.searchsorted(surveys, years)] = True
    groups = _groups(columns, table, animal)
    columns.finish(_advice(columns))
    return Histories(matrix, surveys, groups)


def _check_repeats(columns: Columns, column: int) -> None:
    """A column such as "id" that differs in every row may number the sightings."""
    table, label = columns.table, columns.label(column)
    if "animal" in columns.chosen or len(set(table.text(column))) < len(table.rows):
        return
    for other in columns.free():
        names = [name for name in table.text(other) if name]
        if ANIMAL.may_name(table.labels[other]) and len(set(names)) < len(names):
            raise InputError(
                f"{table.name}: {quoted(label)} differs in every row, so it may number the "
                f"sightings. Say which column is the animal, as in "
                f"{columns.line('animal', columns.label(other))}."
            )
    if len(table.rows) > 2:
        table.say(
            f"{quoted(label)} differs in every row, so no animal was seen twice. If "
            f"it numbers the sightings, add {columns.line('animal', 'ITS NAME')}."
        )


def _dated(columns: Columns) -> tuple[Table, int, Integers]:
    """The rows that say when they were, the column that says it, and each row's year."""
    table = columns.table
    roles = [role for role in WHEN if role.name in columns.chosen] or WHEN
    role = next((role for role in roles if columns.find(role) is not None), YEAR)
    column = columns.require(role)
    cells = table.text(column)
    if role is YEAR and (date := columns.find(DATE)) is not None:
        cells = _beside_dates(columns, column, date)
    if all(undated := [is_missing(cell) for cell in cells]):
        raise InputError(f"{table.name} has no values under {table.labels[column]}.")
    table.say_of(undated, f"the sighting has no {role.name}, and was left out.")
    table = table.with_text(column, cells).select(np.logical_not(undated))
    if role is DATE:
        return table, column, _years_of_dates(table, column)
    found = [_NUMBERED.fullmatch(cell) for cell in table.text(column)]
    if all(found) and len({match[1] for match in found if match}) == 1:  # as in S1, S2, S3
        numbers = [match[2] for match in found if match]
        return table, column, year_column(table.with_text(column, numbers), column, unique=False)
    return table, column, year_column(table, column, unique=False)


def _beside_dates(columns: Columns, year: int, date: int) -> list[str]:
    """The years, with the date's in place of a blank. Where the two differ, a notice."""
    table = columns.table
    given, dates = table.text(year), table.text(date)
    of_date = {cell: str(year_of_date(cell) or "") for cell in set(dates)}
    pairs = [(cell, of_date[day]) for cell, day in zip(given, dates, strict=True)]
    first, second = quoted(table.labels[year]), quoted(table.labels[date])
    table.say_of(
        [bool(other) and cell.isdigit() and cell != other for cell, other in pairs],
        f"{first} is not the year of {second}; {first} was used. To go by the date, add "
        f"{columns.line('date', table.labels[date])}.",
    )
    filled = [is_missing(cell) and bool(other) for cell, other in pairs]
    table.say_of(filled, "the year is blank, and was taken from the date.")
    return [other if is_missing(cell) else cell for cell, other in pairs]


def _years_of_dates(table: Table, column: int) -> Integers:
    cells = table.text(column)
    years = {cell: year_of_date(cell) for cell in set(cells)}
    rule = "a date needs a four-digit year, as in 2017-08-31"
    table.refuse([years[cell] is None for cell in cells], column, rule)
    say_if_serial(table, column)
    months = {date.month for date in full_dates(years).values() if date}
    if months & {11, 12} and months & {1, 2} and not months & {6, 7, 8}:
        table.say(
            "the sightings span New Year, and each season was split there. To keep a season "
            "whole, give it in a column named year."
        )
    return np.array([years[cell] for cell in cells])


def _flag(columns: Columns, table: Table, animal: int, years: Integers) -> int | None:
    """The column that says whether the animal was seen, if there is one."""
    meaning = "was taken to say if an animal was seen"
    if (column := columns.find(SEEN)) is not None:
        if "seen" not in columns.chosen and not SEEN.is_plain(table.labels[column]):
            table.say(f"{quoted(table.labels[column])} {meaning}.")
        return column
    names = table.text(animal)
    if _pairs(names, years.tolist()) < len(set(names)) * len(np.unique(years)):
        return None
    # Every animal has a row in every year, so the rows cannot all be sightings.
    flags = columns.unused(_is_flag, table)
    flags = [i for i in flags if _pairs(names, table.text(i)) > len(set(names))]
    if len(flags) != 1 or _NEGATED.search(column_key(table.labels[flags[0]])):
        return None
    columns.take("seen", *flags)
    table.say(f"{quoted(columns.label(flags[0]))} {meaning}.")
    return flags[0]


def _is_flag(cells: list[str]) -> bool:
    return _holds_tallies(cells) and any(mark(cell) is False for cell in set(cells))


def _pairs(names: list[str], values: list[str] | list[int]) -> int:
    """How many different pairs of an animal and a value there are."""
    return len(set(zip(names, values, strict=True)))


def _seen(table: Table, column: int | None) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each row, whether there was a survey, and whether the animal was seen."""
    if column is None:
        return np.ones(len(table.rows), bool), np.ones(len(table.rows), bool)
    cells = table.text(column)
    marks = {cell: int(cell) > 0 if cell.isdecimal() else mark(cell) for cell in set(cells)}
    if "" in marks and False not in marks.values():
        marks[""] = False
        table.say(f"{quoted(table.labels[column])} has no 0s, so blanks were read as 0.")
    unknown = [marks[cell] is None for cell in cells]
    wrong = [marks[cell] is None and not is_missing(cell) for cell in cells]
    table.refuse(wrong, column, "it must be 0 or 1")
    animals.say_if_words(table, marks)
    if any(cell.isdecimal() and int(cell) > 1 for cell in marks):
        table.say(f"any {quoted(table.labels[column])} above 0 was read as seen.")
    table.say_of(
        unknown,
        "it is not said if the animal was seen, so the row was left out. A year of such rows "
        "alone was taken as having no survey.",
    )
    return np.logical_not(unknown), np.array([bool(marks[cell]) for cell in cells])


def _groups(columns: Columns, table: Table, animal: NDArray[np.intp]) -> NDArray | None:
    """Each animal's group, where any of its sightings gives one."""
    if (column := columns.find(GROUP)) is None:
        return None
    cells = table.text(column)
    given = pd.Series([None if is_missing(cell) else cell for cell in cells])
    # "Unknown" gives way to a sex that another sighting of the animal has.
    known = given.mask(given.isin([x for x in set(cells) if x in "Uu" or animals.names_nobody(x)]))
    first = known.groupby(animal).first().fillna(given.groupby(animal).first())
    clashes = known.notna() & (known != first[animal].to_numpy())
    table.say_of(clashes, "this animal is in two groups; its first was used.")
    animals.say_if_alike(table, dict.fromkeys(given.dropna()), "groups")
    return first.fillna("").to_numpy(str)


def _advice(columns: Columns) -> str:
    labels = map(columns.label, columns.unused(_is_flag))
    flags = [label for label in labels if not _NEGATED.search(column_key(label))]
    if "seen" in columns.used or not flags:
        return ""
    line = columns.line("seen", flags[0])
    return f" Every row was taken as a sighting; if a 0 means not seen, add {line}."
