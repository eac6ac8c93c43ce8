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


def unfitted_bias(frame: Frame, curvature: Curvature, screened: bool) -> float:
    """The bias that such directions may cause in any term, in residual sds over the term's own.

    Steps hardly move along one, so the combination of columns that it holds is in effect left out.
    That can confound a term which leans on it too little to see. A combination that has been shown
    to vanish, as for a duplicate, is harmless.
    """
    spectrum = curvature.spectrum
    # A value that is too low to be noise's doing needs a margin to count as fitted.
    doubtful = min(spectrum.ceiling + spectrum.sd, spectrum.values.mean() - spectrum.edge)
    flat = spectrum.vectors[:, ~spectrum.resolved | (spectrum.values < doubtful)]
    flat = _without_rare_levels(flat, frame, curvature)
    if not flat.size:
        return 0.0
    combinations, stretches, _ = np.linalg.svd(curvature.weighting.shape @ flat, False)
    # Among screened columns few are taken to matter, so their slight differences do not.
    written = frame.coordinates([j for j in frame.columns if j in frame.written])
    if screened and (combinations[written] ** 2).sum() < tuning.WRITTEN_SHARE:
        return 0.0
    variance = spectrum.ceiling / float(stretches[-1]) ** 2 / frame.mass
    return tuning.UNFITTED_BIAS * min(variance / tuning.THIN_VARIANCE, 1.0)


def _without_rare_levels(flat: Floats, frame: Frame, curvature: Curvature) -> Floats:
    """Rows that lie far out along a direction with little variance are too few to confound much."""
    levels = jumps(frame) @ curvature.weighting.shape
    while flat.size and levels.size:
        within = levels @ flat
        furthest = within[np.argmax((within**2).sum(axis=1))]
        if curvature.spectrum.ceiling > tuning.HARMLESS_SHARE * (furthest @ furthest):
            break
        flat = flat @ null_space(furthest[None])
    return flat
