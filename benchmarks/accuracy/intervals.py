"""Experiments on confidence intervals. Each returns one line per interval."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import privlm
import statsmodels.api as sm
from numpy.random import Generator
from scipy.special import ndtri

from .. import designs

Line = dict[str, Any]
FAMILIES = {
    "toeplitz": (designs.toeplitz, designs.toeplitz_precision),
    "blocks": (designs.blocks, designs.blocks_precision),
}
# Drawing X costs more than a fit, so each X serves several runs with fresh errors and noise.
RUNS_PER_DESIGN = 5


def wide(
    rng: Generator,
    runs: int,
    family: str,
    correlation: float,
    epsilon: float,
    standardized: bool,
    n: int = 2000,
    p: int = 2000,
    terms: int = 1,
) -> Iterator[Line]:
    """The paper's Tables 1 and 2. Four runs in five ask for a signal or the column next to them."""
    draw, precision = FAMILIES[family]
    truth = np.zeros(p)
    truth[:3] = 1.0
    for run in range(runs):
        if run % RUNS_PER_DESIGN == 0:
            X = draw(rng, n, p, correlation)
        y = X[:, :3].sum(axis=1) + rng.standard_normal(n)
        near = run % 5 if run % 5 < 4 else int(rng.integers(10, p))
        asked = [near] if terms == 1 else [*range(5), *rng.choice(range(10, p), terms - 5, False)]
        model = privlm.LinearModel(y, X, standardized=standardized)
        efficient = [3.92 * math.sqrt(precision(j, p, correlation) / n) for j in asked]
        fit = _fit(rng, model, n, epsilon, asked)
        for line in _lines(fit, truth[asked], efficient):
            yield line | {"term": "near" if int(line["term"][1:]) < 5 else "far"}


def resampled(
    rng: Generator, runs: int, y: pd.Series, X: pd.DataFrame, epsilon: float
) -> Iterator[Line]:
    """The table is the population and its OLS fit the truth; each run draws n rows from it."""
    response, predictors = y.to_numpy(float), X.to_numpy(float)
    truth = sm.OLS(response, sm.add_constant(predictors)).fit().params
    for _ in range(runs):
        rows = rng.integers(len(y), size=len(y))
        fit = _fit(
            rng, privlm.LinearModel(response[rows], predictors[rows]), len(y), epsilon, "all"
        )
        yield from _lines(fit, truth, _hc1_lengths(response[rows], predictors[rows]))


COLUMNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Gaussian": lambda z: z,
    "skewed": np.exp,
    "binary": lambda z: (z > ndtri(1 - np.resize([0.5, 0.2, 0.1, 0.3], z.shape[1]))) * 1.0,
    "genotype": lambda z: np.digitize(z + np.resize([0, -0.4, -0.8], z.shape[1]), [0, 1.3]) * 1.0,
}
ERRORS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "Gaussian": lambda rng, x: rng.standard_normal(x.size),
    "t3": lambda rng, x: rng.standard_t(3, x.size) / math.sqrt(3),
    "skewed": lambda rng, x: (rng.lognormal(size=x.size) - math.exp(0.5)) / 2.16,
    "heteroskedastic": lambda rng, x: rng.standard_normal(x.size) * (0.3 + 0.8 * np.abs(x)),
}


def awkward(
    rng: Generator,
    runs: int,
    epsilon: float,
    n: int,
    p: int,
    columns: str = "Gaussian",
    errors: str = "Gaussian",
    signals: int = 3,
    units: bool = False,
    sort: bool = False,
    missing: float = 0.0,
) -> Iterator[Line]:
    """Correlation 0.4 and nothing declared: all terms when p is small, else one term a call.

    The signals are the first columns, from 0.03 to 1 residual sd per sd in size, in random order.
    """
    for run in range(runs):
        if run % RUNS_PER_DESIGN == 0 or p < 50:
            base = COLUMNS[columns](designs.toeplitz(rng, n, p, 0.4))
            spread = base.std(axis=0)
        truth = np.zeros(p)
        sizes = rng.permutation(np.geomspace(1, 0.03, signals)) * rng.choice([-1, 1], signals)
        truth[:signals] = sizes / spread[:signals]
        X, y = base, base[:, :signals] @ truth[:signals]
        y += ERRORS[errors](rng, (X[:, 0] - X[:, 0].mean()) / spread[0])
        asked = list(range(p)) if p < 50 else [int(rng.integers(signals + 1))]
        lengths = _hc1_lengths(y, X[:, : max(signals + 2, len(asked))])[1:]
        if units:
            unit, y_unit = 10 ** rng.uniform(-12, 12, p), 10 ** rng.uniform(-12, 12)
            offset = rng.choice([0, 1e3, 1e9], p)
            X, y, truth = (X + offset) * unit, (y + 1e6) * y_unit, truth * y_unit / unit
            lengths *= y_unit / unit[: lengths.size]
        if sort:
            order = np.argsort(y)
            X, y = X[order], y[order]
        if missing:
            X = np.where(rng.random(X.shape, np.float32) < missing, np.nan, X)
        fit = _fit(rng, privlm.LinearModel(y, X), n, epsilon, asked)
        for line in _lines(fit, truth[asked], lengths[asked]):
            yield line if p < 50 else line | {"term": "any"}


def after_selection(
    rng: Generator, runs: int, correlation: float, epsilon: float, n: int, p: int, signals: int
) -> Iterator[Line]:
    """terms="select", judged against the coefficients of the full model."""
    for run in range(runs):
        if run % RUNS_PER_DESIGN == 0:
            X = designs.toeplitz(rng, n, p, correlation)
        truth = np.zeros(p)
        truth[rng.choice(p, signals, replace=False)] = rng.normal(0, 0.3, signals)
        y = X @ truth + rng.standard_normal(n)
        fit = _fit(rng, privlm.LinearModel(y, X), n, epsilon, "select")
        chosen = [int(name[1:]) for name in fit.params.index[1:]]
        efficient = np.full(len(chosen) + 1, 3.92 / math.sqrt(n))
        for line in list(_lines(fit, np.append(0.0, truth[chosen]), efficient))[1:]:
            yield line | {"term": "any"}


def summarise(lines: Iterator[Line]) -> Line:
    """Coverage overall and where it is hardest; length over the reference interval's."""
    table = pd.DataFrame(lines)
    by_term = table.groupby("term")["covered"].mean()
    return {
        "intervals": len(table),
        "coverage": table["covered"].mean(),
        **({"near signals": by_term["near"]} if "near" in by_term else {}),
        **({"worst term": by_term.min()} if "x0" in by_term else {}),
        "mean length": table["length"].mean(),
        "median length": table["length"].quantile(0.5, interpolation="higher"),
        "infinite": np.isinf(table["length"]).mean(),
    }


def _fit(rng: Generator, model: privlm.LinearModel, n: int, epsilon: float, terms: Any) -> Any:
    return model.fit(epsilon, n**-1.1, terms=terms, seed=int(rng.integers(2**62)))


def _hc1_lengths(y: np.ndarray, X: np.ndarray) -> np.ndarray:
    return 3.92 * sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC1").bse


def _lines(fit: Any, truth: Sequence[float], reference: Sequence[float]) -> Iterator[Line]:
    columns = zip(fit.params.index, fit.params, fit.bse, truth, reference, strict=True)
    for term, estimate, bse, value, length in columns:
        z = (estimate - value) / bse
        yield {"term": term, "z": z, "covered": abs(z) <= 1.96, "length": 3.92 * bse / length}
