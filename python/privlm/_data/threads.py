"""Spreads NumPy work over the cores, with floating-point warnings silenced in every thread."""

import functools
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

import numpy as np
from threadpoolctl import LibController, ThreadpoolController

from .._base.cores import thread_limit, using_all_cores

Job = TypeVar("Job")
Result = TypeVar("Result")

# Starting threads costs more than it saves on fewer cells than this.
_PARALLEL_CELLS = 1 << 21
_RUNS_PER_THREAD, _LONGEST_RUN = 8, 16


class ProcessWide:
    """A setting of the whole process, which the first reader sets and the last one lifts."""

    def __init__(self, setting: Callable[[], AbstractContextManager[object]]) -> None:
        self._setting = setting
        self._lock = threading.Lock()
        self._readers = 0
        self._restore = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._readers:
                self._restore.enter_context(self._setting())
            self._readers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if not self._readers:
                self._restore.close()


no_warnings = ProcessWide(lambda: warnings.catch_warnings(action="ignore"))


@functools.cache
def _blas() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and NumPy's is loaded by now."""
    return ThreadpoolController().select(user_api="blas")


def _limits_each_thread(library: LibController) -> bool:
    """Any other BLAS has one limit for the whole process."""
    if library.internal_api == "openblas":
        return library.threading_layer == "openmp" and os.name != "nt"
    return library.internal_api == "mkl"


def _libraries(test: Callable[[LibController], bool]) -> ThreadpoolController:
    return _blas().select(
        filepath=[each.filepath for each in filter(test, _blas().lib_controllers)]
    )


@functools.cache
def _blas_by_thread() -> ThreadpoolController:
    return _libraries(_limits_each_thread)


@contextmanager
def _limit_shared_blas() -> Iterator[None]:
    """May end in another thread than it began.

    OpenBLAS obeys only the thread that last set its limit, until that thread leaves a `with` block
    of limits. So each change ends with one.
    """
    # A limit of 1 may be the user's own, and over by the time that we would put it back.
    shared = _libraries(lambda each: not _limits_each_thread(each) and each.num_threads != 1)
    earlier = shared.limit(limits=1)
    try:
        with shared.limit(limits=1):
            pass
        yield
    finally:
        with earlier:
            pass


# Held through a whole analysis, since BLAS's threads spin on for a while after any small product.
one_blas_thread = ProcessWide(_limit_shared_blas)


def blas_threads() -> tuple[int, ...]:
    """In each library, as this thread would use it. The user can keep our limit from holding."""
    return tuple(library.num_threads for library in _blas().lib_controllers)


@contextmanager
def _quiet_thread() -> Iterator[None]:
    with _blas_by_thread().limit(limits=1), np.errstate(all="ignore"):
        yield


@contextmanager
def reading() -> Iterator[None]:
    """No warnings, and no BLAS threads: on our small products they only spin against ours."""
    with one_blas_thread, _quiet_thread():
        yield


def quiet_map(work: Callable[[Job], Result], jobs: Sequence[Job], cells: int) -> Iterator[Result]:
    """Results in the order of `jobs`, so that sums do not depend on the number of threads."""

    def quietly(job: Job) -> Result:
        with _quiet_thread():
            return work(job)

    threads = min(thread_limit(), len(jobs)) if cells >= _PARALLEL_CELLS else 1
    if threads <= 1:
        yield from map(quietly, jobs)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        # Each result wakes this thread, which then holds up the others, so they come in runs.
        length = min(-(-len(jobs) // (_RUNS_PER_THREAD * threads)), _LONGEST_RUN)
        runs = [jobs[start : start + length] for start in range(0, len(jobs), length)]
        with using_all_cores():
            for results in pool.map(lambda run: list(map(quietly, run)), runs):
                yield from results
    finally:
        pool.shutdown(cancel_futures=True)
