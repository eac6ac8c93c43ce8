"""Spreads NumPy work over the cores, with floating-point warnings silenced in every thread."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")

# Starting threads costs more than it saves on fewer cells than this.
_PARALLEL_CELLS = 1 << 21
# Beyond this, memory bandwidth and the GIL are the limit, and scratch arrays only pile up.
_MAX_THREADS = 4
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


def _limit_blas() -> AbstractContextManager[object]:
    return _blas().limit(limits=1)


_one_blas_thread = ProcessWide(_limit_blas)


@functools.cache
def _blas() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and NumPy's is loaded by now."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def reading() -> Iterator[None]:
    """No warnings, and no BLAS threads: on our small products they only spin against ours."""
    with _one_blas_thread, np.errstate(all="ignore"):
        yield


def quiet_map(work: Callable[[Job], Result], jobs: Sequence[Job], cells: int) -> Iterator[Result]:
    """Results in the order of `jobs`, so that sums do not depend on the number of threads."""

    def quietly(job: Job) -> Result:
        with np.errstate(all="ignore"):
            return work(job)

    threads = min(_thread_limit(), len(jobs)) if cells >= _PARALLEL_CELLS else 1
    if threads <= 1:
        yield from map(quietly, jobs)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        # Each result wakes this thread, which then holds up the others, so they come in runs.
        length = min(-(-len(jobs) // (_RUNS_PER_THREAD * threads)), _LONGEST_RUN)
        runs = [jobs[start : start + length] for start in range(0, len(jobs), length)]
        for results in pool.map(lambda run: list(map(quietly, run)), runs):
            yield from results
    finally:
        pool.shutdown(cancel_futures=True)


def _thread_limit() -> int:
    """The cores at hand, or fewer if the user has limited BLAS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (os.environ.get(f"{name}_NUM_THREADS", "") for name in ("OMP", "OPENBLAS", "MKL"))
    return min(_MAX_THREADS, cores or 1, *(int(text) for text in limits if text.isdecimal()))
