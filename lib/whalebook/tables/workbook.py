"""The sheets of an .xlsx workbook, with each cell as the spreadsheet shows it."""

import io
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Iterator
from typing import Any

from whalebook.errors import InputError
from whalebook.tables import cells
from whalebook.tables.cells import Percent, Row, Sheet, Stored, Uncalculated, as_text, kept_rows

# In its streaming mode openpyxl gives none of these, and its other mode has no limit on memory.
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)")
_HIDDEN = re.compile(rb"[<:]row\s(?=[^<>]*\bhidden=[\"'](?:1|true))[^<>]*?\br=[\"'](\d+)")

_PRINTED = re.compile(r'"[^"]*"|[\\_*].')


def read_workbook(data: bytes, name: str, wanted: str | None) -> list[Sheet]:
    """The sheet called ``wanted``, or else each visible sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(item.file_size for item in archive.infolist())
            if size > cells.MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{name} unpacks to {size:,} bytes; the limit is {cells.MAX_UNPACKED_BYTES:,}."
                )
            settings = (item for item in archive.namelist() if item.endswith("workbook.xml"))
            unfinished = any(_RECALCULATE.search(archive.read(item)) for item in settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # styles and extensions are not needed
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            sheets = []
            for sheet in _chosen(values.worksheets, name, wanted):
                own = f"{name} (sheet {sheet.title})" if len(values.worksheets) > 1 else name
                sheets.append(_sheet(sheet, formulas[sheet.title], own, unfinished))
            return sheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive surfaces as almost any kind of error
        raise InputError(
            f"{name} is damaged or is not an .xlsx workbook. Save it as .xlsx or CSV."
        ) from error


def _chosen(sheets: list[Any], name: str, wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    exact = [sheet for sheet in sheets if sheet.title == wanted]
    alike = [s for s in sheets if s.title.strip().casefold() == wanted.strip().casefold()]
    if len(found := exact or alike) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{name} has no sheet called {wanted!r}. Its sheets are {titles}.")
    return found


def _sheet(values: Any, formulas: Any, name: str, unfinished: bool) -> Sheet:
    """``unfinished`` says that the program which wrote it left the formulas to be calculated."""
    results: dict[tuple[int, int], bool] = {}  # of each formula, whether it is stored as 0
    struck: set[int] = set()
    rows = dict(kept_rows(_rows(values, formulas, results, struck), name))
    with values._get_source() as source:
        xml = source.read()
    hidden = {int(line) for line in _HIDDEN.findall(xml)}
    doubts = {"is hidden, but was read": hidden, "is struck out, but was read": struck}
    zeros = [place for place, zero in results.items() if zero]
    if unfinished and len(zeros) == len(results):
        for line, column in zeros:
            rows[line][column] = Uncalculated("=…")
    elif unfinished or 1 < len(zeros) == len(results):
        doubt = "has a formula stored as 0, which may never have been calculated"
        doubts[doubt] = {line for line, _ in zeros}
    merged = _fill_merged(rows, xml)
    return Sheet(name, list(rows.items()), "", values.title, merged, doubts)


def _rows(
    values: Any, formulas: Any, results: dict[tuple[int, int], bool], struck: set[int]
) -> Iterator[Row]:
    values.reset_dimensions()  # some programs record a wrong extent
    formulas.reset_dimensions()
    for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        row = []
        for column, (cell, typed) in enumerate(zip(*pair, strict=True)):
            formula = typed.data_type == "f"
            if cell.value is None:
                # A formula that was calculated to empty text is marked "str".
                row.append(Uncalculated("=…") if formula and cell.data_type != "str" else "")
                continue
            row.append(_shown(as_text(cell.value), cell.number_format))
            if formula:
                results[line, column] = cell.value == 0
            if cell.font.strike:
                struck.add(line)
        yield line, row


def _shown(text: str, number_format: str) -> str:
    if not isinstance(text, Stored):
        return text
    if "%" in number_format:
        # A percent sign in quotes or after a backslash is only printed, and scales nothing.
        scales = "%" in _PRINTED.sub("", number_format)
        return Percent(text) if scales else f"{text}%"
    if not number_format.strip("0") and text.isdigit():
        return Stored(text.zfill(len(number_format)))
    return text


def _fill_merged(rows: dict[int, list[str]], xml: bytes) -> frozenset[tuple[int, int]]:
    """Copy each merged cell down the rows that it spans, and return the row and column of each."""
    from openpyxl.utils import column_index_from_string

    lines, filled, work = list(rows), set(), 0
    for letters, top, bottom in _MERGED.findall(xml):
        first, column = int(top), column_index_from_string(letters.decode()) - 1
        if column >= len(rows.get(first, ())) or not rows[first][column]:
            continue
        for line in lines[bisect(lines, first) : bisect(lines, int(bottom))]:
            missing = max(column + 1 - len(rows[line]), 0)
            if (work := work + 1 + missing) > cells.MAX_CELLS:
                raise InputError(f"The merged cells are past the limit of {cells.MAX_CELLS:,}.")
            rows[line] += [""] * missing
            rows[line][column] = rows[first][column]
            filled.add((line, column))
    return frozenset(filled)
