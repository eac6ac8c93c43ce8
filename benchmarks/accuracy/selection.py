"""Experiments on selection. Each returns one line per run."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import privlm
from numpy.random import Generator

from .. import designs

Line = dict[str, Any]
FDR = 0.1


def simulated(
    rng: Generator,
    runs: int,
    n: int,
    p: int,
    correlation: float,
    signals: int,
    standardized: bool,
    epsilon: float = 4.0,
    rival: Any = None,
    rule: str = "bh",
) -> Iterator[Line]:
    """The paper's FDR experiment: one fixed design, and signals drawn from N(0, 0.3²) each run.

    `rival(X, y, fdr, rng)` is a non-private selection to run on the same data.
    """
    X = designs.toeplitz(rng, n, p, correlation)
    for _ in range(runs):
        true = rng.choice(p, signals, replace=False)
        y = X[:, true] @ rng.normal(0, 0.3, signals) + rng.standard_normal(n)
        model = privlm.LinearModel(y, X, standardized=standardized)
        seed = int(rng.integers(2**62))
        line = scored(model.select(epsilon, n**-1.1, FDR, rule=rule, seed=seed), true)
        if rival is not None:
            line["non-private power"] = np.isin(true, rival(X, y, FDR, rng)).mean()
        yield line


def logistic(
    rng: Generator, runs: int, n: int, p: int, correlation: float, signals: int, epsilon: float = 4
) -> Iterator[Line]:
    """A binary response with coefficients of ±0.35, and nothing declared."""
    X = designs.toeplitz(rng, n, p, correlation)
    for _ in range(runs):
        true = rng.choice(p, signals, replace=False)
        y = X[:, true] @ rng.choice([-0.35, 0.35], signals) > rng.logistic(size=n)
        model = privlm.GLM(1.0 * y, X, family="binomial")
        yield scored(model.select(epsilon, 1e-6, FDR, seed=int(rng.integers(2**62))), true)


def scored(selection: Any, true: np.ndarray) -> Line:
    """The false share of the discoveries, the share of `true` columns found, and the groups."""
    hits = _holds(selection.selected, true)
    return {
        "FDR": np.sum(~hits) / max(hits.size, 1),
        "power": hits.sum() / max(true.size, 1),
        "groups": len(selection.groups),
        "false groups": sum(not _holds(group, true).any() for group in selection.groups),
    }


def _holds(names: list[str], true: np.ndarray) -> np.ndarray:
    return np.isin([int(name[1:]) for name in names], true)


def with_added_noise(
    rng: Generator, runs: int, y: pd.Series, X: pd.DataFrame, epsilon: float = 4.0
) -> Iterator[Line]:
    """A real table beside 100 columns of noise, with nothing declared and the default delta."""
    for _ in range(runs):
        added = pd.DataFrame(rng.standard_normal((len(y), 100)), X.index).add_prefix("noise")
        model = privlm.LinearModel(y, X.join(added))
        result = model.select(epsilon, fdr=FDR, seed=int(rng.integers(2**62)))
        found, grouped = set(result.selected), set().union(*result.groups)
        real = len(found & set(X.columns))
        yield {
            "FDR": 1 - real / len(found) if found else 0.0,
            "real": real,
            "real in groups": len((grouped - found) & set(X.columns)),
            "age": "age" in found,
        }


def summarise(lines: Iterator[Line]) -> Line:
    table = pd.DataFrame(lines)
    error = table["FDR"].std() / math.sqrt(len(table))
    return {"runs": len(table), **table.mean(), "FDR error": error}
