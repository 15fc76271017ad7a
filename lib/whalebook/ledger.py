"""The ledger: each figure that a paper prints, beside ours, with a verdict."""

import math
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.assessment.description import Input
from whalebook.assessment.result import Fit
from whalebook.checks import number
from whalebook.errors import InputError
from whalebook.inference.weights import LEVELS
from whalebook.paths import ALTERED, book_root, installed_book
from whalebook.tables.datasets import Dataset

VERDICTS = ("reproduced", "differs", "comparison", "unavailable")
AUTHORS_INPUTS = ("source", "published")
# The ledger holds about a thousand figures. At four standard errors, chance alone fails one of
# them in fewer than one run in ten.
STANDARD_ERRORS = 4.0
GAP_ROUNDING = 0.05  # the most that two significant figures can be out by
LOOSE = 0.25  # a tolerance past this share of the printed value makes agreement weak evidence
ARITHMETIC, STAND_IN = "arithmetic", "stand-in"


@dataclass(frozen=True)
class Entry:
    """One printed value, beside ours.

    Attributes
    ----------
    chapter, key, where, quantity
        Which value, as in ``data/published/CHAPTER.csv``.
    published, ours, mcse, tolerance
        The two values, our Monte Carlo standard error, and how far apart they may be.
    provenance
        Of the inputs behind our value.
    verdict : {"reproduced", "differs", "comparison", "unavailable"}
    note
        The cause of a difference, why it is only a comparison, or what is missing.
    gap
        The size that a known difference is pinned to, as ours less the printed value.
    basis : {"", "arithmetic", "stand-in"}
        Why a value that has a tolerance cannot count as reproduced: it is arithmetic on the
        inputs, or it comes from a summary that stands in for a source file.
    """

    chapter: str
    key: str
    where: str
    quantity: str
    published: float
    ours: float
    mcse: float
    tolerance: float
    provenance: str
    verdict: str
    note: str
    gap: float = math.nan
    basis: str = ""

    @property
    def agrees(self) -> bool:
        """Ours lies within the tolerance of the printed value."""
        return abs(self.ours - self.published) <= self.tolerance * (1 + 1e-9)

    @property
    def failed(self) -> bool:
        """It differs and was not expected to, or a known difference has changed its size."""
        if math.isnan(self.gap):
            return self.verdict == "differs" and not self.note
        allowed = self.tolerance + GAP_ROUNDING * abs(self.gap)
        return not abs(self.ours - self.published - self.gap) <= allowed

    @property
    def problem(self) -> str:
        """What is wrong with this entry, if anything. A cause with no size could never fail."""
        found = f"ours is {self.ours:.4g} and the paper's is {self.published:.4g}"
        if math.isnan(self.gap):
            if self.verdict != "differs":
                return ""
            return f"{found}, with {'a cause but no gap' if self.note else 'no known cause'}"
        return f"{found}, but the known difference is {self.gap:+.2g}" if self.failed else ""


def published(chapter: str) -> pd.DataFrame:
    """A paper's printed figures by key: ``where``, ``quantity``, ``value`` and ``rounding``.

    Parameters
    ----------
    chapter : str

    Returns
    -------
    DataFrame
        ``rounding`` is half the last printed digit, unless the file gives a coarser ``unit``.

    Examples
    --------
    >>> published("nz-right-whales").loc["k_least", ["value", "rounding"]].tolist()
    [28800.0, 50.0]
    """
    # A copy of an earlier book lacks the rows that its papers have come to judge since.
    files = [
        root / "data" / "published" / f"{chapter}.csv" for root in (book_root(), installed_book())
    ]
    tables = [
        pd.read_csv(file, dtype=str, keep_default_na=False, index_col="key")
        for file in dict.fromkeys(files)
        if file.is_file()
    ]
    if not tables:
        raise InputError(f"The book has no data/published/{chapter}.csv.")
    own, *installed = tables
    table = pd.concat([own, *(t.drop(own.index, errors="ignore") for t in installed)])
    last_digit = [10.0 ** int(Decimal(text).as_tuple().exponent) for text in table["value"]]
    units = [float(unit or digit) for unit, digit in zip(table["unit"], last_digit, strict=True)]
    return table.assign(value=table["value"].astype(float), rounding=[u / 2 for u in units])


