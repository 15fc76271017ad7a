from dataclasses import replace

import pytest

import whalebook
from whalebook.assessment.comparison import compare
from whalebook.assessment.storage import write_result
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Index, log_variance
from whalebook.paths import book_root


@pytest.fixture(scope="module")
def stock():
    return replace(whalebook.describe(book_root() / "data/examples/whale/stock.toml"), floor=0)


@pytest.fixture(scope="module")
def halves(stock):
    priors = {"slow": "uniform(0, 0.04)", "fast": "uniform(0.04, 0.08)"}
    return {name: whalebook.assess(replace(stock, r_max=prior)) for name, prior in priors.items()}


def test_the_average_of_a_priors_halves_is_the_fit_of_the_whole(stock, halves, tmp_path):
    for name, result in halves.items():
        (tmp_path / name).mkdir()
        write_result(result, tmp_path / name)
    found = compare([tmp_path / "slow", tmp_path / "fast"])
    whole = whalebook.assess(replace(stock, r_max="uniform(0, 0.08)"))
    assert found.weights["slow"] == pytest.approx((whole.draws.r_max < 0.04).mean(), abs=0.02)
    assert found.average().interval("k") == pytest.approx(whole.interval("k"), rel=0.01)
    assert found.table.loc[("k", "slow"), "median"] == halves["slow"].median("k")
    assert found.table.loc[("n_2024", "fast"), "median"] == pytest.approx(
        halves["fast"].median("n_2024"), rel=0.01
    )


def test_fits_to_other_data_are_shown_but_not_weighed(stock, halves):
    surveys, index = stock.observations
    relative = Index(surveys.years, surveys.estimate, log_variance(surveys.cv), "surveys")
    other = whalebook.assess(replace(stock, observations=[relative, index]), ess=200)
    found = compare({"absolute": halves["fast"], "relative": other})
    assert found.weights is None and "no weights" in repr(found)
    with pytest.raises(InputError, match="different observations"):
        found.average()
    assert compare(found.results, "equal").weights == {"absolute": 0.5, "relative": 0.5}


def test_bad_comparisons_are_named(halves, tmp_path):
    slow, fast = halves.values()
    for arguments, words in [
        (([slow, fast],), "same name"),
        ((tmp_path,), "from 2"),
        (([slow, tmp_path],), "no run.json"),
        ((halves, "aic"), "rule must be"),
        (({"a": slow, "b": replace(fast, unit="tonnes")},), "another unit"),
    ]:
        with pytest.raises(InputError, match=words):
            compare(*arguments)


def test_an_average_projects_each_draw_with_its_own_depensation():
    stock = whalebook.describe(whalebook.book_root() / "data/examples/whale/stock.toml")
    stock = replace(stock, r_max=0.05, n_recent=3000, observations=(), floor=0, catches=())
    stock = replace(stock, k=10_000, n_recent=None, recent_year=None, first_year=2020)
    forms = {"none": None, "exponential": "exponential", "threshold": "scaled-threshold"}
    fits = {
        name: whalebook.assess(
            replace(stock, initial_status=0.1, depensation=form and 0.08, depensation_form=form),
            ess=100,
        )
        for name, form in forms.items()
    }
    mixture = whalebook.compare(fits, "equal").average()
    assert not {"depensation", "depensation_form"} & set(mixture.summary.index)
    own = {whalebook.project(fit, years=1000).summary.year_median.iloc[0] for fit in fits.values()}
    assert len(own) == 3
    assert set(whalebook.project(mixture, years=1000).recovery_years.iloc[:, 0]) == own


@pytest.mark.parametrize(
    "use",
    [
        whalebook.predictive,
        whalebook.project,
        lambda x: whalebook.log_score(x, "equal"),
        lambda x: whalebook.model_weights({"a": x}),
        lambda x: whalebook.average({"a": x}, {"a": 1}),
        lambda x: compare([x, x]),
        lambda x: compare({"a": x, "b": x}),
    ],
)
def test_a_description_that_was_not_fitted_gets_a_named_error(stock, use):
    with pytest.raises(InputError, match="A result is needed, not Assessment"):
        use(stock)
