"""The tables that an assessment file names: what was read from each, and what was read twice."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from whalebook.assessment import schema
from whalebook.assessment.description import Input, check_years
from whalebook.errors import InputError, InputWarning
from whalebook.tables.cells import notice, read_bytes
from whalebook.tables.columns import UnusedColumns
from whalebook.tables.series import Reading
from whalebook.tables.totals import sums_among
from whalebook.tables.years import spans

T = TypeVar("T")

# A table declares itself a stand-in with a title row such as "Simulated: not observed".
_LABEL = re.compile(rb"\W*(simulated|reconstructed):", re.IGNORECASE)
_STRING = r'"(?:[^"\\]|\\.)*"'
_ARGUMENT = re.compile(rf'\b(columns|sheet|add_rows)=(\{{(?:{_STRING}|[^"}}])*\}}|{_STRING}|True)')


@dataclass(frozen=True, eq=False)
class _Stream:
    """A catch as it was read. ``cells`` tells each of its columns from any other file's."""

    place: str
    file: str
    reading: Reading
    cells: set[tuple[Path, str, str]]
    caught: pd.Series


class Folder:
    """Reads the tables that an assessment file names, and keeps a record of each."""

    def __init__(self, file: Path, head: schema.HeadKeys) -> None:
        self._folder, self.head = file.parent, head
        self.inputs: dict[str, Input] = {}
        self.owner = ""  # among several stocks, whose tables are being read, as in "west's "
        self._inline: dict[str, tuple[str, schema.TableKeys]] = {}
        self._used: set[tuple[str, str]] = set()
        self._streams: list[_Stream] = []
        self._series: list[tuple[str, set[tuple[float, ...]]]] = []
        self.path(schema.TableKeys(file=file.name))

    def path(self, keys: schema.TableKeys, inline: str = "") -> Path:
        """A table's file. ``inline`` is its key, if it has no heading of its own."""
        name, path = keys.file, self._folder / keys.file
        if "\\" in name and not os.path.exists(path):
            path = self._folder / name.replace("\\", "/")
        if name not in self.inputs:
            content = read_bytes(path)
            label = _LABEL.match(content)
            provenance = label[1].decode().lower() if label else "user"
            self.inputs[name] = Input(name, hashlib.sha256(content).hexdigest(), provenance)
        if inline:
            self._inline[str(path)] = self._inline[f"{path} (sheet {keys.sheet})"] = inline, keys
        return path

    def read(
        self, keys: schema.TableKeys, reader: Callable[..., T], inline: str = "", **options: Any
    ) -> T:
        return reader(self.path(keys, inline), columns=keys.columns, sheet=keys.sheet, **options)

    def record(self, keys: schema.TableKeys, use: str, read: object) -> None:
        """Add a line to what was read from a file: for what ``use``, and a `Reading` or words."""
        if isinstance(read, Reading):
            self._used |= {(read.table, x) for labels in read.columns.values() for x in labels}
            use += read.table.removeprefix(str(self.path(keys)))  # which leaves any sheet
        earlier = self.inputs[keys.file]
        self.inputs[keys.file] = replace(earlier, read=f"{earlier.read}\n{use}: {read}".lstrip())

    def within_model(self, keys: schema.TableKeys, years: Iterable[int]) -> None:
        check_years(self.head.first_year, self.head.last_year, [(keys.file, years)])

    def note_series(self, keys: schema.TableKeys, use: str, frame: pd.DataFrame) -> None:
        """Record a series of observations, with a notice if another has the same rows."""
        use = self.owner + use
        self.record(keys, use, frame.attrs["read"])
        values = frame.drop(columns="cv", errors="ignore")
        rows, place = set(values.itertuples(index=False, name=None)), f"{use} ({keys.file})"
        for other, theirs in self._series:
            if 2 * (same := len(rows & theirs)) > min(len(rows), len(theirs)):
                notice(
                    f"{same} row(s) of {place} are also in {other}. Data that are "
                    "counted twice make the result look more certain than it is."
                )
        self._series.append((place, rows))

    def note_catch(
        self, keys: schema.TableKeys, place: str, reading: Reading, ours: str, caught: pd.Series
    ) -> None:
        """Note the catches by year that were read as ``ours``, and refuse those read before."""
        path = self.path(keys)
        labels = reading.columns.get(ours) or (*reading.columns["low"], *reading.columns["high"])
        cells = {(path.resolve(), reading.table.removeprefix(str(path)), x) for x in labels}
        stream = _Stream(place, keys.file, reading, cells, caught[caught > 0])
        for other in self._streams:
            years = stream.caught.index.intersection(other.caught.index)
            if len(years) and cells & other.cells:
                shared = isinstance(self.head, schema.SharedFile)
                remedy = (
                    "To share it, make it one sector, and put that in a ground with its stocks."
                    if shared
                    else "Delete one, or give each its own years."
                )
                raise InputError(
                    f"The catch in {keys.file} is counted twice, in {spans(years)}: for "
                    f"{other.place} and for {place}. {remedy}"
                )
        self._streams.append(stream)

    def compare_catches(self) -> None:
        """Notices of a catch that repeats another table's, or is the sum of other tables'."""
        streams = {f"{each.place} ({each.file})": each for each in self._streams}
        table = pd.DataFrame({name: each.caught for name, each in streams.items()}).fillna(0.0)
        values = {name: table[name].to_numpy() for name in table}
        doubt = "If these are the same animals, they are counted twice."
        for one, other in combinations(streams, 2):
            both = (values[one] > 0) & (values[other] > 0)
            same = (values[one] == values[other])[both].all() and values[one][both].sum() >= 10
            if same and streams[one].reading is not streams[other].reading:
                notice(f"In {spans(table.index[both])}, {other} equals {one}. {doubt}")
        for name, parts in sums_among(values).items():
            if len(parts) > 1 and any(
                streams[x].reading is not streams[name].reading for x in parts
            ):
                notice(f"The catch of {name} is the sum of {' and '.join(parts)}. {doubt}")

    def notices(self, caught: list[warnings.WarningMessage]) -> list[str]:
        """The readers' notices, but for those of columns that another entry did use."""
        said = []
        for warning in (each.message for each in caught):
            if isinstance(warning, UnusedColumns) and all(
                (warning.table, label) in self._used for label in warning.labels
            ):
                continue
            if isinstance(warning, InputWarning):
                said.append(self.in_toml(str(warning)).removeprefix(f"{self._folder}{os.sep}"))
        return list(dict.fromkeys(said))

    def in_toml(self, message: str) -> str:
        """A reader's message, with the arguments that it suggests as lines of the file."""
        about = [x for x in self._inline if re.search(rf"{re.escape(x)}[:, ]", message)]

        def line(found: re.Match[str]) -> str:
            entry = {found[1]: True if found[2] == "True" else json.loads(found[2], strict=False)}
            if about:
                key, keys = self._inline[max(about, key=len)]
                entry = {key: {"file": keys.file} | keys.model_dump(exclude_defaults=True) | entry}
            return _toml(entry)[2:-2]

        return _ARGUMENT.sub(line, message)


def _toml(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
    pairs = (f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"
