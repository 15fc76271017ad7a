"""The book's data sets, each with its provenance. ``data/README.md`` says how one is declared."""

import hashlib
import os
import tomllib
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs

from whalebook.checks import one_of
from whalebook.errors import InputError
from whalebook.paths import book_root, installed_book
from whalebook.tables.catches import read_catches, wide_of
from whalebook.tables.cells import read_bytes
from whalebook.tables.columns import Chosen, Columns, Role, UnusedColumns, marks_header
from whalebook.tables.counts import RECAPTURES, read_flights, read_recaptures
from whalebook.tables.estimates import read_estimates
from whalebook.tables.numerals import is_missing, readings
from whalebook.tables.reader import NOTES, Table, column_key, open_table, read_table
from whalebook.tables.years import YEAR, year_column

PROVENANCES = ("source", "published", "summary", "reconstructed", "simulated", "user")
HOW_TO_FETCH = "Run `whalebook data fetch` to get the authors' file."


@dataclass(frozen=True, eq=False)
class Dataset:
    """An input and where it came from.

    Attributes
    ----------
    name, title, frame
        What it is called in code and in prose, and its values.
    provenance : {"source", "published", "summary", "reconstructed", "simulated", "user"}
    credit, note
        Whose it is, and what a reader should know about it.
    sha256, path
        Those of its file, if it has one.
    """

    name: str
    title: str
    frame: pd.DataFrame = field(repr=False)
    provenance: str
    credit: str
    note: str = ""
    sha256: str = field(default="", repr=False)
    path: Path | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        one_of(f"The provenance of {self.name}", self.provenance, PROVENANCES)

    @property
    def read(self) -> str:
        """What was read from its file: the columns, rows, years and total. Blank if not known."""
        return str(self.frame.attrs.get("read", ""))

    @classmethod
    def from_file(
        cls, name: str, title: str, path: object, read: Callable[[Path], pd.DataFrame]
    ) -> "Dataset":
        """A user's file, as the function ``read`` reads it."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"The file for {name} must be a path in quotes, not {path!r}.")
        file = Path(path)
        credit = f"Your file {file.name}"
        return cls(name, title, read(file), "user", credit, sha256=file_hash(file), path=file)


@dataclass(frozen=True)
class SourceFile:
    """Someone else's file, pinned by its hash. ``columns`` maps our names to theirs.

    One with no ``url`` is never fetched, but a copy that is already here still loads.
    """

    file: str
    sha256: str
    credit: str
    terms: str
    url: str = ""
    columns: dict[str, str] = field(default_factory=dict)

    def locate(self) -> Path | None:
        """The verified file, or None if it has not been fetched."""
        path = source_folder() / self.file
        if not path.exists():
            return None
        if file_hash(path) != self.sha256:
            raise InputError(
                f"{path} is not the authors' file: its SHA-256 is not {self.sha256}. Move or "
                f"delete it{', then run `whalebook data fetch`' if self.url else ''}."
            )
        return path


@dataclass(frozen=True)
class Declaration:
    """The content of ``data/sets/NAME.toml``."""

    name: str
    title: str
    credit: str = ""
    provenance: str = "source"
    file: str = ""
    note: str = ""
    reader: str = "plain"
    columns: dict[str, str] = field(default_factory=dict)
    source: SourceFile | None = None


def source_folder() -> Path:
    """Where the source files are kept: ``WHALEBOOK_DATA`` if set, else the user's cache."""
    named = os.environ.get("WHALEBOOK_DATA")
    return Path(named).expanduser() if named else platformdirs.user_cache_path("whalebook")


def declarations() -> list[Declaration]:
    """Every data set of the book, by name."""
    return [_declaration(name) for name in _names()]


def available(name: str) -> bool:
    """Whether ``load(name)`` has a file to read.

    Parameters
    ----------
    name
        One of the names that `catalogue` lists.

    Returns
    -------
    bool
        False only for a set that has nothing but a source file, which has not been fetched.

    Examples
    --------
    >>> available("nz-catches")
    True
    """
    declared = _declaration(name)
    return bool(declared.file or (declared.source and declared.source.locate()))


