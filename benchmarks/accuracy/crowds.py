"""A null term that many weak columns confound: the hard case for screening. One line a run."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import privlm
from numpy.random import Generator
from scipy.special import expit

Line = dict[str, Any]
# The check's constants were fitted on the first kinds, and on `even` crowds, and on no others.
FITTED = ("Gaussian", "indicators", "correlated", "binary term")
HELD_OUT = ("skewed", "standardized", "logistic", "2,000 columns", "two rows a unit")


def even(
    rng: Generator,
    runs: int,
    epsilon: float,
    count: int = 19,
    on_term: float = 0.3,
    on_response: float = 0.3,
    n: int = 2000,
    p: int = 500,
) -> Iterator[Line]:
    """`count` columns, all with the same coefficients in the term and in the response."""
    for _ in range(runs):
        X = rng.standard_normal((n, p))
        common = X[:, 1 : count + 1].sum(axis=1)
        X[:, 0] += on_term * common
        y = on_response * common + rng.standard_normal(n)
        yield _line(rng, privlm.LinearModel(y, X), n, epsilon, 1 / math.sqrt(n))


def drawn(rng: Generator, runs: int, kind: str, n: int, epsilon: float) -> Iterator[Line]:
    """From 2 to 100 columns, which explain 10 to 70% of the term and 5 to 60% of the response."""
    for _ in range(runs):
        p = 2000 if kind == "2,000 columns" else int(rng.choice([300, 600]))
        count = int(math.exp(rng.uniform(math.log(2), math.log(100))))
        X = _columns(rng, kind, n, p, count)
        on_term = rng.exponential(size=count) if rng.random() < 0.5 else np.ones(count)
        on_term *= 1 if kind == "correlated" else rng.choice([-1, 1], count)
        on_response = on_term * rng.uniform(0.3, 1.7, count) * rng.choice([-1, 1])
        crowd = X[:, 1 : count + 1]
        term = _explaining(crowd @ on_term, rng.uniform(0.1, 0.7)) + rng.standard_normal(n)
        signal = _explaining(crowd @ on_response, rng.uniform(0.05, 0.6))
        X[:, 0], y, error = term, signal + rng.standard_normal(n), 1 / math.sqrt(n)
        if kind == "binary term":
            X[:, 0] = term > term.std() * rng.choice([0, 1.28])
            error /= X[:, 0].std()
        if kind == "standardized":
            X[:, 0], error = term / term.std(), error * term.std()
        model: privlm.LinearModel | privlm.GLM
        if kind == "logistic":
            events = (rng.random(n) < expit(signal)) * 1.0
            model, error = privlm.GLM(events, X, family="binomial"), 2 * error
        elif kind == "two rows a unit":
            again = np.append(y, signal + rng.standard_normal(n))
            model = privlm.LinearModel(again, np.vstack([X, X]), unit=np.tile(np.arange(n), 2))
            error /= math.sqrt(2)
        else:
            model = privlm.LinearModel(y, X, standardized=kind == "standardized")
        yield _line(rng, model, n, epsilon, error)


def summarise(lines: Iterator[Line]) -> Line:
    table = pd.DataFrame(lines)
    return {
        "coverage": table["covered"].mean(),
        "median length": table["length"].quantile(0.5, interpolation="higher"),
        "said unchecked": table["unchecked"].mean(),
        "missed unawares": (~table["covered"] & ~table["unchecked"]).mean(),
    }


def _columns(rng: Generator, kind: str, n: int, p: int, count: int) -> np.ndarray:
    X = rng.standard_normal((n, p))
    if kind == "correlated":
        X[:, 1 : count + 1] = 0.85 * X[:, 1 : count + 1] + 0.53 * rng.standard_normal((n, 1))
    if kind in ("indicators", "skewed"):
        X = np.exp(X / 2) if kind == "skewed" else (rng.choice([0, 0.5, 1.3], p) < X) * 1.0
        X = (X - X.mean(axis=0)) / X.std(axis=0)
    return X


def _explaining(values: np.ndarray, share: float) -> np.ndarray:
    """Scaled to explain this share of their sum with a standard normal."""
    return values / values.std() * math.sqrt(share / (1 - share))


def _line(rng: Generator, model: Any, n: int, epsilon: float, error: float) -> Line:
    fit = model.fit(epsilon, n**-1.1, terms=[0], seed=int(rng.integers(2**62)))
    return {
        "covered": abs(fit.params.iloc[0]) <= 1.96 * fit.bse.iloc[0],
        "length": fit.bse.iloc[0] / error,
        "unchecked": "cannot check that sparsity" in " ".join(str(fit.summary()).split()),
    }
