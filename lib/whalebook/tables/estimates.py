"""Estimates of abundance, or the values of an index."""

import numpy as np
import pandas as pd

from whalebook.arrays import Array, Integers
from whalebook.tables import precision
from whalebook.tables.cells import notice
from whalebook.tables.columns import Chosen, Role
from whalebook.tables.reader import Source, Table
from whalebook.tables.series import figure, in_order, observed, open_columns, positive, recorded
from whalebook.tables.years import YEAR, year_column

_ABUNDANCE = (
    r"n|n_?(hat|best|est)|est|population(_size)?|pop_size|(abundance|population|point|best)_estimate"
    r"|estimated_abundance|(relative|absolute)_abundance|abundance_index|abund[aâ]ncia|abondance"
    r"|estimaci[oó]n|estimativa|estimation|estimat|schätzung|bestand|[ií]ndice"
)
ESTIMATE = {
    None: Role("estimate", "abundance|index|cpue", guesses=_ABUNDANCE),
    False: Role("estimate", "abundance", "index|cpue", guesses=_ABUNDANCE),
    True: Role("estimate", "index|cpue", "abundance", guesses=_ABUNDANCE),
}


def read_estimates(
    source: Source,
    *,
    need_cv: bool = True,
    columns: Chosen | None = None,
    sheet: str | None = None,
    relative: bool | None = None,
) -> pd.DataFrame:
    """Read estimates of abundance, or an index, from a table of ``year, estimate, cv``.

    In place of ``cv`` the table may have ``se``, ``log_se``, limits ``lower`` and ``upper``, or an
    ``interval`` such as ``900-1500``. A row with a blank estimate is left out.

    Parameters
    ----------
    source, columns, sheet
        As for `read_catches`.
    need_cv
        If false, a CV that is not given is NaN. Otherwise it is refused.
    relative
        Whether an index is wanted, or absolute abundance, from a table that has both.

    Returns
    -------
    DataFrame
        ``year, estimate, cv``.

    Examples
    --------
    >>> table = pd.DataFrame({"Year": [2010], "Whales": [4000], "CV": ["20%"]})
    >>> read_estimates(table, columns={"estimate": "Whales"})
       year  estimate   cv
    0  2010    4000.0  0.2
    """
    found = open_columns(source, [YEAR, ESTIMATE[relative], *precision.ROLES], columns, sheet)
    year, column = found.require(YEAR), found.require(ESTIMATE[relative])
    table = observed(found.table, column)
    estimates, years = positive(table, column), year_column(table, year)
    _say_if_leaping(table, column, years, estimates)
    cv = precision.read_cv(found, table, estimates)
    if need_cv and np.isnan(cv).any():
        given = [found.used[role.name][0] for role in precision.ROLES if role.name in found.used]
        if not given:
            otherwise = " If there is none, an assessment file may give extra_variance instead."
            raise found.lacks(precision.CV, "a column named cv or se", otherwise)
        table.refuse(np.isnan(cv), given[0], "each estimate needs a CV or a standard error")
    found.finish(rows=table)
    frame = in_order({"year": years, "estimate": estimates, "cv": cv})
    return recorded(frame, found, table, estimate_ranges(frame))


def _say_if_leaping(table: Table, column: int, years: Integers, estimates: Array) -> None:
    order = np.argsort(years)
    if (leaps := np.flatnonzero(abs(np.diff(np.log10(estimates[order]))) > 2)).size:
        before, after = order[leaps[0] : leaps[0] + 2]
        notice(
            f"{table.where(after)}: {table.labels[column]} goes from {figure(estimates[before])} "
            f"to {figure(estimates[after])}. Look for a change of units, or a misplaced point."
        )


def estimate_ranges(frame: pd.DataFrame) -> str:
    """The least and greatest estimate and CV of a frame from `read_estimates`, in words."""
    parts = []
    for word, values in ("values", frame["estimate"]), ("CV", frame["cv"][frame["cv"] > 0]):
        if len(values):
            ends = dict.fromkeys(figure(end, 3) for end in (values.min(), values.max()))
            parts.append(f"{word} {' to '.join(ends)}")
    return ", ".join(parts)
