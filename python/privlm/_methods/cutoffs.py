"""Rules that turn statistics into discoveries at a false discovery rate."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import false_discovery_control

from .._base.types import Floats

RULES = ("bh", "mirror", "mirror+")
# The three choices of f(u, v) in the mirror statistic (Dai, Lin, Xing and Liu 2023).
MIRRORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "sum": np.add,
    "product": np.multiply,
    "min": lambda u, v: 2 * np.minimum(u, v),
}


def mirror_statistics(first: Floats, second: Floats, f: str) -> Floats:
    """sign(first·second)·f(|first|, |second|): symmetric about zero for a null column."""
    return np.sign(first) * np.sign(second) * MIRRORS[f](np.abs(first), np.abs(second))


def mirror_cutoff(statistics: Floats, fdr: float, plus: bool) -> float:
    """The least t ≥ 0 with (plus + #{M < −t}) / max(#{M > t}, 1) ≤ fdr. Discoveries exceed it."""
    for t in np.unique(np.append(np.abs(statistics), 0.0)):
        if plus + np.sum(statistics < -t) <= fdr * max(np.sum(statistics > t), 1):
            return float(t)
    return math.inf


def bh_cutoff(z: Floats, fdr: float) -> float:
    """The Benjamini–Hochberg threshold for one-sided z statistics. Discoveries exceed it."""
    if not z.size:
        return math.inf
    found = int(np.count_nonzero(false_discovery_control(ndtr(-z)) <= fdr))
    return float(-ndtri(fdr * max(found, 1) / z.size))
