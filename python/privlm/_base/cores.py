"""How many cores privlm may use, and whether a read of the rows is using them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# Beyond this, memory bandwidth and the GIL are the limit, and scratch arrays only pile up.
_MAX_THREADS = 4

# One token for each read under way. Changing a set is atomic, so a fork can inherit no lock.
_reads: set[object] = set()


def thread_limit() -> int:
    """The cores at hand, or fewer if the user has limited BLAS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (os.environ.get(f"{name}_NUM_THREADS", "") for name in ("OMP", "OPENBLAS", "MKL"))
    return min(_MAX_THREADS, cores or 1, *(int(text) for text in limits if text.isdecimal()))


@contextmanager
def using_all_cores() -> Iterator[None]:
    _reads.add(token := object())
    try:
        yield
    finally:
        _reads.discard(token)


def has_idle_core() -> bool:
    return not _reads and thread_limit() > 1
