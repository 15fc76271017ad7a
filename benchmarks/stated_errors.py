"""Whether stated Monte Carlo errors are true: each stock is fitted with many seeds.

Run as ``python benchmarks/stated_errors.py [SEEDS [FOLDER OF JABBA'S SWORDFISH TABLES]]``.
A score is one fit's gap from the mean of the fits, in its own stated error. The scores are of the
evidence, and of the ends of every quantity's 95% interval, where errors are hardest to state.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import hard_posteriors
import jags
import whalebook
from whalebook import Array, Description

ENDS = ["q2.5", "q97.5"]


def _scores(values: Array, errors: Array) -> Array:
    count = len(values)
    return (values - values.mean(axis=0)) / errors * np.sqrt(count / (count - 1))


def scores(stock: Description, ess: int, seeds: int) -> tuple[pd.DataFrame, Array]:
    """By seed: the scores of each quantity's two ends, and that of the evidence."""
    fits = [whalebook.assess(stock, ess=ess, seed=seed) for seed in range(seeds)]
    values = pd.DataFrame([fit.summary[ENDS].stack() for fit in fits])
    errors = pd.DataFrame([fit.errors[ENDS].stack() for fit in fits])
    smooth = [end for end in errors if errors[end].min() > 0 and "year_min" not in end[0]]
    evidence = np.array([(fit.run.log_evidence, fit.run.log_evidence_se) for fit in fits])
    return _scores(values[smooth], errors[smooth]), _scores(*evidence.T)


def main(seeds: int = 40, tables: str = "../shared/checks") -> None:
    pair = whalebook.describe(whalebook.book_root() / "data/examples/two-stocks/stock.toml")
    noisy = [replace(stock, process_variance="uniform(1e-4, 0.003)") for stock in pair.stocks]
    stocks = [
        (whalebook.describe("sw-atlantic-right-whales/base"), 5000),
        (hard_posteriors.design_of("three precise indices, variances free"), 5000),
        (hard_posteriors.design_of("two indices that disagree"), 5000),
        (replace(pair, stocks=noisy), 1000),
    ]
    if Path(tables, "jabba_cpue.csv").is_file():
        stocks.append((jags.swordfish(Path(tables)), 1000))
    for stock, ess in stocks:
        ends, evidence = scores(stock, ess, seeds)
        by_end = np.sqrt(np.square(ends).mean())
        print(
            f"{stock.name}, ESS {ess:,}\n"
            f"  root mean square score {np.sqrt(np.mean(by_end**2)):.2f}; "
            f"the worst of {len(by_end)} ends {by_end.max():.2f}; "
            f"the evidence's {np.sqrt(np.mean(evidence**2)):.2f}; "
            f"scores past 3: {(abs(ends) > 3).mean(axis=None):.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
