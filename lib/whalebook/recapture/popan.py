"""The POPAN model: the abundance of an open population by maximum likelihood."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from whalebook.arrays import Array
from whalebook.inference.likelihoods import Index
from whalebook.recapture.cjs import CJS
from whalebook.recapture.estimates import EDGE, Estimates, Z, labelled, listed
from whalebook.recapture.formulas import Covariates
from whalebook.recapture.histories import Histories
from whalebook.recapture.index import chosen_years, index_from_logs
from whalebook.recapture.jolly_seber import TINY, JollySeber
from whalebook.recapture.maximise import derivatives, one_thread

VAGUE = 0.6  # the SE of a logit of capture that rests on about three recaptures
MOST_PROFILES = 5  # of abundance itself, which are slow
ENDLESS = 10  # an upper limit this many times the estimate is too unsure to state


@dataclass(frozen=True, repr=False, eq=False)
class Popan(CJS):
    """A fitted POPAN model: all that `CJS` holds, and the numbers of animals.

    Attributes
    ----------
    superpopulation : float
        Animals that were present on at least one occasion.
    entry : Series
        The share of them that was first present on each occasion.
    abundance : DataFrame
        Animals alive on each occasion: ``estimate``, ``se``, ``lower``, ``upper``, and the
        number ``known`` to be alive, below which no limit goes. An estimate that says much less
        than its standard error would suggest has none.
    abundance_by_group : DataFrame
        The same by group and occasion, where a formula names ``group``.
    covariance : DataFrame
        Of the errors of ``abundance``, between occasions.
    """

    superpopulation: float
    entry: pd.Series
    abundance: pd.DataFrame
    abundance_by_group: pd.DataFrame
    covariance: pd.DataFrame

    def as_index(
        self, name: str = "popan", *, years: Iterable[int] | None = None, **options: Any
    ) -> Index:
        """Abundance as an index for an assessment, with the covariance of its logs.

        Parameters
        ----------
        name : str
        years : iterable of int, optional
            The years to use; by default, all. Any without a standard error is left out, with a
            warning.
        **options
            For `Index`, such as ``extra_variance``.

        Examples
        --------
        >>> from whalebook import simulate_histories
        >>> study = simulate_histories([300] + [40] * 5, 0.9, 0.4, times=range(2001, 2007), seed=1)
        >>> popan(study.histories).as_index().covariance.shape
        (6, 6)
        """
        table = self.abundance.loc[chosen_years(self.abundance.index, years)]
        estimate = table["estimate"].where(table["se"] > 1e-3)
        relative = self.covariance.loc[table.index, table.index] / np.outer(estimate, estimate)
        return index_from_logs(np.log(estimate), relative, name, options)


def popan(
    histories: Histories,
    *,
    survival: str = "constant",
    capture: str = "constant",
    entry: str = "time",
    covariates: Covariates | None = None,
    classes: int = 1,
    c_hat: float = 1.0,
) -> Popan:
    """Abundance of an open population, by the model of Schwarz and Arnason (1996).

    Entrants are Poisson. Abundance is the number of animals actually alive: those known to be,
    plus the expected number of the others given the histories. Its error covers both the
    uncertain rates and the chance in those others' fates.

    Parameters
    ----------
    histories : Histories
    survival, capture : str
        As for `cjs`. Here ``transient`` marks the interval after an animal enters, seen or not,
        and abundance includes the transients that are present.
    entry : str
        ``"time"``, ``"constant"``, or a formula for the log of the number that enters per unit of
        time. The number on the first occasion is always free. If another formula names ``group``
        and this one does not, each group has its own coefficients.
    covariates, classes, c_hat
        As for `cjs`. The classes are mixed in fixed shares at entry.

    Returns
    -------
    Popan

    Warns
    -----
    InputWarning
        As `cjs` does, and if an abundance is so poorly known that only its limits should be used.
        Also if capture is constant although the number seen changes abruptly.

    Examples
    --------
    >>> histories = Histories(["111", "101", "110", "100", "100", "011", "010", "001", "001"] * 10)
    >>> fit = popan(histories, entry="constant")
    >>> round(fit.superpopulation), fit.abundance["known"].tolist()
    (114, [50, 50, 50])
    """
    formulas = {"survival": survival, "capture": capture, "entry": entry}
    with one_thread():
        model = JollySeber(histories, formulas, covariates, classes)
        fit, times = Estimates(model, c_hat), histories.occasions
        numbers, covariance = _numbers(fit)
    abundance, total = numbers[: len(times)].set_axis(times), numbers[-1:].set_axis([""])
    by_group = pd.MultiIndex.from_product([model.groups, times], names=["group", "time"])
    tables = [labelled("superpopulation", total), labelled("abundance", abundance)]

    def shares(x: Array) -> Array:
        entrants = model.entrants(model.values(x)).sum(axis=(0, 1))
        return entrants / entrants.sum()

    shown, notes = pd.concat(tables), _uneven_sampling(model)
    if len(vague := shown.index[shown["se"].isna() & shown["estimate"].notna()]):
        notes.append(
            "These rest on a rate that is on a boundary or barely known, so use their limits and "
            f"not their estimates: {listed(vague)}."
        )
    return Popan(
        **fit.fields(tables, notes),
        superpopulation=float(total["estimate"].iloc[0]),
        entry=pd.Series(fit.peak.estimate(shares)[0], times, name="entry"),
        abundance=abundance,
        abundance_by_group=numbers[len(times) : -1].set_axis(by_group),
        covariance=pd.DataFrame(covariance, times, times),
    )


def _uneven_sampling(model: JollySeber) -> list[str]:
    """A warning if capture is steady, yet the number seen leaps fivefold within three occasions."""
    if set(model.names["capture"]) - {"group"}:
        return []
    seen, times = model.histories.tallies().seen, model.histories.occasions
    for i, j in combinations(range(len(seen)), 2):
        few, many = sorted(seen[[i, j]])
        if j - i <= 3 and many > 5 * few and many - few > 4 * np.sqrt(many + few):
            return [
                f"The number seen goes from {seen[i]:.0f} on occasion {times[i]} to {seen[j]:.0f} "
                f"on occasion {times[j]}. With a constant capture probability, all of that is read "
                "as a change in abundance. If effort changed instead, every abundance and its "
                'limits may be far out: try capture="time", or effort as a covariate.'
            ]
    return []


def _numbers(fit: Estimates) -> tuple[pd.DataFrame, Array]:
    """Animals alive by occasion, then by group and occasion, then ever; the first's covariance.

    Limits are lognormal in the part that was not counted, and widened to hold the profiles.
    """
    model, histories, size = fit.model, fit.model.histories, len(fit.model.histories.times)
    tallies = [
        Histories(histories.seen[model.codes == group]).tallies()
        for group in range(len(model.groups))
    ]

    def in_order(by_group: Any, ever: float) -> Array:
        return np.concatenate([np.sum(by_group, axis=0), np.ravel(by_group), [ever]])

    def uncounted(x: Array) -> Array:
        found = model.evaluate(x)
        return in_order(found.missed - [t.known - t.seen for t in tallies], found.never_seen)

    known = in_order([t.known for t in tallies], len(histories)).astype(int)
    hidden, root = fit.peak.estimate(uncounted)
    hidden = hidden.clip(0)
    chance = fit.c_hat * derivatives(
        lambda tilt: model.evaluate(fit.peak.x, np.exp(tilt)).missed, np.zeros(size)
    )
    variance = in_order(np.einsum("tgt->gt", chance), fit.c_hat * hidden[-1]).clip(0)
    se = np.sqrt(np.square(root).sum(axis=1) + variance) + 0 * hidden
    spread = np.exp(Z * np.sqrt(np.log1p((se / (hidden + TINY)) ** 2)))
    normal_upper = hidden * spread

    reached = [hidden / spread, normal_upper]
    ends = [*fit.ends, *_vague_ends(fit)]
    reached += [uncounted(x).clip(0) for x in ends]
    # Where a rate's limit beats the normal one, the number's own profile goes further still.
    beaten = np.nan_to_num((np.max(reached, axis=0) - normal_upper) / (known + normal_upper))[:size]
    for t in np.argsort(-beaten)[:MOST_PROFILES]:
        if beaten[t] > 0.01:
            ends.append(_most_alive(fit, t, ends[np.argmax([row[t] for row in reached[2:]])]))
            reached.append(uncounted(ends[-1]).clip(0))
    lower, upper = np.floor(known + np.min(reached, 0)), np.round(known + np.max(reached, 0))
    upper[upper > ENDLESS * (known + hidden + 1)] = np.inf
    se[upper > known + 2 * normal_upper - hidden + 0.5] = np.nan
    columns = {
        "estimate": known + hidden,
        "se": se,
        "lower": lower,
        "upper": upper,
        "known": known,
    }
    covariance = root[:size] @ root[:size].T + chance.sum(axis=1)
    covariance[np.isnan(se[:size])] = np.nan
    return pd.DataFrame(columns), (covariance + covariance.T) / 2


def _vague_ends(fit: Estimates) -> list[Array]:
    """Where each barely known capture rate is lowest, for there abundance is highest."""
    rates = fit.model.rates
    capture = rates["capture"]
    values = capture.at(fit.peak.x)[0]
    logits, root = fit.peak.estimate(lambda x: logit(capture.at(x)[0].clip(EDGE, 1 - EDGE)))
    vague = np.isnan(logits) | (np.linalg.norm(root, axis=1) > VAGUE)
    ends = []
    if "share" in rates:  # a mixture's likelihood is far from normal, however much is known
        vague[values.argmin()] = True
        ends = [fit.profile(rates["share"], 0, upward) for upward in (False, True)]
    return ends + [fit.profile(capture, int(i), False) for i in np.flatnonzero(vague)]


def _most_alive(fit: Estimates, t: int, start: Array) -> Array:
    """The parameters at the upper limit of abundance on the occasion ``t``."""
    tilt = 1 + 1e-6 * np.eye(fit.model.shape[2])[t]

    def both(x: Array) -> tuple[float, Array, float, Array]:
        plain, tilted = fit.model.evaluate(x), fit.model.evaluate(x, tilt)
        missed, rise = 1 + plain.missed[:, t].sum(), (tilted.gradient - plain.gradient) / 1e-6
        return plain.log_likelihood, plain.gradient, np.log(missed), rise / missed

    return fit.peak.highest(start, both, fit.drop)
