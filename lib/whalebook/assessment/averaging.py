"""Weights for competing models of the same data, and their average."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from whalebook.assessment.description import ABSENT, FOX_LIKE
from whalebook.assessment.result import MAX_PATHS, Fit, trajectory_table
from whalebook.assessment.stocks import as_result, each_stock
from whalebook.checks import generator, one_of
from whalebook.dynamics.production import THRESHOLD
from whalebook.errors import InputError
from whalebook.inference.weights import effective_size, normalise, resample, summarise

RULES = ("evidence", "posterior", "equal")


def log_score(fit: Fit, rule: str) -> float:
    """The log of a model's weight, before the weights are scaled to add up to 1.

    Parameters
    ----------
    fit : Fit
    rule : {"evidence", "posterior", "equal"}
        Average the likelihood over the prior, average it over the posterior, or ignore it.

    Returns
    -------
    float

    See Also
    --------
    model_weights : The scaled weights of several models.

    Examples
    --------
    >>> import whalebook
    >>> fit = whalebook.assess("nz-right-whales/4", ess=500)
    >>> log_score(fit, "evidence") == fit.run.log_evidence
    True
    """
    fit, rule = as_result(fit), one_of("rule", rule, RULES)
    if rule == "posterior":
        return float(special.logsumexp(fit.draws["log_likelihood"]) - math.log(len(fit.draws)))
    return float(fit.run.log_evidence) if rule == "evidence" else 0.0


def model_weights(fits: Mapping[str, Fit], rule: str = "evidence") -> dict[str, float]:
    """Each model's probability, where all are equally likely beforehand.

    Parameters
    ----------
    fits : dict of Fit
        By name. Unless the rule is ``"equal"``, all must be fitted to the same observations.
    rule : {"evidence", "posterior", "equal"}, optional
        ``"evidence"`` gives Bayes factors (Kass and Raftery 1995). ``"posterior"`` gives Aitkin's
        (1991) posterior Bayes factors, which use the data twice. ``"equal"`` ignores the fit.

    Returns
    -------
    dict of float
        By name. They add up to 1.

    Examples
    --------
    >>> import whalebook
    >>> fit = whalebook.assess("nz-right-whales/4", ess=500)
    >>> model_weights({"one": fit, "twin": fit})
    {'one': 0.5, 'twin': 0.5}
    """
    if not fits:
        raise InputError("There are no results to weigh.")
    if rule != "equal" and len({as_result(fit).run.observations for fit in fits.values()}) > 1:
        raise InputError(
            "These results were fitted to different observations, so their likelihoods cannot be "
            "compared. Fit each model to the same data, or use the rule 'equal'."
        )
    weights = normalise([log_score(fit, rule) for fit in fits.values()])
    return dict(zip(fits, weights.tolist(), strict=True))


def common_rate(stocks: Sequence[Fit]) -> str:
    """The measure of productivity that means the same in each of these results of one stock.

    r_max grows without limit towards Fox's curve, and a threshold slows a stock at every size.
    """

    def threshold(fit: Fit) -> frozenset[float]:
        codes = fit.draws.get("depensation_form", pd.Series([0])).unique()
        return frozenset(code if code >= THRESHOLD else 0 for code in codes)

    if len(frozenset().union(*map(threshold, stocks))) > 1:
        return "msy"
    if all("jabba_r" in fit.draws for fit in stocks):
        return "jabba_r"
    fox = any("jabba_r" in fit.draws and fit.median("z") < FOX_LIKE for fit in stocks)
    return "msy" if fox else "r_max"


def _mixed_rates(members: list[Fit]) -> list[str]:
    parts = [each_stock(fit) for fit in members]
    if all(common_rate([part[name] for part in parts]) != "msy" for name in parts[0]):
        return []
    return ["r_max means different things in these models, so its average means little. Use msy."]


def _pooled(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """All the draws, in the columns that every table has or implies."""
    implied = {
        name: ABSENT[quantity]
        for table in tables
        for name in table.columns
        if (quantity := name.rpartition(".")[2]) in ABSENT
    }
    filled = [t.assign(**{n: value for n, value in implied.items() if n not in t}) for t in tables]
    return pd.concat(filled, join="inner", ignore_index=True)


def _comparable(pooled: pd.DataFrame) -> list[str]:
    """The columns worth a summary: depensation's parameter has another meaning in each form."""
    forms = [name for name in pooled.columns if name.rpartition(".")[2] == "depensation_form"]
    mixed = [name.removesuffix("_form") for name in forms if pooled[name].nunique() > 1]
    return [name for name in pooled.columns if name not in {*forms, *mixed}]


