"""Noisy Gram matrices, each taken in the coordinates that the one before made round."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtr

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import complete_rows, gram, rows_weighted_down
from .._queries.rowwise import Weighting
from .frame import Frame
from .spectrum import Spectrum, denoise, noise_edge

_SETTLED = (0.25, 3.0)  # Eigenvalues in this range leave the next Gram matrix well conditioned.
_LEAST_EIGENVALUE = 1e-4
# Stretching a direction further than this would make rounding error look like data.
_MOST_STRETCH = 1e9


@dataclass(frozen=True)
class Curvature:
    """The mean of weight·zz' over complete rows: the slope of the weighted score."""

    weighting: Weighting
    spectrum: Spectrum
    rows: float
    # How far the true slope may exceed `spectrum`, relatively, once the radius has been widened.
    doubt: float = 0.0

    @property
    def root(self) -> Floats:
        """B, where BB' inverts the slope in the directions that the budget resolved."""
        keep = self.spectrum.resolved
        scaled = self.spectrum.vectors[:, keep] / np.sqrt(self.spectrum.values[keep])
        return self.weighting.whitening @ scaled

    def damped(self) -> "Curvature":
        """For rough fits: where noise swamps the slope, take short steps rather than none."""
        spectrum = self.spectrum
        if spectrum.edge < 0.4 * spectrum.values.mean():
            return self
        values = np.maximum(spectrum.values, min(spectrum.edge, 0.7))
        return replace(self, spectrum=replace(spectrum, values=values, resolved=values > 0))


def relative_edge(size: int, rows: float, rho: float) -> float:
    """Spectral noise over signal for a Gram matrix of round data at the narrowest radius."""
    return noise_edge(size / (rows * math.sqrt(rho)), size) / _kept(size, size) if size else 0.0


def rho_for_edge(size: int, rows: float, edge: float) -> float:
    return (relative_edge(size, rows, 1.0) / edge) ** 2


def count_complete(data: Confidential, frame: Frame, rho: float) -> Frame:
    noisy = complete_rows(data, frame.scaling, rho)
    count = float(noisy.value[0])
    if count > data.n - 2.5 * noisy.sd:
        return replace(frame, present=1.0)
    return replace(frame, present=max(count, noisy.sd, 1.0) / data.n)


def measure(data: Confidential, frame: Frame, rho: float) -> tuple[Frame, Curvature]:
    """One Gram matrix: the slope under the frame's weights, and a better whitening."""
    size, rows = frame.size, frame.present * data.n
    # The radius widens with the budget, so that ample budgets weight no row down.
    drowning = rows * math.sqrt(rho / (2 * size))
    squared = max(size, min(0.2 * drowning, 1.5 * math.sqrt(size * drowning)))
    # If all of a rare column's rows were weighted down, each round would stretch it further.
    squared = max(squared, min(frame.leverage, 0.45 * drowning))
    weighting = Weighting(frame.scaling, frame.whitening, math.sqrt(squared))
    noisy = gram(data, weighting, rho)
    spectrum = denoise(noisy.value / rows, noisy.sd / rows)

    kept = _kept(size, squared)
    floor = min(max(1.5 * spectrum.sd / kept, _LEAST_EIGENVALUE), 0.5)
    values = np.maximum(spectrum.values / kept, floor)
    axes = frame.whitening @ spectrum.vectors
    values = np.maximum(values, (np.linalg.norm(axes, axis=0) / _MOST_STRETCH) ** 2)
    settled = bool(_SETTLED[0] < values.min() and values.max() < _SETTLED[1])
    whitened = replace(frame, whitening=axes / np.sqrt(values), settled=settled)
    return whitened, Curvature(weighting, spectrum, rows)


def settle(data: Confidential, frame: Frame, least: float, most: float) -> Frame:
    """Whiten until the data look round, at `least` or more a round and `most` in all."""
    wanted = rho_for_edge(frame.size, frame.present * data.n, 0.25)
    wanted *= max(1.0, 0.4 * frame.leverage / frame.size) ** 2
    each = min(max(least, wanted), most / 2)
    for _ in range(min(8, int(most / each + 1e-9))):
        if frame.settled:
            break
        frame, _ = measure(data, frame, each)
    return frame


def widen(data: Confidential, curvature: Curvature, rho: float) -> Curvature:
    """Give more weight to the few rows beyond the radius, as least squares would.

    Weights change what is estimated when the linear model is wrong. Wider ones raise the slope by
    at most (rows beyond)·(gain in radius²)/rows, and Newton steps converge while that is under 1.
    """
    weighting, spectrum = curvature.weighting, curvature.spectrum
    squared = weighting.radius**2
    if chdtr(spectrum.values.size, squared) < 0.97:
        return curvature
    noisy = rows_weighted_down(data, weighting, rho)
    beyond = max(float(noisy.value[0]), 0.0)
    least = float(np.min(spectrum.values[spectrum.resolved], initial=1.0))
    gain = min(least * curvature.rows / (beyond + 0.5 * noisy.sd), 8 * squared)
    wider = replace(weighting, radius=math.sqrt(squared + gain))
    doubt = 0.3 * beyond * min(gain, squared) / (least * curvature.rows)
    return replace(curvature, weighting=wider, doubt=doubt)


def _kept(size: int, squared_radius: float) -> float:
    """E min(χ², radius²) / size: the share of a Gaussian's variance that the weights keep."""
    inside = chdtr(size + 2, squared_radius)
    return float(inside + squared_radius / size * (1 - chdtr(size, squared_radius)))
