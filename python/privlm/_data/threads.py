"""Spreads NumPy work over the cores, with floating-point warnings silenced in every thread."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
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

_limiting = threading.Lock()  # held by the thread that has limited BLAS


@functools.cache
def _blas() -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and NumPy's is loaded by now."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Set by one reader at a time, since only the thread that set a limit can lift it."""
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _limiting.release()


@contextmanager
def reading() -> Iterator[None]:
    """No warnings, and no BLAS threads: on our small products they only spin against ours."""
    with _one_blas_thread(), np.errstate(all="ignore"):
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
