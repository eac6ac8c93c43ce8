"""A closer look at the longest scores."""

import math

import numpy as np

from .._privacy.gate import Noisy
from .._types import Floats
from .confidential import Confidential
from .rowwise import Score, row_squares


def score_histogram(data: Confidential, score: Score, edges: Floats, rho: float) -> Noisy:
    """How many score lengths lie between each edge and the next, the last cell being unbounded.

    Sensitivity √2 in L2: a replaced row leaves at most one cell and joins at most one.
    """

    def block_sum(block: Floats) -> Floats:
        cells = np.searchsorted(edges, np.sqrt(row_squares(score.of(block))))
        return np.bincount(cells, minlength=edges.size + 1)[1:].astype(float)

    exact = data.rows.total(block_sum, score.weighting.scaling.reads)
    return data.gate.gaussian("score tail", exact, math.sqrt(2), rho)
