"""Tails, modes and ridges. ``benchmarks/hard_posteriors.py`` does the same at full size."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import whalebook
from whalebook import Abundance, Catch, Index, StockModel
from whalebook.assessment.anchors import anchored_model
from whalebook.assessment.fitting import textbook_fit
from whalebook.assessment.process_error import normal_deviates
from whalebook.dynamics.logistic import project
from whalebook.inference.weights import effective_size, normalise

CASES = Path(__file__).parent / "posteriors"
POINTS = ["q2.5", "median", "q97.5"]
HEALED = "a stock nearly lost, which has levelled off"

# Each point and its Monte Carlo error, from `benchmarks/jags.py 150000` with JAGS 4.3.1.
JAGS = {
    "fixed": {
        "r_max": [(0.02688, 0.00017), (0.06658, 0.00055), (0.1100, 0.00053)],
        "k": [(7879, 19), (10650, 50), (15110, 100)],
        "status_2020": [(0.6445, 0.0096), (0.8294, 0.0075), (1.053, 0.013)],
    },
    "free": {
        "r_max": [(0.02587, 0.00025), (0.06575, 0.00053), (0.1097, 0.00051)],
        "k": [(7832, 24), (10710, 55), (15160, 92)],
        "status_2020": [(0.6441, 0.0099), (0.8229, 0.0088), (1.037, 0.017)],
    },
    "swordfish": {
        "r_max": [(0.1987, 0.001), (0.3600, 0.0043), (0.6654, 0.0083)],
        "k": [(125900, 1400), (242300, 8500), (834300, 34000)],
        "status_2015": [(0.5345, 0.021), (0.8453, 0.021), (1.091, 0.0067)],
    },
}


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def agree(one, two, rows):
    gaps = one.summary.loc[rows, POINTS] - two.summary.loc[rows, POINTS]
    errors = np.hypot(one.errors.loc[rows, POINTS], two.errors.loc[rows, POINTS])
    assert (abs(gaps) <= 4 * errors).all(axis=None), gaps / errors
    error = np.hypot(one.run.log_evidence_se, two.run.log_evidence_se)
    assert abs(one.run.log_evidence - two.run.log_evidence) < 4 * error < 0.25


@pytest.mark.parametrize(
    "file", ["three-indices/fixed.toml", "three-indices/free.toml", "two-modes/stock.toml"]
)
def test_the_ends_of_intervals_and_the_upper_tail_are_right(file, benchmark):
    for seed in 1, 2:
        score, miss = benchmark("hard_posteriors").known_case(file, seed)
        assert score < 4
        assert miss < 0.15


@pytest.mark.parametrize("case", ["fixed", "free", "swordfish"])
def test_state_space_fits_agree_with_jags(case, benchmark, request):
    if case == "swordfish":
        stock = benchmark("jags").swordfish(request.getfixturevalue("checks"))
    else:
        stock = CASES / "three-indices" / f"{case}.toml"
    fit = whalebook.assess(stock, ess=3000)
    for quantity, theirs in JAGS[case].items():
        points, errors = np.transpose(theirs)
        error = np.hypot(fit.errors.loc[quantity, POINTS], errors)
        assert (abs(fit.summary.loc[quantity, POINTS] - points) < 4 * error).all(), quantity


@pytest.mark.parametrize("kind", ["two indices that disagree", HEALED])
def test_fresh_data_sets_agree_with_quadrature(kind, benchmark):
    hard = benchmark("hard_posteriors")
    found = hard.trial(hard.design_of(kind), 101)
    assert found["worst score"] < 4
    assert abs(found["evidence score"]) < 4
    assert not found["warned"]


def test_a_third_mode_on_a_thin_ridge_is_kept(benchmark):
    hard = benchmark("hard_posteriors")
    stock = hard.simulate(hard.design_of("two indices that disagree"), np.random.default_rng(41))
    grid = benchmark("references").quadrature(stock)[0]
    right = grid.weight[grid.k < 10_500].sum()
    found = [(whalebook.assess(stock, seed=seed).draws.k < 10_500).mean() for seed in range(8)]
    assert right == pytest.approx(0.01, abs=0.002)
    assert found == pytest.approx([right] * 8, rel=0.6)


@pytest.fixture
def healed(benchmark):
    hard = benchmark("hard_posteriors")
    return hard.simulate(hard.design_of(HEALED), np.random.default_rng(3))


def test_only_a_stock_that_may_have_levelled_off_gets_an_early_anchor(healed):
    assert anchored_model(healed).members[0].anchor < 2010
    still_low = whalebook.describe("sw-atlantic-right-whales/base")
    assert anchored_model(still_low).members[0].anchor == still_low.recent_year


def loose(**changes):
    """Data so weak that drawing from the prior is a usable oracle."""
    keys = {
        "first_year": 1960,
        "last_year": 2000,
        "r_max": "uniform(0.04, 0.2)",
        "k": "uniform(1000, 5000)",
        "process_variance": "uniform(0.0005, 0.006)",
        "catches": [Catch(pd.DataFrame({"year": range(1961, 1975), "catch": 200}))],
        "observations": [
            Abundance([1998], 1900, 0.25),
            Index([1978, 1984, 1990, 1996], [6, 11, 17, 18], cv=0.25),
        ],
    }
    return whalebook.Assessment("loose", **keys | changes)


RECENT = {"k": None, "n_recent": "uniform(800, 4000)", "recent_year": 1995}
FAST = {"r_max": "uniform(0.3, 0.9)", "z": 2, "observations": [Abundance([1970, 1990], 1900, 0.1)]}
CORRELATED = 0.06 * 0.7 ** abs(np.subtract.outer(range(4), range(4)))
STOCKS = {
    "a prior on K": {},
    "a prior on recent abundance": RECENT,
    "the same with no process error": RECENT | {"process_variance": None},
    "a fixed recent abundance": RECENT | {"n_recent": 1800},
    "a fixed K": {"k": 2300},
    "overshooting": FAST,
    "overshooting, from recent abundance": FAST | RECENT,
    "depensation, from below K": {
        "depensation": "uniform(0, 0.2)",
        "depensation_form": "scaled-threshold",
        "initial_status": "uniform(0.7, 1)",
    },
    "a correlated index": {
        "observations": [Index([1978, 1984, 1990, 1996], [6, 11, 17, 18], CORRELATED)]
    },
}


@pytest.mark.parametrize("case", STOCKS)
def test_steered_errors_and_moved_anchors_leave_the_posterior_as_it_is(case):
    stock = loose(**STOCKS[case])
    rows = ["r_max", "n_min", "n_2000", *(["k"] if case != "a fixed K" else [])]
    agree(whalebook.assess(stock, ess=4000), textbook_fit(stock, 80_000, seed=2), rows)


def test_stated_errors_match_the_scatter_of_seeds_where_a_tail_is_long(benchmark):
    ends, evidence = benchmark("stated_errors").scores(loose(), 2000, 60)
    by_end = np.sqrt(np.square(ends).mean())  # each has a standard error of 0.09
    assert by_end.max() < 1.36
    assert np.sqrt(np.mean(by_end**2)) == pytest.approx(1, abs=0.15)
    assert np.sqrt(np.mean(evidence**2)) == pytest.approx(1, abs=0.3)


def efficiency_of_steering(stock, u, draws):
    """ESS per draw when only the process errors vary."""
    batch = anchored_model(stock)(np.tile(u, (draws, 1)), np.random.default_rng(1))
    return effective_size(normalise(batch.log_weight)) / draws


def test_steering_follows_the_skew_of_a_fast_recovery():
    assert efficiency_of_steering(loose(), [1.4, 0, 0.6], 20_000) > 0.7


def test_steering_stays_efficient_for_1250_years(benchmark):
    assert (
        efficiency_of_steering(benchmark("sampler").long_stock(1250, 300), [0, 0, -0.5, -0.7], 500)
        > 0.7
    )


def test_steering_follows_a_long_correlated_index():
    years = np.arange(1965, 2001)
    covariance = 0.08**2 * 0.8 ** abs(np.subtract.outer(years, years))
    index = Index(years, project(2300, 0.12, [0] + [200] * 14 + [0] * 25)[5:], covariance)
    assert efficiency_of_steering(loose(observations=[index], k=2300), [0, 0], 2000) > 0.5


def test_a_moved_anchor_reports_the_abundance_that_has_the_prior():
    model = StockModel(loose(**RECENT), anchors={"loose": 1978})
    rng = np.random.default_rng(1)
    batch = model(rng.standard_normal((500, model.dimension)), rng)
    alive = np.isfinite(batch.log_weight)
    recent = batch.values["n_recent"][alive]
    assert recent == pytest.approx(batch.values["abundance"][alive, 35], rel=1e-6)
    assert 800 <= recent.min() < recent.max() <= 4000


def test_stocks_that_share_a_catch_may_have_process_error():
    """The oracle is plain NumPy, drawing every error from its prior."""
    rng, size = np.random.default_rng(5), 200_000
    k = rng.uniform(1000, 5000, (2, size))
    n, sd, log_weight = k.copy(), np.array([[0.07], [0.04]]), np.zeros(size)
    seen = {1980: (0, 1000), 1990: (1, 1500), 1998: (0, 2200)}
    for year in range(1960, 2000):
        if year in seen:
            stock, estimate = seen[year]
            log_weight -= 0.5 * np.log(n[stock] / estimate) ** 2 / np.log1p(0.2**2)
        taken = 300 * n / n.sum(axis=0) * (1961 <= year < 1975)
        n = (n + 0.06 * n * (1 - (n / k) ** 2.39) - taken) * rng.lognormal(0, sd, (2, size))
        n = n.clip(1e-9)
    weights = np.exp(log_weight) / np.exp(log_weight).sum()

    def one(name, variance, *data):
        stock = loose(r_max=0.06, process_variance=variance, catches=[])
        return replace(stock, name=name, observations=[Abundance(*data, 0.2)])

    pair = whalebook.SeveralStocks(
        "pair",
        stocks=[one("a", 0.07**2, [1980, 1998], [1000, 2200]), one("b", 0.04**2, [1990], [1500])],
        sectors=[Catch(pd.DataFrame({"year": range(1961, 1975), "catch": 300}), name="ice")],
        grounds=[whalebook.Ground("ice", ["ice"], ["a", "b"])],
    )
    fit = whalebook.assess(pair, ess=2000)
    for name, values in {"a.k": k[0], "b.k": k[1], "a.n_2000": n[0], "b.n_2000": n[1]}.items():
        mean = weights @ values
        error = np.hypot(np.linalg.norm(weights * (values - mean)), fit.errors.loc[name, "mean"])
        assert abs(fit.summary.loc[name, "mean"] - mean) < 4 * error < 0.04 * mean


def test_the_quick_normal_deviates_have_normal_tails():
    deviates = normal_deviates(2_000_001, np.random.Generator(np.random.SFC64(1)))
    assert len(deviates) == 2_000_001
    for edge, share in (0, 0.5), (1.96, 0.025), (3.5, 0.000233):
        for side in deviates, -deviates:
            assert np.mean(side > edge) == pytest.approx(share, abs=4 * np.sqrt(share / 2e6))
