"""The covariance of an estimate, from released numbers alone. docs/engine.md has the formulas."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from . import tuning
from .final import Solved
from .frame import Frame
from .spectrum import denoise
from .whiten import Curvature


@dataclass(frozen=True)
class Errors:
    """The covariance's two parts along the `axes`, in which the measured slope is the identity."""

    sampling: Floats
    privacy: Floats
    axes: Floats
    curvature: Curvature
    widening: Floats  # of each term's error

    def of(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The sampling and privacy covariances of one contrast for each term."""
        loadings = self.widening[:, None] * (contrasts @ self.curvature.root) @ self.axes
        return loadings @ self.sampling @ loadings.T, loadings @ self.privacy @ loadings.T

    def chained(self, variance: float, chains: int) -> "Errors":
        """For rows that were differenced along `chains` random orders, with this residual variance.

        Within a large level a difference's score has the variance (V + E) / 2, where V is a row's
        and E what V would be if errors had one variance. Within a pair it has V. So the larger
        solution for V is safe, and the random orders add E / (2·chains).
        """
        values, vectors = np.linalg.eigh(self.sampling)
        even = variance / self.curvature.rows
        values = chains * np.maximum(values, 2 * values - even) + np.maximum(values, even) / 2
        return replace(self, sampling=(vectors * values) @ vectors.T)


def errors(frame: Frame, solved: Solved, widening: Floats) -> Errors:
    back, pulls = solved.equation.unsqueeze, solved.pulls
    # Clipping takes most from the coordinates that were stretched.
    each = solved.noise + (solved.equation.emphasis * solved.limit.bias / solved.steps.slope) ** 2
    privacy = each * back @ back.T + solved.wrong_slope + pulls.T @ pulls
    return Errors(
        _sandwich(frame, solved), privacy, solved.equation.axes, solved.curvature, widening
    )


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


def _sandwich(frame: Frame, solved: Solved) -> Floats:
    """With HC1's factor. The meat's noise is shrunk toward errors that have one variance."""
    noisy, back, rows = solved.steps.squares, solved.equation.unsqueeze, solved.curvature.rows
    even = np.linalg.inv(back.T @ back)
    of_clipped = solved.limit.clipped * solved.limit.length**2
    level = max(float(np.trace(noisy.value)), of_clipped) / float(np.trace(even))
    spectrum = denoise(noisy.value - level * even, noisy.sd)
    values, vectors = np.linalg.eigh(back @ (spectrum.matrix(-math.inf) + level * even) @ back.T)
    values = np.maximum(values, min(level / 2, spectrum.edge))
    freedom = rows / max(rows - frame.size, 1.0)
    return (vectors * values) @ vectors.T * freedom / solved.steps.slope**2
