"""The sizes of residuals and scores: their upper quantiles, and a histogram of the longest."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from .confidential import Confidential
from .rowwise import Scaling, Score, residuals, row_squares


def residual_cell(
    data: Confidential,
    scaling: Scaling,
    coefficients: Floats,
    edges: Floats,
    log_prior: Floats,
    above: float,
    rho: float,
) -> int:
    """The cell that about `above` absolute residuals exceed. See `_upper_cell`."""

    def sizes(block: Floats) -> Floats:
        return np.abs(residuals(scaling, coefficients, block))

    return _upper_cell(data, "residual spread", sizes, scaling.reads, edges, log_prior, above, rho)


def score_cell(
    data: Confidential, score: Score, edges: Floats, log_prior: Floats, above: float, rho: float
) -> int:
    """The cell that about `above` score lengths exceed. See `_upper_cell`."""

    def sizes(block: Floats) -> Floats:
        return np.sqrt(row_squares(score.of(block)))

    reads = score.weighting.scaling.reads
    return _upper_cell(data, "score tail", sizes, reads, edges, log_prior, above, rho)


def score_histogram(data: Confidential, score: Score, edges: Floats, rho: float) -> Noisy:
    """How many score lengths lie between each edge and the next, the last cell being unbounded.

    Sensitivity √2 in L2: a replaced row leaves at most one cell and joins at most one.
    """

    def block_sum(block: Floats) -> Floats:
        cells = np.searchsorted(edges, np.sqrt(row_squares(score.of(block))))
        return np.bincount(cells, minlength=edges.size + 1)[1:].astype(float)

    exact = data.rows.total(block_sum, score.weighting.scaling.reads)
    return data.gate.gaussian("score tail", exact, math.sqrt(2), rho)


def _upper_cell(
    data: Confidential,
    label: str,
    sizes: Callable[[Floats], Floats],
    reads: Sequence[int],
    edges: Floats,
    log_prior: Floats,
    above: float,
    rho: float,
) -> int:
    """A cell that about `above` rows exceed.

    Cell c lies below edges[c]; the last is unbounded. It scores minus the distance from `above` to
    the interval [rows above it, rows in or above it]. Sensitivity 1: a replaced row moves each end
    by at most 1. Incomplete rows have size zero, so they fall in the first cell.
    """

    def block_sum(block: Floats) -> Floats:
        values = np.sort(sizes(block))
        return (values.size - np.searchsorted(values, edges)).astype(float)

    at_least = np.concatenate([[data.n], data.rows.total(block_sum, reads), [0]])
    miss = np.maximum(np.maximum(at_least[1:] - above, above - at_least[:-1]), 0.0)
    scale = 1 / math.sqrt(2 * rho)
    return data.gate.picks(label, scale * log_prior - miss, 1.0, scale)[0]
