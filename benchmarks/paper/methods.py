"""The methods under comparison, behind one signature for each kind of answer."""

import math
from collections.abc import Iterator

import numpy as np
import privlm
from numpy.random import Generator
from privlm.paper import Paper

from .harness import seed_from

DEFAULT_ENGINE = "default engine"
Z = 1.959964


def printed(n: int, spread: float, K: int = 2) -> dict[str, Paper]:
    """The paper's K, T and step. It states no R or c_x, so we try two pairs.

    The first follows the theorems, for a response of sd `spread`. The second is far kinder to the
    noise: with sd 2 it is the R = 1.61 that Table 1's corrected length implies.
    """
    theorem = spread * math.sqrt(2 * math.log(n))
    return {
        "printed, theorem's R": Paper(K=K, T=2, step=4, R=theorem, c_x=3),
        "printed, small R": Paper(K=K, T=2, step=4, R=0.805 * spread, c_x=1),
    }


def private(n: int, spread: float, K: int = 2) -> dict[str, Paper | str]:
    return {**printed(n, spread, K), "paper, defaults": "paper", DEFAULT_ENGINE: "tight"}


def paper_model(y: np.ndarray, X: np.ndarray) -> privlm.LinearModel:
    """The paper's model has no intercept, and its columns are standardized."""
    return privlm.LinearModel(y, X, intercept=False, standardized=True)


def intervals(
    model: privlm.LinearModel,
    methods: dict[str, Paper | str],
    column: int,
    epsilon: float,
    delta: float,
    rng: Generator,
) -> Iterator[tuple[str, float, float]]:
    """Name, estimate and standard error for one coefficient, which has the whole budget.

    A `Paper` gives Algorithm 4's two printed intervals, without the widening that `fit` adds when
    the precision column has failed. Its R must be given, so that the ledger is in y's units.
    """
    for name, method in methods.items():
        fit = model.fit(epsilon, delta, [column], method=method, seed=seed_from(rng))
        estimate, error = fit.params.iloc[0], fit.bse.iloc[0]
        if isinstance(method, Paper):
            naive = error * math.sqrt(1 - fit.privacy_share.iloc[0])
            noise = next(each.scale for each in fit.privacy.releases if each.label == "debiasing")
            yield f"{name}, naive", estimate, naive
            yield f"{name}, corrected", estimate, math.hypot(naive, noise)
        else:
            yield name, estimate, error


def positions(names: list[str]) -> np.ndarray:
    """The columns behind the names x0, x1, …"""
    return np.array([int(name[1:]) for name in names], dtype=int)
