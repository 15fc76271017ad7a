"""Which columns of a table of 0s and 1s are the occasions, in what order, and when they were."""

import re
from collections import Counter
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.tables.animals import looks_marked
from whalebook.tables.cells import notice
from whalebook.tables.columns import Columns
from whalebook.tables.numerals import readings
from whalebook.tables.reader import Table, column_key, listed, quoted
from whalebook.tables.years import LAST_YEAR, spans_a_century

_SEASON = re.compile(r"(\D*)(\d{4}|\d\d) ?[-/–—_.] ?(\d{4}|\d\d|(?<=/)\d)")
_NUMBERED = re.compile(r"(\D*)(\d{1,4})()|(\D*)([12]\d{3})(\D+)")
_YEAR_WITHIN = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def numbered(columns: Columns) -> dict[int, int]:
    """The number in each label of the commonest family, such as 1998, y1998 or t1, by column."""
    found = {}
    for column in columns.free():
        label = columns.table.labels[column]
        if (season := _season(label)) is not None:
            found[column] = season
        elif whole := [x for x in readings(label).values() if x % 1 == 0 and 0 <= x <= LAST_YEAR]:
            found[column] = "", int(max(whole))
        elif match := _NUMBERED.fullmatch(label):
            before, number, after = (part for part in match.groups() if part is not None)
            found[column] = column_key(before + after), int(number)
    stems = Counter(stem for stem, _ in found.values())
    marked = Counter(found[i][0] for i in found if looks_marked(columns.table.text(i)))
    usual = max(stems, key=lambda stem: (marked[stem], stems[stem]), default="")
    runs = [[n for _, n in run] for _, run in groupby(found.values(), key=lambda x: x[0])]
    parallel = all(len(run) > 1 and run == runs[0] for run in runs)
    # Jan 2019 and Feb 2019 are of one family, unlike t1, t2 and the effort1, effort2 after them.
    if marked[usual] <= marked.total() / 2 and len(marked) > 1 and not parallel:
        return {}
    return {column: number for column, (stem, number) in found.items() if stem == usual}


def occasions(columns: Columns, times: ArrayLike | None) -> tuple[list[int], Array | None]:
    """The occasions' columns in the order of time, and their times if anything tells them."""
    table, numbers = columns.table, numbered(columns)
    if len(numbers) < 2:
        return _unnumbered(columns, times)
    repeated, occurs = Counter(numbers.values()).most_common(1)[0]
    if occurs > 1:
        raise InputError(
            f"{table.name} has {occurs} columns for occasion {repeated}. Its first row must "
            "name each occasion once."
        )
    places, labels = np.array(list(numbers)), [table.labels[i] for i in numbers]
    own = np.array(list(numbers.values()), float)
    short_seasons = ((own // 100 + 1) % 100 == own % 100).all()  # such as 9899, 9900 and 0001
    if short_seasons and all(re.search(r"(?<!\d)\d{4}$", label) for label in labels):
        own //= 100
        if times is None:
            table.say(f"{quoted(labels[0])} was taken as a season, and others likewise.")
    padded = all(re.search(r"(?<!\d)\d\d$", label) for label in labels)
    if spans_a_century(own) and (padded or not _increasing(own)):
        ordered = np.sort(own)
        own += np.where(own > ordered[np.diff(ordered).argmax()], 1900, 2000)
        if times is None:
            table.say(f"the columns were taken as the years {own.min():g} to {own.max():g}.")
    elif times is None and (seasons := [x for x in labels if _season(x)]):
        table.say(f"a season such as {quoted(seasons[0])} was timed by its first year.")
    if times is not None and (given := as_times(times)).shape == own.shape:
        own = _matched(table, labels, own, given)
    elif not (_increasing(own) or own.min() >= 1000):
        table.say(
            "the occasions are out of order, and were sorted by their numbers: "
            f"{listed([labels[i] for i in np.argsort(own)])}. If the file's order is right, say "
            "when each column was, as times=."
        )
    elif times is not None:
        return places[np.argsort(own)].tolist(), as_times(times)
    elif (np.diff(np.sort(own)) != 1).any() and not 1500 < own.min() <= own.max() < 2200:
        table.say(
            f"the occasions were timed by their numbers, {listed(labels)}, which do "
            "not go up by one. If those are not their times, give times=."
        )
    return places[np.argsort(own)].tolist(), np.sort(own)


def as_times(times: ArrayLike) -> Array:
    try:
        return np.atleast_1d(np.array(times, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"times must be numbers, not {times!r}.") from None


def _season(label: str) -> tuple[str, int] | None:
    """The stem and first year of a label such as 2019/20, 98-99 or X2019.20."""
    if not (found := _SEASON.fullmatch(label)):
        return None
    follows = f"{int(found[2]) + 1:04}".endswith(found[3])
    return (column_key(found[1]), int(found[2])) if follows else None


def _increasing(values: Array) -> bool:
    return bool((np.diff(values) > 0).all())


def _matched(table: Table, labels: list[str], own: Array, given: Array) -> Array:
    """Each column's time. ``given`` follows the file's order, unless the header shows otherwise."""
    if _increasing(own) or not _increasing(given):
        return given
    if own.min() >= 1000 or set(own) == set(given):
        return given[own.argsort().argsort()]
    if labels == sorted(labels) or _increasing(own[::-1]):  # t1, t10, t2 or t3, t2, t1
        table.say("times was matched to the columns in the order of their numbers.")
        return given[own.argsort().argsort()]
    table.say(f"times was matched to the columns in the file's order, {listed(labels)}.")
    return given


def _unnumbered(columns: Columns, times: ArrayLike | None) -> tuple[list[int], Array | None]:
    table = columns.table
    found = [i for i in columns.free() if table.labels[i] and looks_marked(table.text(i))]
    labels = [table.labels[i] for i in found]
    if len(found) < 2:
        return found, None
    years = [int(match[0]) for label in labels if (match := _YEAR_WITHIN.search(label))]
    if years != sorted(years):
        table.say("the occasions are out of order, but were kept in the file's.")
    if 1 < len(set(years)) <= len(years) / 2:
        notice(
            f"{table.name} has several occasions in each year, as a robust design does. The models "
            "take the population as open between any two: pool each year's, or give times=."
        )
    if times is None:
        table.say(f"{listed(labels)} were taken as evenly spaced occasions, in order.")
        return found, None
    if (given := as_times(times)).size != len(found):
        return found, given
    return [found[i] for i in np.argsort(given)], np.sort(given)
