"""Clocks, data and tables that the sections share."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import privlm
from threadpoolctl import threadpool_limits

Row = dict[str, str]

EPSILON = 4
SIGNALS = 30
_BLAS_SPIN = 0.3  # seconds, within which BLAS's idle threads stop taking a core
PANEL_FORMULA = "y ~ x0 + x1 + x2 + x3 + x4"


@dataclass(frozen=True)
class Setting:
    quick: bool
    clock: Callable[[], float] = time.perf_counter
    targets: list[Row] = field(default_factory=list)

    def size(self, full: int) -> int:
        return full // 5 if self.quick else full

    def repeats(self, full: int) -> int:
        return 1 if self.quick else full

    def timed(self, work: Callable[[], Any]) -> tuple[float, Any]:
        started = self.clock()
        result = work()
        return self.clock() - started, result

    def seconds(self, work: Callable[[], Any], repeats: int = 3) -> float:
        """The median, after one call that pays for imports."""
        return self.in_turns([work], repeats)[0]

    def in_turns(self, works: Sequence[Callable[[], Any]], repeats: int) -> list[float]:
        """The `seconds` of each. Taking turns keeps the machine's drift out of their ratios."""
        rounds = [[self.timed(work)[0] for work in works] for _ in range(1 + self.repeats(repeats))]
        return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]

    def cost(self, work: Callable[[], Any], repeats: int = 3) -> tuple[float, int]:
        """Seconds, and extra bytes."""
        return self.seconds(work, repeats), extra_bytes(work)

    def one_pass(self, y: np.ndarray, X: Any) -> float:
        """On a busy machine BLAS's threads get in each other's way, which would flatter privlm."""
        with threadpool_limits(1):
            alone = self.seconds(lambda: y @ X, 5)
        return min(alone, self.seconds(lambda: y @ X, 15))

    def beside_a_pass(self, work: Callable[[], Any], y: np.ndarray, X: Any) -> list[float]:
        """The seconds of `work`, and of `one_pass` between its calls."""
        work()
        rounds = []
        for _ in range(self.repeats(11)):
            time.sleep(_BLAS_SPIN)
            rounds.append((self.timed(work)[0], self.one_pass(y, X)))
        return [statistics.median(times) for times in zip(*rounds, strict=True)]

    def aim(self, work: str, measured: float, most: float) -> str:
        """Record a figure that has a target, and format it."""
        met = "yes" if measured <= most else "**no**"
        figure = f"{measured:.3g}"
        self.targets.append({"work": work, "measured": figure, "at most": f"{most:g}", "met": met})
        return figure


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


def of_family(family: str, y: np.ndarray) -> np.ndarray:
    """Events or counts that rise with a Gaussian response."""
    if family == "gaussian":
        return y
    if family == "binomial":
        return 1.0 * (y > 0)
    return 1.0 * np.random.default_rng(1).poisson(np.exp(y / y.std() / 2))


def model(family: str, y: Any, X: Any) -> Any:
    return privlm.LinearModel(y, X) if family == "gaussian" else privlm.GLM(y, X, family=family)


def panel(n: int, levels: int, family: str = "gaussian") -> pd.DataFrame:
    """Five predictors, and a column `g` of this many levels, in random order."""
    y, X = gaussian(n, 5, signals=3)
    g = np.random.default_rng(2).integers(levels, size=n)
    return pd.DataFrame(X).add_prefix("x").assign(y=of_family(family, y), g=g)


def fitting(
    data: pd.DataFrame, absorbed: bool = False, family: str = "gaussian", **options: Any
) -> Callable[[], Any]:
    """The whole call on a `panel`, with OpenDP's noise."""
    formula = PANEL_FORMULA + " | g" * absorbed
    if family == "gaussian":
        return lambda: privlm.LinearModel.from_formula(formula, data, **options).fit(EPSILON)
    return lambda: privlm.GLM.from_formula(formula, data, family=family, **options).fit(EPSILON)


def selecting(y: Any, X: Any, standardized: bool = False) -> Callable[[], Any]:
    """The whole call, with OpenDP's noise."""
    return lambda: privlm.LinearModel(y, X, standardized=standardized).select(EPSILON)


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f}"


def print_table(rows: Iterable[Row]) -> None:
    """Each row appears as soon as it is measured."""
    for number, row in enumerate(rows):
        if not number:
            print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
        print(f"| {' | '.join(row.values())} |", flush=True)
