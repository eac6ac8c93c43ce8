"""What a symmetric matrix says once Gaussian noise has been added to it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from . import tuning


@dataclass(frozen=True)
class Spectrum:
    """Denoised eigenvalues (ascending), eigenvectors, and the noise sd of a diagonal entry."""

    values: Floats
    vectors: Floats
    sd: float
    ceiling: float  # the most that noise alone could raise an eigenvalue from zero

    @property
    def resolved(self) -> NDArray[np.bool_]:
        return self.values > self.ceiling

    @property
    def floored(self) -> Floats:
        return np.maximum(self.values, self.ceiling)

    @property
    def edge(self) -> float:
        """The spectral norm of the noise."""
        return noise_edge(self.sd, self.values.size)

    def matrix(self, floor: float) -> Floats:
        return (self.vectors * np.maximum(self.values, floor)) @ self.vectors.T


def noise_edge(sd: float, size: int) -> float:
    return sd * math.sqrt(2 * size)


def denoise(matrix: Floats, sd: float) -> Spectrum:
    """Undo the spreading of eigenvalues by noise of `sd` on the diagonal and sd/√2 off it.

    The bulk shrinks toward its mean by the James–Stein factor. An eigenvalue that stands clear of
    the noise keeps √(gap² − edge²), the optimal shrinker for a spiked Wigner matrix.
    """
    values, vectors = np.linalg.eigh(matrix)
    edge = noise_edge(sd, values.size)
    if values.size >= 3:
        values = _shrunk(values, sd, edge)
    typical = max(float(values.mean()), sd)
    # The largest of several eigenvalues near zero is the likeliest to pass by chance.
    small = max(int(np.count_nonzero(values < tuning.SMALL_EIGENVALUE * typical)), 1)
    ceiling = edge**2 / (4 * typical) + sd * (tuning.CLEAR_SDS - 1 + math.sqrt(small))
    return Spectrum(values, vectors, sd, max(ceiling, typical / tuning.MOST_STRETCH))


def _shrunk(values: Floats, sd: float, edge: float) -> Floats:
    middle = float(np.median(values))
    middle += float(np.clip(values - middle, -edge, edge).mean())
    gaps = values - middle
    bulk = np.minimum(gaps**2, edge**2).sum()
    freedom = values.size * (values.size + 1) / 2 - 3
    keep = max(0.0, 1 - sd**2 * freedom / bulk) if bulk > 0 else 0.0
    spikes = np.sqrt(np.maximum(gaps**2 - edge**2, 0.0))
    return middle + np.sign(gaps) * np.maximum(keep * np.abs(gaps), spikes)
