"""The solver: from a working regression to estimates, and a covariance for every error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from . import covariance, tuning
from .dispersion import Dispersion, dispersion
from .final import final_steps
from .frame import Frame
from .leverage import full_weight_step, weighted_down
from .limit import choose_limit
from .margins import Effects, marginal_effects
from .newton import Equation, slope_of
from .prepare import prepare
from .quantiles import pick_scale
from .start import count_complete, count_rho
from .whiten import Curvature

TOO_NOISY = "the budget is too small for this many rows and columns"
FLAT_RESPONSE = "too few rows were seen to differ from the response's usual value"
NOT_RESOLVED = (
    "at this budget it cannot be told apart from a constant or from other columns "
    "(it may be rare, constant or collinear)"
)
OUT_OF_REACH = (
    "a group of rows lies so far from the rest that the budget could not take it in, and it could "
    "change any coefficient"
)
UNSETTLED = (
    "its estimate was still moving at the last step (events may be very rare, or separated: some "
    "rows are all events, or none)"
)


@dataclass(frozen=True)
class Solution:
    """The fit, with covariances in the data's units for the coordinates that were asked for."""

    frame: Frame
    sampling_cov: Floats
    privacy_cov: Floats
    unidentified: dict[int, str] = field(default_factory=dict)  # by position among those: why
    complete: float = math.nan  # the noisy count of complete units
    limited: float = math.nan  # about how many units had their pull limited
    dispersion: Dispersion | None = None  # of a linear model
    effects: Effects | None = None  # of a GLM
    far_scores: bool = False  # whether a far group of residuals set the limit
    heavy_tailed: bool = False  # whether the allowance for clipping exceeds the noise
    outlying: bool = False  # whether the pull of units that lost weight was measured and allowed
    moving: tuple[int, ...] = ()  # the positions that the last steps moved far

    @property
    def variance(self) -> float:
        """Of a residual, in the units of the whitening; NaN if nothing was identified."""
        if self.dispersion:
            return self.dispersion.capped
        return self.frame.residual_spread**2 if self.effects else math.nan


