"""From a working regression to estimates, and a covariance that owns up to every error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._queries.confidential import Confidential
from .._queries.moments import residual_squares, score_covariance, score_sum
from .._queries.rowwise import Score
from .._types import Floats
from .frame import Frame
from .newton import converge, step
from .spectrum import denoise
from .tail import Clipping, choose_clipping
from .whiten import Curvature, count_complete, measure, rho_for_edge, settle, widen

_FIRST = 0.25  # The share of the final budget that goes to the first of its two steps.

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


def infer(
    data: Confidential, frame: Frame, asked: Sequence[int], with_errors: bool = True
) -> Solution:
    """Spend all that remains on the coordinates `asked`, with the others as controls."""
    if not frame.size:
        return Solution(frame, np.zeros((0, 0)), np.zeros((0, 0)), {})
    frame, curvature = _prepare(data, frame, data.remaining)
    rows = curvature.rows
    contrasts = frame.to_units()[list(asked)]
    loadings = contrasts @ curvature.root
    # The last step moves only the combinations that were asked for, so only they take noise.
    axes = _row_space(loadings)
    if not axes.size or not frame.response.varies or _drowned(curvature):
        return _unidentified(frame, asked, TOO_NOISY if frame.response.varies else FLAT_RESPONSE)
    score = Score(curvature.weighting, curvature.root @ axes, frame.coefficients)
    tuning = _tuning_budget(data, frame, data.remaining)
    tail_rho = min(max(0.05 * data.remaining, (50 / rows) ** 2), 0.12 * tuning)
    clipping = choose_clipping(data, frame, score, tail_rho, 0.75 * data.remaining)
    if not clipping.reliable:
        return _unidentified(frame, asked, TOO_NOISY)

    variance_rho = 0.03 * tuning if with_errors else 0.0
    left = data.remaining - variance_rho
    step_rho = left * (_step_share(frame, clipping, rows, left) if with_errors else 1.0)
    lost = _lost_slope(frame, curvature, clipping, axes.shape[1])
    slope = rows * (1 - lost)
    # Two steps, averaged. The second mends the first's error from a wrong slope, and the average
    # has the noise of one step that had the whole budget.
    first = score_sum(data, "final step", score, clipping.limit, _FIRST * step_rho)
    midway = frame.coefficients + score.directions @ first.value / slope
    score = replace(score, coefficients=midway)
    second = score_sum(data, "final step", score, clipping.limit, (1 - _FIRST) * step_rho)

    def privacy_for(weight: float) -> Floats:
        noise = (weight * first.sd) ** 2 + ((1 - weight) * second.sd) ** 2 + clipping.bias**2
        path = (weight * first.value + (1 - weight) * second.value) / slope
        doubt = math.hypot(lost, curvature.doubt)
        return noise / slope**2 * np.eye(path.size) + _unfinished(frame, curvature, axes, path, doubt)

    weight = min((_FIRST, _FIRST / 2, 0.0), key=lambda each: np.trace(privacy_for(each)))
    privacy = privacy_for(weight)
    move = (1 - weight) * second.value / slope
    frame = replace(frame, coefficients=midway + score.directions @ move)
    if not with_errors:
        return Solution(frame, np.zeros((0, 0)), np.zeros((0, 0)), {})

    score = replace(score, coefficients=frame.coefficients)
    meat = _meat(data, score, clipping, left - step_rho) * rows / max(rows - frame.size, 1.0)
    sampling = meat / slope**2
    loadings = (loadings * _slope_doubt(curvature)) @ axes
    unresolved = _unresolved(contrasts, curvature)
    return Solution(
        frame,
        loadings @ sampling @ loadings.T,
        loadings @ privacy @ loadings.T,
        dict.fromkeys(unresolved, NOT_RESOLVED),
        _residual_variance(data, frame, clipping.limit / math.sqrt(move.size), rows),
    )


def rough_fit(data: Confidential, frame: Frame, rho: float) -> Frame:
    """A fit for at most `rho`, good enough to rank columns by but with no error bars."""
    if not frame.size:
        return frame
    keep = data.remaining - rho
    frame, curvature = _prepare(data, frame, rho)
    return step(data, frame, curvature, 0.999 * (data.remaining - keep))[0]


def _prepare(data: Confidential, frame: Frame, total: float) -> tuple[Frame, Curvature]:
    """Whiten, measure the slope and get near the solution, for at most 77% of `total`."""
    total = _tuning_budget(data, frame, total)
    frame = count_complete(data, frame, max(0.003 * total, min(200 / data.n**2, 0.02 * total)))
    frame = settle(data, frame, 0.02 * total, 0.2 * total)
    wanted = rho_for_edge(frame.size, frame.present * data.n, 0.25)
    frame, curvature = measure(data, frame, min(max(wanted, 0.16 * total), 0.3 * total))
    curvature = widen(data, curvature, 0.01 * total)
    return converge(data, frame, curvature, 0.035 * total, 0.25 * total), curvature


def _tuning_budget(data: Confidential, frame: Frame, total: float) -> float:
    """The ρ of which preparatory releases take their shares. Past ample, they need ever less."""
    ample = rho_for_edge(frame.size + 2, data.n, 0.02)
    return total * min(1.0, ample / total) ** 0.3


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


def _lost_slope(frame: Frame, curvature: Curvature, clipping: Clipping, size: int) -> float:
    """The share of the slope that clipped rows held. They tend to have high leverage."""
    leverage = min(
        clipping.limit / frame.residual_spread / math.sqrt(size), 1 + 4 / math.sqrt(size)
    )
    return min(clipping.clipped * max(leverage, 1.0) / curvature.rows, 0.5)


def _meat(data: Confidential, score: Score, clipping: Clipping, rho: float) -> Floats:
    """Σ ss', raised a little where its own noise makes it doubtful."""
    noisy = score_covariance(data, score, clipping.limit, rho)
    spectrum = denoise(noisy.value, noisy.sd)
    typical = max(float(spectrum.values.mean()), clipping.least_variance)
    doubt = min(0.5 * noisy.sd, 0.15 * typical + noisy.sd / spectrum.values.size)
    meat = spectrum.matrix(floor=min(typical / 2, spectrum.edge))
    return meat + doubt * np.eye(len(meat))


def _unfinished(
    frame: Frame, curvature: Curvature, axes: Floats, move: Floats, lost: float
) -> Floats:
    """The covariance of E·d, where E is the slope's error and d the distance still to go.

    Along the axes, d is about the last move. In the controls it is the error of earlier steps.
    """
    spectrum = curvature.spectrum
    inverse = 1 / spectrum.values[spectrum.resolved]
    path = axes @ move
    controls = frame.error * float(inverse @ (1 - (axes**2).sum(axis=1)))
    distance = float(inverse @ path**2) + max(controls, 0.0)
    pulled = axes.T @ (inverse * path)
    noise = distance * (axes.T * inverse) @ axes + np.outer(pulled, pulled)
    return spectrum.sd**2 / 2 * noise + lost**2 * np.outer(move, move)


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
