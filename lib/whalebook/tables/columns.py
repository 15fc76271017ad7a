"""Which column plays which role: the one rule that every reader follows.

A column is found by its name, or named by the user. Two that are equally good are refused. One that
is left over is named in a notice, unless it cannot change the answer.
"""

import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from whalebook.errors import InputError, InputWarning
from whalebook.tables.cells import Uncalculated
from whalebook.tables.leftovers import caution, holds_numbers, matters
from whalebook.tables.reader import SCALED, Table, column_key, listed, quoted

Chosen: TypeAlias = Mapping[str, str | Sequence[str]]

_NUMBERS_ROWS = re.compile(r"|x|row|index|no|nr|unnamed_0")
# A name keeps its meaning beside words in brackets, unless they make it another quantity.
_BRACKETS = re.compile(
    r"\s*[(\[](?![^)\]]*(\blog|\bln\b|%|cumul|per\b|/|birth|born|death|first|last))(.*)[)\]]\s*$",
    re.I,
)
# An index may be in any units, and a code may list its values.
_HARMLESS_BRACKETS = re.compile(
    r"(?:(?<=index)|(?<=cpue))\s*\((?!.*\b(log|ln)).*\)$|\s*\((0/1|1/0|y/n|yes/no|m/f|f/m)\)$", re.I
)
_PLAIN_UNIT = re.compile(
    r"((n|nos?|nr|num|numbers?|count|of|in|total|all|best|mean|estimate|abundance|relative|whales?"
    r"|animals?|individuals?|inds?|individuos|ballenas|head|t|mt|metric|tonnes|tons|"
    r"yyyy|mm|dd|ad|ce|utc|year|season|annual|id|[01mfyn]|julian|doy|proportion|fraction|\d\d)(_|$))*"
)
_TRANSFORMED = re.compile(r"(.*_)?((ac)?cumul[a-z]*|running|log\d*|ln|var|variance)(_.*)?")


class UnusedColumns(InputWarning):
    """Columns of a table that were left over, and could have changed the answer."""

    table: str
    labels: list[str]


@dataclass(frozen=True)
class Role:
    """What a column may be for. The patterns match a whole `column_key`.

    ``names`` say it plainly. ``hints`` can mean other things, so they give way to ``names``, and
    count only if the cells pass ``fits``. ``guesses`` are hints that give way to the others too.
    """

    name: str
    names: str = "(?!)"
    hints: str = "(?!)"
    fits: Callable[[list[str]], bool] = holds_numbers
    guesses: str = "(?!)"

    def rank(self, label: str) -> int | None:
        """0 for the role's own name, 1 for another of its names, 2 for a hint, 3 for a guess."""
        key = column_key(label)
        if re.fullmatch(self.hints, key):
            return 2
        if key == column_key(self.name):
            return 0
        if re.fullmatch(self.names, key):
            return 1
        return 3 if re.fullmatch(self.guesses, key) else None

    def is_plain(self, label: str) -> bool:
        """Whether the label says it plainly."""
        return self.rank(label) in (0, 1)

    def may_name(self, label: str) -> bool:
        stem = _BRACKETS.sub("", _HARMLESS_BRACKETS.sub("", label))
        return self.rank(label) is not None or self.rank(stem) is not None


def their_names(chosen: Chosen | None) -> dict[str, list[str]]:
    """The ``columns`` argument, checked, with a list for each of our names."""
    if not isinstance(chosen, Mapping | None):
        raise InputError(
            f'columns must map our names to the table\'s, as in {{"year": "Yr"}}; got {chosen!r}.'
        )
    return {
        str(ours): [str(x) for x in (theirs if isinstance(theirs, list | tuple) else [theirs])]
        for ours, theirs in (chosen or {}).items()
    }


def marks_header(roles: Sequence[Role], chosen: Chosen | None) -> Callable[[str], bool]:
    """A test for the cells that show a row to be the header: these roles', or the user's."""
    keys = {column_key(x) for names in their_names(chosen).values() for x in names} - {""}
    return lambda cell: column_key(cell) in keys or any(role.may_name(cell) for role in roles)


