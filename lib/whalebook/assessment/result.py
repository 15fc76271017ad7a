"""The result of an assessment, of one stock or several."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from whalebook.assessment.description import Description, Input
from whalebook.assessment.display import Tabular
from whalebook.errors import InputError
from whalebook.inference.weights import LEVELS

MAX_PATHS = 2000
ENDS = ["q2.5", "median", "q97.5"]


@dataclass(frozen=True)
class Run:
    """How a fit was made.

    ``log_evidence`` is the log of the likelihood averaged over the prior, a rejected trajectory
    counting as zero. ``lost`` gives the share of the main run's draws rejected, by cause.
    ``observations`` is a hash of the data fitted, and ``last_observed`` their last year.
    ``pareto_k`` is the shape of the weights' tail. ``doubts`` is what the second sampler and that
    shape found wrong: empty if nothing, and None if the fit was not checked.
    """

    seed: int
    ess: float
    draws: int
    log_evidence: float
    log_evidence_se: float
    largest_weight: float
    lost: Mapping[str, float]
    sampling_cpu_seconds: float
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...]
    observations: str
    last_observed: int | None = None
    version: str = field(default_factory=lambda: version("whalebook"))
    pareto_k: float | None = None
    doubts: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Tabular):
    """A posterior. With several stocks, each name below is ``STOCK.NAME``.

    Attributes
    ----------
    summary
        By quantity: mean, quantiles and ``mcse``, the median's Monte Carlo standard error.
    errors
        The Monte Carlo standard error of every mean and quantile in ``summary``.
    draws
        Equally weighted draws in random order, as many as the effective sample size.
    trajectory
        By year (and ``stock``): the mean and quantiles of abundance, and the same with the
        prefixes ``status_`` (N/K) and ``catch_``.
    paths
        ``abundance`` and ``catch`` in each of ``years``, for the first 2,000 of ``draws``.
    assessment
        What was fitted; ``None`` for an average or a result read from disk.
    """

    name: str
    years: NDArray[np.int64]
    summary: pd.DataFrame
    errors: pd.DataFrame
    draws: pd.DataFrame
    trajectory: pd.DataFrame
    paths: Mapping[str, NDArray[np.float32]]
    run: Run
    assessment: Description | None = None
    unit: str = "whales"

    @property
    def ess(self) -> float:
        return self.run.ess

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.run.warnings

    @property
    def fitted(self) -> Description:
        """The ``assessment``, or an error that says why the result has none."""
        if self.assessment is None:
            raise InputError(
                "An average, or a result read from disk, does not hold its observations. "
                "Use the result of `assess` itself."
            )
        return self.assessment

    def _row(self, quantity: str) -> pd.Series:
        if quantity not in self.summary.index:
            raise InputError(
                f"No quantity is called {quantity!r}. Choose from: {', '.join(self.summary.index)}."
                " Every year's abundance and status are in trajectory."
            )
        return self.summary.loc[quantity]

    def median(self, quantity: str) -> float:
        """The posterior median of a row of ``summary``."""
        return float(self._row(quantity)["median"])

    def interval(self, quantity: str) -> tuple[float, float]:
        """The central 95% credible interval."""
        low, high = self._row(quantity)[["q2.5", "q97.5"]]
        return float(low), float(high)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = self.summary[ENDS].rename_axis(None)
        cells = table.map(lambda x: f"{x:.0f}" if 1000 <= abs(x) < 1e12 else f"{x:.3g}")
        return f"{self.name}: ESS {self.ess:,.0f} from {self.run.draws:,} draws", cells

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in self.warnings)
        return f'{super()._repr_html_()}<div class="mathjax_ignore">{notes}</div>'


def _yearly(paths: NDArray[Any], prefix: str) -> dict[str, NDArray[Any]]:
    ordered = np.ascontiguousarray(paths.T)
    ordered.sort(axis=1)  # far quicker than the selection inside np.quantile
    columns = {name: ordered[:, int(level * len(paths))] for name, level in LEVELS.items()}
    statistics = {"mean": ordered.mean(axis=1, dtype=float), **columns}
    return {prefix + name: column.astype(float) for name, column in statistics.items()}


def trajectory_table(
    years: NDArray[np.int64], paths: Mapping[str, NDArray[Any]], draws: pd.DataFrame
) -> pd.DataFrame:
    """Yearly summaries of equally weighted paths, which belong to the first rows of ``draws``."""
    tables = []
    for name, abundance in paths.items():
        if name.endswith("abundance"):
            stock = name.removesuffix("abundance")
            k = draws[f"{stock}k"].to_numpy(np.float32)[: len(abundance), None]
            columns = _yearly(abundance, "") | _yearly(abundance / k, "status_")
            columns |= _yearly(paths[f"{stock}catch"], "catch_")
            label = {"stock": stock.removesuffix(".")} if stock else {}
            tables.append(pd.DataFrame({**label, "year": years, **columns}))
    return pd.concat(tables, ignore_index=True)