def load(
    name: str,
    path: str | os.PathLike[str] | None = None,
    *,
    columns: Chosen | None = None,
    sheet: str | None = None,
) -> Dataset:
    """A data set: the user's file at ``path``, else the source file, else the embedded one.

    Parameters
    ----------
    name
        One of the names that `catalogue` lists.
    path
        A table of the same kind, to read in its place.
    columns, sheet
        For that table, as for `read_catches`.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> counts = load("sw-australia-counts")
    >>> counts.provenance, len(counts.frame)
    ('published', 28)
    """
    declared = _declaration(name)
    if path is not None:
        read = partial(_read, declared, chosen=columns, sheet=sheet)
        return Dataset.from_file(name, declared.title, path, read)
    if columns or sheet is not None:
        raise InputError("columns and sheet describe a file of your own. Give its path too.")
    if declared.source and (found := declared.source.locate()):
        file, provenance, credit = found, "source", declared.source.credit
        note = "" if declared.file else declared.note
    elif declared.file:
        file, provenance, credit = _in_data(declared.file), declared.provenance, declared.credit
        note = declared.note
    else:
        remedy = HOW_TO_FETCH if declared.source and declared.source.url else "Give your own."
        raise InputError(f"{name} needs a source file that is not here. {remedy}")
    frame = _read(declared, file)
    return Dataset(name, declared.title, frame, provenance, credit, note, file_hash(file), file)


def catalogue() -> pd.DataFrame:
    """The data sets that `load` can read, or that ``whalebook data fetch`` can get.

    Returns
    -------
    DataFrame
        One row a data set: ``name, title, credit, note, path, url, terms``; ``provenance``, which
        is that of the file in use, or ``absent``; and ``columns``, the meaning of each column.

    Examples
    --------
    >>> catalogue().set_index("name").provenance["sw-australia-counts"]
    'published'
    """
    rows = []
    for declared in declarations():
        source = declared.source
        if available(declared.name):
            used = load(declared.name)
            state = used.provenance, used.credit, used.note, str(used.path)
        elif source and source.url:
            state = "absent", source.credit, declared.note, ""
        else:
            continue
        origin = (source.url, source.terms) if source else ("", "")
        rows.append((declared.name, declared.title, *state, *origin, declared.columns))
    names = ["name", "title", "provenance", "credit", "note", "path", "url", "terms", "columns"]
    return pd.DataFrame(rows, columns=names)


def _names() -> list[str]:
    folders = (book / "data" / "sets" for book in (book_root(), installed_book()))
    return sorted({path.stem for folder in folders for path in folder.glob("*.toml")})


def _declaration(name: str) -> Declaration:
    one_of("The data set", name, _names())
    path = _in_data(f"sets/{name}.toml")
    try:
        keys = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if "source" in keys:
            keys["source"] = SourceFile(**keys["source"])
        declared = Declaration(name, **keys)
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: {str(error).split('__init__() ')[-1]}.") from None
    one_of(f"{path}: reader", declared.reader, _READERS)
    if declared.file and not (declared.credit and declared.provenance != "source"):
        raise InputError(f"{path}: an embedded file needs a credit and its own provenance.")
    if not (declared.file or declared.source):
        raise InputError(f"{path} needs a file or a [source] table.")
    return declared


def _in_data(file: str) -> Path:
    """A file of the book in use. An older copy of the book may lack one that the papers need."""
    own, installed = (book / "data" / file for book in (book_root(), installed_book()))
    return installed if installed.exists() and not own.exists() else own


def file_hash(path: Path) -> str:
    """The SHA-256 that a `Dataset` records of its file."""
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _read(
    declared: Declaration, path: Path, chosen: Chosen | None = None, sheet: str | None = None
) -> pd.DataFrame:
    embedded = _in_data(declared.file) if declared.file else None
    if declared.reader == "plain" and path == embedded and not chosen:
        return _inferred(read_table(path), None)
    digest = file_hash(path)
    pinned = [x.source for x in declarations() if x.source and x.source.sha256 == digest]
    source = pinned[0] if pinned else declared.source
    theirs = source.columns if source else {}
    if declared.reader != "plain":
        roles = [YEAR, RECAPTURES[0]]
    elif embedded:
        roles = [Role(label) for label in read_table(embedded).labels]
    else:
        roles = [Role(name) for name in (*declared.columns, *theirs.values()) if theirs]
    marks = marks_header(roles, chosen) if roles else None
    table = open_table(path, marks, sheet, roles[0].name if roles else "")
    ours = {column_key(label): name for name, label in theirs.items() if name not in (chosen or {})}
    table = replace(table, labels=tuple(ours.get(column_key(x), x) for x in table.labels))
    with warnings.catch_warnings() if pinned else nullcontext():
        if pinned:  # its declaration has said which columns matter
            warnings.simplefilter("ignore", UnusedColumns)
        return _READERS[declared.reader](table, declared, chosen)


