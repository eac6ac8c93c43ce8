"""Signals among blocks of close correlates of many shapes, where a neighbour can stand in."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import privlm
from numpy.random import Generator
from scipy.special import ndtri

from .selection import FDR, scored

Line = dict[str, Any]
SIGNALS, EFFECTS, DELTA = 8, (0.1, 0.35), 1e-6


class Blocks(NamedTuple):
    """Gaussian columns in equicorrelated blocks, then given a shape."""

    size: int
    correlation: float
    shape: Callable[[np.ndarray], np.ndarray] = np.asarray


def _above(share: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda Z: -ndtri(share) < Z


def _mostly_zero(Z: np.ndarray) -> np.ndarray:
    return np.expm1(np.maximum(Z - 0.8, 0))


def _mixed(Z: np.ndarray) -> np.ndarray:
    shapes = (np.asarray, _above(0.4), _above(0.1), np.exp, _mostly_zero, np.round)
    return np.column_stack([shapes[j % len(shapes)](column) for j, column in enumerate(Z.T)])


# The search's constants were fitted on the first six.
DESIGNS = {
    "Gaussian": Blocks(6, 0.8),
    "Gaussian, in blocks of 30": Blocks(30, 0.7),
    "lognormal": Blocks(6, 0.8, np.exp),
    "indicators of 10%": Blocks(6, 0.95, _above(0.1)),
    "indicators of 3%": Blocks(6, 0.97, _above(0.03)),
    "mostly zero": Blocks(6, 0.9, _mostly_zero),
    "held out: genotypes": Blocks(10, 0.93, lambda Z: np.digitize(Z, (0.2, 1.5))),
    "held out: six shapes in a block": Blocks(6, 0.9, _mixed),
    "held out: counts, in pairs": Blocks(2, 0.95, lambda Z: np.floor(np.exp(Z))),
}


def _models(
    rng: Generator, runs: int, design: str, n: int, p: int
) -> Iterator[tuple[privlm.LinearModel, np.ndarray, np.ndarray]]:
    """For each run: the model, its coefficients, and the columns' sds."""
    size, correlation, shape = DESIGNS[design]
    shared = np.repeat(rng.standard_normal((n, p // size)), size, axis=1)
    own = rng.standard_normal(shared.shape)
    X = shape(math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * own).astype(float)
    sds = X.std(axis=0)
    for _ in range(runs):
        truth, at = np.zeros(sds.size), rng.choice(sds.size, SIGNALS, replace=False)
        truth[at] = rng.choice([-1, 1], SIGNALS) * rng.uniform(*EFFECTS, SIGNALS) / sds[at]
        yield privlm.LinearModel(X @ truth + rng.standard_normal(n), X), truth, sds


def selections(
    rng: Generator, runs: int, design: str, epsilon: float, n: int = 8000, p: int = 600
) -> Iterator[Line]:
    for model, truth, _ in _models(rng, runs, design, n, p):
        found = model.select(epsilon, DELTA, FDR, seed=int(rng.integers(2**62)))
        yield scored(found, np.flatnonzero(truth))


def intervals(
    rng: Generator, runs: int, design: str, epsilon: float, n: int = 8000, p: int = 600
) -> Iterator[Line]:
    """terms="select", judged against the coefficients of the full model."""
    for model, truth, sds in _models(rng, runs, design, n, p):
        fit = model.fit(epsilon, DELTA, terms="select", seed=int(rng.integers(2**62)))
        for name, bse in fit.bse.iloc[1:].items():
            at = int(name[1:])
            covered = abs(fit.params[name] - truth[at]) <= 1.96 * bse
            yield {"term": "any", "covered": covered, "length": bse * sds[at] * math.sqrt(n)}
