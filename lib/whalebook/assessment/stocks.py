"""One stock of a result, so that what works for a single stock works for each of several."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.assessment.result import ENDS, Fit
from whalebook.errors import InputError


def as_result(fit: object) -> Fit:
    """The same, if it is a result."""
    if not isinstance(fit, Fit):
        raise InputError(
            f"A result is needed, not {type(fit).__name__}: what assess(file), "
            "read_result(folder) or compare(results).average() returns."
        )
    return fit


def _stock_names(fit: Fit) -> list[str]:
    """The stocks of a result of several; empty for a single stock."""
    paths = as_result(fit).paths
    return [name.removesuffix(".abundance") for name in paths if name.endswith(".abundance")]


def one_stock(fit: Fit, stock: str | None = None) -> Fit:
    """That stock's part of a result, under the names that a single stock's result has.

    Its ``assessment`` lacks the catches that the stocks share, so it is not one to fit again.

    Parameters
    ----------
    fit
        A result.
    stock
        The stock's name. Leave it out if there is only one.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import whalebook
    >>> pair = whalebook.assess(whalebook.book_root() / "data/examples/two-stocks/stock.toml")
    >>> one_stock(pair, pair.fitted.names[0]).summary.index[0]
    'r_max'
    """
    names = _stock_names(fit)
    if stock is None and not names:
        return fit
    if stock not in names:
        choice = f"one of {', '.join(map(repr, names))}" if names else "left out: there is only one"
        given = "none was named" if stock is None else f"got {stock!r}"
        raise InputError(f"stock must be {choice}; {given}.")
    prefix = f"{stock}."

    def own(table: pd.DataFrame, axis: int) -> pd.DataFrame:
        mine = table.loc(axis=axis)[table.axes[axis].str.startswith(prefix)]
        return mine.rename(lambda name: name.removeprefix(prefix), axis=axis)

    trajectory = fit.trajectory[fit.trajectory["stock"] == stock]
    return replace(
        fit,
        name=str(stock),
        summary=own(fit.summary, 0),
        errors=own(fit.errors, 0),
        draws=own(fit.draws, 1),
        trajectory=trajectory.drop(columns="stock").reset_index(drop=True),
        paths={kind: fit.paths[prefix + kind] for kind in ("abundance", "catch")},
        assessment=fit.assessment and fit.assessment.stocks[names.index(str(stock))],
    )


def path_draws(fit: Fit) -> dict[str, Array]:
    """By name, the draws that have a yearly path."""
    count = len(next(iter(fit.paths.values())))
    return dict(zip(fit.draws.columns, fit.draws.to_numpy(float)[:count].T, strict=True))


def abundance_in(fit: Fit, years: ArrayLike) -> Array:
    """One stock's abundance in a year, or in each of several, for the draws of `path_draws`."""
    return fit.paths["abundance"][:, np.subtract(years, fit.years[0])].astype(float)


def ends(draws: Array) -> Array:
    """The 95% interval's low end, the median, and the high end."""
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")


def ends_in(fit: Fit, year: int, prefix: str = "") -> pd.Series:
    """The same three from one stock's trajectory: of abundance, or of ``status_``."""
    return fit.trajectory.set_index("year").loc[year][[prefix + end for end in ENDS]]


def each_stock(fit: Fit) -> dict[str | None, Fit]:
    """Every stock's part of a result, by name. A single stock's key is None."""
    return {name: one_stock(fit, name) for name in _stock_names(fit)} or {None: fit}


def data_end(fit: Fit) -> int:
    """The last year with an observation or a catch; with neither, the model's last year."""
    caught = fit.trajectory["year"][fit.trajectory["catch_mean"] > 0]
    known = [year for year in (fit.run.last_observed, *caught) if year is not None]
    return int(max(known, default=fit.years[-1]))
