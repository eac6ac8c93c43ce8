"""What follows when the noisy slope cannot tell some direction from zero."""

import math

import numpy as np
from scipy.linalg import null_space

from .._base.types import Floats
from . import tuning
from .frame import Frame
from .whiten import Curvature, jumps


def unresolved(contrasts: Floats, curvature: Curvature) -> list[int]:
    """The contrasts that lean on an unresolved direction more than its own noise explains."""
    spectrum = curvature.spectrum
    keep = spectrum.resolved
    if keep.all():
        return []
    unit = contrasts / np.abs(contrasts).max(axis=1, keepdims=True)
    loadings = unit @ curvature.weighting.shape @ spectrum.vectors
    leaning = (loadings[:, ~keep] ** 2).sum(axis=1)
    tilt = spectrum.sd**2 / 2 * ((loadings[:, keep] / spectrum.values[keep]) ** 2).sum(axis=1)
    by_noise = tilt * (math.sqrt(np.count_nonzero(~keep)) + tuning.CLEAR_SDS) ** 2
    allowed = np.minimum(by_noise, (loadings[:, keep] ** 2).sum(axis=1))
    return [int(at) for at in np.flatnonzero(leaning > allowed)]


def unfitted_bias(frame: Frame, curvature: Curvature) -> float:
    """The bias that such directions may cause in any term, in residual sds over the term's own.

    Steps hardly move along one, so the combination of columns that it holds is in effect left out.
    That can confound a term which leans on it too little to see. A rare level is harmless, since
    it has few rows. So is a combination that has been shown to vanish, as for a duplicate.
    """
    spectrum = curvature.spectrum
    thin, shape = spectrum.vectors[:, ~spectrum.resolved], curvature.weighting.shape
    levels = jumps(frame) @ shape
    # Rows that lie far out along a direction with little variance must be few.
    while thin.size and levels.size:
        within = levels @ thin
        nearest = within[np.argmax((within**2).sum(axis=1))]
        if spectrum.ceiling > tuning.HARMLESS_SHARE * (nearest @ nearest):
            break
        thin = thin @ null_space(nearest[None])
    if not thin.size:
        return 0.0
    stretch = float(np.linalg.svd(shape @ thin, compute_uv=False)[-1]) ** 2 * frame.mass
    return tuning.UNFITTED_BIAS * min(spectrum.ceiling / stretch / tuning.THIN_VARIANCE, 1.0)
