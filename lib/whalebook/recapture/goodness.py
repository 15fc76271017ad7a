"""Goodness of fit of the Cormack-Jolly-Seber model: Tests 3.SR, 3.SM, 2.CT and 2.CL.

On each occasion the animals are parted in two by their past. Under the model, their past says
nothing of their future, so each test is a sum of tests of independence in two-row tables.
"""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.recapture.histories import Histories, group_codes, require_histories

TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
DIRECTED = ("3.SR", "2.CT")
LEAST_EXPECTED = 2  # a table with a smaller expected count is sparse
LEAST_VARIANCE = 2  # of the summed counts, for z to be near normal
LEVEL = 0.05
Z_LIMIT = 2.576  # a level of 1%, so that the two ways to fail add to at most 6%
LARGE_C_HAT = 3

# What a failure points to: by test, and by the sign of z (0 where it has none or is small).
_ADVICE = {
    ("3.SR", 1): "Animals seen for the first time are seen again less often than the others. That "
    "points to transients, or to young that survive less well, and makes survival too low. Try "
    'survival="~ transient". Animals that are hard to see look the same, so try classes=2 too.',
    ("3.SR", -1): "Animals seen for the first time are seen again more often than the others. "
    'Survival may fall with age, or animals may leave after a stay. Try survival="~ transient".',
    ("3.SR", 0): "New and known animals differ in how often they are seen again, but not the same "
    'way on each occasion. Try survival="~ transient * time".',
    ("3.SM", 0): "New and known animals differ in how soon they are seen again. Some may be easier "
    'to see than others. Try classes=2, or capture="~ group".',
    ("2.CT", 1): "Animals seen on one occasion are likelier than the others to be seen on the "
    "next. Some may be easier to see, which makes abundance too low, or may stay for a run of "
    "occasions. Try classes=2.",
    ("2.CT", -1): "Animals seen on one occasion are less likely than the others to be seen on the "
    "next, as when females stay away between calves. Try bayesian_popan.",
    ("2.CT", 0): "Being seen on one occasion changes the chance of being seen on the next, but not "
    "the same way each time. No model here has that, so pass c_hat to widen the limits.",
    ("2.CL", 0): "A sighting says something of when an animal is seen two or more occasions later. "
    "Animals may stay away for years, or differ in how easily they are seen. Try bayesian_popan "
    "for the first and classes=2 for the second.",
}


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFit:
    """The result of `goodness_of_fit`. Printing it gives the tests and the advice.

    Attributes
    ----------
    tests : DataFrame
        A row for each test and one for their ``Total``, summed over the groups: ``statistic``
        (chi-square), ``df``, ``p_value``, ``z`` and ``fails``. A positive ``z`` means transients
        in 3.SR, and in 2.CT that a sighting makes the next likelier.
    by_group : DataFrame
        The same, by group and test.
    components : DataFrame
        By group, test and occasion: the ``table`` after pooling, its ``statistic`` and ``df``, and
        whether it was so ``sparse`` as to need Fisher's exact test.
    c_hat : float
        The total statistic over its degrees of freedom. Near 1 if the model fits.
    c_hat_with_transients : float
        The same without Test 3.SR, for a model that allows for transients.
    advice : tuple of str
        What each failure points to, and what to try.
    """

    tests: pd.DataFrame
    by_group: pd.DataFrame
    components: pd.DataFrame
    c_hat: float
    c_hat_with_transients: float
    advice: tuple[str, ...]

    def __repr__(self) -> str:
        tables = [self.tests]
        if len(self.by_group) > len(self.tests):
            tables.append(self.by_group)
        lines = [table.round(3).to_string(na_rep="") for table in tables]
        lines += [f"c-hat {self.c_hat:.2f}", *(textwrap.fill(text, 76) for text in self.advice)]
        return "\n\n".join(lines)


