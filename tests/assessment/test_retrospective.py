from dataclasses import replace

import numpy as np
import pytest

import whalebook
from whalebook.assessment import retrospective as module
from whalebook.assessment.retrospective import cut_offs, peel, retrospective
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Abundance, Index
from whalebook.paths import book_root


@pytest.fixture(scope="module")
def stock():
    return whalebook.describe(book_root() / "data/examples/whale/stock.toml")


@pytest.fixture(scope="module")
def result(stock):
    return whalebook.assess(stock, ess=2000)


def test_peeling_2010_keeps_an_index_that_ends_in_2008(stock):
    index = Index([2008, 2002, 2004, 2006], [100, 80, 85, 90], 0.04)
    surveys = Abundance([2003, 2010], [1200, 1600], 0.2)
    short = replace(stock, observations=[index, surveys])
    assert cut_offs(short) == [2004, 2006, 2008]
    kept = peel(whalebook.assess(short, ess=200), [2009])[2009].assessment.observations
    assert [seen.years.tolist() for seen in kept] == [[2008, 2002, 2004, 2006], [2003]]


@pytest.mark.parametrize(
    ("index_years", "survey", "expected"),
    [
        (range(1990, 2011), 1995, [2005, 2006, 2007, 2008, 2009]),
        (range(1990, 2011), 2008, [2008, 2009]),
        (range(1990, 2011), 2010, []),
        (range(1980, 2011, 5), 1980, [1995, 2000, 2005]),
        ([1990, 2000, 2010], 1990, []),
    ],
)
def test_peels_leave_half_the_years_and_an_absolute_estimate(stock, index_years, survey, expected):
    data = [Index(index_years, 1, 0.04), Abundance([survey], 1000, 0.2)]
    assert cut_offs(replace(stock, observations=data)) == expected


def test_reweighted_peels_agree_with_fresh_fits(stock, result):
    peels = peel(result, cut_offs(stock))
    assert len({peeled.run.log_evidence for peeled in peels.values()}) < len(peels) == 5
    found, gaps = retrospective(result, peels), []
    for year, row in found.peels.iterrows():
        fresh = whalebook.assess(stock.until(year), seed=2)
        at = year - 1900
        gaps.append(fresh.trajectory["median"][at] / result.trajectory["median"][at] - 1)
        assert row.abundance == pytest.approx(gaps[-1], abs=3 * row.abundance_mcse)
        assert row.abundance_mcse < 0.015
    assert found.rho["abundance"] == pytest.approx(np.mean(gaps), abs=0.015)


def test_hindcasts_use_only_the_catchability_known_at_the_time(stock):
    fixed = replace(stock, catches=(), r_max=0.05, n_recent=1000)
    index = Index(range(2001, 2008), [10, 10, 10, 10, 20, 10, 40], 0.04)
    result = whalebook.assess(replace(fixed, observations=[index]), ess=100)
    found = retrospective(result, peel(result, [2004, 2005, 2006]))
    predicted = [10, 10 * 2 ** (1 / 5), 10 * 2 ** (1 / 6)]
    assert found.hindcasts.predicted.tolist() == pytest.approx(predicted)
    assert found.hindcasts.naive.tolist() == [10, 20, 10]
    assert found.mase["index"] == pytest.approx((1 + 1 / 5 + 2 - 1 / 6) / (1 + 1 + 2))


def test_slow_or_failing_refits_are_not_repeated(stock, result, monkeypatch):
    monkeypatch.setattr(module, "LEAST_ESS", np.inf)
    monkeypatch.setattr(module, "DRAW_BUDGET", 1000)
    assert list(peel(result, cut_offs(stock))) == [2019]
    calls = []

    def fail(*arguments, **_):
        calls.append(arguments)
        raise InputError("No draw survived.")

    monkeypatch.setattr(module.fitting, "fit", fail)
    assert (peel(result, cut_offs(stock)), len(calls)) == ({}, 1)
