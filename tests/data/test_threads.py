"""Threads change the speed, and nothing else."""

import numpy as np
import pytest
from privlm._data import rows_from, threads
from threadpoolctl import threadpool_limits


def blas_threads():
    return {library["num_threads"] for library in threads._blas().info()}


def test_blas_has_one_thread_while_rows_are_read_and_then_its_own_again(monkeypatch):
    # A limit of its own, which no task left over from a Dask test can still be holding.
    monkeypatch.setattr(threads, "_one_blas_thread", threads.ProcessWide(threads._limit_blas))
    rows, seen = rows_from(np.ones(3), np.ones((3, 1))), []

    def nested_then_failing(block):
        rows.total(np.sum, [0])
        seen.append(blas_threads())
        raise KeyboardInterrupt

    if not blas_threads():
        pytest.skip("This BLAS has no thread control.")
    with threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt):
            rows.total(nested_then_failing, [0])
        assert (seen, blas_threads()) == ([{1}], {2})


@pytest.mark.filterwarnings("error")
def test_totals_have_the_same_bits_on_any_number_of_threads(monkeypatch):
    X = np.random.default_rng(0).normal(size=(200_000, 3))
    monkeypatch.setattr(threads, "_PARALLEL_CELLS", 0)

    def total(count):
        monkeypatch.setattr(threads, "_thread_limit", lambda: count)
        return rows_from(X[:, 0], X).total(lambda b: np.nansum(np.log(b), axis=0), [0, 1, 2])

    np.testing.assert_array_equal(total(1), total(3))
