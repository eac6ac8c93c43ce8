"""The covariance of an estimate, from released numbers alone. docs/engine.md has the formulas."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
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


def errors(frame: Frame, solved: Solved, widening: Floats, unfitted: float) -> Errors:
    """`unfitted` is a bias in residual sds over a term's own, which is one row's sampling error."""
    back, pulls = solved.equation.unsqueeze, solved.pulls
    # Clipping takes most from the coordinates that were stretched.
    each = solved.noise + (solved.equation.emphasis * solved.limit.bias / solved.steps.slope) ** 2
    privacy = each * back @ back.T + solved.wrong_slope + pulls.T @ pulls
    sampling, rows = _sandwich(frame, solved), solved.curvature.rows
    privacy += unfitted**2 * rows * max(frame.mass / frame.usual_curvature, 1.0) * sampling
    return Errors(sampling, privacy, solved.equation.axes, solved.curvature, widening)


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
