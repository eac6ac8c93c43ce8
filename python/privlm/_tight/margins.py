"""Average marginal effects: each slope times the mean derivative of the response's mean."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import margin_sums, margin_terms
from .._queries.rowwise import Batch, lengths
from . import tuning
from .covariance import Errors
from .frame import Frame
from .quantiles import handful, upper_size


@dataclass(frozen=True)
class Effects:
    """One for each contrast, in the data's units."""

    derivative: float  # the mean over rows of dμ/dη
    values: Floats
    sampling_cov: Floats
    privacy_cov: Floats


def marginal_effects(
    data: Confidential, frame: Frame, contrasts: Floats, errors: Errors, rho: float
) -> Effects:
    """By the delta method, which takes the predictors as given, as statsmodels does."""
    derivative, variance, gradient = _mean_derivative(data, frame, rho)
    slopes = contrasts @ frame.coefficients
    sampling, privacy = errors.of(derivative * contrasts + np.outer(slopes, gradient))
    privacy += variance * np.outer(slopes, slopes)
    return Effects(derivative, derivative * slopes, sampling, privacy)


def _mean_derivative(data: Confidential, frame: Frame, rho: float) -> tuple[float, float, Floats]:
    """Its value, the variance from noise and clipping, and its gradient in the coefficients."""
    scaling, coefficients, rows = frame.scaling, frame.coefficients, frame.present * data.n
    # A unit's usual weight and curvature. The gradient matters least, so it is kept short.
    scales = np.array([frame.mass / frame.usual_curvature, frame.mass])
    shape = frame.whitening * tuning.GRADIENT_LENGTH / math.sqrt(frame.mass * frame.size)

    def sizes(batch: Batch) -> Floats:
        return lengths(margin_terms(batch, coefficients, scales, shape))

    pick_rho = tuning.PICK_OF_MARGINS * rho
    clipped = handful(tuning.LIMIT_RANK, pick_rho, rows)
    limit = upper_size(
        data, "marginal effects", scaling, sizes, 2.0, clipped, pick_rho, tuning.TAIL_PRIOR_POWER
    )
    noisy = margin_sums(data, scaling, coefficients, scales, shape, limit, rho - pick_rho)
    weight, curvature = np.maximum(noisy.value[:2], noisy.sd)
    value = curvature * scales[1] / (weight * scales[0])
    lost = tuning.TAIL_PRIOR[0] * clipped * limit
    relative = (noisy.sd**2 + lost**2) / curvature**2 + (noisy.sd / weight) ** 2
    gradient = np.linalg.solve(shape.T, noisy.value[2:]) / (weight * scales[0])
    return float(value), float(value**2 * relative), gradient
