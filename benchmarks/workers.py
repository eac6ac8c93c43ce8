"""The pool of processes that the long benchmarks run in."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context


def workers(jobs: int) -> ProcessPoolExecutor:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The workers already fill the cores.
    return ProcessPoolExecutor(jobs, get_context("spawn"))
