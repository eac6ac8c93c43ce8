"""What each cell contributes to `screen`, `sides` and `clipped_cross`, for every storage.

Codes and weights are whole numbers, so `screen` adds them exactly, and every storage gives the
same bits. Callers silence floating-point warnings.
"""

import numpy as np

from .._base.types import Floats
from . import compiled
from .tiles import View, exact_cross

STEPS = 127
# Stands for a tie among int8 signs.
TIE = 2
# Stands for a missing cell among the levels of `median`, and is above them all.
MISSING_LEVEL = 127


def as_float(values: np.ndarray) -> np.ndarray:
    """The values that float64 would hold, in float32 where that loses nothing."""
    dtype = np.float32 if np.can_cast(values.dtype, np.float32) else np.float64
    return values.astype(dtype, copy=False)


def surely_finite(values: np.ndarray) -> bool:
    """True only if all these floats are finite. BLAS tells faster than `np.isfinite` does."""
    flat = values.ravel("K")
    with np.errstate(all="ignore"):  # A warning of overflow would reveal a large value.
        return bool(np.isfinite(flat.dot(flat)))


def mark_missing(values: np.ndarray) -> np.ndarray:
    """Floats with NaN for infinities; a copy only if some value is not finite."""
    if values.flags.forc and surely_finite(values):
        return values
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, np.nan)


def clipped(values: np.ndarray, limit: float) -> Floats:
    """clip(x, ±limit) in float64, with 0 for a missing x."""
    values = values.astype(np.float64, copy=False)
    finite = np.isfinite(values)
    result = values.clip(-limit, limit)
    if not finite.all():
        result[~finite] = 0
    return result


def weight_steps(weights: Floats) -> Floats:
    """Weights as whole numbers within ±STEPS."""
    steps = weights.clip(-1.0, 1.0)
    steps[np.isnan(steps)] = 0.0
    steps *= STEPS
    return np.rint(steps, out=steps)


def patch_codes(patch: View, width: float, room: np.ndarray | None = None) -> np.ndarray:
    """The `width_codes` of a patch, in flat `room` if that is given."""
    if compiled.kernels and _suits_float32(width):
        return compiled.kernels.quantized(patch, 0.0, STEPS / width, STEPS, 0, room)
    return patch.to_int8(lambda values, _: width_codes(values, width), room)


def _suits_float32(width: float) -> bool:
    """With any other width, float32 would flush or overflow values that matter."""
    return 1e-20 < width < 1e20


def width_codes(values: np.ndarray, width: float) -> np.ndarray:
    """clip(x / width, ±1) as int8 within ±STEPS, with 0 for a missing x.

    A cell's code depends on that cell and the public width alone.
    """
    scaled = values = as_float(values)
    if not _suits_float32(width):
        scaled, width = values.astype(np.float64) / width, 1.0
    steps = scaled.astype(np.float32)
    complete = surely_finite(steps)
    steps *= np.float32(STEPS / width)
    steps.clip(-STEPS, STEPS, out=steps)
    codes = np.rint(steps, out=steps).astype(np.int8)
    if not complete:
        codes *= np.isfinite(values).view(np.int8)
    return codes


def median_rank(present: np.ndarray) -> np.ndarray:
    """The position from 0 of the lower median among a column's sorted, present values.

    Any point between the two middle values gives the same code, so they are never averaged.
    """
    return np.maximum(present - 1, 0) // 2


def sides(values: np.ndarray, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As int8: the sign of x − median, and whether x ties with it. Both are 0 for a missing x."""
    values = mark_missing(as_float(values))
    signs = (values > medians).view(np.int8) - (values < medians).view(np.int8)
    return signs, (values == medians).view(np.int8)


def side_sums(codes: np.ndarray, steps: np.ndarray) -> Floats:
    """The sums of both `sides` against `steps` as p × 2 × m, from signs with `TIE` among them."""
    tie_sums = exact_cross(codes == TIE, steps)
    return np.stack([exact_cross(codes, steps) - TIE * tie_sums, tie_sums], axis=1)


def with_ones(steps: Floats) -> Floats:
    """Weight steps with a last weight of 1, whose sums count the codes."""
    return np.column_stack([steps, np.full(len(steps), float(STEPS))])
