"""The sampler against independent methods, on fresh data sets of the kinds that are hard for it.

Run as ``python benchmarks/hard_posteriors.py [DATA SETS [PART OF A KIND'S NAME [FIRST SEED]]]``.
It exits with 1 if a fit misses grossly without a warning, or if 5% of the fits warn needlessly.

A miss is measured where it matters: in how much of the reference posterior lies below each of our
2.5%, 50% and 97.5% points of r_max, K and status. A score is that gap in standard errors of both.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import calibration
import references
import whalebook
from whalebook import Assessment, Fit

CASES = Path(__file__).parents[1] / "tests" / "assessment" / "posteriors"
KINDS = {
    "three precise indices, variances fixed": CASES / "three-indices" / "fixed.toml",
    "three precise indices, variances free": CASES / "three-indices" / "free.toml",
    "two indices that disagree": CASES / "two-modes" / "stock.toml",
    "a stock nearly lost, which has levelled off": Assessment(
        "healed",
        first_year=1920,
        last_year=2024,
        r_max="uniform(0, 0.12)",
        k="uniform(1000, 30000)",
        floor=20,
        catches=[calibration.catches(1922, 260 * calibration.RISE_AND_FALL)],
        observations=[
            whalebook.Abundance([2008, 2024], 1, 0.25),
            calibration.index("shore", range(1995, 2025), 0.12, extra_variance=0.001),
        ],
    ),
}
# For the files themselves: the ends of 95% intervals, and the chance that r_max passes an edge.
# Those of two modes are by quadrature. The others are by importance sampling, with a separate
# program, at an ESS of KNOWN_ESS; JAGS agrees with them.
KNOWN = {
    "three-indices/fixed.toml": (
        {"r_max": (0.0266, 0.1091), "k": (7910, 15290), "status_2020": (0.629, 1.033)},
        (0.1, 0.064),
    ),
    "three-indices/free.toml": (
        {"r_max": (0.0255, 0.1098), "k": (7860, 15420), "status_2020": (0.617, 1.041)},
        (0.1, 0.068),
    ),
    "two-modes/stock.toml": ({"r_max": (0.0176, 0.0965)}, (0.055, 0.343)),
}
KNOWN_ESS, ROUNDING = 24_000, {"r_max": 5e-5, "k": 5, "status_2020": 5e-4}
LEVELS = {"q2.5": 0.025, "median": 0.5, "q97.5": 0.975}
SWEEPS, BLOCKS = 60_000, 30
GROSS_SCORE, GROSS_SHARE = 5, 0.01  # a gross miss passes both


def design_of(kind: str) -> Assessment:
    design = KINDS[kind]
    return design if isinstance(design, Assessment) else whalebook.describe(design)


def simulate(design: Assessment, rng: np.random.Generator) -> Assessment:
    """Fresh data. Without process error, each index follows a stock of its own."""

    def stock() -> tuple[dict[str, float], whalebook.Array]:
        if design.name == "healed":
            r = rng.uniform(0.08, 0.12, 1)
            k = references.least_k(design, r) + np.exp(rng.uniform(0, 5))
            return {"extra_variance_shore": 0.001}, references.paths(design, r, k)[:, 0]
        while not (drawn := calibration.draw_stock(design, rng))[1].min() > 200:
            pass
        return drawn

    (truth, path), observed = stock(), []
    for series in design.observations:
        if "process_variance" not in truth and isinstance(series, whalebook.Index):
            truth, path = stock()
            truth[f"extra_variance_{series.name}"] = rng.uniform(0, 0.002)
        at_years = path[series.years - design.first_year]
        observed.append(calibration.observe(series, at_years, truth, 1, rng))
    return replace(design, observations=observed)


def misses(fit: Fit, reference: pd.DataFrame) -> pd.DataFrame:
    """For each of our points, the ``gap`` in the reference's share below it, and its ``score``."""
    rows = []
    for name, ours in {"r_max": "r_max", "k": "k", "status": f"status_{fit.years[-1]}"}.items():
        for column, level in LEVELS.items():
            point, error = fit.summary.loc[ours, column], fit.errors.loc[ours, column]
            if name == "status" and abs(point - 1) < 1e-5:
                continue  # paths are kept in single precision, so stocks at K tie
            weights, values = reference.get("weight"), reference[name].to_numpy()
            low, below, high = (
                np.average(values < point + step * error, weights=weights) for step in (-2, 0, 2)
            )
            blocks = [block.mean() for block in np.array_split(values < point, BLOCKS)]
            theirs = 0.0005 if weights is not None else np.std(blocks) / math.sqrt(BLOCKS - 1)
            rows.append((below - level, (below - level) / math.hypot((high - low) / 4, theirs)))
    return pd.DataFrame(rows, columns=["gap", "score"])