def _is_numeric(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    padded = any(len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in given)
    return bool(given) and not padded and all(readings(cell) for cell in given)


def _column(table: Table, column: int, numeric: bool) -> pd.Series:
    if not numeric:
        return pd.Series([str(cell) for cell in table.text(column)], dtype="str")
    values = table.numbers(column, percent=column_key(table.labels[column]) == "cv")
    whole = np.all((values % 1 == 0) & (np.abs(values) < 2**53))
    return pd.Series(values.astype(np.int64) if whole else values)


def _inferred(table: Table, chosen: Chosen | None) -> pd.DataFrame:
    columns = Columns(table, [], chosen, any_name=True)
    found = {name: columns.require(Role(name)) for name in list(columns.used)}
    for label in filter(None, (table.labels[i] for i in columns.free())):
        found[label] = table.require(label)
    values = {name: _column(table, i, _is_numeric(table.text(i))) for name, i in found.items()}
    return pd.DataFrame(values)


def _plain(table: Table, declared: Declaration, chosen: Chosen | None) -> pd.DataFrame:
    """A table with the embedded file's columns and kinds, or else with its own."""
    if not declared.file:
        return _inferred(table, chosen)
    model = read_table(_in_data(declared.file))
    roles = [YEAR if label == "year" else Role(label) for label in model.labels]
    columns, frame = Columns(table, roles, chosen), {}
    for i, role in enumerate(roles):
        column = columns.require(role)
        if role is YEAR and all(map(str.isdigit, model.text(i))):
            frame["year"] = pd.Series(year_column(table, column, unique=False))
        else:
            frame[role.name] = _column(table, column, _is_numeric(model.text(i)))
    columns.finish()
    return pd.DataFrame(frame)


def _wide(table: Table, declared: Declaration, chosen: Chosen | None) -> pd.DataFrame:
    fleets = [Role(name) for name in declared.columns if name != "year"]
    columns = Columns(_annual(table), [YEAR, *fleets], chosen)
    for role in fleets:
        columns.require_all(role)
    return wide_of(columns, add_rows=False)[["year", *(role.name for role in fleets)]]


def _annual(table: Table) -> Table:
    """Totals over ``first_year``..``last_year`` spread evenly; any other table as it is."""
    if (start := table.find("first_year")) is None:
        return table
    end = table.require("last_year")
    first, last = year_column(table, start), year_column(table, end)
    table.refuse(last < first, end, "it cannot be before first_year")
    overlaps = ((first[:, None] > first) & (first[:, None] <= last)).any(axis=1)
    table.refuse(overlaps, start, "another row covers that year")
    years = pd.RangeIndex(first.min(), last.max() + 1, name="year")
    period = pd.IntervalIndex.from_arrays(first, last, closed="both").get_indexer(years)
    frame = pd.DataFrame(index=years)
    for column, label in enumerate(table.labels):
        if label and column not in (start, end) and column_key(label) not in NOTES:
            totals, span = table.numbers(column), last - first + 1
            table.refuse(totals < 0, column, "it cannot be negative")
            # Independent years add in variance, so a standard error spreads by the square root.
            each = totals / (np.sqrt(span) if column_key(label).split("_")[-1] == "se" else span)
            frame[label] = np.where(period < 0, 0.0, each[period])
    lines = tuple(table.lines[row] for row in period)
    return replace(read_table(frame), name=table.name, lines=lines)


_READERS: dict[str, Callable[[Table, Declaration, Chosen | None], pd.DataFrame]] = {
    "plain": _plain,
    "catches": lambda table, _, chosen: read_catches(_annual(table), columns=chosen),
    "wide": _wide,
    "estimates": lambda table, _, chosen: read_estimates(table, columns=chosen),
    "flights": lambda table, _, chosen: read_flights(table, columns=chosen),
    "recaptures": lambda table, _, chosen: read_recaptures(table, columns=chosen),
}
