"""Threads change the speed, and nothing else."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from privlm._data import rows_from, threads
from threadpoolctl import threadpool_limits


def blas_threads():
    return set(threads.blas_threads())


@pytest.fixture
def two_blas_threads():
    """Set with no `with` block left open, in which other threads could not change it."""
    if not blas_threads():
        pytest.skip("This BLAS has no thread control.")
    # A task left by a failed Dask computation may still be reading.
    while threads.one_blas_thread._readers:
        time.sleep(0.01)
    earlier = threadpool_limits(2, "blas")
    with threadpool_limits(2, "blas"):
        pass
    yield
    with earlier:
        pass


def assert_blas_is_the_users_again():
    assert blas_threads() == {2}
    with threadpool_limits(1, "blas"):
        assert blas_threads() == {1}


def test_blas_has_one_thread_while_rows_are_read_and_then_its_own_again(two_blas_threads):
    rows, seen = rows_from(np.ones(3), np.ones((3, 1))), []

    def nested_then_failing(block):
        rows.total(np.sum, [0])
        seen.append(blas_threads())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rows.total(nested_then_failing, [0])
    assert seen == [{1}]
    assert_blas_is_the_users_again()


@pytest.mark.parametrize("leaving", [(0, 1), (1, 0)])
def test_readers_that_overlap_keep_the_limit_and_leave_blas_as_it_was(two_blas_threads, leaving):
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        readers = [(one, threads.reading()), (other, threads.reading())]
        before = [thread.submit(blas_threads).result() for thread, _ in readers]
        for thread, reading in readers:
            thread.submit(reading.__enter__).result()
        for thread, reading in (readers[at] for at in leaving):
            assert thread.submit(blas_threads).result() == {1}
            thread.submit(reading.__exit__, None, None, None).result()
        # Both threads are still alive, as those of Dask's pool stay.
        assert [thread.submit(blas_threads).result() for thread, _ in readers] == before
        assert_blas_is_the_users_again()


def test_a_reader_that_outlives_the_users_limit_does_not_bring_it_back(two_blas_threads):
    with ThreadPoolExecutor(1) as thread:
        reading = threads.reading()
        with threadpool_limits(1, "blas"):
            thread.submit(reading.__enter__).result()
        thread.submit(reading.__exit__, None, None, None).result()
        assert_blas_is_the_users_again()


@pytest.mark.filterwarnings("error")
def test_totals_have_the_same_bits_on_any_number_of_threads(monkeypatch):
    X = np.random.default_rng(0).normal(size=(200_000, 3))
    monkeypatch.setattr(threads, "_PARALLEL_CELLS", 0)

    def total(count):
        monkeypatch.setattr(threads, "thread_limit", lambda: count)
        return rows_from(X[:, 0], X).total(lambda b: np.nansum(np.log(b), axis=0), [0, 1, 2])

    np.testing.assert_array_equal(total(1), total(3))
