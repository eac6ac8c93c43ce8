"""The paper's experiments on the Parkinsons Telemonitoring data of Tsanas and Little."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from numpy.random import Generator
from privlm._methods.cutoffs import mirror_cutoff
from scipy.stats import zscore

from .. import designs, rivals
from . import methods, published
from .harness import Experiment, Line, Setting, seed_from

# The paper's table of selected features names 16 of the file's 19 predictors, but not these.
_LEFT_OUT = ["Jitter:RAP", "Jitter:DDP", "Shimmer:APQ3"]
EPSILON = 0.5  # The paper states it for the intervals only. We use it for selection too.


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """y and X, standardized without privacy because the paper's model assumes them so."""
    y, X = designs.parkinsons(path)
    return zscore(y.to_numpy(float)), zscore(X.drop(columns=_LEFT_OUT).to_numpy(float))


def intervals(y: np.ndarray, X: np.ndarray, quick: bool) -> Experiment:
    added, runs = (50, 1) if quick else (5000, 2)
    return Experiment(
        f"Parkinson's intervals: {X.shape[1]} real and {added} added columns, ε = 0.5 for each",
        [Setting({}, runs, partial(_intervals, y, X, added))],
    )


def _intervals(
    y: np.ndarray, X: np.ndarray, added: int, rng: Generator, runs: int
) -> Iterator[list[Line]]:
    """The oracle is least squares on the real columns alone."""
    n, real = X.shape
    oracle = sm.OLS(y, X).fit()
    for _ in range(runs):
        wide = _with_noise(X, added, rng)
        model, found = methods.paper_model(y, wide), defaultdict(list)
        for j in range(real):
            for name, *pair in methods.intervals(
                model, methods.private(n, 1), j, EPSILON, n**-1.1, rng
            ):
                found[name].append(pair)
        answers = {name: np.transpose(pairs) for name, pairs in found.items()}
        answers["debiased Lasso"] = np.array(rivals.debiased_lasso(wide, y, range(real)))
        yield [
            {
                "method": name,
                "share that cover the oracle's estimate": np.mean(
                    np.abs(estimates - oracle.params) <= methods.Z * errors
                ),
                "share unbounded": np.mean(np.isinf(errors)),
                "median length over the oracle's": np.median(errors / oracle.bse),
            }
            for name, (estimates, errors) in answers.items()
        ]


def selection(y: np.ndarray, X: np.ndarray, quick: bool) -> Experiment:
    return Experiment(
        f"Parkinson's selection: {X.shape[1]} real and 100 added columns, ε = 0.5",
        [Setting({"q": f"{q}"}, 1 if quick else 10, partial(_select, y, X, q)) for q in (0.1, 0.3)],
        published.parkinsons_selection(),
    )


def _select(
    y: np.ndarray, X: np.ndarray, q: float, rng: Generator, runs: int
) -> Iterator[list[Line]]:
    n, real = X.shape
    for _ in range(runs):
        wide = _with_noise(X, 100, rng)
        model, found = methods.paper_model(y, wide), {}
        for name, method in methods.private(n, 1, K=4).items():
            result = model.select(EPSILON, n**-1.1, q, method=method, seed=seed_from(rng))
            found[name] = methods.positions(result.selected)
        found["data splitting"] = rivals.lasso_data_splitting(wide, y, q, rng)
        statistics = rivals.knockoff_statistics(wide, y, rng)
        found["knockoffs"] = np.flatnonzero(statistics > mirror_cutoff(statistics, q, plus=False))
        yield [
            {"method": name, "real columns": np.sum(at < real), "added columns": np.sum(at >= real)}
            for name, at in found.items()
        ]


def _with_noise(X: np.ndarray, added: int, rng: Generator) -> np.ndarray:
    return np.vstack([X.T, rng.standard_normal((added, len(X)))]).T
