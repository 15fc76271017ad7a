import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from whalebook.errors import InputError, InputWarning
from whalebook.inference.weights import (
    effective_size,
    normalise,
    quantiles,
    resample,
    summarise,
    tail_shape,
)

log_weights = arrays(float, st.integers(1, 60), elements=st.floats(-50, 50))


def test_tiny_undefined_and_absent_weights():
    assert normalise([-1000, -1001, -1002]) == pytest.approx([0.665, 0.245, 0.090], abs=5e-4)
    with pytest.warns(InputWarning, match="1 of 3"):
        assert list(normalise([0, np.nan, 0])) == [0.5, 0, 0.5]
    with pytest.raises(InputError, match="zero weight"):
        normalise([-np.inf] * 3)


@given(log_weights, st.floats(-1e4, 1e4))
def test_weights_ignore_a_constant(logs, shift):
    weights = normalise(logs + shift)
    assert weights == pytest.approx(normalise(logs), abs=1e-9)
    assert 1 - 1e-9 <= effective_size(weights) <= len(logs) + 1e-9


@given(log_weights)
def test_systematic_resampling_is_within_one_of_each_share(logs):
    weights = normalise(logs)
    counts = np.bincount(resample(weights, 200, np.random.default_rng(0)), minlength=len(logs))
    assert np.abs(counts - 200 * weights).max() < 1 + 1e-9


def test_quantiles_are_numpys():
    x, weights = np.random.default_rng(0).random((2, 999))
    expected = np.quantile(x, [0.025, 0.5], weights=weights, method="inverted_cdf")
    assert list(quantiles(x, weights, [0.025, 0.5])[0]) == list(expected)


def test_monte_carlo_errors_match_the_scatter_of_repeats():
    draws = np.random.default_rng(3).normal(0, 2, (300, 2000))
    runs = [summarise({"x": x}, normalise(-((x - 1) ** 2) / 2 + x**2 / 8)) for x in draws]
    estimates = np.array([summary.iloc[0, :6] for summary, _ in runs])
    stated = np.mean([errors.iloc[0] for _, errors in runs], axis=0)
    assert estimates.mean(axis=0) == pytest.approx([1, -0.96, 0.326, 1, 1.674, 2.96], abs=0.01)
    assert stated == pytest.approx(estimates.std(axis=0), rel=0.15)


def test_a_heavy_draw_at_an_end_does_not_hide_the_error():
    """It makes a flat step in the quantile function, across which the slope is nothing."""
    x = np.linspace(0, 1, 1000)
    weights = np.where(np.arange(1000) == 995, 40.0, 1.0)
    assert quantiles(x, weights, [0.975])[1] > quantiles(x, np.ones(1000), [0.975])[1]


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9])
def test_the_tail_shape_of_pareto_weights_is_recovered(shape):
    weights = np.random.default_rng(1).random(200_000) ** -shape
    assert tail_shape(weights / weights.sum(), len(weights)) == pytest.approx(shape, abs=0.12)
