"""From a working regression to estimates, and a covariance that owns up to every error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import residual_squares, score_covariance
from .._queries.rowwise import Score
from .clipping import Clipping, choose_clipping
from .final import final_steps
from .frame import Frame
from .outlying import has_outlying_rows, unweighted_shift
from .prepare import prepare, tuning_budget
from .spectrum import denoise
from .tail import can_see_tail
from .whiten import Curvature

TOO_NOISY = "the budget is too small for this many rows and columns"
FLAT_RESPONSE = "too few rows were seen to differ from the response's usual value"
NOT_RESOLVED = (
    "at this budget it cannot be told apart from a constant or from other columns "
    "(it may be rare, constant or collinear)"
)


@dataclass(frozen=True)
class Solution:
    """The fit, with covariances in the data's units for the coordinates that were asked for."""

    frame: Frame
    sampling_cov: Floats
    privacy_cov: Floats
    unidentified: dict[int, str]  # position among those asked for -> why
    variance: float = math.nan  # of the residuals, in standard units
    heavy_tailed: bool = False  # whether the allowance for clipping is both large and uncertain
    outlying_rows: bool = False  # whether rows were seen to lose much of their weight


def infer(
    data: Confidential, frame: Frame, asked: Sequence[int], with_errors: bool = True
) -> Solution:
    """Spend all that remains on the coordinates `asked`, with the others as controls."""
    if not frame.size:
        return Solution(frame, np.zeros((0, 0)), np.zeros((0, 0)), {})
    frame, curvature = prepare(data, frame, data.remaining)
    contrasts = frame.to_units()[list(asked)]
    loadings = contrasts @ curvature.root
    # The last steps move only the combinations that were asked for, so only they take noise.
    axes = _row_space(loadings)
    if not axes.size or not frame.response.varies or _drowned(curvature):
        return _unidentified(frame, asked, TOO_NOISY if frame.response.varies else FLAT_RESPONSE)

    rows, tuning = curvature.rows, tuning_budget(data, frame, data.remaining)
    score = Score(curvature.weighting, curvature.root @ axes, frame.coefficients)
    tail_rho = min(max(0.05 * data.remaining, (50 / rows) ** 2), 0.12 * tuning)
    if not can_see_tail(rows, tail_rho):
        return _unidentified(frame, asked, TOO_NOISY)
    clipping = choose_clipping(data, frame, score, tail_rho)

    # After screening, the target is a sparse model taken to be right, so weights do no harm.
    whole = with_errors and len(frame.columns) == data.p
    outlying = whole and has_outlying_rows(data, frame, curvature, 0.012 * tuning)
    shift_rho = 0.25 * data.remaining * outlying
    left = data.remaining * (0.975 if with_errors else 1.0) - shift_rho
    step_rho = left * (_step_share(frame, clipping, rows, left) if with_errors else 1.0)
    final = final_steps(data, frame, curvature, axes, clipping, step_rho)
    frame = replace(frame, coefficients=final.coefficients)
    if not with_errors:
        return Solution(frame, np.zeros((0, 0)), np.zeros((0, 0)), {})

    meat = _meat(data, replace(score, coefficients=frame.coefficients), clipping, left - step_rho)
    sampling = meat / final.slope**2 * rows / max(rows - frame.size, 1.0)
    # The noise went through the slope that we used, so doubt about the true one spares it.
    known, doubted = loadings @ axes, (loadings * _slope_doubt(curvature)) @ axes
    privacy = final.noise * known @ known.T + doubted @ final.unfinished @ doubted.T
    if outlying:
        shift = known @ unweighted_shift(data, score, final, clipping.limit, shift_rho)
        privacy += np.outer(shift, shift)
    variance = _residual_variance(data, frame, clipping.residual_limit, rows)
    return Solution(
        frame,
        doubted @ sampling @ doubted.T,
        privacy,
        dict.fromkeys(_unresolved(contrasts, curvature), NOT_RESOLVED),
        variance,
        clipping.very_heavy and clipping.bias**2 > 0.1 * float(np.diag(meat).mean()),
        outlying,
    )


