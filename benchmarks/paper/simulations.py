"""The paper's simulations, and one at the sizes where its noise scales are small."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import privlm
from numpy.random import Generator

from .. import designs, rivals
from . import methods, published
from .harness import Experiment, Line, Setting, seed_from

Design = Callable[[Generator, int, int, float], np.ndarray]
FDR = 0.1


def interval_table(number: int, quick: bool) -> Experiment:
    design = {1: designs.toeplitz, 2: designs.blocks}[number]
    correlations = published.CORRELATIONS[number][: 1 if quick else None]
    n, runs = (400, 2) if quick else (2000, 36)
    return Experiment(
        f"Table {number}: 95% intervals, {design.__name__} design, n = p = {n}, ε = 4 for each",
        [Setting({"ρ": f"{rho:g}"}, runs, partial(_cover, design, n, rho)) for rho in correlations],
        () if quick else published.interval_table(number),
    )


def _cover(design: Design, n: int, rho: float, rng: Generator, runs: int) -> Iterator[list[Line]]:
    """Each run takes one of the three signals in turn, and one null column at random."""
    for run in range(runs):
        X = design(rng, n, n, rho)
        y = X[:, :3].sum(axis=1) + rng.standard_normal(n)
        model, columns = methods.paper_model(y, X), [run % 3, int(rng.integers(3, n))]
        lasso = zip(*rivals.debiased_lasso(X, y, columns), strict=True)
        lines: dict[str, Line] = defaultdict(dict)
        for kind, truth, column in zip(["signal", "null"], [1, 0], columns, strict=True):
            private = methods.intervals(model, methods.private(n, 2), column, 4, n**-1.1, rng)
            for name, estimate, error in [*private, ("debiased Lasso", *next(lasso))]:
                lines[name][f"coverage, {kind}"] = abs(estimate - truth) <= methods.Z * error
                lines[name][f"length, {kind}"] = 2 * methods.Z * error
        yield [{"method": name, **line} for name, line in lines.items()]


def fdr_by_signal(quick: bool) -> Experiment:
    n, runs = (600, 2) if quick else (10_000, 15)
    return Experiment(
        f"FDR against signal strength: n = p = {n}, 30 signals, ρ = 0.2, ε = 4, q = 0.1",
        [Setting({"ξ": f"{xi}"}, runs, partial(_discover, n, n, xi)) for xi in (0.1, 0.3, 0.5)],
    )


def fdr_by_rows(quick: bool) -> Experiment:
    p, sizes, runs = (600, [300, 1200], 2) if quick else (10_000, [2500, 5000, 20_000], 8)
    return Experiment(
        f"FDR against n: p = {p}, 30 signals, ξ = 0.3, ρ = 0.2, ε = 4, q = 0.1",
        [Setting({"n": f"{n}"}, runs, partial(_discover, n, p, 0.3)) for n in sizes],
    )


def _discover(n: int, p: int, xi: float, rng: Generator, runs: int) -> Iterator[list[Line]]:
    """One fixed design, with new signals from N(0, ξ²) in each run. K = 5 allows for all 30."""
    X = designs.toeplitz(rng, n, p, 0.2)
    for _ in range(runs):
        true = rng.choice(p, 30, replace=False)
        y = X[:, true] @ rng.normal(0, xi, 30) + rng.standard_normal(n)
        model, found = methods.paper_model(y, X), {}
        for name, method in methods.private(n, math.sqrt(1 + 30 * xi**2), K=5).items():
            selection = model.select(4, n**-1.1, FDR, method=method, seed=seed_from(rng))
            found[name] = methods.positions(selection.selected)
        found["data splitting"] = rivals.lasso_data_splitting(X, y, FDR, rng)
        yield [{"method": name, **_errors(columns, true)} for name, columns in found.items()]


def _errors(found: np.ndarray, true: np.ndarray) -> Line:
    hits = np.isin(found, true).sum()
    return {"FDR": (found.size - hits) / max(found.size, 1), "power": hits / true.size}


def bic_by_rows(quick: bool) -> Experiment:
    p, sizes, runs = (200, [500], 2) if quick else (2000, [500, 1000, 2000, 4000], 30)
    return Experiment(
        f"DP-BIC against n: p = {p}, three coefficients of 1, ε = 2",
        [Setting({"n": f"{n}"}, runs, partial(_recover, n, p, 1.0)) for n in sizes],
    )


def bic_by_signal(quick: bool) -> Experiment:
    n, strengths, runs = (400, [2], 2) if quick else (2000, [0.25, 0.5, 2], 30)
    return Experiment(
        f"DP-BIC against signal strength: n = p = {n}, three equal coefficients, ε = 2",
        [Setting({"β": f"{size}"}, runs, partial(_recover, n, n, size)) for size in strengths],
    )


def _recover(n: int, p: int, size: float, rng: Generator, runs: int) -> Iterator[list[Line]]:
    beta = size * (np.arange(p) < 3)
    for _ in range(runs):
        X = designs.toeplitz(rng, n, p, 0)
        y = X @ beta + rng.standard_normal(n)
        model = methods.paper_model(y, X)
        estimates = {
            name: model.estimate(2, n**-1.1, method=method, seed=seed_from(rng)).params.to_numpy()
            for name, method in methods.private(n, math.sqrt(1 + beta @ beta)).items()
        }
        estimates["Lasso"] = rivals.tuned_lasso(X, y)
        yield [
            {
                "method": name,
                "share of signals found": np.count_nonzero(estimate[:3]) / 3,
                "false positives": np.count_nonzero(estimate[3:]),
                "relative squared error": np.sum((estimate - beta) ** 2) / (beta @ beta),
            }
            for name, estimate in estimates.items()
        ]


def large_n(quick: bool) -> Experiment:
    sizes = [20_000, 50_000, 100_000, 200_000, 500_000, 2_000_000]
    sizes, runs = ([200_000], 2) if quick else (sizes, 24)
    return Experiment(
        'Large n: method="paper" with its defaults, p = 30, three coefficients of 1, ε = 4',
        [Setting({"n": f"{n:,}"}, runs, partial(_converge, n)) for n in sizes],
    )


def _converge(n: int, rng: Generator, runs: int) -> Iterator[list[Line]]:
    """One fixed design, with an intercept and the default δ. `fit` asks for one signal."""
    X, beta = designs.toeplitz(rng, n, 30, 0), np.isin(np.arange(31), [1, 2, 3])
    for run in range(runs):
        y = X[:, :3].sum(axis=1) + rng.standard_normal(n)
        model = privlm.LinearModel(y, X, standardized=True)
        error = np.linalg.norm(model.estimate(4, method="paper", seed=seed_from(rng)).params - beta)
        fit = model.fit(4, terms=[run % 3], method="paper", seed=seed_from(rng))
        miss, margin = abs(fit.params.iloc[0] - 1), methods.Z * fit.bse.iloc[0]
        selected = model.select(4, method="paper", seed=seed_from(rng)).selected
        errors = _errors(methods.positions(selected), np.arange(3))
        line = {
            "error": error,
            "error < 0.3": error < 0.3,
            "debiased error": miss,
            "debiased error < 0.05": miss < 0.05,
            "coverage": miss <= margin,
            "length": 2 * margin,
            "all three selected": errors["power"] == 1,
            "FDR": errors["FDR"],
        }
        yield [{"method": "paper, defaults", **line}]