class Ledger:
    """Collects a verdict for every row of ``data/published/CHAPTER.csv``.

    Parameters
    ----------
    chapter : str
        The paper's chapter, such as ``"nz-right-whales"``.
    altered : bool, optional
        The inputs are not the paper's. Then, and in any rerun, each verdict is a comparison.

    Examples
    --------
    >>> ledger = Ledger("nz-right-whales")
    >>> ledger.check("k_least", 28_790, "source")
    >>> ledger.check("k_gap", 18_300, "source", cause="A likely misprint.", gap=10_000)
    """

    def __init__(self, chapter: str, *, altered: bool = False) -> None:
        self.chapter = chapter
        self.altered = altered or bool(os.environ.get(ALTERED))
        self.printed = published(chapter)
        self._entries: dict[str, Entry] = {}

    def check(
        self,
        key: str,
        ours: float,
        provenance: str,
        *,
        mcse: float = 0.0,
        their_mcse: float = 0.0,
        input_rounding: float = 0.0,
        cause: str = "",
        gap: float | None = None,
        arithmetic: bool = False,
    ) -> None:
        """Judge our value against the printed one.

        The tolerance is the printed rounding, plus ``input_rounding``, plus four standard errors
        of the two Monte Carlo runs together.

        Parameters
        ----------
        key : str
            The row of the paper's table.
        ours : float
        provenance : str
            Of our inputs. Only ``"source"`` and ``"published"`` ones can give a reproduction.
        mcse, their_mcse : float, optional
            The Monte Carlo standard errors of the two values.
        input_rounding : float, optional
            How far the rounding of printed inputs can move the value.
        cause : str, optional
            Explains a known difference. It is recorded only if the two do differ.
        gap : float, optional
            That difference's size: ours less the printed value, to two significant figures. The
            entry fails if the difference leaves it by more than the tolerance and that rounding.
        arithmetic : bool, optional
            The value is a sum, product or ratio of inputs, so agreement is only a comparison.
        """
        if gap is not None and not (number("gap", gap) and cause):
            raise InputError(f"{key}: a gap must not be 0, and needs its cause.")
        errors = STANDARD_ERRORS * math.hypot(mcse, their_mcse)
        tolerance = self.printed.rounding[key] + input_rounding + errors
        entry = self._comparison(key, ours, provenance, mcse, tolerance)
        if self.altered:
            entry = replace(entry, note="The inputs were altered.")
        elif provenance not in AUTHORS_INPUTS:
            basis = STAND_IN if provenance == "summary" and not arithmetic else ""
            entry = replace(entry, note=f"Computed from {provenance} inputs.", basis=basis)
        else:
            basis, pinned = ARITHMETIC if arithmetic else "", math.nan if gap is None else gap
            entry = replace(entry, gap=pinned, basis=basis)
            if not entry.agrees:
                entry = replace(entry, verdict="differs", note=cause)
            elif arithmetic:
                entry = replace(entry, note="It agrees, but is only arithmetic on the inputs.")
            else:
                entry = replace(entry, verdict="reproduced")
        self._entries[key] = entry

    def compare(
        self, key: str, ours: float, provenance: str, why: str, *, mcse: float = 0.0
    ) -> None:
        """Set our value beside the printed one where agreement would be no reproduction."""
        self._entries[key] = replace(self._comparison(key, ours, provenance, mcse), note=why)

    def unavailable(self, key: str, missing: str) -> None:
        """Record a figure that cannot be recomputed, and what is missing."""
        blank = self._comparison(key, math.nan, "", math.nan)
        self._entries[key] = replace(blank, verdict="unavailable", note=missing)

    def _comparison(
        self, key: str, ours: float, provenance: str, mcse: float, tolerance: float = math.nan
    ) -> Entry:
        row = self.printed.loc[key]
        place = self.chapter, key, row["where"], row.quantity
        numbers = float(row.value), float(ours), float(mcse), float(tolerance)
        return Entry(*place, *numbers, provenance, "comparison", "")

    @property
    def entries(self) -> list[Entry]:
        """Every printed figure in the paper's order. One left without a verdict is an error."""
        if left := [key for key in self.printed.index if key not in self._entries]:
            raise LookupError(f"The {self.chapter} ledger has no verdict for: {', '.join(left)}")
        return [self._entries[key] for key in self.printed.index]

    def frame(self) -> pd.DataFrame:
        """The entries as a table, indexed by key."""
        return pd.DataFrame([asdict(entry) for entry in self.entries]).set_index("key")

    def counts(self) -> dict[str, int]:
        """How many figures got each verdict."""
        verdicts = [entry.verdict for entry in self.entries]
        return {verdict: verdicts.count(verdict) for verdict in VERDICTS}

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {verdict}" for verdict, n in self.counts().items())
        lines = [
            f"{self.chapter}: {counts}",
            *remarks(self.entries),
            f"{'published':>11}{'ours':>13}{'MC error':>10}{'tolerance':>10}  "
            f"{'provenance':<14}{'verdict':<12}figure",
        ]
        notes: dict[str, int] = {}
        for entry in self.entries:
            numbers = (entry.published, 6), (entry.ours, 6), (entry.mcse, 2), (entry.tolerance, 2)
            cells = ["-" if math.isnan(x) else f"{float(f'{x:.{n}g}'):.6g}" for x, n in numbers]
            mark = f" [{notes.setdefault(entry.note, len(notes) + 1)}]" if entry.note else ""
            lines.append(
                "{:>11} {:>12} {:>9} {:>9}  ".format(*cells)
                + f"{entry.provenance or '-':<14}{entry.verdict:<12}"
                + f"{entry.where}: {entry.quantity}{mark}"
            )
        return "\n".join([*lines, *(f"[{at}] {note}" for note, at in notes.items())])


