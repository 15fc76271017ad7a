"""The encounter-history files (.inp) of program MARK."""

import re
from bisect import bisect
from collections.abc import Sequence

import numpy as np

from whalebook.checks import whole_number
from whalebook.errors import InputError
from whalebook.tables.cells import notice
from whalebook.tables.reader import Table, quoted

_RECORD = re.compile(r"(?m)^[ \t]*[01.]{2,}([ \t]+-?[\d.]+)+[ \t]*;[ \t]*$")
_COMMENT = re.compile(r"(?s)/\*.*?(\*/|\Z)")
_COMMAND = re.compile(r"(?im)^[ \t]*(proc[ \t]+(title|chmatrix|estimate)|glabel ?\(|time interval)")


def looks_like_inp(text: str) -> bool:
    """Whether the text opens with a MARK comment, or has a MARK record or command near its top."""
    top = text[:5000]
    return text.lstrip().startswith("/*") or bool(_RECORD.search(top) or _COMMAND.search(top))


def read_inp(text: str, name: str, groups: int | Sequence[str] | None) -> Table:
    """The records as a table of ``history, count, group``: one row for each count that is not 0."""
    if command := _COMMAND.search(_COMMENT.sub("", text)):
        raise InputError(
            f"{name} is a MARK job file, not a file of histories: it has the command "
            f"{quoted(command[0].strip())}. Keep only the lines such as '0110 2;', and give any "
            "groups and time intervals as groups= and times=."
        )
    records = _records(text, name)
    width = len(records[0][1])
    for line, fields in records:
        if len(fields) < 2:
            raise InputError(
                f"{name}, line {line}: {quoted(fields[0])} needs a count after the history."
            )
        if len(fields) != width:
            raise InputError(
                f"{name}, line {line} has {len(fields) - 1} numbers after the history, but line "
                f"{records[0][0]} has {width - 1}."
            )
    if all(len(fields[0]) == 1 for _, fields in records):
        raise InputError(
            f"{name}, line {records[0][0]}: a history has no spaces in it. Write it as '0110 2;'."
        )
    if groups is None:
        groups = _count_groups(name, [fields[1:] for _, fields in records])
    if not (isinstance(groups, Sequence | np.ndarray) or type(groups) is int):
        groups = whole_number("groups", groups, 1)
    names = [str(i + 1) for i in range(min(groups, width))] if isinstance(groups, int) else groups
    if isinstance(names, str) or not 0 < len(names) < width:
        raise InputError(
            f"{name} has {width - 1} numbers after each history, so groups must be a number up to "
            f"that, or as many names, not {groups!r}."
        )
    if len(names) < width - 1:
        notice(f"{name}: {width - 1 - len(names)} column(s) of covariates were left out.")
    kept = [
        (line, (fields[0], count, group if len(names) > 1 else ""))
        for line, fields in records
        for group, count in zip(names, fields[1:], strict=False)
        if count != "0"
    ]
    rows, lines = tuple(row for _, row in kept), tuple(line for line, _ in kept)
    return Table(name, ("history", "count", "group"), rows, lines)


def _records(text: str, name: str) -> list[tuple[int, list[str]]]:
    """Each record's line number and fields."""
    for comment in _COMMENT.finditer(text):
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{name}, line {line}: the comment that opens here is never closed.")
    # Blanking a comment keeps every position, and a line break inside it then ends no record.
    blanked = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    breaks = [found.start() for found in re.finditer("\n", text)]
    records = []
    for record in re.finditer(r"([^\s;][^;\n]*)(;?)", blanked):
        line, fields = bisect(breaks, record.start()) + 1, record[1].split()
        if not record[2]:
            raise InputError(
                f"{name}, line {line}: {quoted(' '.join(fields))} does not end with a semicolon. "
                "Add one, or put any other text between /* and */."
            )
        records.append((line, fields))
    if not records:
        raise InputError(f"{name} has no capture histories.")
    return records


def _count_groups(name: str, rows: list[list[str]]) -> int:
    """How many of the numbers after a history are counts. The format itself does not say."""
    whole = np.array([[bool(re.fullmatch(r"-?\d+", field)) for field in row] for row in rows])
    columns = max(int(whole.all(axis=0).cumprod().sum()), 1)
    if columns == 1:
        return 1
    counts = np.array([row[:columns] for row in rows], dtype=float)
    if ((counts != 0).sum(axis=1) <= 1).all():
        return columns
    one_animal_a_line = (abs(counts).cumsum(axis=1) == 1).all(axis=0)
    if one_animal_a_line.any() and len(rows) >= 10:
        raise InputError(
            f"{name} seems to have one animal a line, so some of its {columns} numbers may be "
            f"covariates. Say how many are counts: groups={one_animal_a_line.argmax() + 1} or "
            f"groups={columns}."
        )
    notice(
        f"{name}: the numbers after each history were read as counts in {columns} groups. If "
        "some are covariates, give the number of groups as groups=."
    )
    return columns