def trial(design: Assessment, seed: int, sweeps: int = SWEEPS) -> dict[str, float]:
    """One fresh data set, fitted both ways."""
    stock = simulate(design, np.random.default_rng(seed))
    fit, found = whalebook.assess(stock, seed=seed), {}
    if "process_variance" in stock.priors:
        reference = references.metropolis(stock, sweeps, seed)
    else:
        reference, evidence = references.quadrature(stock)
        found["evidence score"] = (fit.run.log_evidence - evidence) / fit.run.log_evidence_se
    missed = misses(fit, reference).abs()
    return found | {
        "gross": ((missed.score > GROSS_SCORE) & (missed.gap > GROSS_SHARE)).any(),
        "warned": bool(fit.run.doubts) or fit.ess < 5000,
        "score": np.sqrt(np.mean(missed.score**2)),
        "worst score": missed.score.max(),
        "seconds": fit.run.sampling_cpu_seconds,
    }


def known_case(file: str, seed: int) -> tuple[float, float]:
    """The worst score of an interval's end, and the relative miss of the tail's probability."""
    fit, (ends, (edge, above)) = whalebook.assess(CASES / file, seed=seed), KNOWN[file]
    theirs, scores = 0 if "two-modes" in file else fit.ess / KNOWN_ESS, []
    for name, right in ends.items():
        gaps = abs(fit.summary.loc[name, ["q2.5", "q97.5"]] - np.array(right)) - ROUNDING[name]
        scores += list(gaps / fit.errors.loc[name, ["q2.5", "q97.5"]] / math.sqrt(1 + theirs))
    return max(scores), abs((fit.draws.r_max > edge).mean() / above - 1)


def main(count: int = 100, wanted: str = "", first: int = 3000) -> int:
    failed = False
    for file in KNOWN:
        score, miss = np.max([known_case(file, seed) for seed in range(1, 11)], axis=0)
        print(f"{file}, ten seeds: worst score {score:.1f}, tail off by at most {miss:.0%}")
        failed |= score > 4 or miss > 0.15
    for kind in KINDS:
        if wanted not in kind:
            continue
        table = pd.DataFrame(trial(design_of(kind), seed) for seed in range(first, first + count))
        silent, needless = table.gross & ~table.warned, table.warned & ~table.gross
        print(f"{count} data sets with {kind}")
        print(f"  silent gross misses {silent.sum()}, needless warnings {needless.sum()}")
        for column in table.filter(regex="^(evidence )?score"):
            print(f"  root mean square {column} {np.sqrt(np.mean(table[column] ** 2)):.2f}")
        print(f"  worst score {table['worst score'].max():.1f}")
        print(f"  CPU-seconds: median {table.seconds.median():.2f}, most {table.seconds.max():.2f}")
        if len(odd := table[table.gross | table.warned]):
            print(odd.to_string())
        sys.stdout.flush()
        failed |= silent.any() or needless.mean() >= 0.05
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2]), *sys.argv[2:3], *map(int, sys.argv[3:4])))
