"""The solver, from a working regression to estimates. `covariance` says how far off they may be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from . import covariance, tuning
from .collinear import unfitted_bias, unresolved
from .dispersion import Dispersion, dispersion
from .final import Solved, solve
from .frame import Frame
from .leverage import narrowed_if_light
from .limit import can_pick_limit
from .margins import Effects, marginal_effects
from .newton import Equation
from .prepare import prepare
from .separation import settling
from .start import count_complete, count_rho
from .steps import can_carry_slope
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
    "its estimate may be still moving (events may be very rare, or separated: some rows are all "
    "events, or none)"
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
    outlying: bool = False  # whether the scores of units with low weights were seen to lose much
    collinear: bool = False  # whether a combination of columns was too slight to be fitted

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
    known: Curvature | None = None,
) -> Solution:
    """Spend all that remains on the coordinates `asked`, with the others as controls.

    `counted` says that the frame's count of complete rows is of these very rows and columns.
    A curvature that is `known` for them serves as the slope, if a new one would be no sharper.
    """
    nothing, total = np.zeros((0, 0)), data.remaining
    if not frame.size:
        return Solution(frame, nothing, nothing)
    if not counted:
        frame = count_complete(data, frame, count_rho(data, total))
    # A count of differences lacks a row of each level, so it is no count of rows.
    complete = math.nan if data.chains else frame.counted
    contrasts = _contrasts(frame, asked)
    # Without screening, controls can be many and strong, and what rough steps leave of them biases
    # the terms. So the final steps move them too.
    moves_all = len(frame.columns) == data.p or len(contrasts) >= tuning.NEARLY_ALL * frame.size
    again = moves_all and can_carry_slope(frame.present * data.n, total)
    contrasts = np.eye(frame.size) if again else contrasts
    if len(frame.columns) < data.p and not again:
        frame = narrowed_if_light(data, frame, total)
    for_controls = 2 * len(contrasts) <= frame.size
    frame, curvature = prepare(data, frame, total, not again, for_controls, known)
    total = min(total, tuning.MOST_LEFT_RATIO * data.remaining)
    if not frame.response.varies or _are_too_few(curvature, total) or not len(asked):
        return _unidentified(frame, len(asked), complete)

    equation = Equation.of(frame, curvature, _axes(curvature, contrasts))
    # After screening, the target is a sparse model taken to be right, so weights do no harm.
    is_whole = with_errors and len(frame.columns) == data.p
    extras = _extras_share(frame, total) if with_errors else 0.0
    terms = _contrasts(frame, asked)
    solved = solve(data, frame, equation, curvature, terms, total, extras, is_whole, again)
    # Noise could then hide a direction that does not vary.
    if solved.curvature.edge > 1:
        return _unidentified(frame, len(asked), complete)
    limited = solved.limited / max(2 * data.chains, 1)  # A row is in two differences of a chain.
    if not with_errors:
        return Solution(_moved(frame, solved), nothing, nothing, {}, complete, limited)
    return replace(_with_errors(data, frame, solved, asked), complete=complete, limited=limited)


def _with_errors(
    data: Confidential, frame: Frame, solved: Solved, asked: Sequence[int]
) -> Solution:
    """Spend the rest on σ or on marginal effects, and assemble the covariance."""
    frame, linear = _moved(frame, solved), frame.scaling.family.linear
    contrasts, limit = frame.to_units()[list(asked)], solved.limit
    spread = dispersion(data, frame, limit, solved.steps, data.remaining) if linear else None
    noise = solved.equation.noise(solved.noise)
    settled = settling(frame, solved.move, noise, solved.curvature.relative_noise)
    unfitted = unfitted_bias(frame, solved.curvature, screened=len(frame.columns) < data.p)
    errors = covariance.errors(frame, solved, settled.widening[list(asked)], unfitted)
    if data.chains and spread:
        errors = errors.chained(spread.capped, data.chains)

    reasons = dict.fromkeys(np.flatnonzero(settled.unbounded[list(asked)]).tolist(), UNSETTLED)
    reasons = dict.fromkeys(unresolved(contrasts, solved.curvature), NOT_RESOLVED) | reasons
    if limit.out_of_reach or frame.out_of_reach:
        reasons = dict.fromkeys(range(len(asked)), OUT_OF_REACH)
    sampling_cov, privacy_cov = errors.of(contrasts)
    return Solution(
        frame,
        sampling_cov,
        privacy_cov,
        reasons,
        dispersion=spread,
        effects=None
        if linear
        else marginal_effects(data, frame, contrasts, errors, data.remaining),
        far_scores=limit.far_group,
        heavy_tailed=(limit.bias / solved.steps.slope) ** 2 > solved.noise,
        outlying=solved.outlying,
        collinear=unfitted**2 * solved.curvature.rows > tuning.NOTABLE_VARIANCE,
    )


def _moved(frame: Frame, solved: Solved) -> Frame:
    return replace(frame, coefficients=frame.coefficients + solved.move)


def _extras_share(frame: Frame, total: float) -> float:
    if total > tuning.AMPLE_RHO:
        return tuning.AMPLE_EXTRAS_SHARE
    return tuning.VARIANCE_SHARE if frame.scaling.family.linear else tuning.MARGINS_SHARE


def _unidentified(frame: Frame, count: int, complete: float) -> Solution:
    reason, zeros = TOO_NOISY if frame.response.varies else FLAT_RESPONSE, np.zeros((count, count))
    return Solution(frame, zeros, zeros, dict.fromkeys(range(count), reason), complete)


def _contrasts(frame: Frame, asked: Sequence[int]) -> Floats:
    """A GLM's curvature and marginal effects depend on its intercept, which is solved for too."""
    needs_intercept = frame.scaling.intercept and not frame.scaling.family.linear and 0 not in asked
    return np.vstack([frame.to_units()[list(asked)], np.eye(int(needs_intercept), frame.size)])


def _axes(curvature: Curvature, contrasts: Floats) -> Floats:
    """The last steps move only the combinations that were asked for, so only they take noise."""
    if len(contrasts) >= contrasts.shape[1]:
        return np.eye(contrasts.shape[1])
    return np.linalg.qr((contrasts @ curvature.root).T)[0]


def _are_too_few(curvature: Curvature, total: float) -> bool:
    """Whether the rows cannot determine the columns, or noise could hide the scores' size."""
    rows = curvature.rows
    return rows <= curvature.spectrum.values.size or not can_pick_limit(rows, total)
