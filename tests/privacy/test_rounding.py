"""Floating-point sums can part two neighbours by more than exact ones. The gate allows for it."""

import math
from fractions import Fraction

import dask.array as da
import numpy as np
import privlm
import pytest
from privacy.examples import arrays, open_gate
from privlm._audit import check_neighbours
from privlm._data import rows_from, summation_depth
from scipy import sparse

N = 200_003
LIMIT = 0.1  # Not a binary fraction, so every addition rounds.
STORAGES = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "sparse": sparse.csc_array,
    "dask": lambda X: da.from_array(X, (70_000, 2)),
}


def clipped_total(rows):
    return rows.total(lambda block: np.clip(block, -LIMIT, LIMIT).sum(axis=0), [0, 1])[:1]


def clipped_cross(rows):
    return rows.clipped_cross(LIMIT, np.ones_like, [0])[0]


def flipped(dtype):
    """Neighbours whose exact sums differ by the whole sensitivity."""
    X = np.ones((N, 2), dtype)
    other = X.copy()
    other[N // 2] = -1
    return X, other


def compared(exact, dtype=float, store=np.asarray):
    def analysis(X):
        gate = open_gate(n=N, depth=summation_depth(N))
        return gate.gaussian("sum", exact(rows_from(np.zeros(N), store(X))), 2 * LIMIT, 1.0)

    comparison = check_neighbours(analysis, *flipped(dtype))
    assert comparison.error is None
    return comparison


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("exact", [clipped_total, clipped_cross])
def test_long_sums_stay_within_the_widened_sensitivity(exact, dtype, storage):
    assert 0.999 < compared(exact, dtype, STORAGES[storage]).largest_move <= 1
    total = exact(rows_from(np.zeros(N), STORAGES[storage](flipped(dtype)[0])))[0]
    assert abs(Fraction(total) - N * Fraction(LIMIT)) <= summation_depth(N) * N * LIMIT * 2.0**-53


def test_a_sum_kept_in_float32_would_be_caught():
    def in_float32(rows):
        return rows.total(lambda block: block.sum(axis=0), [0]).astype("f4") * np.float32(LIMIT)

    assert not compared(in_float32).passed


def test_the_allowance_for_rounding_is_needed_and_is_enough():
    # The first row decides whether the sum runs just below 2¹⁵, where each small term rounds down,
    # or just above, where floats lie twice as far apart and each rounds up.
    n = 2**17
    small = 1.25 * 2.0 ** (15 - 53)

    def running_sum(first):
        values = np.concatenate([[first], np.ones(2**15 - 1), np.full(n - 2**15, small)])
        return np.cumsum(values)[-1:]

    def passes(depth):
        def analysis(first):
            return open_gate(n=n, depth=depth).gaussian("sum", running_sum(first), 1.0, 1.0)

        return check_neighbours(analysis, 0.0, 1.0).passed

    assert passes(depth=n)
    assert not passes(depth=0)


@pytest.mark.parametrize("n", [10, 10**6, 10**7])
def test_the_allowance_adds_little_noise(n):
    gate = open_gate(n=n, depth=summation_depth(n))
    assert 1 < gate.gaussian("sum", np.zeros(1), 1.0, 0.5).sd < 1.001
    assert math.isclose(gate.privacy().releases[0].rho, 0.5)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_the_gate_refuses_an_answer_that_overflowed(value):
    with pytest.raises(RuntimeError, match="overflowed"):
        open_gate().gaussian("sum", np.array([1.0, value]), 1.0, 1.0)


def test_an_underflow_is_no_error_whatever_numpy_is_told():
    y, X = arrays()
    X[0, 0] = 1e-310
    with np.errstate(all="raise"):
        fit = privlm.LinearModel(y, X, standardized=True).fit(1e6, method="paper", seed=0)
    assert np.isfinite(fit.params).all()


def test_nor_is_an_underflow_in_the_forecast_that_vets_a_call():
    model = privlm.LinearModel(*arrays(400, 1))
    with np.errstate(all="raise"):
        fit = model.fit(1e3, seed=0)
    assert np.isfinite(fit.params).all()
