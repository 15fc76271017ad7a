"""Chapman's estimate when some photographs of the same animal are not recognised as a match.

Each photograph is compared with the catalogue once, and a true match is missed at a rate that
depends on the photograph's quality. False matches are taken never to happen.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from whalebook import checks
from whalebook.arrays import Array, Integers
from whalebook.errors import InputError
from whalebook.recapture.two_sample import (
    TwoSampleEstimate,
    chapman_formula,
    check_counts,
    recapture_notices,
)


@dataclass(frozen=True, repr=False)
class CorrectedEstimate(TwoSampleEstimate):
    """An estimate whose ``n1``, ``n2`` and ``recaptures`` are corrected for missed matches.

    ``matching_cv`` is the part of the CV that comes from duplicates and from uncertain rates.
    """

    photographs: tuple[tuple[float, ...], ...]
    miss_rates: tuple[float, ...]
    checked: tuple[int, ...] | None
    between_rate: float
    matching_cv: float

    def _recapture_variance(self, expected: float) -> float:
        missed = expected * self.between_rate / (1 - self.between_rate)
        return super()._recapture_variance(expected) + missed + (expected * self.matching_cv) ** 2

    def _re_estimate(self, recaptures: Integers, rng: np.random.Generator) -> Array:
        photographs, rates = np.array(self.photographs), np.array(self.miss_rates)
        totals = photographs.sum(axis=1)
        mix = photographs / totals[:, None]
        whales = np.round([self.n1, self.n2])
        repeats = np.maximum(totals - whales, 0).astype(int)
        entries = whales + rng.binomial(repeats, mix @ rates, (len(recaptures), 2))
        found = rng.binomial(recaptures, 1 - self.between_rate)
        if self.checked is not None:
            rates = rng.binomial(self.checked, rates, (len(recaptures), len(rates))) / self.checked
        return chapman_formula(*_corrected(entries, found, totals, rates @ mix.T))[0]


def _corrected(entries: Any, found: Any, totals: Any, rates: Any) -> tuple[Any, Any, Any]:
    """Undo the expected errors. The last axis of all but ``found`` is the sample."""
    kept = np.maximum(1 - rates, 1e-9)
    whales = np.maximum((entries - rates * totals) / kept, 1)
    return whales[..., 0], whales[..., 1], np.minimum(found / kept[..., 1], whales.min(axis=-1))


def _by_quality(name: str, values: ArrayLike, classes: int) -> Array:
    """One number of at least 0 for each class of photograph."""
    array = checks.numbers(name, values, 0)
    if array.size != classes:
        raise InputError(f"{name} has {array.size} qualities, but miss_rates has {classes}.")
    return array


def corrected_chapman(
    n1: float,
    n2: float,
    m: float,
    photographs: tuple[ArrayLike, ArrayLike],
    miss_rates: ArrayLike,
    checked: ArrayLike | None = None,
) -> CorrectedEstimate:
    """Chapman's estimate, corrected for matches missed within and between the samples.

    Parameters
    ----------
    n1, n2, m : float
        Apparent individuals in each sample, and matches found between the two.
    photographs : pair of array_like
        How many photographs of each quality the first and the second sample hold.
    miss_rates : array_like
        The chance that a photograph of each quality is not matched to an earlier one.
    checked : array_like, optional
        How many known resightings each rate was measured on. Without it the rates count as exact.

    Returns
    -------
    CorrectedEstimate
        All that `chapman` returns, with the counts corrected.

    Notes
    -----
    A sample's rate f is the mean of ``miss_rates`` over its s photographs. Its n animals appear
    as n + f (s - n), and m recaptures as m (1 - f) with the second sample's f. The correction
    inverts these two expectations; the variance adds the matching errors by the delta method.
    It is derived here, after the idea of Stevick et al. (2001), and is not their formula.

    Examples
    --------
    >>> result = corrected_chapman(410, 305, 38, ([300, 300], [200, 200]), [0.0, 0.1])
    >>> [round(count) for count in (result.n1, result.n2, result.recaptures, result.estimate)]
    [400, 300, 40, 2943]
    """
    n1, n2, m = check_counts(n1, n2, m)
    rates = checks.numbers("miss_rates", miss_rates, 0)
    if rates.max(initial=0) >= 1:
        raise InputError(f"miss_rates must be below 1 (write 5% as 0.05); got {rates.max():g}.")
    if not hasattr(photographs, "__len__") or len(photographs) != 2:
        raise InputError("photographs must be a pair: counts by quality for each of two samples.")
    counts = np.array([_by_quality("photographs", sample, rates.size) for sample in photographs])
    entries, totals = np.array([n1, n2]), counts.sum(axis=1)
    for name, apparent, total, duplicates in zip(
        ("n1", "n2"), entries, totals, counts @ rates, strict=True
    ):
        if apparent > total:
            raise InputError(f"{name} ({apparent:g}) is above its {total:g} photographs.")
        if apparent <= duplicates:
            raise InputError(
                f"miss_rates are too high for these counts: alone they would make about "
                f"{duplicates:.0f} duplicates, and {name} is {apparent:g}."
            )
    mix = counts / totals[:, None]
    rate = mix @ rates
    n1, n2, recaptures = map(float, _corrected(entries, m, totals, rate))
    notices = recapture_notices(m)
    if recaptures < m / (1 - rate[1]):
        notices += ("The corrected recaptures exceed a sample, and were capped: check the rates.",)

    whales, odds = np.array([n1, n2]), rate / (1 - rate)
    matching_cv2 = np.sum((totals - whales) * odds / whales**2)
    trials = None
    if checked is not None:
        trials = _by_quality("checked", checked, rates.size)
        if np.any(trials < 1) or np.any(trials % 1):
            raise InputError(f"checked must be whole numbers of at least 1; got {checked!r}.")
        # How fast log abundance falls with each sample's rate; the second also acts on m.
        sensitivity = ((totals - whales) / whales + [0, 1]) / (1 - rate)
        # Half a miss is added, so that a rate measured as zero does not count as certain.
        likely = (rates * trials + 0.5) / (trials + 1)
        matching_cv2 += np.sum((sensitivity @ mix) ** 2 * likely * (1 - likely) / trials)
    estimate, variance = chapman_formula(n1, n2, recaptures)
    variance += estimate**2 * (matching_cv2 + recaptures * odds[1] / (recaptures + 1) ** 2)
    return CorrectedEstimate(
        method="Corrected Chapman",
        estimate=estimate,
        se=math.sqrt(variance),
        n1=n1,
        n2=n2,
        recaptures=recaptures,
        warnings=notices,
        photographs=tuple(map(tuple, counts.tolist())),
        miss_rates=tuple(rates.tolist()),
        checked=None if trials is None else tuple(map(int, trials)),
        between_rate=float(rate[1]),
        matching_cv=math.sqrt(matching_cv2),
    )
