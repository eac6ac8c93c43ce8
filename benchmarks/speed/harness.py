"""Clocks, data and tables that the sections share."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import privlm
from threadpoolctl import threadpool_limits

Row = dict[str, str]

EPSILON = 4
SIGNALS = 30


@dataclass(frozen=True)
class Setting:
    quick: bool

    def size(self, full: int) -> int:
        return full // 5 if self.quick else full

    def repeats(self, full: int) -> int:
        return 1 if self.quick else full


def seconds(work: Callable[[], Any], repeats: int) -> float:
    """The median, after one call that pays for imports."""
    work()
    return statistics.median(timed(work)[0] for _ in range(repeats))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def one_pass(y: np.ndarray, X: Any) -> float:
    """On a busy machine BLAS's threads get in each other's way, which would flatter privlm."""
    with threadpool_limits(1):
        alone = seconds(lambda: y @ X, 5)
    return min(alone, seconds(lambda: y @ X, 15))


def extra_bytes(work: Callable[[], Any]) -> int:
    """The peak of what Python and NumPy allocate, on all threads."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def response(X: Any, rng: np.random.Generator, signals: int = SIGNALS) -> np.ndarray:
    """The first columns have N(0, 0.3²) coefficients, and the error is N(0, 1)."""
    return X[:, :signals] @ rng.normal(0, 0.3, signals) + rng.standard_normal(X.shape[0])


def gaussian(n: int, p: int, signals: int = SIGNALS) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    return response(X, rng, signals), X


def selecting(y: Any, X: Any, standardized: bool = False) -> Callable[[], Any]:
    """The whole call, with OpenDP's noise."""
    return lambda: privlm.LinearModel(y, X, standardized=standardized).select(EPSILON)


def print_table(rows: Iterable[Row]) -> None:
    """Each row appears as soon as it is measured."""
    for number, row in enumerate(rows):
        if not number:
            print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
        print(f"| {' | '.join(row.values())} |", flush=True)
