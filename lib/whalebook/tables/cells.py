"""From a file's bytes to rows of text cells: encodings and separators."""

import codecs
import csv
import datetime
import io
import itertools
import numbers
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from whalebook.errors import InputError, InputWarning

MAX_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 50_000_000
MAX_ROWS = 200_000
MAX_CELLS = 2_000_000

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text",
    ZIP: "a workbook or a zip file",
}
_NUMERIC = re.compile(r"\s*[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?%?\s*")
_STRAY = re.compile(r"[\udc80-\udcff]")  # a byte that is not UTF-8, as surrogateescape keeps it
_split = partial(csv.reader, skipinitialspace=True)

Row = tuple[int, list[str]]


class Stored(str):
    """A cell that a workbook or a frame held as a number, so its point is a decimal point."""

    __slots__ = ()


class Percent(Stored):
    """A stored number that a workbook shows as a percentage: 0.2, shown as 20%."""

    __slots__ = ()


class Uncalculated(str):
    """A formula whose value the workbook does not hold."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, each with its number.

    A workbook's sheet has a ``title`` and no ``separator``. ``merged`` gives the row and column of
    each cell that repeats the one above it, and ``doubts`` the rows of which each doubt holds.
    """

    name: str
    rows: list[Row]
    separator: str = ""
    title: str = ""
    merged: frozenset[tuple[int, int]] = frozenset()
    doubts: Mapping[str, set[int]] = field(default_factory=dict)


def notice(message: str) -> None:
    """Tell the user something about an input that was accepted."""
    warnings.warn(message, InputWarning, stacklevel=3)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, refused if it is not an ordinary file or is past the size limit."""
    file = Path(path)
    try:
        if not file.is_file():
            problem = "is not an ordinary file" if file.exists() else "does not exist"
            raise InputError(f"{file} {problem}. Give the path of a CSV or .xlsx file.")
        if (size := file.stat().st_size) > MAX_BYTES:
            raise InputError(f"{file} has {size:,} bytes; the limit is {MAX_BYTES:,}.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def read_text(path: str | os.PathLike[str]) -> str:
    """A text file in any common encoding, with every kind of line end turned into a newline."""
    return _decode(read_bytes(path), str(path))


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    """A frame as a file would hold it: the header is row 1, and a named index is a column."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    values = itertools.chain([frame.columns], frame.itertuples(index=False, name=None))
    return Sheet(name, kept_rows(enumerate(([as_text(v) for v in row] for row in values), 1), name))


def _decode(data: bytes, name: str) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}, not a text file. Save it as CSV.")
    encoding = next((code for code, marks in _MARKS.items() if data.startswith(marks)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(
                f"{name} is cut short or is not a text file. Save it as CSV in UTF-8."
            ) from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), name)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if control := re.search(r"[\x00-\x08]", text):
        row = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, row {row}: the control character {control.group()!r} does not belong in "
            "a text file. Save the table as CSV or .xlsx."
        )
    return text


def _decode_legacy(data: bytes, name: str) -> str:
    # Statistical detection is unreliable on a few accents among digits, which is what Western
    # Excel writes. Other scripts show as runs of high bytes.
    encoding = "cp1252"
    mixed = data.decode(errors="surrogateescape")
    if 2 * len(_STRAY.findall(mixed)) <= len(re.findall(r"[^\x00-\x7f]", mixed)):
        notice(f"{name} is only partly UTF-8; the rest was read as cp1252. Check its names.")
        return _STRAY.sub(lambda x: bytes([ord(x[0]) & 0xFF]).decode(encoding, "replace"), mixed)
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        import charset_normalizer

        if (match := charset_normalizer.from_bytes(data).best()) is None:
            raise InputError(f"{name} is not text in a known encoding. Save it as CSV in UTF-8.")
        encoding = match.encoding
    notice(f"{name} is not UTF-8 and was read as {encoding}. If names look wrong, save as UTF-8.")
    return data.decode(encoding)


def _separator(text: str) -> str:
    """The separator that isolates most numbers; on a tie, the one that splits most evenly."""

    def score(separator: str) -> tuple[int, int]:
        rows = list(_split(io.StringIO(text[:20_000]), delimiter=separator))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        isolated = sum(bool(_NUMERIC.fullmatch(cell)) for row in rows for cell in row)
        return isolated, max(widths.values(), default=0)

    scores = {separator: score(separator) for separator in ",;\t|"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0] == 0 and score(" ")[0] > scores[best][1]:
        return " "
    return best


def text_sheet(data: bytes, name: str) -> Sheet:
    """The rows of a text file, whatever its encoding and separator."""
    text = _decode(data, name)
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t|]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    text = re.sub(r"(?m)^```\w*$", "", text)
    if '"' in text and separator != " ":
        # A strict reader finds an unclosed quote, but would also object to a space after one.
        text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)

    def rows() -> Iterator[Row]:
        reader, line = _split(io.StringIO(text), delimiter=separator, strict=True), 1
        try:
            for cells in reader:
                yield line, [_clean(cell) for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            cause = "a cell is too long, or " if "limit" in str(error) else ""
            raise InputError(
                f'{name}, row {line}: {cause}a quotation mark (") is not closed at the end of '
                "its cell."
            ) from None

    return Sheet(name, kept_rows(rows(), name), separator)


def as_text(value: object) -> str:
    """The cell for a value of a workbook or a frame."""
    if isinstance(value, str):
        return _clean(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).strip("\ufeff\u200b")
    return cell.strip()


def kept_rows(rows: Iterable[Row], name: str) -> list[Row]:
    """The rows that hold something, refused past the limits on size."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1])
        if any(row[1]):
            kept.append(row)
        if len(kept) > MAX_ROWS or cells > MAX_CELLS:
            raise InputError(
                f"{name} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells."
            )
    return kept
