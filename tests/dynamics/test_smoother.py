"""The information filter against the same normal model, written out as one dense matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from whalebook.dynamics import smoother
from whalebook.dynamics.kernels import LANES


def dense(years, variance, when, seen, loads, lane):
    """The precision and pull of the common effects, followed by x from the second year on."""
    count, size = len(years) - 1, loads.shape[1]
    unit = np.eye(size + count - 1)
    x = np.vstack([unit[:1], unit[size:]])
    terms = [(unit[i], 0, 1) for i in range(size)]  # a row, its mean, and its precision
    for t, year in enumerate(years[: count - 1]):
        row = x[t + 1] - year["on_x"][lane] * x[t] - year["on_first"][lane] * x[0]
        terms.append((row, year["constant"][lane], 1 / variance[lane]))
    for t, (gap, exponent, precision), load in zip(when, seen[lane].T, loads, strict=True):
        terms.append((exponent * x[t] + load @ unit[:size], gap, precision))
    rows, means, precisions = map(np.array, zip(*terms, strict=True))
    return rows.T * precisions @ rows, rows.T * precisions @ means


@settings(deadline=None, max_examples=25)
@given(st.integers(2, 12), st.integers(1, 4), st.integers(1, 9), st.integers(0, 999))
def test_means_and_precisions_are_those_of_the_whole_matrix(count, size, observed, seed):
    rng, years = np.random.default_rng(seed), np.zeros(count + 1, smoother.YEAR)
    for name in "constant", "on_x", "on_first":
        years[name][:-1] = rng.uniform(-0.3, 1.1, (count, LANES))
    variance, when = 10 ** rng.uniform(-4, 0, LANES), rng.integers(count, size=observed)
    seen = rng.uniform([[-1], [0.5], [1]], [[1], [1.5], [400]], (LANES, 3, observed))
    loads = rng.normal(size=(observed, size)) * (np.arange(size) > 0)
    ties, normal = np.empty((count + 1, 2, size, LANES)), np.empty((size + 1, size, LANES))
    smoother.observe(years, ties, normal, np.arange(LANES), when, seen, loads)
    normal[:size] += np.eye(size)[:, :, None]
    for t in reversed(range(count)):
        smoother.pass_back(years, t, variance, ties, normal)
    smoother.factor(normal, 0)
    common = np.zeros((size, LANES))
    smoother.back_substitute(normal, common)
    smoother.run_forward(years, variance, ties, common)
    for lane in 0, 13, LANES - 1:
        precision, pull = dense(years, variance, when, seen, loads, lane)
        found = [*common[:, lane], *years["centre"][1:-1, lane]]
        assert found == pytest.approx(np.linalg.solve(precision, pull), abs=1e-6)
        root = np.tril(normal[:size, :, lane])
        covariance = np.linalg.inv(precision)[:size, :size]
        assert np.linalg.inv(root @ root.T) == pytest.approx(covariance, abs=1e-7)
