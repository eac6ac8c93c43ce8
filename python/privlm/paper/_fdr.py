"""Algorithm 5: selection at a false discovery rate, by data splitting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .._base.outcomes import Selection
from .._base.types import Floats
from .._methods.cutoffs import bh_cutoff, mirror_cutoff, mirror_statistics
from .._queries import paper as queries
from .._queries.confidential import Confidential
from .._queries.paper_rows import Coordinates
from ._intervals import residual_variance
from ._plans import Descent, LeastSquaresPlan
from ._sparse import sparse_regression

_SINGULAR = 1e-10  # Rounding hides eigenvalues below this, however small the noise is.


@dataclass(frozen=True)
class LeastSquares:
    """One entry for each column, then the intercept. `bse` is NaN unless the plan is `tested`."""

    estimate: Floats
    bse: Floats


def fdr_control(
    data: Confidential,
    units: Coordinates,
    screening: Descent,
    testing: LeastSquaresPlan,
    fdr: float,
    rule: str,
    f: str,
) -> Selection:
    """Algorithm 5: screen on D₁, refit on D₂, and keep the columns whose estimates agree.

    The halves are disjoint, so each spends the whole (ε, δ). The paper's q is `fdr`, its A is
    `active` and its τ_q is `cutoff`. Estimates are in working units. `data` is the internal handle.
    """
    first, second = data.split([screening.n, data.n - screening.n])
    beta = sparse_regression(first, units, screening).vector
    active = units.support(beta)
    refit = private_ols(second, units, testing, active)
    screened, estimate, bse = beta[active], refit.estimate[: len(active)], refit.bse[: len(active)]
    z = np.sign(screened) * estimate / bse
    if rule == "bh":
        statistic, cutoff = z, bh_cutoff(z, fdr)
    else:
        statistic = mirror_statistics(screened, estimate, f)
        cutoff = mirror_cutoff(statistic, fdr, plus=rule == "mirror+")
    selected = tuple(j for j, value in zip(active, statistic, strict=True) if value > cutoff)
    pvalues = np.where(np.isinf(bse), 1.0, ndtr(-z))
    return Selection(tuple(active), screened, estimate, bse, pvalues, statistic, cutoff, selected)


def private_ols(
    data: Confidential, units: Coordinates, plan: LeastSquaresPlan, columns: Sequence[int]
) -> LeastSquares:
    """Step 3 of Algorithm 5: (X'X/n + N_XX)⁻¹(X'y/n + N_XY) on the sorted `columns`.

    The noisy matrix can be indefinite, so its eigenvalues are raised to the sd of its noise.
    """
    if not columns:
        return LeastSquares(np.empty(0), np.empty(0))
    gram = queries.gram(data, units, columns, plan.gram_noise)
    cross = queries.cross(data, units, columns, plan.half.gaussian_noise)
    values, vectors = np.linalg.eigh(gram.value)
    inverse = (vectors / np.maximum(values, max(gram.sd, _SINGULAR))) @ vectors.T
    estimate = inverse @ cross.value
    if not plan.tested:
        return LeastSquares(estimate, np.full(estimate.size, math.nan))

    # The paper stops here. Benjamini–Hochberg needs standard errors: to first order the error is
    # the inverse times (X'e/n + N_XY − N_XX·β).
    beta = np.zeros(units.size)
    beta[[*columns, *range(units.p, units.size)]] = estimate
    variance = residual_variance(data, units, beta, plan.half, clip=True).value
    spill = np.outer(estimate, estimate)
    np.fill_diagonal(spill, estimate @ estimate)
    noise = cross.sd**2 * np.eye(estimate.size) + gram.sd**2 * spill
    bse = np.sqrt(np.diag(variance * inverse / data.n + inverse @ noise @ inverse))
    # First order fails along eigenvalues within twice the norm of N_XX.
    weak = values < max(4 * math.sqrt(values.size) * gram.sd, _SINGULAR)
    bse[np.sum(vectors[:, weak] ** 2, axis=1) > 0.01] = math.inf
    return LeastSquares(estimate, bse)