def goodness_of_fit(histories: Histories, *, by_group: bool = True) -> GoodnessOfFit:
    """Test whether animals alive at one time share their chances of survival and capture.

    The model tested lets both rates differ by occasion and by group. If it fails, so does any
    simpler `cjs` or `popan`.

    Parameters
    ----------
    histories : Histories
    by_group : bool
        Test within each group, and add up. If False, the groups are pooled.

    Returns
    -------
    GoodnessOfFit

    Notes
    -----
    Among the animals seen on an occasion, Test 3.SR asks whether new and known ones are equally
    often seen again, and 3.SM whether equally soon. Among those known to be alive, Test 2.CT asks
    whether those seen and those missed are equally often seen on the next occasion, and 2.CL asks
    the same of the occasions after that.

    Sparse tables are treated as in the R package R2ucare. While an expected count is below 2, the
    columns at the thinner end are pooled. If two columns are still too few, Fisher's exact test
    stands in, as the chi-square with the same p-value. That is cautious, so ``z``, the
    Mantel-Haenszel statistic of the same tables, is given too. It keeps its power when they are
    sparse, and is NaN if even their sum is. A test ``fails`` if its p-value is below 0.05, or that
    of ``z`` is below 0.01.

    Examples
    --------
    >>> from whalebook import simulate_histories
    >>> histories = simulate_histories([100] * 8, 0.9, 0.5, transients=0.4, seed=1).histories
    >>> tests = goodness_of_fit(histories).tests
    >>> tests.index[tests["fails"]].tolist()
    ['3.SR', 'Total']
    """
    require_histories(histories).require_recaptures()
    names, codes = group_codes(histories, by_group and len(set(histories.groups)) > 1)
    rows = {
        (name, test, histories.occasions[t]): _independence(table)
        for code, name in enumerate(names)
        for test, t, table in _tables(
            histories.seen[codes == code], histories.removed[codes == code]
        )
    }
    if not any(row.df for row in rows.values()):
        raise InputError(
            "These histories are too few to test. That needs three or more occasions, and on one "
            "of them both new and known animals, some seen again and some not."
        )
    labels = pd.MultiIndex.from_tuples(rows, names=["group", "test", "time"])
    components = pd.DataFrame(list(rows.values()), labels)
    tests = _summed(components)
    groups = pd.concat({name: _summed(components.loc[[name]]) for name in names}, names=["group"])
    c_hat, rest = _ratio(tests.loc[list(TESTS)]), _ratio(tests.loc[list(TESTS[1:])])
    tested = components[components["df"] > 0]
    advice = tuple(_advise(tests, groups, c_hat, rest, tested["sparse"].mean()))
    shown = components[["table", "statistic", "df", "sparse"]]
    return GoodnessOfFit(tests, groups, shown, c_hat, rest, advice)


def _tables(seen: np.ndarray, removed: np.ndarray) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each test's table on each occasion. The first row is the known, or the just seen."""
    size, first = seen.shape[1], seen.argmax(axis=1)
    following = np.full(len(seen), size)  # the next sighting after t; size for none
    for t in range(size - 2, 0, -1):
        following[seen[:, t + 1]] = t + 1
        released = seen[:, t] & ~(removed & (following == size))
        known, new, missed = (
            np.bincount(following[animals], minlength=size + 1)[t + 1 :]
            for animals in (
                released & (first < t),
                released & (first == t),
                ~seen[:, t] & (first < t),
            )
        )
        by_past = np.array([known, new])
        yield "3.SR", t, np.column_stack([by_past[:, :-1].sum(axis=1), by_past[:, -1]])
        yield "3.SM", t, _pooled(by_past[:, :-1])
        by_sighting = np.array([known + new, missed])[:, :-1]
        if t < size - 2:
            yield "2.CT", t, np.column_stack([by_sighting[:, 0], by_sighting[:, 1:].sum(axis=1)])
        if t < size - 3:
            yield "2.CL", t, _pooled(by_sighting[:, 1:])


def _expected(table: np.ndarray) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)


