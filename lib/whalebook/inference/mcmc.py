"""Markov chain Monte Carlo for the Bayesian recapture and trend models.

The sampler is Hamiltonian Monte Carlo, and the diagnostics are ArviZ's.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from whalebook import checks
from whalebook.errors import InputError, InputWarning
from whalebook.inference.hamiltonian import Hamiltonian, LogDensity

# The limits of Vehtari et al. (2021), beyond which a fit warns.
R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
DIVERGENT_SHARE = 0.001  # of the moves, beyond which a fit warns
MAX_DRAWS = 100_000

ROUNDS = 6  # a run may grow to this many times the draws asked for
RETRIES = 2  # with shorter steps, after divergences


@dataclass(frozen=True, repr=False, eq=False)
class Chains:
    """Draws from a posterior.

    Attributes
    ----------
    draws : DataFrame
        One column for each quantity, indexed by chain and draw.
    summary : DataFrame
        By quantity: ``mean``, ``median``, the 95% limits ``lower`` and ``upper``, the median's
        Monte Carlo error ``mcse``, rank-normalised ``r_hat``, and ``ess``, the smaller of the
        bulk and tail effective sample sizes.
    divergences : int
        Moves whose path blew up, where the posterior bends too sharply to be followed.
    """

    draws: pd.DataFrame
    summary: pd.DataFrame
    warnings: tuple[str, ...]
    divergences: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        sizes = f"{len(self.draws):,} draws; divergences: {self.divergences:,}"
        return "\n".join([self.summary.round(3).to_string(), sizes, *self.warnings])


def summarise_chains(draws: pd.DataFrame) -> pd.DataFrame:
    """The summary of `Chains`, for any quantities indexed by chain and draw."""
    from arviz_stats.base import array_stats as stats  # slow to import, so only when needed

    chains = draws.index.get_level_values("chain").nunique()
    values = draws.to_numpy(float).T.reshape(draws.shape[1], chains, -1)
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):  # a quantity may be the same in all draws
        tail = stats.ess(values, method="tail", prob=(0.05, 0.95))
        errors = {"mcse": stats.mcse(values, method="median"), "r_hat": stats.rhat(values)}
        errors["ess"] = np.fmin(stats.ess(values), tail)
    columns = {"mean": draws.mean(), "median": median, "lower": lower, "upper": upper}
    return pd.DataFrame(columns | errors)


def _lagging(summary: pd.DataFrame) -> list[str]:
    """The quantities that fail a check."""
    return list(summary.index[(summary["r_hat"] >= R_HAT_LIMIT) | (summary["ess"] <= ESS_LIMIT)])


def sample(
    log_density: LogDensity,
    quantities: Callable[[NDArray, np.random.Generator], pd.DataFrame],
    centre: NDArray,
    scale: NDArray,
    *,
    chains: int,
    draws: int,
    seed: int | None,
) -> Chains:
    """Run independent chains, and lengthen them until they agree or ``ROUNDS`` is reached.

    ``log_density`` gives its value and gradient. The chains start about ``scale`` from
    ``centre``. ``quantities`` turns parameter vectors, one a row, into what is reported.
    """
    chains = checks.whole_number("chains", chains, 2)
    draws = checks.whole_number("draws", draws, 20)
    if chains * draws > MAX_DRAWS:
        raise InputError(f"chains x draws is {chains * draws:,}; the limit is {MAX_DRAWS:,}.")
    rng = checks.generator(seed)
    starts = centre + scale * rng.uniform(-1, 1, (chains, len(centre)))
    sampler = Hamiltonian(log_density, starts, scale, rng)
    sampler.warm_up()
    places, divergences = sampler.draw(draws)
    for _ in range(RETRIES):
        if divergences:
            sampler.step_size *= 0.6
            places, divergences = sampler.draw(draws)

    rounds: list[pd.DataFrame] = []
    lagging: list[str] = []
    while True:
        index = pd.MultiIndex.from_product(
            [range(chains), draws * len(rounds) + np.arange(draws)], names=["chain", "draw"]
        )
        rounds.append(quantities(places, rng).set_axis(index))
        table = pd.concat(rounds).sort_index()
        # A summary is slow, so the whole one waits for the quantities that failed last time.
        if len(rounds) == ROUNDS or not (lagging and _lagging(summarise_chains(table[lagging]))):
            lagging = _lagging(summary := summarise_chains(table))
            if len(rounds) == ROUNDS or not lagging:
                break
        places, more = sampler.draw(draws)
        divergences += more

    notes = []
    if lagging:
        r_hat, ess = summary["r_hat"], summary["ess"]
        notes.append(
            f"The chains have not converged: the largest R-hat is {r_hat.max():.3f} "
            f"({r_hat.idxmax()}) and the smallest ESS is {ess.min():.0f} ({ess.idxmin()}), against "
            f"limits of {R_HAT_LIMIT} and {ESS_LIMIT}. Raise draws, or narrow the priors."
        )
    if divergences > DIVERGENT_SHARE * len(table):
        notes.append(
            f"{divergences:,} of {len(table):,} moves ended in a divergence. The posterior bends "
            "too sharply for the sampler, which may have missed a part of it, most likely a tail. "
            "Narrow the priors, or fit a simpler model."
        )
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return Chains(table, summary, tuple(notes), divergences=divergences)
