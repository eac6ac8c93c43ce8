"""Rules that turn statistics into discoveries at a false discovery rate."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp
from scipy.stats import false_discovery_control

from .._base.types import Floats

RULES = ("bh", "mirror", "mirror+")
# The three choices of f(u, v) in the mirror statistic (Dai, Lin, Xing and Liu 2023).
MIRRORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "sum": np.add,
    "product": np.multiply,
    "min": lambda u, v: 2 * np.minimum(u, v),
}
_GRID_STEP, _GRID_END = 0.02, 12.0  # for integrating over a standard normal


def mirror_statistics(first: Floats, second: Floats, f: str) -> Floats:
    """sign(first·second)·f(|first|, |second|): symmetric about zero for a null column."""
    return np.sign(first) * np.sign(second) * MIRRORS[f](np.abs(first), np.abs(second))


def mirror_cutoff(statistics: Floats, fdr: float, plus: bool) -> float:
    """The least t ≥ 0 with (plus + #{M < −t}) / max(#{M > t}, 1) ≤ fdr. Discoveries exceed it."""
    for t in np.unique(np.append(np.abs(statistics), 0.0)):
        if plus + np.sum(statistics < -t) <= fdr * max(np.sum(statistics > t), 1):
            return float(t)
    return math.inf


def screened_z(z: Floats, sampling_share: Floats, tilt: float, picked: float) -> Floats:
    """For each z of a column picked on the same rows, the |z| that is as rare without screening.

    z = a·s + √(1 − a²)·e, where s is sampling error, a² its share of the variance, and e is fresh
    privacy noise. Screening favours a large |s|, but its own noise lets the log of the chance of a
    pick grow by at most `tilt` for each unit of |s|. The worst such rule that picks the share
    `picked` of columns gives |s| the density 2φ(s)·min(1, exp(tilt·(s − s₀))) / `picked`.
    """
    s = np.arange(_GRID_STEP / 2, _GRID_END, _GRID_STEP)
    log_normal = -(s**2) / 2 - logsumexp(-(s**2) / 2)

    def log_density(certain: float) -> Floats:
        return log_normal + np.minimum(tilt * (s - certain), 0.0) - math.log(picked)

    surest = _GRID_END - math.log(picked) / tilt
    certain = (
        brentq(lambda at: np.logaddexp.reduce(log_density(at)), 0, surest) if picked < 1 else 0.0
    )
    weights = log_density(certain)
    noise = np.sqrt(np.maximum(1 - sampling_share, (1.5 * _GRID_STEP) ** 2))[:, None]
    shift, size = np.sqrt(1 - noise**2) * s, np.abs(z)[:, None]
    beyond = np.logaddexp(log_ndtr((shift - size) / noise), log_ndtr((-shift - size) / noise))
    log_p = logsumexp(weights + beyond, axis=1)
    # Near the end of the grid, the chance of being picked at all is the only correction.
    bound = math.log(2 / picked) + log_ndtr(-np.abs(z))
    log_p = np.minimum(np.where(np.abs(z) > _GRID_END - 2, bound, log_p), 0.0)
    return np.minimum(-ndtri_exp(log_p - math.log(2)), np.abs(z))


def bh_cutoff(z: Floats, fdr: float) -> float:
    """The Benjamini–Hochberg threshold for one-sided z statistics. Discoveries exceed it."""
    if not z.size:
        return math.inf
    found = int(np.count_nonzero(false_discovery_control(ndtr(-z)) <= fdr))
    return float(-ndtri(fdr * max(found, 1) / z.size))
