"""Capture histories: which animal was seen on which occasion."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from whalebook import checks
from whalebook.errors import InputError

MAX_OCCASIONS = 100
MAX_ANIMALS = 500_000
MAX_GROUPS = 20
UNKNOWN = "unknown"
MISSING = "", "nan", "None", "<NA>"  # what a group that was not given turns into as text


def check_size(animals: int, occasions: int) -> None:
    """Refuse histories past the stated limits, before any table of that size is built."""
    if occasions > MAX_OCCASIONS:
        raise InputError(
            f"The histories span {occasions:,} occasions; the limit is {MAX_OCCASIONS}. "
            "Pool the occasions, or look for a mistyped year."
        )
    if animals > MAX_ANIMALS:
        raise InputError(f"The histories hold {animals:,} animals; the limit is {MAX_ANIMALS:,}.")


class Tallies(NamedTuple):
    """Counts by occasion. They are all that the Jolly-Seber likelihoods need."""

    seen: NDArray[np.intp]
    first: NDArray[np.intp]  # seen for the first time
    last: NDArray[np.intp]  # released, and never seen again
    known: NDArray[np.intp]  # known to be alive: seen then, or both before and after


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Histories:
    """One row for each animal that was ever seen, one column for each occasion.

    Parameters
    ----------
    seen : array of 0 and 1, or list of strings such as ``"0110"``
    times : array, optional
        When each occasion was, in the unit that survival refers to. Default 1, 2, 3, ...
    groups : array of str, optional
        Each animal's group. Formulas can name ``group``, and the method `group` picks one out.
    removed : array of bool, optional
        Animals that were not released after their last capture (losses on capture).

    Examples
    --------
    >>> Histories(["1010", "0110", "0001"], times=[2001, 2002, 2003, 2005])
    Histories(3 animals, 4 occasions from 2001 to 2005, 2 seen more than once)
    """

    seen: NDArray[np.bool_]
    times: NDArray[np.float64]
    groups: NDArray[np.str_]
    removed: NDArray[np.bool_]

    def __init__(
        self,
        seen: ArrayLike,
        times: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        removed: ArrayLike | None = None,
    ) -> None:
        table = _as_table(seen)
        animals, occasions = table.shape
        lost = np.zeros(animals) if removed is None else np.array(removed, object)
        lost = checks.numbers("removed", np.where(lost == np.array(None), 0, lost))
        fields = {
            "seen": table,
            "times": _as_times(np.arange(1, occasions + 1) if times is None else times, occasions),
            "groups": np.full(animals, "") if groups is None else np.array(groups, dtype=str),
            "removed": lost != 0,
        }
        for name in ("groups", "removed"):
            if fields[name].shape != (animals,):
                raise InputError(f"{name} needs one value for each of the {animals} animals.")
        for name, array in fields.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def from_groups(cls, groups: Mapping[str, "Histories"]) -> "Histories":
        """Join histories that share their occasions, each as the group that its key names."""
        parts = [require_histories(part) for part in groups.values()]
        if len({tuple(part.times) for part in parts}) != 1:
            raise InputError("groups must be one or more histories with the same times.")
        names = np.repeat(list(groups), [len(part) for part in parts])
        removed = np.concatenate([part.removed for part in parts])
        return cls(np.vstack([part.seen for part in parts]), parts[0].times, names, removed)

    def __len__(self) -> int:
        return len(self.seen)

    def __repr__(self) -> str:
        sizes = Counter(self.groups.tolist())
        groups = f", groups {dict(sorted(sizes.items()))}" if len(sizes) > 1 else ""
        return (
            f"Histories({len(self)} animals, {len(self.times)} occasions from {self.times[0]:g} "
            f"to {self.times[-1]:g}, {self.resighted} seen more than once{groups})"
        )

    @property
    def resighted(self) -> int:
        """How many animals were seen more than once."""
        return int((self.seen.sum(axis=1) > 1).sum())

    @property
    def occasions(self) -> pd.Index:
        """The times as labels: integers, if all are whole."""
        whole = np.array_equal(self.times, self.times.round())
        return pd.Index(self.times.astype(int) if whole else self.times, name="time")

    def group(self, name: object) -> "Histories":
        """The animals of one group."""
        rows = self.groups == str(name)
        if not rows.any():
            names = sorted(set(self.groups.tolist()) - {""})
            raise InputError(f"No group is called {name!r}. The groups are: {names or 'none'}.")
        return Histories(self.seen[rows], self.times, self.groups[rows], self.removed[rows])

    def sightings(self) -> pd.DataFrame:
        """One row a sighting: ``year``, and ``animal`` numbered in order of first sighting."""
        order = np.argsort(self.seen.argmax(axis=1), kind="stable")
        animal, occasion = np.nonzero(self.seen[order])
        return pd.DataFrame({"animal": animal + 1, "year": self.occasions[occasion]})

    def tallies(self) -> Tallies:
        """The numbers seen, seen first, seen last and known to be alive, by occasion."""
        occasions = len(self.times)
        last_seen = occasions - 1 - self.seen[:, ::-1].argmax(axis=1)
        first = np.bincount(self.seen.argmax(axis=1), minlength=occasions)
        gone = np.bincount(last_seen, minlength=occasions)
        return Tallies(
            seen=self.seen.sum(axis=0),
            first=first,
            last=np.bincount(last_seen[~self.removed], minlength=occasions),
            known=first.cumsum() - gone.cumsum() + gone,
        )

    def require_recaptures(self) -> None:
        """Refuse histories from which no open-population model can learn."""
        if not self.resighted:
            raise InputError(
                f"None of the {len(self)} animals was seen twice, so survival, capture "
                "probability and abundance are not estimable."
            )


def require_histories(histories: object) -> Histories:
    """Refuse anything but `Histories`."""
    if not isinstance(histories, Histories):
        raise InputError("Pass Histories(...), or what read_histories(path) returns.")
    return histories


def group_codes(histories: Histories, split: bool) -> tuple[list[str], np.ndarray]:
    """The names of the groups, and each animal's place among them. Unless ``split``, one group."""
    if not split:
        return ["all"], np.zeros(len(histories), int)
    labels = np.where(np.isin(histories.groups, MISSING), UNKNOWN, histories.groups)
    names, codes = np.unique(labels, return_inverse=True)
    if len(names) == 1:
        raise InputError(
            "The model has groups, but the histories have only one. Give them groups, or read "
            "them from a file with a group or sex column."
        )
    if len(names) > MAX_GROUPS:
        raise InputError(f"The histories hold {len(names):,} groups; the limit is {MAX_GROUPS}.")
    return names.tolist(), codes


