from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from whalebook import Ground, SeveralStocks
from whalebook.assessment.catches import Catch
from whalebook.assessment.description import Assessment
from whalebook.assessment.fitting import fit, textbook_fit
from whalebook.assessment.model import NO_K
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Abundance, Index

ENDS = ["q2.5", "median", "q97.5"]


def catch(name, each, scale=1):
    return Catch(pd.DataFrame({"year": range(1972, 1984), "catch": each * scale}), name=name)


def stock(name, estimate, own=0, scale=1, **changes):
    keys = {
        "first_year": 1970,
        "last_year": 2000,
        "r_max": "uniform(0, 0.1)",
        "k": f"uniform({1000 * scale}, {9000 * scale})",
        "catches": [catch("own", own, scale)],
        "observations": [Abundance(1998 + own // 100, estimate * scale, 0.35)],
    }
    return Assessment(name, **keys | changes)


def pair(scale=1, **changes):
    keys = {
        "stocks": [stock("a", 2500, 100, scale), stock("b", 1200, 0, scale, floor=150 * scale)],
        "sectors": [catch("north", 250, scale), catch("south", 150, scale)],
        "grounds": [Ground("ice", ["north", "south"], ["a", "b"])],
    }
    return SeveralStocks("pair", **keys | changes)


def split(components, **changes):
    grounds = [Ground("n", ["north"], ["a.rest", "b"]), Ground("s", ["south"], ["a.far"])]
    return pair(components={"a": components}, grounds=grounds, **changes)


def agree(one, two, rows, other_rows=None):
    """Medians and interval ends lie within four Monte Carlo errors, and those are small."""
    other_rows = other_rows or rows
    values = one.summary.loc[rows, ENDS].to_numpy()
    gap = values - two.summary.loc[other_rows, ENDS].to_numpy()
    error = np.hypot(
        *(f.errors.loc[r, ENDS].to_numpy() for f, r in [(one, rows), (two, other_rows)])
    )
    assert (abs(gap) <= 4 * error).all(), gap / error
    assert (error[:, 1] < 0.03 * np.ptp(values, axis=1)).all()


def rows_of(*stocks, quantities=("r_max", "k", "n_min", "status_2000", "total_catch")):
    return [f"{name}.{quantity}" for name in stocks for quantity in quantities]


@pytest.fixture(scope="module")
def fitted():
    return fit(pair(), ess=3000)


RECENT = stock("b", 1200, k=None, n_recent="uniform(200, 4000)", recent_year=1995)
CASES = {
    "two stocks": (pair(), []),
    "a window": (pair(within_cvs=1.5), []),
    "a free share": (split({"far": "uniform(0.1, 0.7)"}), ["a.share_far"]),
    "two free shares": (
        split({"far": "uniform(0.2, 0.6)", "idle": "uniform(0, 0.3)"}),
        ["a.share_far", "a.share_idle"],
    ),
    "a fixed share": (split({"far": 0.4}), []),
    "a prior on recent abundance": (pair(stocks=[stock("a", 2500, 100), RECENT]), []),
}


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_and_evidence_agree_with_brute_force(case):
    assessment, more = CASES[case]
    ours, plain = fit(assessment, ess=3000), textbook_fit(assessment, 60_000, seed=2)
    agree(ours, plain, rows_of("a", "b") + more)
    error = np.hypot(ours.run.log_evidence_se, plain.run.log_evidence_se)
    assert abs(ours.run.log_evidence - plain.run.log_evidence) < 4 * error < 0.2
    assert ours.run.lost.get(NO_K, 0) < 0.002


def test_the_posterior_agrees_with_a_grid_in_plain_numpy():
    fixed = [stock("a", 2500, 100, r_max=0.06), stock("b", 1200, r_max=0.03)]
    k = np.stack(np.meshgrid(*[np.arange(1010.0, 9000, 20)] * 2)).reshape(2, -1)
    n, weight = k.copy(), np.ones(k.shape[1])
    for year in range(1970, 2000):
        for i, (when, estimate) in enumerate([(1999, 2500), (1998, 1200)]):
            if year == when:
                weight *= np.exp(-0.5 * np.log(n[i] / estimate) ** 2 / np.log1p(0.35**2))
        taken = (400 * n / n.sum(axis=0) + [[100], [0]]) * (1972 <= year < 1984)
        n = (n + [[0.06], [0.03]] * n * (1 - (n / k) ** 2.39) - taken).clip(1e-9)
    ours = fit(pair(stocks=fixed), ess=3000)
    for name, mean in zip(["a.k", "b.k"], k @ weight / weight.sum(), strict=True):
        assert abs(ours.summary.loc[name, "mean"] - mean) < 4 * ours.errors.loc[name, "mean"] < 150


def test_with_no_shared_catch_the_stocks_are_independent_fits():
    index = Index([1985, 1990, 1995], [10, 13, 16], 0.02)
    alone = [stock("a", 2500, 200), stock("b", 1200, 100, p_msy="uniform(0.5, 0.7)")]
    alone[0] = replace(alone[0], observations=[*alone[0].observations, index])
    together, evidence = fit(SeveralStocks("apart", stocks=alone), ess=3000), 0
    for one in alone:
        single, names = fit(one, ess=3000, seed=2), ["r_max", "k", "n_min", "status_2000", "msy"]
        agree(together, single, rows_of(one.name, quantities=names), names)
        evidence += single.run.log_evidence
    assert together.run.log_evidence == pytest.approx(evidence, abs=0.08)


def test_swapping_the_stocks_swaps_the_results(fitted):
    swapped = fit(pair(stocks=pair().stocks[::-1]), ess=3000)
    assert swapped.trajectory.stock.unique().tolist() == ["b", "a"]
    agree(fitted, swapped, rows_of("a", "b"))


def test_scaling_every_number_scales_k_alone(fitted):
    large = fit(pair(scale=1000), ess=3000)
    assert large.median("b.k") == pytest.approx(1000 * fitted.median("b.k"), rel=0.02)
    agree(fitted, large, rows_of("a", "b", quantities=["r_max", "status_2000"]))


def test_the_number_of_threads_changes_nothing():
    one, two = (fit(pair(), ess=200, threads=threads) for threads in (1, 3))
    assert one.summary.equals(two.summary)


def test_allocated_catch_equals_input_catch(fitted):
    hunted = np.isin(fitted.years, range(1972, 1984))
    assert np.allclose(fitted.paths["a.catch"] + fitted.paths["b.catch"], 500 * hunted)
    assert fitted.draws["b.n_min"].min() >= 150


def test_fixed_shares_split_the_catch_whatever_the_abundance():
    ground = Ground("ice", ["north", "south"], {"a": 0.75, "b": 0.25})
    draws = fit(pair(grounds=[ground]), ess=200).draws
    assert np.allclose(draws[["a.total_catch", "b.total_catch"]], [12 * 400, 12 * 100])


def test_a_fixed_k_stays_fixed():
    result = fit(pair(stocks=[stock("a", 2500, 100, k=5000), stock("b", 1200)]), ess=200)
    assert (result.draws["a.k"] == 5000).all()


def test_data_can_be_taken_away():
    peeled = fit(pair().until(1998), ess=200)
    assert "a has no observations: it rests on its priors." in peeled.warnings
    assert fit(pair().without_data(), ess=200).draws.log_likelihood.eq(0).all()


def test_a_floor_above_every_abundance_names_its_stock():
    with pytest.raises(InputError, match="b went below its floor of 50000"):
        fit(pair(stocks=[stock("a", 2500), stock("b", 1200, floor=50_000)]), ess=200)


BOTH = ["north", "south"]
OWN = catch("north", 1)
REFUSED = {
    "'south' is given to no stock": lambda: pair(grounds=[Ground("g", ["north"], ["a"])]),
    "'north' is given to no stock": lambda: Ground("g", BOTH, []),
    "'b' has no data": lambda: pair(stocks=[stock("a", 9), stock("b", 9, observations=[])]),
    "'north' is counted twice: in the ground 'g' and in the ground 'h'": lambda: pair(
        grounds=[Ground("g", BOTH, ["a"]), Ground("h", ["north"], ["b"])]
    ),
    "and in leave_out": lambda: pair(leave_out=["south"]),
    "The catch 'north' is counted twice": lambda: pair(
        stocks=[stock("a", 9, catches=[OWN]), stock("b", 9)], sectors=[OWN, catch("south", 1)]
    ),
    "names 'a.rest' twice": lambda: pair(
        components={"a": {"far": 0.5}}, grounds=[Ground("g", BOTH, ["a", "a.rest"])]
    ),
    r"add up to 1\.2\. They": lambda: Ground("g", BOTH, {"a": 0.7, "b": 0.5}),
    "none negative": lambda: Ground("g", BOTH, {"a": 1.5, "b": -0.5}),
    r"can add up to 1\.2": lambda: split({"far": "uniform(0, 0.7)", "near": 0.5}),
    "leave something for 'rest'": lambda: split({"far": 1}),
    "'c', which is no stock": lambda: pair(grounds=[Ground("g", BOTH, ["a", "c"])]),
    "'east' is not in": lambda: pair(grounds=[Ground("g", [*BOTH, "east"], ["a"])]),
    "Two stocks are called 'a'": lambda: pair(stocks=[stock("a", 9), stock("a", 9)]),
    "Two stocks are called ''": lambda: pair(stocks=[stock("", 9), stock("", 9)]),
    "Two sectors are called ''": lambda: pair(sectors=[catch("", 1), catch("", 2)]),
    "full stop": lambda: pair(stocks=[stock("a.b", 9)]),
    "must have the years": lambda: pair(stocks=[stock("a", 9), stock("b", 9, last_year=2001)]),
    "1 to 12 stocks": lambda: pair(stocks=[stock(f"s{i}", 9) for i in range(13)]),
    "past the limit of 25,000": lambda: pair(stocks=[stock(s, 9, last_year=6500) for s in "abc"]),
    "north: the year 1972 is outside": lambda: pair(
        stocks=[stock(s, 9, first_year=1975, catches=[]) for s in "ab"]
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_description_gets_a_named_error(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize(
    "scale",
    [
        {"k": "uniform(4000, 5000)"},
        {"k": None, "n_recent": "uniform(4000, 5000)", "recent_year": 1970},
    ],
)
def test_stocks_seen_only_in_the_first_year_keep_their_prior(scale):
    seen = [Abundance(1970, 8000, 0.35)]
    result = fit(pair(stocks=[stock(name, 1, observations=seen, **scale) for name in "ab"]))
    k = np.arange(4000.5, 5000)
    mass = np.cumsum(np.exp(-0.5 * np.log(k / 8000) ** 2 / np.log1p(0.35**2)))
    exact = np.interp(0.5, mass / mass[-1], k)
    assert exact == pytest.approx(4620, abs=10)
    for name in "a.k", "b.k":
        assert result.median(name) == pytest.approx(exact, abs=4 * result.summary.mcse[name])