def _pooled(table: np.ndarray) -> np.ndarray:
    """Join the last two columns, then those at the thinner end, until the table is not sparse."""
    end = -1
    while table.shape[1] > 2 and _expected(table).min() < LEAST_EXPECTED:
        joined = table.shape[1] - 1 if end else 1
        table = np.add.reduceat(table, np.delete(np.arange(table.shape[1]), joined), axis=1)
        if table[:, -1 - end].sum() < table[:, end].sum():
            end = -1 - end
    return table


class _Component(NamedTuple):
    """A table's test. The defaults are for one that holds nothing to test."""

    table: np.ndarray
    statistic: float = 0.0
    df: int = 0
    sparse: bool = False
    excess: float = 0.0  # of the first cell over its expected count
    variance: float = 0.0  # of that excess


def _independence(table: np.ndarray) -> _Component:
    expected = _expected(table)
    if table.shape[1] < 2 or not expected.all():
        return _Component(table)
    sparse = bool(expected.min() < LEAST_EXPECTED)
    if sparse:
        from scipy.stats import fisher_exact  # slow to import, so only when needed

        statistic = special.chdtri(1, max(fisher_exact(table).pvalue, 1e-300))
    else:
        statistic = ((table - expected) ** 2 / expected).sum()
    excess = table[0, 0] - expected[0, 0]
    variance = expected[0, 0] * expected[1, 1:].sum() / (table.sum() - 1)
    return _Component(table, statistic, table.shape[1] - 1, sparse, excess, variance)


def _summed(components: pd.DataFrame) -> pd.DataFrame:
    sums = components[["statistic", "df", "excess", "variance"]].groupby("test").sum()
    sums = sums.reindex(TESTS, fill_value=0)
    sums.loc["Total"] = sums.sum()
    tested = sums["df"] > 0
    p_value = pd.Series(special.chdtrc(sums["df"].clip(1), sums["statistic"])).where(tested)
    excess = sums["excess"] - sums["excess"].clip(-0.5, 0.5)  # corrected for continuity
    enough = sums.index.isin(DIRECTED) & (sums["variance"] >= LEAST_VARIANCE)
    z = (excess / np.sqrt(sums["variance"])).where(enough)
    fails = (p_value < LEVEL) | (z.abs() > Z_LIMIT)
    return sums[["statistic", "df"]].astype({"df": int}).assign(p_value=p_value, z=z, fails=fails)


def _ratio(tests: pd.DataFrame) -> float:
    """c-hat. With nothing to test, there is no sign of overdispersion."""
    return float(tests["statistic"].sum() / tests["df"].sum()) if tests["df"].any() else 1.0


def _advise(
    tests: pd.DataFrame, groups: pd.DataFrame, c_hat: float, rest: float, sparse: float
) -> Iterator[str]:
    failed = [test for test in TESTS if tests.loc[test, "fails"]]
    for test in failed:
        z = tests.loc[test, "z"]
        yield f"Test {test} fails. {_ADVICE[test, int(np.sign(z)) if abs(z) > 1.64 else 0]}"
    for group, test in groups.index[groups["fails"]]:
        if test in TESTS and test not in failed:
            yield f"Test {test} fails in the group {group} alone. Test that group by itself."
    if not failed and not groups["fails"].any():
        yield "No test fails. That is no proof of the model, but these histories do not refute it."
    elif not tests.loc["Total", "fails"]:
        yield "The total passes, and one of several tests can fail by chance. Rank both models."
    left = rest if "3.SR" in failed else c_hat
    after = " once transients are allowed for" if "3.SR" in failed else ""
    if left > LARGE_C_HAT:
        yield f"c-hat is {left:.2f}{after}. Above {LARGE_C_HAT}, wider limits are not enough."
    elif left > 1.05:
        yield f"c-hat is {left:.2f}{after}. Pass c_hat={left:.2f} to widen the limits for that."
    if untested := [test for test in TESTS if not tests.loc[test, "df"]]:
        yield f"The histories are too few for {', '.join(untested)}."
    if sparse > 0.5:
        yield "Most of the tables are sparse, so the tests can miss a fault and c-hat runs low."