def _step_share(frame: Frame, clipping: Clipping, rows: float, rho: float) -> float:
    """Divide ρ between the last step and its variance: noise in either lengthens the interval."""
    shares = np.linspace(0.7, 0.9, 5)
    size = (clipping.limit / frame.residual_spread) ** 2 / rows
    variance = 1 + 2 * size / (shares * rho) + 0.8 * size / np.sqrt((1 - shares) * rho)
    return float(shares[np.argmin(variance)])


def _row_space(loadings: Floats) -> Floats:
    if loadings.shape[0] >= loadings.shape[1]:
        return np.eye(loadings.shape[1])
    return np.linalg.qr(loadings.T)[0]


def _drowned(curvature: Curvature) -> bool:
    """Whether the noise could hide a direction in which the data do not vary at all."""
    spectrum = curvature.spectrum
    return spectrum.edge > float(spectrum.values.mean()) or curvature.rows <= spectrum.values.size


def _unidentified(frame: Frame, asked: Sequence[int], reason: str) -> Solution:
    zeros = np.zeros((len(asked), len(asked)))
    return Solution(frame, zeros, zeros, dict.fromkeys(range(len(asked)), reason))


def _meat(data: Confidential, score: Score, clipping: Clipping, rho: float) -> Floats:
    """Σ ss', raised a little where its own noise makes it doubtful."""
    noisy = score_covariance(data, score, clipping.limit, rho)
    spectrum = denoise(noisy.value, noisy.sd)
    typical = max(float(spectrum.values.mean()), clipping.least_variance)
    doubt = min(0.5 * noisy.sd, 0.15 * typical + noisy.sd / spectrum.values.size)
    meat = spectrum.matrix(floor=min(typical / 2, spectrum.edge))
    return meat + doubt * np.eye(len(meat))


def _slope_doubt(curvature: Curvature) -> Floats:
    """Fieller's widening: dividing by a noisy slope has heavier tails than a normal."""
    spectrum = curvature.spectrum
    relative = spectrum.sd / spectrum.values[spectrum.resolved]
    return 1 / np.sqrt(1 - np.minimum(4 * relative**2, 0.9))


def _unresolved(contrasts: Floats, curvature: Curvature) -> list[int]:
    """The contrasts that lean on an unresolved direction more than its own noise explains."""
    spectrum = curvature.spectrum
    keep = spectrum.resolved
    if keep.all():
        return []
    unit = contrasts / np.abs(contrasts).max(axis=1, keepdims=True)
    loadings = unit @ curvature.weighting.whitening @ spectrum.vectors
    leaning = (loadings[:, ~keep] ** 2).sum(axis=1)
    tilt = spectrum.sd**2 / 2 * ((loadings[:, keep] / spectrum.values[keep]) ** 2).sum(axis=1)
    count = np.count_nonzero(~keep)
    allowed = np.minimum(tilt * (math.sqrt(count) + 2.5) ** 2, (loadings[:, keep] ** 2).sum(axis=1))
    return [int(at) for at in np.flatnonzero(leaning > allowed)]


def _residual_variance(data: Confidential, frame: Frame, limit: float, rows: float) -> float:
    """The released mean square, leaning on the robust spread as far as the noise warrants."""
    noisy = residual_squares(data, frame.scaling, frame.coefficients, limit, data.remaining)
    freedom = max(rows - frame.size, 1.0)
    measured, noise = float(noisy.value[0]) / freedom, noisy.sd / freedom
    robust = frame.residual_spread**2
    doubt = max(robust / 2, measured - robust - 2 * noise)
    trust = doubt**2 / (doubt**2 + noise**2)
    return max(trust * measured + (1 - trust) * robust, 0.25 * robust * (1 - trust))
