"""Sums over the complete rows that fit a regression and measure its error."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from .confidential import Confidential
from .rowwise import Scaling, Score, Weighting, clip_rows, residuals


def complete_rows(data: Confidential, scaling: Scaling, rho: float) -> Noisy:
    """How many rows lack nothing. Sensitivity 1: a row counts once or not at all."""

    def block_sum(block: Floats) -> Floats:
        return np.array([np.count_nonzero(~np.isnan(block).any(axis=1))], dtype=float)

    exact = data.rows.total(block_sum, scaling.reads)
    return data.gate.gaussian("complete rows", exact, 1.0, rho)


def gram(data: Confidential, weighting: Weighting, rho: float) -> Noisy:
    """Σ weight·zz', from rows no longer than the radius. See `_outer_products`."""
    reads = weighting.scaling.reads
    return _outer_products(data, "Gram matrix", weighting.shrunk, reads, weighting.radius, rho)


def rows_weighted_down(data: Confidential, weighting: Weighting, rho: float) -> Noisy:
    """How many rows lie beyond the radius. Sensitivity 1: a row counts once or not at all."""

    def block_sum(block: Floats) -> Floats:
        weights = weighting.weights(weighting.scaling.apply(block)[0])
        return np.array([np.count_nonzero(weights < 1)], dtype=float)

    exact = data.rows.total(block_sum, weighting.scaling.reads)
    return data.gate.gaussian("high-leverage rows", exact, 1.0, rho)


def score_sum(data: Confidential, label: str, score: Score, limit: float, rho: float) -> Noisy:
    """Σ of scores clipped to length `limit`.

    Sensitivity 2·limit in L2: the old and the new score both lie in a ball of that radius.
    """
    exact = data.rows.total(
        lambda block: clip_rows(score.of(block), limit).sum(axis=0), score.weighting.scaling.reads
    )
    return data.gate.gaussian(label, exact, 2 * limit, rho)


def score_covariance(data: Confidential, score: Score, limit: float, rho: float) -> Noisy:
    """Σ ss' of scores clipped to length `limit`. See `_outer_products`."""

    def clipped(block: Floats) -> Floats:
        return clip_rows(score.of(block), limit)

    reads = score.weighting.scaling.reads
    return _outer_products(data, "score covariance", clipped, reads, limit, rho)


def residual_squares(
    data: Confidential, scaling: Scaling, coefficients: Floats, limit: float, rho: float
) -> Noisy:
    """Σ min(residual², limit²). Sensitivity limit²: each term lies in [0, limit²]."""

    def block_sum(block: Floats) -> Floats:
        return np.fmin(residuals(scaling, coefficients, block) ** 2, limit**2).sum(keepdims=True)

    exact = data.rows.total(block_sum, scaling.reads)
    return data.gate.gaussian("residual variance", exact, limit**2, rho)


def _outer_products(
    data: Confidential,
    label: str,
    vectors: Callable[[Floats], Floats],
    reads: Sequence[int],
    limit: float,
    rho: float,
) -> Noisy:
    """Σ aa' for vectors no longer than `limit`. The noise is `sd` on the diagonal, sd/√2 off it.

    Sensitivity √2·limit² in Frobenius norm, because |aa' − bb'|² = |a|⁴ + |b|⁴ − 2(a·b)². For
    scalars it is limit², as a² lies in [0, limit²]. The upper triangle, with the entries off the
    diagonal times √2, has that same norm and is all that we release.
    """

    def block_sum(block: Floats) -> Floats:
        rows = vectors(block)
        return rows.T @ rows

    exact = data.rows.total(block_sum, reads)
    size = exact.shape[0]
    upper = np.triu_indices(size)
    stretch = np.where(upper[0] == upper[1], 1.0, math.sqrt(2))
    sensitivity = limit**2 * (math.sqrt(2) if size > 1 else 1.0)
    noisy = data.gate.gaussian(label, exact[upper] * stretch, sensitivity, rho)
    matrix = np.empty((size, size))
    matrix[upper] = matrix[upper[::-1]] = noisy.value / stretch
    return Noisy(matrix, noisy.sd)