def average(fits: Mapping[str, Fit], weights: Mapping[str, float], *, seed: int = 1) -> Fit:
    """The mixture of several posteriors, in the quantities that all report.

    Parameters
    ----------
    fits : dict of Fit
        By name. They must cover the same years and stocks, in the same unit.
    weights : dict of float
        By name, for the results to include. They need not add up to 1.
    seed : int, optional
        For resampling the draws.

    Returns
    -------
    Fit
        It can be projected and saved. Its Monte Carlo errors take the weights as exact.

    See Also
    --------
    compare : Weighs results and sets them side by side.

    Examples
    --------
    >>> import whalebook
    >>> fits = {name: whalebook.assess(f"nz-right-whales/{name}", ess=500) for name in "47"}
    >>> mixture = average(fits, {"4": 1, "7": 3})
    >>> fits["4"].median("k") < mixture.median("k") < fits["7"].median("k")
    True
    """
    shares = np.array(list(weights.values()), float)
    if not (set(weights) <= set(fits) and np.all(shares >= 0) and 0 < shares.sum() < np.inf):
        raise InputError("Each weight must name a result and be at least 0, and not all be 0.")
    members, shares = [as_result(fits[name]) for name in weights], shares / shares.sum()
    first = members[0]
    for other in members:
        if not np.array_equal(other.years, first.years) or set(other.paths) != set(first.paths):
            raise InputError(
                f"{first.name!r} and {other.name!r} cover different years or stocks, "
                "so they cannot be averaged."
            )
        if other.unit != first.unit:
            raise InputError(f"{first.name!r} is in {first.unit}, and {other.name!r} is not.")
    pooled = _pooled([fit.draws for fit in members])
    sizes = np.array([len(fit.draws) for fit in members])
    row_weights = np.repeat(shares / sizes, sizes)
    summary, errors = summarise({name: pooled[name] for name in _comparable(pooled)}, row_weights)
    # The rows are resamples, whose own noise adds up to as much variance again.
    ess, errors = effective_size(row_weights) / 2, errors * math.sqrt(2)

    # Only each member's first rows have paths, so the average's first rows come from those.
    rng = generator(seed)
    counts = np.array([len(next(iter(fit.paths.values()))) for fit in members])
    starts = np.cumsum(sizes) - sizes
    with_paths = np.concatenate([a + np.arange(n) for a, n in zip(starts, counts, strict=True)])
    picked = resample(np.repeat(shares / counts, counts), max(counts.sum() // 2, 100), rng)
    paths = {k: np.concatenate([fit.paths[k] for fit in members])[picked] for k in first.paths}
    trajectory = trajectory_table(first.years, paths, pooled.iloc[with_paths[picked]])
    leading = with_paths[picked[:MAX_PATHS]]
    rest = resample(row_weights, max(math.ceil(ess) - len(leading), 1), rng)
    runs = [fit.run for fit in members]
    warnings = [warning for run in runs for warning in run.warnings]
    evidence = [run.log_evidence for run in runs]
    doubts = tuple(dict.fromkeys(doubt for run in runs for doubt in run.doubts or ()))
    all_checked = all(run.doubts is not None for run in runs)
    record = replace(
        first.run,
        seed=seed,
        ess=ess,
        draws=sum(run.draws for run in runs),
        log_evidence=float(special.logsumexp(evidence) - math.log(len(runs))),
        log_evidence_se=max(run.log_evidence_se for run in runs),
        largest_weight=float(row_weights.max()),
        lost={},
        sampling_cpu_seconds=sum(run.sampling_cpu_seconds for run in runs),
        warnings=tuple(dict.fromkeys([*warnings, *_mixed_rates(members)])),
        inputs=tuple(dict.fromkeys(item for run in runs for item in run.inputs)),
        last_observed=max(filter(None, (run.last_observed for run in runs)), default=None),
        observations="+".join(sorted({run.observations for run in runs})),
        pareto_k=max((run.pareto_k for run in runs if run.pareto_k is not None), default=None),
        doubts=doubts if doubts or all_checked else None,
    )
    return Fit(
        "Model average",
        first.years,
        summary.assign(mcse=errors["median"]),
        errors,
        pooled.iloc[np.concatenate([leading, rest])].reset_index(drop=True),
        trajectory,
        {name: value[:MAX_PATHS].copy() for name, value in paths.items()},
        record,
        unit=first.unit,
    )