def infer(
    data: Confidential,
    frame: Frame,
    asked: Sequence[int],
    with_errors: bool = True,
    counted: bool = False,
) -> Solution:
    """Spend all that remains on the coordinates `asked`, with the others as controls.

    `counted` says that the frame's count of complete rows is of these very rows and columns.
    """
    nothing, total = np.zeros((0, 0)), data.remaining
    if not frame.size:
        return Solution(frame, nothing, nothing)
    if not counted:
        frame = count_complete(data, frame, count_rho(data, total))
    frame, curvature = prepare(data, frame, total)
    contrasts = frame.to_units()[list(asked)]
    linear = frame.scaling.family.linear
    # A GLM's mean depends on its intercept, and so do its curvature and its marginal effects.
    needs_intercept = frame.scaling.intercept and not linear and 0 not in asked
    solved = np.vstack([contrasts, np.eye(int(needs_intercept), frame.size)])
    # The last steps move only the combinations that were asked for, so only they take noise.
    axes = _row_space(solved @ curvature.root)
    total = min(total, tuning.MOST_LEFT_RATIO * data.remaining)
    if not frame.response.varies:
        return _unidentified(data, frame, asked, FLAT_RESPONSE)
    if not axes.size or _drowned(curvature, total):
        return _unidentified(data, frame, asked, TOO_NOISY)

    equation = Equation.of(frame, curvature, axes)
    equation = _evened_if_cheap(data, frame, equation, tuning.EVENING_SHARE * total)
    light, outlying = weighted_down(data, curvature, tuning.LEVERAGE_SHARE * total)
    # After screening, the target is a sparse model taken to be right, so weights do no harm.
    outlying = outlying and with_errors and len(frame.columns) == data.p
    limit = choose_limit(data, frame, equation, curvature, total)

    total = min(total, tuning.MOST_LEFT_RATIO * data.remaining)
    extras = tuning.VARIANCE_SHARE if linear else tuning.MARGINS_SHARE
    extras_rho = (
        with_errors * total * (extras if total < tuning.AMPLE_RHO else tuning.AMPLE_EXTRAS_SHARE)
    )
    shift_rho = outlying * total * tuning.SHIFT_SHARE
    slope = slope_of(curvature, limit.clipped)
    steps_rho = data.remaining - extras_rho - shift_rho
    steps = final_steps(data, equation, limit.length, slope, steps_rho)
    weight, privacy = covariance.privacy(frame, equation, steps, curvature, limit)
    move = equation.moves @ steps.move(weight)
    frame = replace(frame, coefficients=frame.coefficients + move)
    limited = max(limit.clipped, light) / max(2 * data.chains, 1)
    if not with_errors:
        return Solution(frame, nothing, nothing, {}, _complete(data, frame), limited)

    if outlying:
        noise = steps.noise(weight)
        last = full_weight_step(
            data, equation, frame.coefficients, limit.length, slope, noise, shift_rho
        )
        share, privacy = covariance.with_full_weight(equation, privacy, noise, slope, last)
        frame = replace(frame, coefficients=frame.coefficients + share * equation.moves @ last.move)
        outlying = bool(last.shift.any())
    spread = dispersion(data, frame, limit, steps, data.remaining) if linear else None
    sampling = covariance.sampling(frame, equation, steps, curvature, limit)
    if data.chains and spread:
        sampling = covariance.chained(sampling, spread.capped / curvature.rows, data.chains)
    drift = by_chance = np.zeros(frame.size)
    if not linear:
        noise_cov = equation.noise(steps.noise(weight) / slope**2)
        drift, by_chance = covariance.drift(frame, move, noise_cov)
    drift, by_chance = drift[list(asked)], by_chance[list(asked)]
    widening = np.exp(np.clip(drift - tuning.STEP_DRIFT, 0, 2) / 2)
    errors = covariance.Errors(sampling, privacy, axes, curvature, widening)
    moving = drift > tuning.UNSETTLED_MOVE
    unidentified = dict.fromkeys(np.flatnonzero(moving & (drift > by_chance)).tolist(), UNSETTLED)
    unidentified |= dict.fromkeys(covariance.unresolved(contrasts, curvature), NOT_RESOLVED)
    return Solution(
        frame,
        *errors.of(contrasts),
        dict.fromkeys(range(len(asked)), OUT_OF_REACH)
        if limit.out_of_reach or frame.out_of_reach
        else unidentified,
        _complete(data, frame),
        limited,
        spread,
        None if linear else marginal_effects(data, frame, contrasts, errors, data.remaining),
        limit.far_group,
        limit.bias**2 > steps.noise(weight),
        outlying,
        tuple(np.flatnonzero(moving).tolist()),
    )


def _evened_if_cheap(data: Confidential, frame: Frame, equation: Equation, rho: float) -> Equation:
    """Only if `rho` can measure the scores' covariance at a limit that leaves most of it."""
    squared = tuning.EVENING_NOISE * frame.present * data.n * math.sqrt(rho) / 2
    if equation.size < 2 or squared < tuning.EVENING_LIMIT**2 * equation.size:
        return equation
    return equation.evened(data, frame.residual_spread * math.sqrt(squared), rho)


def _row_space(loadings: Floats) -> Floats:
    if loadings.shape[0] >= loadings.shape[1]:
        return np.eye(loadings.shape[1])
    return np.linalg.qr(loadings.T)[0]


def _drowned(curvature: Curvature, total: float) -> bool:
    """Whether noise could hide a direction that does not vary, or half of the units."""
    spectrum, rows = curvature.spectrum, curvature.rows
    hidden = pick_scale(tuning.LIMIT_SHARE * total)
    return spectrum.edge > spectrum.values.mean() or rows <= max(spectrum.values.size, 2 * hidden)


def _complete(data: Confidential, frame: Frame) -> float:
    """A count of differences lacks a row of each level, so it is no count of rows."""
    return math.nan if data.chains else frame.counted


def _unidentified(data: Confidential, frame: Frame, asked: Sequence[int], reason: str) -> Solution:
    zeros = np.zeros((len(asked), len(asked)))
    return Solution(
        frame, zeros, zeros, dict.fromkeys(range(len(asked)), reason), _complete(data, frame)
    )