class Columns:
    """The columns of one table, as a reader takes them up.

    ``chosen`` maps our names to the table's; under ``ignore`` it lists columns to leave out. With
    ``any_name``, our names need not be those of ``roles``.
    """

    def __init__(
        self, table: Table, roles: Sequence[Role], chosen: Chosen | None, *, any_name: bool = False
    ) -> None:
        self.table, self._roles, self.chosen = table, roles, their_names(chosen)
        if any(isinstance(label, Uncalculated) for label in table.labels):
            raise InputError(
                f"{table.name}: a formula in the header has no stored value. Open the file in a "
                "spreadsheet, recalculate it and save it."
            )
        known = [*(role.name for role in roles), "ignore"]
        for ours, theirs in self.chosen.items():
            if ours not in known and not any_name:
                raise InputError(
                    f"{table.name}: columns has the key {ours!r}. Our name comes first and the "
                    f"table's second, and ours are {', '.join(known)}."
                )
            if len(set(theirs)) < len(theirs) or not (theirs or ours == "ignore"):
                raise InputError(f"{table.name}: columns must list each column of {ours} once.")
        self.used = {ours: [self._named(x) for x in theirs] for ours, theirs in self.chosen.items()}
        self._spent = set(self.used.pop("ignore", []))

    def find(self, role: Role) -> int | None:
        """The one column that plays the role, if any does."""
        if len(found := self.find_all(role)) > 1:
            raise InputError(f"{self.table.name}: columns must give one column for {role.name}.")
        return found[0] if found else None

    def find_all(self, role: Role) -> list[int]:
        """As `find`, for a role whose columns add up if the user lists several."""
        if role.name not in self.used and (column := self._best(role)) is not None:
            self.take(role.name, column)
        for column in self.used.get(role.name, []):
            self.table.refuse_uncalculated(column)
        return self.used.get(role.name, [])

    def require(self, role: Role) -> int:
        """As `find`, but a table without the column is refused, with the line to add."""
        if (column := self.find(role)) is None:
            raise self.lacks(role)
        return column

    def require_all(self, role: Role) -> list[int]:
        """As `require`, for a role whose columns add up."""
        if not (found := self.find_all(role)):
            raise self.lacks(role)
        return found

    def lacks(self, role: Role, what: str = "", otherwise: str = "") -> InputError:
        """The error for a role that no column plays."""
        free = [
            self.table.labels[i]
            for i in self.free()
            if role.fits(self.table.text(i)) and not self._roles_of(self.table.labels[i])
            if not _TRANSFORMED.fullmatch(column_key(self.table.labels[i]))
        ]
        line = self.line(role.name, free[0] if len(free) == 1 else "ITS NAME")
        error = self.table.lacks(what or f"a column named {role.name}")
        return InputError(f"{error} If one of them is the {role.name}, add {line}.{otherwise}")

    def take(self, name: str, *columns: int) -> None:
        """Record that these columns were used, under our ``name``."""
        self.used[name] = list(columns)

    def excuse(self, *columns: int) -> None:
        """Record that these columns only repeat what was used."""
        self._spent.update(columns)

    def free(self) -> list[int]:
        """The columns that have been neither used nor set aside."""
        taken = self._spent.union(*self.used.values())
        return [i for i in range(len(self.table.labels)) if i not in taken]

    def line(self, name: str, theirs: str | list[str]) -> str:
        """The ``columns`` argument with one more entry, for a message."""
        entries: dict[str, object] = {k: v[0] if len(v) == 1 else v for k, v in self.chosen.items()}
        entries = {ours: given for ours, given in entries.items() if given != theirs}
        entries[name] = [*self.chosen.get(name, []), *theirs] if name == "ignore" else theirs
        return f"columns={json.dumps(entries, ensure_ascii=False)}"

    def label(self, column: int) -> str:
        return self.table.labels[column] or f"column {column + 1}"

    def numbers_rows(self, column: int) -> bool:
        """Whether it is a column of row numbers, such as R and pandas write."""
        cells = self.table.text(column)
        if not _NUMBERS_ROWS.fullmatch(column_key(self.table.labels[column])):
            return False
        if not all(x.isdecimal() and len(x) < 10 for x in cells) or len(set(cells)) < len(cells):
            return False
        numbers = list(map(int, cells))
        counted = min(numbers) < 2 and max(numbers) - min(numbers) == len(cells) - 1
        return (counted and len(cells) > 2) if column else counted or numbers == sorted(numbers)

    def unused(self, fits: Callable[[list[str]], bool], rows: Table | None = None) -> list[int]:
        """The free columns that could change the answer, and whose cells in ``rows`` fit."""
        return [i for i in self._left(self.table) if fits((rows or self.table).text(i))]

    def finish(self, advice: str = "", rows: Table | None = None, *, pooled: bool = False) -> None:
        """Name each column that was left over. Every reader ends with this.

        Columns are judged by the ``rows`` in use. ``pooled`` is as for `matters`.
        """
        for name, columns in self.used.items():
            for column in columns:
                self._say_if_qualified(name, self.table.labels[column])
        rows = rows or self.table
        if not (unused := self._left(rows, pooled)):
            return
        labels = [self.label(i) for i in unused]
        if said := caution([cell for i in unused for cell in rows.text(i)]):
            advice += f" One says {quoted(said)}, but its row was read like any other."
        elif not all(holds_numbers(self.table.text(i)) for i in unused):
            advice += " Rows were read alike, whatever these columns say of them."
        warning = UnusedColumns(
            f"{self.table.name}: these columns were not used: {listed(labels)}.{advice} "
            f"If they do not matter, add {self.line('ignore', labels[:20])}."
        )
        warning.table, warning.labels = self.table.name, labels
        warnings.warn(warning, stacklevel=3)

    def _left(self, rows: Table, pooled: bool = False) -> list[int]:
        others = (i for i in self.free() if not self.numbers_rows(i))
        return [i for i in others if matters(rows.labels[i], rows.text(i), pooled=pooled)]

    def _say_if_qualified(self, name: str, label: str) -> None:
        """A notice of a header that says more than the reader heeded, as "Catch (barrels)" does."""
        label = _HARMLESS_BRACKETS.sub("", label)
        if SCALED.search(label):
            what = f"the numbers under {quoted(label)}"
            self.table.say(f"{what} were taken as written, and not multiplied.")
        elif name not in self.chosen and (brackets := _BRACKETS.search(label)):
            by_stem = any(x.name == name and x.rank(label) is None for x in self._roles_of(label))
            if by_stem and not _PLAIN_UNIT.fullmatch(column_key(brackets[2])):
                self.table.say(
                    f"{quoted(label)} was taken as the {name}, with no regard to "
                    f"{quoted(brackets[2])}. If that is right, add {self.line(name, label)}."
                )

    def _named(self, theirs: str) -> int:
        exact = [i for i in range(len(self.table.labels)) if self.label(i) == theirs]
        return exact[0] if len(exact) == 1 else self.table.require(theirs)

    def _roles_of(self, label: str) -> list[Role]:
        """The roles that a label may name. Units in brackets count only if nothing else does."""
        exact = [role for role in self._roles if role.rank(label) is not None]
        return exact or [role for role in self._roles if role.may_name(label)]

    def _best(self, role: Role) -> int | None:
        table, ranks = self.table, {}
        for column in self.free():
            if role in self._roles_of(label := table.labels[column]):
                table.find(label)  # refuses two columns of one name
                rank = role.rank(label)
                ranks[column] = 2 if rank is None else rank
        plain = [i for i in ranks if ranks[i] < 2]
        if len(ranks) == len(plain) < 2:
            return plain[0] if plain else None
        fitting = [i for i in ranks if role.fits(table.text(i))] or plain
        rivals = [i for i in fitting if not self.numbers_rows(i)] or fitting
        if not rivals:
            return None
        best = min(rivals, key=ranks.__getitem__)
        self.excuse(*(i for i in rivals if i != best and table.text(i) == table.text(best)))
        equals = [i for i in rivals if ranks[i] == ranks[best] and i not in {best, *self._spent}]
        if equals := [i for i in equals if not self._same_names(role, i, best)]:
            raise InputError(
                f"{table.name}: {listed([self.label(i) for i in (best, *equals)])} could each be "
                f"the {role.name}. Say which, as in {self.line(role.name, self.label(best))}."
            )
        return best

    def _same_names(self, role: Role, one: int, other: int) -> bool:
        """Whether two columns of names, such as a number and a nickname, go one to one."""
        first, second = self.table.text(one), self.table.text(other)
        pairs = set(zip(first, second, strict=True))
        return role.name == "animal" and len(pairs) == len(set(first)) == len(set(second))
