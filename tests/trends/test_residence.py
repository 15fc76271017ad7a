import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from whalebook.errors import InputError
from whalebook.tables.datasets import load
from whalebook.trends.residence import (
    Residence,
    expected_counts,
    fit_season,
    residence_index,
    simulate_flights,
)

TRUTH = {"intercept": -13.0, "year_2001": 0.7, "year_2004": -0.2}
TRUTH |= {"day": 0.16, "day_squared": -3.3e-4}
YEARS = [[2000], [2001], [2004]]


@pytest.fixture
def flights():
    return simulate_flights(TRUTH, 8, YEARS, range(130, 340, 20))


def test_fit_equals_mass_glm_nb_on_the_source_flights(sources):
    fit = fit_season(load("sw-atlantic-flights").frame)
    names = ["intercept", "day", "day_squared"]
    expected = [-13.25678988, 0.1633939931, -3.399389904e-4]
    assert fit.coefficients[names].tolist() == pytest.approx(expected, rel=1e-5)
    assert fit.se[names].tolist() == pytest.approx([0.6555809, 0.0059630677, 1.3055177e-5], 1e-5)
    assert fit.theta == pytest.approx(8.024006, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-360.593593, abs=1e-6)


def test_index_equals_the_authors_and_the_embedded_copy(sources, checks):
    flights = load("sw-atlantic-flights").frame
    index = residence_index(flights)
    theirs = pd.read_csv(checks / "sw_atlantic_authors_index.csv")
    covariance = theirs.loc[:, "1":"17"].to_numpy()
    effects = fit_season(flights).coefficients.filter(like="year_")
    np.testing.assert_allclose(effects, theirs["B"][1:], rtol=1e-5)
    np.testing.assert_allclose(index.frame["estimate"], theirs["A_xy"], rtol=1e-4)
    np.testing.assert_allclose(np.diag(index.covariance), np.diag(covariance), rtol=0.03)
    # Both sides are simulations, so allow four standard errors of their difference.
    sd, error = np.sqrt(np.diag(covariance)), 4 * np.sqrt(2 / 100_000)
    assert (abs(np.log(index.frame["simulated_mean"] / theirs["A_xy_mu_sim"])) < error * sd).all()
    assert (abs(index.covariance - covariance) < np.sqrt(2) * error * np.outer(sd, sd)).all()
    np.testing.assert_allclose(load("sw-atlantic-index").frame, index.frame, rtol=1e-4)


@given(st.floats(20, 90), st.floats(1, 8), st.integers(0, 100))
def test_accumulation_recovers_known_arrivals(mean, sd, seed):
    residence = Residence(mean, sd)
    arrivals = np.random.default_rng(seed).uniform(0, 10, len(residence.days))
    leaving = np.r_[0, stats.norm.pdf(np.arange(1, len(arrivals)), mean, sd)]
    present = np.cumsum(arrivals - np.convolve(arrivals, leaving)[: len(arrivals)])
    np.testing.assert_allclose(residence.accumulate(present), np.cumsum(arrivals))
    assert residence.weights() @ present == pytest.approx(arrivals.sum())


def test_index_agrees_with_accumulating_each_year_and_draw(flights):
    fit, residence = fit_season(flights), Residence()
    index = residence_index(flights, draws=20_001)

    def totals(coefficients):
        return expected_counts(coefficients, YEARS, residence.days) @ weights

    weights = residence.weights()
    np.testing.assert_allclose(index.frame["estimate"], totals(fit.coefficients))
    draws = np.random.default_rng(5).multivariate_normal(fit.coefficients, fit.covariance, 2000)
    plain = np.array([totals(dict(zip(fit.se.index, d, strict=True))) for d in draws])
    np.testing.assert_allclose(index.frame["simulated_mean"], plain.mean(axis=0), rtol=0.012)
    np.testing.assert_allclose(index.covariance, np.cov(np.log(plain).T), atol=0.002)


def test_the_seed_decides_the_draws(flights):
    first, again, other = (residence_index(flights, draws=1000, seed=s) for s in (1, 1, 2))
    assert (first.covariance == again.covariance).all()
    assert (first.covariance != other.covariance).all()


def test_simulated_flights_give_back_their_coefficients():
    fit = fit_season(simulate_flights(TRUTH, 8, YEARS, range(110, 350)))
    assert (abs(fit.coefficients - pd.Series(TRUTH)) < 3 * fit.se).all()
    assert fit.theta == pytest.approx(8, rel=0.2)


def test_doubled_effort_halves_the_index(flights):
    plain, double = (residence_index(f, draws=1000) for f in (flights, flights.assign(effort=2)))
    np.testing.assert_allclose(double.frame["estimate"], plain.frame["estimate"] / 2)


@pytest.mark.parametrize("year", [2000, 2004])
def test_a_year_of_zero_counts_is_named(flights, year):
    flights.loc[flights["year"] == year, "count"] = 0
    with pytest.raises(InputError, match=f"Every count in {year} is 0"):
        residence_index(flights)


def test_a_season_without_a_peak_is_refused():
    trough = {"intercept": 15.0, "day": -0.1, "day_squared": 2e-4}
    with pytest.raises(InputError, match="both sides of the peak"):
        residence_index(simulate_flights(trough, 8, 2000, range(130, 340, 10)))


def test_bad_settings_are_named(flights):
    for call, message in [
        (lambda: Residence(sd=0), "above 0"),
        (lambda: Residence(mean="60"), "above 0"),
        (lambda: Residence(mean=10), "40% of its mean"),
        (lambda: Residence(first_day=330), "last_day must .* from 330"),
        (lambda: residence_index(flights, draws=10**9), "10,000,000"),
        (lambda: residence_index(flights, seed=-1), "seed"),
        (lambda: residence_index(flights.drop(columns="day")), "column day"),
        (lambda: expected_counts(TRUTH, 2003, 200), "year 2003"),
        (lambda: expected_counts(TRUTH, np.nan, 200), "year nan"),
        (lambda: fit_season(flights.assign(year=flights["year"].shift())), r"year\[0\] .* nan"),
        (lambda: fit_season(flights.assign(year=flights["year"] + 0.5)), "year must be whole"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