def _as_table(seen: ArrayLike) -> NDArray[np.bool_]:
    rows = np.asarray(seen, dtype=object) if not isinstance(seen, np.ndarray) else seen
    if rows.ndim == 1 and len(rows) and all(isinstance(row, str) for row in rows):
        rows = np.array([list(row) for row in rows], dtype=object)
    if rows.ndim != 2 or len(rows) == 0 or rows.shape[1] < 2:
        raise InputError(
            "Histories need at least one animal, and the same two or more occasions for each."
        )
    check_size(*rows.shape)
    one, zero = (rows == 1) | (rows == "1"), (rows == 0) | (rows == "0")
    if len(odd := np.argwhere(~(one | zero))):
        row, column = odd[0]
        raise InputError(
            f"History {row + 1} has {rows[row, column]} on occasion {column + 1}; "
            "only 0 and 1 are allowed."
        )
    if len(never := np.flatnonzero(~one.any(axis=1))):
        raise InputError(f"History {never[0] + 1} has no sighting. Leave out animals never seen.")
    return one


def _as_times(times: ArrayLike, occasions: int) -> NDArray[np.float64]:
    values = checks.numbers("times", times).copy()
    if values.shape != (occasions,):
        raise InputError(f"times has {values.size} values for {occasions} occasions.")
    if not (np.diff(values) > 0).all():
        raise InputError(f"times must be increasing, not {values.tolist()}.")
    return values