def remarks(entries: Iterable[Entry]) -> list[str]:
    """What the counts of verdicts leave unsaid, as sentences.

    Parameters
    ----------
    entries : iterable of Entry
        Of one paper or of several.

    Returns
    -------
    list of str
        Those that apply: how the stand-ins fare and what fetching would change, how many values
        are arithmetic, and how many reproductions are loose.
    """
    listed, said = list(entries), []
    if waiting := [entry for entry in listed if entry.basis == STAND_IN]:
        said.append(
            f"Comparisons that use our summaries in place of the source files: {len(waiting)}, "
            f"with {sum(entry.agrees for entry in waiting)} within tolerance. After “whalebook "
            "data fetch”, each is recomputed from the source and judged as reproduced or differs."
        )
    if sums := sum(entry.basis == ARITHMETIC and entry.agrees for entry in listed):
        said.append(f"Comparisons that agree but are only arithmetic on the inputs: {sums}.")
    reproduced = [entry for entry in listed if entry.verdict == "reproduced"]
    if loose := sum(entry.tolerance > LOOSE * abs(entry.published) for entry in reproduced):
        said.append(
            f"Reproductions that are weak evidence, since their tolerance is over {LOOSE:.0%} of "
            f"the printed value: {loose}."
        )
    return said


def inputs_of(*datasets: Dataset) -> list[Input]:
    """The record that a result keeps of the data sets behind it."""
    return [Input(data.name, data.sha256, data.provenance, data.read) for data in datasets]


def inherited_provenance(inputs: Iterable[Input | Dataset]) -> str:
    """The provenance that a result inherits: that of the input furthest from the authors' own."""
    order = ["published", "source", "user", "summary", "reconstructed", "simulated"]
    return max((item.provenance for item in inputs), key=order.index)


def sampling_error(draws: ArrayLike, level: str, size: float) -> float:
    """The standard error that a mean or quantile has in ``size`` independent draws like these."""
    if level == "mean":
        return float(np.std(np.asarray(draws)) / math.sqrt(size))
    p = LEVELS[level]
    reach = 2 * math.sqrt(p * (1 - p) / size)
    return float(np.ptp(np.quantile(np.asarray(draws), np.clip([p - reach, p + reach], 0, 1))) / 4)


def statistic(fit: Fit, draws: ArrayLike, level: str, their_ess: int) -> dict[str, Any]:
    """A statistic of a function of ``fit.draws``, with both runs' errors, for ``Ledger.check``.

    Parameters
    ----------
    fit : Fit
    draws : array_like
        A value for each of its draws. They are a resample, which can double the variance that
        the ESS alone would give.
    level : {"mean", "q2.5", "q25", "median", "q75", "q97.5"}
    their_ess : int
        The effective sample size behind the paper's value.

    Returns
    -------
    dict
        The arguments ``ours``, ``mcse`` and ``their_mcse``.
    """
    values = np.asarray(draws)
    return {
        "ours": float(values.mean() if level == "mean" else np.quantile(values, LEVELS[level])),
        "mcse": sampling_error(values, level, fit.ess / 2),
        "their_mcse": sampling_error(values, level, their_ess),
    }


def beside(chapter: str, draws: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """Medians and 95% intervals of a paper's Table 2 and of our draws, by quantity and source."""
    printed, levels, rows = published(chapter)["value"], ["q2.5", "median", "q97.5"], []
    for quantity in draws:
        keys = [f"{prefix}{quantity}/{level}" for level in levels]
        if keys[0] in printed:
            rows.append([quantity, "Paper", *printed[keys]])
            rows.append([quantity, "Ours", *draws[quantity].quantile([LEVELS[x] for x in levels])])
    return pd.DataFrame(rows, columns=["quantity", "source", *levels])
