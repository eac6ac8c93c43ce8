"""Algorithm 4: the debiased estimator, σ² and the variance behind the interval."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from .._queries import paper as queries
from .._queries.confidential import Confidential
from .._queries.paper_rows import Coordinates
from ._plans import IntervalPlan, Share
from ._sparse import precision_column, sparse_regression

# A true precision column has w'Σw = w_jj. One that misses by more than this factor has failed.
_SOLVED_WITHIN = 1.25


@dataclass(frozen=True)
class Variance:
    """σ̂² among complete rows. If not `measured`, the noise hid it and `value` is its floor."""

    value: float
    measured: bool
    rsquared: float


@dataclass(frozen=True)
class Debiased:
    """One entry, or row and column, for each target. The interval is estimate ± z·√variance.

    The variance is the diagonal of `sampling_cov`, plus `noise_variance` (the paper's V_c) with the
    finite-sample correction.
    """

    beta: Floats
    estimates: Floats
    sampling_cov: Floats
    noise_variance: Floats
    solved: tuple[bool, ...]  # whether Algorithm 3 reached a plausible precision column
    variance: Variance


def confidence_intervals(
    data: Confidential,
    units: Coordinates,
    plan: IntervalPlan,
    targets: Floats,
    beta: Floats | None = None,
) -> Debiased:
    """Algorithm 4, for target'β with each row of `targets`: e_j for the paper's β_j.

    All targets share β̂ and σ̂², and the folds of Algorithm 3. `beta` replaces the first step when
    other rows have already given an estimate. `data` is the internal handle.
    """
    if beta is None:
        assert plan.regression is not None
        beta = sparse_regression(data, units, plan.regression).vector
    folds, needs = data.split(plan.precision.folds), units.support(beta)
    columns, estimates, noise_variance, solved = [], [], [], []
    for target in targets:
        descent = plan.dense_precision if np.count_nonzero(target) > 1 else plan.precision
        chosen = precision_column(data, folds, units, descent, target, needs)
        w = chosen.vector
        term = queries.debiasing_term(data, units, beta, w, plan.debiasing.gaussian_noise)
        columns.append(w)
        estimates.append(target @ beta + term.value[0])
        noise_variance.append(term.sd**2)
        solved.append(_solves(float(w @ target), chosen.loss / data.n))
    variance = residual_variance(data, units, beta, plan.variance)
    omega = _floored_precision(np.reshape(columns, targets.shape) @ targets.T, solved)
    sampling_cov = omega * variance.value / data.n
    return Debiased(
        beta, np.array(estimates), sampling_cov, np.array(noise_variance), tuple(solved), variance
    )


def residual_variance(
    data: Confidential, units: Coordinates, beta: Floats, share: Share, clip: bool = False
) -> Variance:
    """σ̂², floored at twice the sd of its noise, so that a bad draw cannot collapse an interval."""
    squares = queries.squared_residuals(data, units, beta, share.variance_noise, clip)
    moments = queries.response_moments(data, units, beta, share.variance_noise)
    present, first, second = moments.value
    # Unless rows are clearly missing, the divisor is the printed n.
    present = 1.0 if present > 1 - 3 * moments.sd else max(present, moments.sd, 1 / data.n)
    measured = bool(squares.value[0] > 2 * squares.sd)
    value = min(max(squares.value[0], 2 * squares.sd) / present, 4 * units.R**2)
    total = second / present - units.intercept * (first / present) ** 2
    known = measured and total * present > 2 * moments.sd
    rsquared = max(0.0, 1 - value / (total * units.R**2)) if known else math.nan
    return Variance(float(value), measured, float(rsquared))


def _solves(w_jj: float, mean_loss: float) -> bool:
    """Read off DP-BIC's released loss, which is w'Σw/2 − w_jj for each row."""
    quadratic = 2 * (mean_loss + w_jj)
    return w_jj / _SOLVED_WITHIN < quadratic < w_jj * _SOLVED_WITHIN


def _floored_precision(omega: Floats, solved: list[bool]) -> Floats:
    """A positive definite matrix near `omega`, with the released w_jj on its diagonal.

    The w_jj of a failed column can be zero or negative. It is raised to 1, because Ω_jj ≥ 1/Σ_jj.
    """
    roots = np.sqrt(np.maximum(np.diag(omega), np.where(solved, 0.0, 1.0)))
    correlation = (omega + omega.T) / 2 / np.outer(roots, roots)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    repaired = (vectors * np.maximum(values, 1e-3)) @ vectors.T
    roots /= np.sqrt(np.diag(repaired))
    return repaired * np.outer(roots, roots)
