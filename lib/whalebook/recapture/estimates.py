"""From the peak of a Jolly-Seber likelihood to estimates, limits and warnings.

Limits are normal on the logit or log scale. Those take a rate on a boundary as known, so each such
rate is also moved as far as the likelihood allows, and every limit is widened to hold what it
finds there.
"""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from whalebook import checks
from whalebook.arrays import Array
from whalebook.errors import InputWarning
from whalebook.inference.intervals import normal_reach
from whalebook.recapture.histories import UNKNOWN
from whalebook.recapture.jolly_seber import TINY, JollySeber
from whalebook.recapture.maximise import Function, maximise
from whalebook.recapture.rates import Rate, unit_columns

Z = normal_reach(0.95)
EDGE = 1e-5  # a probability this close to 0 or 1 is on the boundary
FARTHEST = 9.0  # the logit at which a profile stops
COLUMNS = ["estimate", "se", "lower", "upper"]
NOT_CONVERGED = "The search for the maximum did not converge. Try a model with fewer parameters."


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, with a long list cut short."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")


def labelled(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table with rows such as ``survival F 1999``."""
    keys = [key if isinstance(key, tuple) else (key,) for key in table.index]
    rows = [" ".join([name, *(str(part) for part in key if part != "")]) for key in keys]
    return table[COLUMNS].set_axis(rows)


def _on_edge(values: Array) -> np.ndarray:
    return np.minimum(values, 1 - values) < EDGE


class Estimates:
    """A model at its maximum. Variances are multiplied by ``c_hat``, if that is above 1."""

    def __init__(self, model: JollySeber, c_hat: float) -> None:
        self.model, self.c_hat = model, max(checks.number("c_hat", c_hat, 0), 1.0)
        self.drop = self.c_hat * Z**2 / 2  # of the log-likelihood, at a 95% limit

        def every_value(x: Array) -> Array:
            return np.concatenate([rate.at(x)[0] for rate in model.rates.values()])

        peak = maximise(lambda x: model.evaluate(x)[:2], model.starts(), every_value)
        self.peak = replace(peak, root=peak.root * np.sqrt(self.c_hat))
        # A squared sine has no slope on its boundary, so profiles start just inside.
        self.inside, edges = peak.x.copy(), []
        for rate in model.rates.values():
            values = rate.at(peak.x)[0]
            edge = values < EDGE if rate.is_number else _on_edge(values)
            edges += [(rate, int(i), values[i] < 0.5) for i in np.flatnonzero(edge)]
            if rate.is_free:
                self.inside[rate.place][edge] = rate.predictor(values[edge].clip(1e-3, 1 - 1e-3))
        self.ends = [self.profile(*edge) for edge in edges]

    def profile(self, rate: Rate, value: int, upward: bool) -> Array:
        """The parameters at one 95% limit of one value of a rate."""
        row, sign = np.zeros(self.model.size), 1 if upward else -1
        row[rate.place] = rate.basis[value]
        link, inverse = (np.log, np.exp) if rate.is_number else (logit, expit)
        start = link(np.clip(rate.at(self.peak.x)[0][value], 1e-3, 1 - 1e-3))
        # The parameter of a squared sine or a square may lie on any branch.
        origin = self.inside.copy()
        mirror = rate.predictor(rate.at(origin)[0])[value] if rate.is_free else 0.0
        own = row @ origin
        turn = np.sign(rate.at(origin)[1][value]) or 1.0

        def path(distance: float) -> float:
            target = float(rate.predictor(inverse(start + sign * distance)))
            return float(own + turn * (target - mirror)) if rate.is_free else target

        return self.peak.profile(origin, row, path, FARTHEST - sign * start, self.drop)

    def _widened(self, function: Function, table: pd.DataFrame) -> pd.DataFrame:
        reached = np.array([table["estimate"], *(function(x) for x in self.ends)])
        lower = np.minimum(table["lower"], reached.min(axis=0))
        upper = np.maximum(table["upper"], reached.max(axis=0))
        return table.assign(lower=lower, upper=upper)

    def _probabilities(self, function: Function, span: float = 1.0) -> pd.DataFrame:
        """Estimates for one unit of time, of probabilities that cover ``span`` of them."""
        value, root = self.peak.estimate(function)
        edge = _on_edge(value)
        inside = value.clip(EDGE, 1 - EDGE) ** (1 / span)
        se = np.linalg.norm(root, axis=1) * inside ** (1 - span) / span
        reach = Z * se / (inside * (1 - inside))
        limits = expit(logit(inside) - reach), expit(logit(inside) + reach)
        columns = np.where(edge, value.round(), [inside, se, *limits])
        columns[1, edge | np.isnan(value)] = np.nan
        table = pd.DataFrame(columns.T, columns=COLUMNS)
        return self._widened(lambda x: function(x) ** (1 / span), table)

    def _shown(self, name: str, kind: slice) -> tuple[np.ndarray, pd.Index]:
        """One cell for each value of a rate that is worth showing, and its label."""
        rate, names = self.model.rates[name], set(self.model.names[name])
        cells = np.arange(rate.grid.size).reshape(rate.grid.shape)[:, kind]
        varies = ["group" in names, cells.shape[1] > 1, bool(names - {"group", "transient"})]
        if "transient" in names and kind == slice(1) and varies[2] and not self.model.is_open:
            cells = cells[..., min(1, cells.shape[2] - 1) :]  # no animal is past its first interval
        cells = cells[tuple(slice(None if along else 1) for along in varies)].ravel()
        if not any(varies):
            return cells, pd.Index([""])
        return cells, rate.design.index[cells].droplevel(np.flatnonzero(~np.array(varies)).tolist())

    def rate(self, name: str, kind: slice = slice(None)) -> pd.DataFrame:
        """A rate's table, by whichever of group, class and time it depends on."""
        cells, labels = self._shown(name, kind)
        table = self._probabilities(
            lambda x: self.model.values(x)[name].ravel()[cells], self.model.rates[name].span
        )
        return table.set_axis(labels)

    def transients(self) -> pd.DataFrame:
        """One minus the ratio of first survival to later survival."""
        cells, labels = self._shown("survival", slice(1))

        def log_ratio(x: Array) -> Array:
            logs = np.log(self.model.values(x)["survival"] + TINY) * self.model.shortest
            return (logs[:, ::-1] - logs).ravel()[cells]

        value, root = self.peak.estimate(log_ratio)
        se = np.linalg.norm(root, axis=1).clip(max=20)
        shares = -np.expm1([value, value + Z * se, value - Z * se])
        table = pd.DataFrame(np.insert(shares, 1, se * np.exp(value), axis=0).T, labels, COLUMNS)
        return self._widened(lambda x: -np.expm1(log_ratio(x)), table)

    def coefficients(self, name: str) -> pd.DataFrame:
        """A formula's coefficients, on the logit or log scale; NaN where they are not fixed."""
        model, rate = self.model, self.model.rates[name]

        def values(x: Array) -> Array:
            return model.values(x)[name].ravel()

        def linked(x: Array) -> Array:
            if rate.is_number:
                return np.log(values(x)[known] * model.unit / model.mean_gap + TINY)
            return logit(values(x)[known].clip(TINY, 1 - TINY) ** (1 / rate.span))

        at_peak, design = values(self.peak.x), rate.design.to_numpy(float)
        known = at_peak > EDGE if rate.is_number else ~_on_edge(at_peak)
        lengths = np.linalg.norm(design[known], axis=0).clip(TINY)
        inverse = np.linalg.pinv(unit_columns(design[known]), 1e-10) / lengths[:, None]
        value, root = self.peak.estimate(lambda x: inverse @ linked(x))
        value[abs(np.einsum("ij,ji->i", inverse, design[known]) - 1) > 1e-6] = np.nan
        se = np.linalg.norm(root, axis=1) + 0 * value
        columns = np.array([value, se, value - Z * se, value + Z * se])
        return pd.DataFrame(columns.T, rate.design.columns, COLUMNS)

    def fields(self, numbers: Iterable[pd.DataFrame] = (), notes: Iterable[str] = ()) -> dict:
        """What both results hold, with a warning for whatever needs a look."""
        model = self.model
        tables = {"survival": self.rate("survival", slice(1))}
        if "transient" in model.names["survival"]:
            tables["first_survival"] = self.rate("survival", slice(1, 2))
            tables["transients"] = self.transients()
        tables["capture"] = self.rate("capture")
        if model.classes == 2:
            share = self._probabilities(lambda x: model.values(x)["share"])
            tables["low_share"] = share.set_axis([""])
        rates = pd.concat(labelled(name, table) for name, table in tables.items())
        estimates = pd.concat([rates, *numbers])
        notes = [*self._cautions(rates, estimates), *notes]
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=3)

        # Which group an animal is in is no part of the data, or POPAN with groups could not be
        # compared with POPAN without.
        sizes = np.bincount(model.codes) if model.is_open else np.array([len(model.codes)])
        log_likelihood = self.peak.height - float(sizes @ np.log(sizes / sizes.sum()))
        k = self.peak.root.shape[1] - (len(sizes) - 1)
        fields: dict[str, Any] = dict.fromkeys(["first_survival", "transients", "low_share"])
        for name, table in tables.items():
            value = table["estimate"].rename(name)
            fields[name] = float(value.iloc[0]) if list(table.index) == [""] else value
        return fields | {
            "model": _title(model),
            "estimates": estimates,
            "coefficients": pd.concat({name: self.coefficients(name) for name in model.formulas}),
            "log_likelihood": log_likelihood,
            "n_parameters": k,
            "c_hat": self.c_hat,
            "histories": model.histories,
            "warnings": tuple(notes),
        }

    def _cautions(self, rates: pd.DataFrame, estimates: pd.DataFrame) -> Iterable[str]:
        if not self.peak.converged:
            yield NOT_CONVERGED
        if len(edge := rates.index[rates["estimate"].isin([0, 1]) & rates["se"].isna()]):
            yield f"On the boundary of 0 or 1, so without a standard error: {listed(edge)}."
        if len(lost := estimates.index[estimates["estimate"].isna()]):
            yield (
                f"These are not estimable, as other values fit equally well: {listed(lost)}. "
                "A simpler model may separate them."
            )
        if UNKNOWN in self.model.groups:
            yield (
                "Some animals are of unknown group. If those seen often are likelier to have a "
                "known group, survival and capture are too high in the known groups."
            )


def _title(model: JollySeber) -> str:
    parts = [
        f"{rate} {text.strip()}" if "~" in text else f"{text} {rate}"
        for rate, text in model.formulas.items()
    ]
    parts += ["2 classes"] if model.classes == 2 else []
    return f"{'POPAN' if model.is_open else 'CJS'} ({', '.join(parts)})"
