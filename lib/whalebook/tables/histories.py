"""Capture histories from MARK files, history strings, 0/1 tables and lists of sightings."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whalebook.arrays import Array
from whalebook.errors import InputError, InputWarning
from whalebook.recapture.histories import MAX_ANIMALS, Histories, check_size
from whalebook.tables import animals
from whalebook.tables.animals import ANIMAL, GROUP, looks_marked, mark
from whalebook.tables.cells import Sheet, Stored, notice, read_text
from whalebook.tables.columns import Chosen, Columns, Role, marks_header
from whalebook.tables.leftovers import holds_numbers
from whalebook.tables.mark import looks_like_inp, read_inp
from whalebook.tables.numerals import is_missing, readings
from whalebook.tables.occasions import as_times, numbered, occasions
from whalebook.tables.reader import (
    HEADER_WITHIN,
    Source,
    Table,
    bare_table,
    column_key,
    headed_table,
    listed,
    open_table,
    quoted,
    read_sheets,
)
from whalebook.tables.sightings import OCCASION, SEEN, WHEN, from_sightings
from whalebook.tables.totals import as_amounts
from whalebook.tables.years import DATE, YEAR, spans

_STRING = re.compile(r"=?['\"]?[01]{2,}['\"]?")

HISTORY = Role(
    "history",
    "ch|histories|(capture|encounter)_?history",
    "eh|hist|(sighting|detection)_history|(capture|encounter|sighting)_histories|historia",
    lambda cells: any(map(_STRING.fullmatch, cells)),
)
COUNT = Role(
    "count",
    "freq|frequency",
    r"(n|no|num|number|nb)(_?(of_)?(animals|whales|individuals|inds?))?|counts|freqs|frequencies"
    r"|frecuencia|animals|whales|individuals",
)
ROLES = HISTORY, ANIMAL, COUNT, GROUP, SEEN, *WHEN


def read_histories(
    source: Source,
    *,
    times: ArrayLike | None = None,
    groups: int | Sequence[str] | None = None,
    columns: Chosen | None = None,
    sheet: str | None = None,
    unidentified: Collection[str] | None = None,
) -> Histories:
    """Read capture histories. The content decides which of four layouts the source has.

    - A MARK ``.inp`` file: ``0110 2 1;`` is a history and its count in each group.
    - History strings such as ``0110``, in a column named ``history`` or ``ch``, or one a line.
    - A table of 0 and 1, with a row for each animal and a column for each occasion.
    - A list of sightings, with the columns ``animal`` and ``year``, ``date`` or ``occasion``.

    Parameters
    ----------
    source
        A path to a text file or an .xlsx workbook, or a frame.
    times
        When each occasion was, in the order of the file's columns. For a list of sightings, the
        years in which there was a survey.
    groups
        For a MARK file, how many groups it has, or their names. Later columns are covariates.
    columns
        Our names for the table's, as in ``{"animal": "Bay ID"}``. Ours are ``animal``, ``year``,
        ``date``, ``occasion``, ``seen``, ``history``, ``count`` and ``group``. Columns listed under
        ``"ignore"`` are left out.
    sheet
        The name of a workbook's sheet.
    unidentified
        Names that stand for any animal that was not identified. Their rows are left out. Without
        this, a sighting of "Unknown" or the like is refused.

    Returns
    -------
    Histories

    Examples
    --------
    >>> read_histories(pd.DataFrame({"animal": ["a", "b", "a"], "year": [2001, 2002, 2003]}))
    Histories(2 animals, 3 occasions from 2001 to 2003, 1 seen more than once)
    """
    if unidentified is not None:
        several = isinstance(unidentified, Collection) and not isinstance(unidentified, str)
        unidentified = [str(name) for name in (unidentified if several else [unidentified])]
    if sheet is None and (text := _inp_text(source)) is not None:
        if columns:
            raise InputError(
                f"{source} is a MARK file, and has no columns. Name groups as groups=."
            )
        records = read_inp(text, str(source), groups)
        return _from_strings(Columns(records, ROLES, {"count": "count"}), times)
    if groups is not None:
        raise InputError("groups is for MARK files. In a table, add a column named group.")
    found = Columns(_table(source, columns, sheet), ROLES, columns)
    listing = any(role.name in found.chosen for role in (*WHEN, SEEN))
    strings = not listing and found.find(HISTORY) is not None
    if not strings and (listing or _lists_sightings(found)):
        return from_sightings(found, times, unidentified)
    if unidentified:
        keep = animals.identified(found.table, found.require(ANIMAL), unidentified)
        found.table = found.table.select(keep)
    return _from_strings(found, times) if strings else _from_columns(found, times)


def _inp_text(source: Source) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    text = ""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        text = read_text(source)  # the reader that follows will say it all
    first = re.split(r"[\s,;|\"]+", text.lstrip()[:1000].partition("\n")[0])
    headed = any(role.may_name(word) for word in first for role in (HISTORY, ANIMAL, YEAR))
    named = Path(source).suffix.casefold() == ".inp" and re.search(r"(?m);[ \t]*(/\*|$)", text)
    return read_text(source) if looks_like_inp(text) or (named and not headed) else None


def _table(source: Source, chosen: Chosen | None, sheet: str | None) -> Table:
    """The table under its header. Bare strings, or bare 0s and 1s, are given one."""
    if isinstance(source, Table | pd.DataFrame):
        return open_table(source, None, sheet, "")
    sheets = read_sheets(source, sheet)
    sure = [replace(role, guesses="(?!)") for role in (HISTORY, ANIMAL, YEAR, DATE)]
    marks = marks_header(sure, chosen)
    tops = (cells for each in sheets for _, cells in each.rows[:HEADER_WITHIN])
    # "Name:, Ana" among export details is no header.
    if any(marks(cell) and not cell.endswith(":") for cells in tops for cell in cells):
        return headed_table(sheets, marks)
    return _headless(sheets) or headed_table(sheets, None)


def _headless(sheets: list[Sheet]) -> Table | None:
    top = [cells for _, cells in sheets[0].rows[:HEADER_WITHIN]]
    first = [cell for cell in top[0] if cell]
    for column in range(min(len(top[0]), 2)):
        cells = [row[column] for row in top if column < len(row)]
        digits = all(re.fullmatch("[01]+", cell) for cell in cells[: 1 if len(first) < 3 else None])
        long = [len(cell) > 1 for cell in cells]
        if digits and (all(long) or (any(long) and len(first) < 3 and not column)):
            return _labelled(bare_table(sheets), column)
    if not set(first) <= {"0", "1"}:
        return None
    table = bare_table(sheets)
    labels = (f"occasion {i + 1}" if i < len(first) else "" for i in range(len(table.labels)))
    return replace(table, labels=tuple(labels))


def _labelled(table: Table, history: int) -> Table:
    """Names for the columns beside bare history strings: an animal before, the others after."""
    labels = [*["animal"][:history], "history"]
    for column in range(history + 1, len(table.labels)):
        cells = table.text(column)
        labels.append("count" if holds_numbers(cells) else "group" if any(cells) else "")
    if labels.count("count") > 1 or labels.count("group") > 1:
        raise InputError(
            f"{table.name} has no header, and several columns after each history. Add a header "
            "such as history, count, group; or, for a MARK file, end each line with a semicolon. "
            "A history has no spaces in it, even in a robust design."
        )
    if {"animal", "group"} & set(labels):
        notice(f"{table.name} has no header; its columns were taken as {', '.join(labels)}.")
    return replace(table, labels=tuple(labels))


def _lists_sightings(columns: Columns) -> bool:
    table = columns.table
    marked = [i for i in columns.free() if looks_marked(table.text(i))]
    series = len(set(numbered(columns)).intersection(marked))
    if any(role.is_plain(label) for label in table.labels for role in (YEAR, DATE)):
        return series < 3
    if any(role.may_name(label) for label in table.labels for role in (YEAR, DATE)):
        return series < 2
    return series < 2 and len(marked) < 3 and any(map(OCCASION.may_name, table.labels))


def _from_strings(columns: Columns, times: ArrayLike | None) -> Histories:
    table, column = columns.table, columns.require(HISTORY)
    cells = table.text(column)
    histories = [re.sub(r"^=?['\"]|['\"]$", "", cell) for cell in cells]  # ways to keep it as text
    remedy = "Format the column as text before entering the histories, or give each year a column"
    rounded = [
        bool(re.fullmatch(r"[1-9]([.,]\d+[eE]\+?|[eE]\+)\d+", cell))
        or (isinstance(cell, Stored) and len(cell.lstrip("0")) > 15)
        for cell in cells
    ]
    table.refuse(rounded, column, f"a spreadsheet has rounded it as a number. {remedy}")
    rule = "a history holds only 0 and 1"
    states = [bool(re.fullmatch(r"[\w.]+", x) and re.search(r"[^01._]", x)) for x in histories]
    table.refuse(states, column, f"{rule}. Other states are for models that whalebook does not fit")
    table.refuse([not re.fullmatch("[01.]+", history) for history in histories], column, rule)

    lengths = np.array([len(history) for history in histories], dtype=int)
    if len(set(lengths)) > 1:
        if not any(history.startswith("0") for history in histories if history != "0"):
            rule = (
                f"others have {lengths.max()} occasions, and none starts with 0. If a spreadsheet "
                f"removed the leading zeros, restore them. {remedy}"
            )
            table.refuse(lengths < lengths.max(), column, rule)
        usual = Counter(lengths.tolist()).most_common(1)[0][0]
        table.refuse(lengths != usual, column, f"the other histories have {usual} occasions")
    digits = np.frombuffer("".join(histories).encode(), np.uint8)
    digits = digits.reshape(len(cells), lengths.max(initial=0))
    dots = digits == ord(".")
    skipped = dots.all(axis=0) & (len(cells) > 1)
    rule = "a dot (an occasion missed by one animal) is not supported"
    table.refuse(dots[:, ~skipped].any(axis=1), column, rule)
    labels = [f"occasion {i + 1}" for i in range(len(skipped))]
    when = _surveyed(table, labels, skipped, None if times is None else as_times(times))
    result = _build(columns, digits[:, ~skipped] == ord("1"), when)
    if _looks_live_dead(result.seen):
        notice(
            f"{table.name} looks like live-dead or known-fate histories, with two digits for each "
            "occasion. Each digit was read as an occasion of live sightings, the only kind that "
            "the models fit."
        )
    return result


def _looks_live_dead(seen: NDArray[np.bool_]) -> bool:
    """Whether each second digit could be a death: after a sighting, and the last mark."""
    if seen.shape[1] % 2 or seen.shape[1] < 4:
        return False
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    deaths = seen[:, 1::2].sum(axis=1)
    if (first % 2).any() or (deaths != last % 2).any() or not deaths.any():
        return False
    return len(np.unique(seen, axis=0)) >= (3 if len(seen) >= 20 else 5)


def _surveyed(
    table: Table, labels: list[str], skipped: NDArray[np.bool_], times: Array | None
) -> Array | None:
    """The times without those of ``skipped`` occasions, whether or not they were among them."""
    if not skipped.any():
        return times
    names = listed([label for label, blank in zip(labels, skipped, strict=True) if blank])
    notice(f"{table.name} has no values under {names}, which was taken as having no survey.")
    times = np.arange(1.0, len(skipped) + 1) if times is None else times
    return times[~skipped] if len(times) == len(skipped) else times


def _from_columns(columns: Columns, times: ArrayLike | None) -> Histories:
    table = columns.table
    for role in ANIMAL, GROUP:
        columns.find(role)
    columns.find_all(COUNT)
    found, when = occasions(columns, times)
    if len(found) < 2:
        what = (
            "a column named history, or a column of 0 and 1 for each occasion, or columns named "
            "animal and year (or date)"
        )
        raise columns.lacks(YEAR if "animal" in columns.used else HISTORY, what)
    check_size(len(table.rows), len(found))
    columns.take("occasions", *found)
    for column in columns.free():
        if not table.labels[column] and looks_marked(table.text(column)):
            raise InputError(f"{table.name}: column {column + 1} holds 0s and 1s but has no name.")

    kinds = [set(table.text(column)) for column in found]
    cells = set().union(*kinds)
    # A table with no 0s leaves a blank or a dash for not seen. NA never means that.
    unseen = set() if any(mark(x) is False for x in cells) else cells & {"", "-", "–", "—", "."}
    if unseen:
        notice(f"{table.name} has no 0s, so its blanks were read as 0.")
    animals.say_if_words(table, cells)
    skipped = np.array([all(map(is_missing, kind)) and not kind <= unseen for kind in kinds])
    if empty := [table.labels[i] for i, kind in zip(found, kinds, strict=True) if kind <= unseen]:
        table.say(f"{listed(empty)} was taken as surveyed. If it was not, fill it with NA.")
    when = _surveyed(table, [table.labels[i] for i in found], skipped, when)
    seen = []
    for column in np.array(found)[~skipped]:
        table.refuse_uncalculated(column)
        marks = [False if cell in unseen else mark(cell) for cell in table.text(column)]
        table.refuse([each is None for each in marks], column, "it must be 0 or 1")
        seen.append(marks)
    return _build(columns, np.array(seen, bool).reshape(len(seen), len(table.rows)).T, when)


def _build(columns: Columns, seen: NDArray[np.bool_], times: ArrayLike | None) -> Histories:
    """Histories from a table with one history a row, and perhaps its count and group."""
    table, groups = columns.table, None
    if (column := columns.find(ANIMAL)) is not None:
        _check_animals(columns, column)
    if (column := columns.find(GROUP)) is not None:
        groups = np.array(table.text(column))
        animals.say_if_alike(table, dict.fromkeys(table.text(column)), "groups")
    counts = _counts(columns, seen)
    if len(never := np.flatnonzero(~seen.any(axis=1))):
        notice(f"{table.where(never[0])}: {len(never)} history(s) with no sighting were left out.")
    repeats = abs(counts).astype(int) * seen.any(axis=1)
    if not repeats.any():
        raise InputError(f"{table.name} has no sightings.")
    check_size(repeats.sum(), seen.shape[1])
    if lost := repeats[counts < 0].sum():
        losses = "1 loss" if lost == 1 else f"{lost} losses"
        table.say(f"negative counts were read as {losses} on capture.")
    if len(empty := np.flatnonzero(~seen.any(axis=0))) and repeats.sum() >= 20:
        table.say(
            f"no animal was seen on occasion {spans(empty + 1)}, which was taken as surveyed. If "
            "it was not, fill it with NA, or with a dot in each history."
        )
    columns.finish(_advice(columns))
    rows = np.repeat(np.arange(len(seen)), repeats)
    return Histories(seen[rows], times, None if groups is None else groups[rows], counts[rows] < 0)


def _check_animals(columns: Columns, column: int) -> None:
    table = columns.table
    names = pd.Index(table.text(column))
    repeated = names.duplicated() & ~np.array([is_missing(name) for name in names])
    if repeated.any() and ANIMAL.rank(table.labels[column]) == 3 and "animal" not in columns.chosen:
        del columns.used["animal"]  # such as a nickname, which two animals may share
        return
    rule = "an earlier row has the same animal. Give each animal one row"
    if nobody := sorted(set(filter(animals.names_nobody, names[repeated]))):
        rule += f", or add unidentified={nobody}"
    table.refuse(repeated, column, rule)
    animals.say_if_doubtful(table, column)


def _counts(columns: Columns, seen: NDArray[np.bool_]) -> Array:
    """How many animals each row stands for."""
    table, found = columns.table, columns.find_all(COUNT)
    if found and "count" not in columns.chosen and not _counts_animals(columns, found[0], seen):
        found = []
        del columns.used["count"]
    parts = [table.unmerged(column).numbers(column) for column in found]
    for column, part in zip(found, parts, strict=True):
        table.refuse(~(part % 1 == 0), column, "a count must be a whole number")
        table.refuse(abs(part) > MAX_ANIMALS, column, f"the limit is {MAX_ANIMALS:,} animals")
    return np.sum(parts, axis=0) if found else np.ones(len(seen))


def _counts_animals(columns: Columns, column: int, seen: NDArray[np.bool_]) -> bool:
    """Whether a column such as "n" does. It may also be the animal's sightings, or its number."""
    table, named = columns.table, "animal" in columns.used
    label, (counts,) = table.labels[column], as_amounts(table, [column])
    if (abs(counts) == 1).all():
        return True
    tallies = np.array_equal(counts, seen.sum(axis=1)) and (named or len(seen) > 4)
    doubtful = named or tallies
    if not COUNT.is_plain(label):
        cells = table.text(column)
        leads = column < min(columns.used.get("history") or columns.used["occasions"])
        names = leads and len(set(cells)) == len(cells) > 1
        serial = (np.diff(counts) > 0).all() or column_key(label) == "no"
        if doubtful or (names and (serial or "occasions" in columns.used)):
            return False
        others = {row[:column] + row[column + 1 :] for row in table.rows}
        doubtful = names or len(others) < len(seen)
    if tallies and named:
        return False
    if doubtful:
        table.say(
            f"{quoted(label)} was taken as the number of animals with each history, "
            f"{abs(counts).sum():,.0f} in all. If it is not, add {columns.line('ignore', [label])}."
        )
    return True


def _holds_counts(cells: list[str]) -> bool:
    return all(any(x % 1 == 0 for x in readings(cell).values()) for cell in set(cells))


def _advice(columns: Columns) -> str:
    table = columns.table
    whole = [i for i in columns.unused(_holds_counts) if abs(as_amounts(table, [i])).max() > 1]
    if "count" in columns.used or not whole:
        return ""
    total = abs(as_amounts(table, whole[:1])).sum()
    return (
        f" Each row was taken as one animal, {len(table.rows):,} in all. If "
        f"{quoted(columns.label(whole[0]))} counts the animals, there are {total:,.0f}: add "
        f"{columns.line('count', columns.label(whole[0]))}."
    )
