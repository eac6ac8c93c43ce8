"""Normal inference on linear combinations, when some variances may be infinite."""

import numpy as np
from scipy import special

from .._base.errors import InputError
from .._base.types import Floats

# What is left of a number after a subtraction, below which it is rounding error.
_CANCELLED = 1e-12


def z_values(estimates: Floats, errors: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where((estimates == 0) | np.isinf(errors), 0.0, estimates / errors)


def two_sided(z: Floats) -> Floats:
    return 2 * special.ndtr(-np.abs(z))


def critical_value(alpha: float) -> float:
    return float(-special.ndtri(alpha / 2))


def variances(weights: Floats, covariance: Floats) -> Floats:
    """The variance of each row of `weights @ estimates`; inf if it uses an unidentified term."""
    unidentified = np.isinf(np.diag(covariance))
    with np.errstate(over="ignore", invalid="ignore"):
        finite = np.sum((weights @ _finite_part(covariance)) * weights, axis=1)
    touched = (np.abs(weights[:, unidentified]) > 0).any(axis=1) & ~np.isnan(finite)
    return np.where(touched, np.inf, np.maximum(finite, 0))


def wald(
    weights: Floats, targets: Floats, estimates: Floats, covariance: Floats
) -> tuple[float, int]:
    """The χ² statistic of `weights @ β = targets`, and its degrees of freedom.

    It is the limit as the variances of unidentified terms grow: a constraint that needs such a
    term adds a degree of freedom and no evidence.
    """
    used = weights.any(axis=0)  # A test of one term among many then needs only its own block.
    weights, estimates, covariance = (
        weights[:, used],
        estimates[used],
        covariance[np.ix_(used, used)],
    )
    weights, targets = _reduced(weights, targets, np.sqrt(np.diag(covariance)))
    errors = np.sqrt(variances(weights, covariance))
    informative = np.isfinite(errors) & (errors > 0)
    scaled = weights[informative] / errors[informative, None]
    z = scaled @ estimates - targets[informative] / errors[informative]
    correlation = scaled @ _finite_part(covariance) @ scaled.T
    spreads, directions = np.linalg.eigh(correlation)
    resolved = spreads > len(z) * np.finfo(float).eps
    return float(np.sum((z @ directions)[resolved] ** 2 / spreads[resolved])), len(weights)


def _reduced(weights: Floats, targets: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Equivalent, independent constraints, of which as few as possible use unidentified terms.

    Gauss-Jordan elimination that pivots on a row's least certain term. Unlike a rank found by SVD,
    the outcome does not depend on the terms' units.
    """
    system = np.column_stack([weights, targets])
    independent = []
    for position in range(len(system)):
        row = system[position].copy()
        used = np.flatnonzero(row[:-1])
        if not len(used):
            if row[-1] != 0:
                raise InputError("The constraints contradict each other. Remove one of them.")
            continue
        pivot = used[np.argmax(np.abs(row[used]) * errors[used])]
        others = np.setdiff1d(np.flatnonzero(system[:, pivot]), [position])
        before = system[others]
        after = before - np.outer(before[:, pivot] / row[pivot], row)
        system[others] = np.where(np.abs(after) <= _CANCELLED * np.abs(before), 0.0, after)
        independent.append(position)
    return system[independent, :-1], system[independent, -1]


def _finite_part(covariance: Floats) -> Floats:
    return np.where(np.isinf(covariance), 0.0, covariance)
