"""The cells of a catalogue: animals' names, their groups, and the marks for seen and not seen."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from whalebook.tables.columns import Role
from whalebook.tables.numerals import is_missing, readings
from whalebook.tables.reader import Table, column_key, listed, quoted

_CREATURE = "(animal|whale|individual|indiv|ind|dolphin|fluke|catalog|catalogue|cat)"
ANIMAL = Role(
    "animal",
    "(animal|whale|individual)_?id|whale|individual|egno",
    "id",
    any,
    rf"name|individuo|indivíduo|individu|individuum|individ|ballena|baleia|baleine|{_CREATURE}_?(id|no|nr|num|number|name|code)|catalog(ue)?|indiv",
)
GROUP = Role("group", "sex", "gender|sexo|sexe", fits=any)

_SEEN = frozenset("x × y yes t seen present si sí sim oui ja ✓ ✔ +".split())  # noqa: SIM905
_UNSEEN = frozenset({"n", "no", "f", "not seen", "unseen", "absent", "non", "não", "nein", "nei"})
# As spreadsheets write them in each language.
_TRUE = frozenset({"true", "verdadero", "verdadeiro", "vrai", "wahr", "vero", "waar", "sann"})
_FALSE = frozenset({"false", "falso", "faux", "falsch", "onwaar", "usann"})
_NOBODY = (
    r"un(kn?own|know|kown|k|kn|sure|certain|clear|id|ident|ided|(assign|identifi|match|nam|mark"
    r"|catalogu?|determin|resolv|confirm|recogni[sz]|specifi|record)(ed|e?able))"
    r"|(no|not|non)_?(yet_)?(in_)?(id|ided|match|name|known|assigned|identified|matched|photo"
    r"|fluke|data|catalog(ue)?d?|cataloged|available|identifiée?|identificato)"
    r"|tb[acd]|to_be_\w+ed|pending|indet|missing"
    r"|desconocid[oa]|desconhecid[oa]|(sin|sem|no|não)_(id|identifica(r|d[oa]|ci[oó]n|ção))"
    r"|inconnue?|unbekannt|ukjent|ukendt|okänd|onbekend|sconosciuto|óþekktur|неизвест\w+|不明"
)
_NAMES_NOBODY = re.compile(rf"({_NOBODY})(_(whale|animal|individual|id|calf|adult))?")
_MAY_NAME_NOBODY = re.compile(
    rf"(.*_)?({_NOBODY})(_.*|\d+)?|0+|\D*9{{3,}}|x+|u|(new|poor|bad|not?)(_\D*)?|new_.*|nd|ni"
    r"|calf|adult|juvenile|mother|cow|escort|(humpback|right)?_?(whale)?|other|temp|various"
    r"|(sub)?total|sum|effort|surveyed|seen|blank|anon|anonymous|n_[ad]|s_[ni]"
)
_SEVERAL = re.compile(r"\s*(?:[,;/&+(\t\n]|\b(?:and|or)\b)\s*")
_SEXES = {"female": "f", "fem": "f", "male": "m"}
_DRESSING = re.compile(r"(?<=\d)\.0$|</?\w+>|&nbsp;|\x1b\[[\d;]*m")  # what copying adds to a name
_ERROR = re.compile(r"#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")


@lru_cache(maxsize=256)
def mark(cell: str) -> bool | None:
    """Whether a cell says seen or not seen; None if it says neither."""
    if (word := cell.casefold()) in _TRUE | _SEEN:
        return True
    if word in _FALSE | _UNSEEN:
        return False
    values = set(readings(cell).values())
    return values == {1} if values in ({0}, {1}) else None


def looks_marked(cells: Sequence[str]) -> bool:
    """Whether the cells are marks for seen and not seen, bar a few slips."""
    counts = Counter(cells)
    given = {cell: count for cell, count in counts.items() if not is_missing(cell)}
    return sum(n for cell, n in given.items() if mark(cell) is not None) > 0.7 * sum(given.values())


def say_if_words(table: Table, cells: Collection[str]) -> None:
    """A notice of how marks such as X were read."""
    words = sorted(cell for cell in set(cells) if cell.casefold() in _SEEN | _UNSEEN)
    meanings = {"seen": list(filter(mark, words)), "not seen": list(filterfalse(mark, words))}
    if said := ", and ".join(f"{listed(x)} as {what}" for what, x in meanings.items() if x):
        table.say(f"took {said}.")


def names_nobody(name: str) -> bool:
    """Whether it stands where an animal was not identified.

    >>> [names_nobody(name) for name in ("Unassigned", "no ID", "??", "-99", "Salt")]
    [True, True, True, True, False]
    """
    if is_missing(name) or _ERROR.fullmatch(name) or re.fullmatch(r"[?*._\s-]+|-(1|9+)", name):
        return True
    return bool(_NAMES_NOBODY.fullmatch(column_key(name)))


def identified(table: Table, column: int, unidentified: Collection[str]) -> NDArray[np.bool_]:
    """Which rows are not of the animals that the user calls unidentified."""
    nobody = {name.casefold() for name in unidentified}
    return np.array([name.casefold() not in nobody for name in table.text(column)])


def say_if_doubtful(table: Table, column: int) -> None:
    """Notices of names that may stand for many animals, and of two that may stand for one."""
    counts = Counter(name for name in table.text(column) if name)
    doubtful = [x for x in counts if names_nobody(x) or _MAY_NAME_NOBODY.fullmatch(column_key(x))]
    doubtful = [name for name in doubtful if not _is_next(name, counts)]
    doubtful += [x for x in counts if "?" in x or re.fullmatch(r"\d[.,]\d+E\+\d+", x)]
    if len(counts) >= 10:
        (first, most), (_, next_most) = counts.most_common(2)
        wordy = [name for name in counts if not re.search(r"\d", name)]
        doubtful += [first] if most >= max(10, 3 * next_most) else []
        doubtful += [x for x in wordy if counts[x] > 1] if len(wordy) <= len(counts) / 10 else []
    if doubtful := list(dict.fromkeys(doubtful)):
        table.say(
            f"each of these names was taken as one animal: {listed(doubtful)}. If one stands for "
            f"any that was not identified, add unidentified=[{doubtful[0]!r}]."
        )
    if joined := [x for x in counts if any(y in counts for y in _SEVERAL.split(x) if y != x)]:
        table.say(
            f"{listed(joined)} holds another animal's name, but was taken as an animal of its own. "
            "Give each row one name, spelt one way."
        )
    say_if_alike(table, counts, "animals")


def _is_next(name: str, counts: Counter[str]) -> bool:
    """Whether it is only the next of a run of names, as 999 is after 998, and U after T."""
    if len(name) == 1 or name.endswith("999"):
        return name[:-1] + chr(ord(name[-1]) - 1) in counts or counts[name] == 1
    return name.isdigit() and counts[name] == 1


def say_if_alike(table: Table, names: Collection[str], what: str) -> None:
    """A notice of names that differ only in case, accents, punctuation or leading zeros."""
    spellings: dict[str, str] = {}
    pairs = []
    for name in names:
        plain = unicodedata.normalize("NFKD", _DRESSING.sub("", name).casefold())
        parts = re.findall(r"\d+|[^\W\d_]", plain)
        key = "".join(f"{part.lstrip('0')} " if part.isdigit() else part for part in parts)
        key = _SEXES.get(key, key) if what == "groups" else key
        if key and (other := spellings.setdefault(key, name)) != name:
            pairs.append(f"{quoted(other)} and {quoted(name)}")
    if pairs:
        more = f", as were {len(pairs) - 5} more such pairs" if len(pairs) > 5 else ""
        table.say(f"{'; '.join(pairs[:5])} were read as two {what}{more}.")
