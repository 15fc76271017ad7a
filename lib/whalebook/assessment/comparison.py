"""Results side by side, with a weight for each where the data allow it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from whalebook.assessment import averaging
from whalebook.assessment.display import Tabular
from whalebook.assessment.result import ENDS, Fit
from whalebook.assessment.stocks import as_result, data_end, each_stock, ends_in
from whalebook.assessment.storage import read_result
from whalebook.checks import one_of
from whalebook.errors import InputError

MAX_RESULTS = 50
Result = Fit | str | os.PathLike[str]
_FOLDER = str, os.PathLike


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """Several results of the same stock or stocks.

    Attributes
    ----------
    table
        By ``quantity`` and ``result``: ``q2.5``, ``median`` and ``q97.5`` of r_max, K, and the
        abundance and status in the last year of data. If all have ``jabba_r``, it stands for r_max;
        if r_max means different things among them, ``msy`` does.
    weights
        Each result's weight under ``rule``; ``None`` if they were fitted to different data.
    """

    results: Mapping[str, Fit]
    table: pd.DataFrame
    rule: str
    weights: Mapping[str, float] | None

    def average(self, *, seed: int = 1) -> Fit:
        """The mixture of the posteriors, as a result like any other."""
        weights = self.weights or averaging.model_weights(self.results, self.rule)
        mixture = averaging.average(self.results, weights, seed=seed)
        name, *others = {fit.name for fit in self.results.values()}
        return mixture if others else replace(mixture, name=f"{name}: model average")

    def _shown(self) -> tuple[str, pd.DataFrame]:
        text = self.table.map(lambda x: f"{x:,.0f}" if 100 <= x < 1e12 else f"{x:#.3g}")
        joined = text["median"] + " (" + text["q2.5"] + " to " + text["q97.5"] + ")"
        cells = joined.unstack("quantity", sort=False).rename_axis(index=None, columns=None)
        heading = "Medians (95% intervals). The data differ, so there are no weights."
        if self.weights is not None:
            cells.insert(0, "weight", pd.Series(self.weights).map("{:.2f}".format))
            heading = f"Medians (95% intervals), with weights by the rule {self.rule!r}"
        return heading, cells.T if cells.shape[0] < cells.shape[1] else cells


def _named(results: Iterable[Result] | Mapping[str, Result]) -> dict[str, Result]:
    if isinstance(results, Mapping):
        return {str(name): result for name, result in results.items()}
    listed = [results] if isinstance(results, Fit | str | os.PathLike) else list(results)
    for name_of in (lambda folder: Path(folder).resolve().name, os.fspath):
        named = {name_of(r) if isinstance(r, _FOLDER) else as_result(r).name: r for r in listed}
        if len(named) == len(listed):
            return named
    raise InputError(
        "Two results have the same name. Give each once; from Python, a dictionary can name them."
    )


def _table(fits: Mapping[str, Fit], year: int) -> pd.DataFrame:
    parts = {(name, k): part for name, fit in fits.items() for k, part in each_stock(fit).items()}
    rate, rows = averaging.common_rate(list(parts.values())), {}
    for (name, stock), part in parts.items():
        prefix = f"{stock}." if stock else ""
        for quantity in rate, "k":
            rows[prefix + quantity, name] = list(part.summary.loc[quantity, ENDS])
        rows[f"{prefix}n_{year}", name] = list(ends_in(part, year))
        rows[f"{prefix}status_{year}", name] = list(ends_in(part, year, "status_"))
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "result"])
    return pd.DataFrame(rows.values(), index, ENDS)


def compare(results: Iterable[Result] | Mapping[str, Result], rule: str = "evidence") -> Comparison:
    """Set results side by side and weigh them, with no refitting.

    Parameters
    ----------
    results : list or dict
        Results, or the folders that they were saved in. A dictionary names them.
    rule : {"evidence", "posterior", "equal"}, optional
        ``"evidence"`` weighs by marginal likelihood, ``"posterior"`` by the likelihood averaged
        over the posterior, and ``"equal"`` not at all.

    Returns
    -------
    Comparison
        Its ``average()`` is the weighted mixture.

    Examples
    --------
    >>> import whalebook
    >>> fits = {name: whalebook.assess(f"nz-right-whales/{name}", ess=500) for name in "34"}
    >>> compare(fits, "equal").average().name
    'Model average'
    """
    named, rule = _named(results), one_of("rule", rule, averaging.RULES)
    if not 2 <= len(named) <= MAX_RESULTS:
        raise InputError(f"Give from 2 to the limit of {MAX_RESULTS} results; got {len(named)}.")
    fits = {k: read_result(r) if isinstance(r, _FOLDER) else as_result(r) for k, r in named.items()}
    first = next(iter(fits.values()))
    year = min(max(map(data_end, fits.values())), *(int(fit.years[-1]) for fit in fits.values()))
    for name, fit in fits.items():
        if fit.unit != first.unit or set(fit.paths) != set(first.paths) or year < fit.years[0]:
            raise InputError(
                f"{name!r} has other stocks, another unit, or no year in common with the rest, "
                "so it cannot be compared with them."
            )
    weighable = rule == "equal" or len({fit.run.observations for fit in fits.values()}) == 1
    weights = averaging.model_weights(fits, rule) if weighable else None
    return Comparison(fits, _table(fits, year), rule, weights)
