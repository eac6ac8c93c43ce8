"""The covariance of an estimate, from released numbers alone. docs/engine.md has the formulas.

Matrices here are along the equation's axes, in which the measured slope is the identity.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from . import tuning
from .final import Steps
from .frame import Frame
from .leverage import FullWeight
from .limit import Limit
from .newton import Equation
from .spectrum import denoise
from .whiten import Curvature


@dataclass(frozen=True)
class Errors:
    """The two parts of the covariance, and what carries them to the terms that were asked for."""

    sampling: Floats
    privacy: Floats
    axes: Floats
    curvature: Curvature
    widening: Floats  # of each term's error

    def of(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """The sampling and privacy covariances of one contrast for each term."""
        loadings = self.widening[:, None] * (contrasts @ self.curvature.root)
        # The noise went through the slope that we used, so doubt about the true one spares it.
        plain, widened = loadings @ self.axes, (loadings * _fieller(self.curvature)) @ self.axes
        return widened @ self.sampling @ widened.T, plain @ self.privacy @ plain.T


def sampling(
    frame: Frame, equation: Equation, steps: Steps, curvature: Curvature, limit: Limit
) -> Floats:
    """The sandwich, with HC1's factor."""
    noisy, back = steps.squares, equation.unsqueeze
    # Noise is shrunk toward the meat of errors that have one variance.
    even = np.linalg.inv(back.T @ back)
    of_clipped = limit.clipped * limit.length**2
    level = max(float(np.trace(noisy.value)), of_clipped) / float(np.trace(even))
    spectrum = denoise(noisy.value - level * even, noisy.sd)
    meat = back @ (spectrum.matrix(-math.inf) + level * even) @ back.T
    values, vectors = np.linalg.eigh(meat)
    values = np.maximum(values, min(level / 2, spectrum.edge))
    freedom = curvature.rows / max(curvature.rows - frame.size, 1.0)
    return (vectors * values) @ vectors.T * freedom / steps.slope**2


def chained(sandwich: Floats, even: float, chains: int) -> Floats:
    """The sandwich for rows that were differenced along `chains` random orders.

    Within a large level a difference's score has the variance (V + E) / 2, where V is a row's and
    E, here `even`, what V would be if errors had one variance. Within a pair it has V. So the
    larger solution for V is safe, and the random orders add E / 2 each.
    """
    values, vectors = np.linalg.eigh(sandwich)
    values = chains * np.maximum(values, 2 * values - even) + np.maximum(values, even) / 2
    return (vectors * values) @ vectors.T


def privacy(
    frame: Frame, equation: Equation, steps: Steps, curvature: Curvature, limit: Limit
) -> tuple[float, Floats]:
    """The best weight for the first step, and what privacy then adds to the covariance."""
    shape = equation.unsqueeze @ equation.unsqueeze.T / steps.slope**2
    lost = 1 - steps.slope / curvature.rows

    def added(weight: float) -> Floats:
        path = steps.path(weight)
        wrong_slope = _wrong_slope(frame, curvature, equation.axes, path)
        wrong_slope += lost**2 * np.outer(path, path)
        return (steps.noise(weight) + limit.bias**2) * shape + wrong_slope

    # If the first step had far to go, a wrong slope spoilt it, and it deserves less weight.
    share = steps.first_share
    options = [(weight, added(weight)) for weight in (share, share / 2, 0.0)]
    return min(options, key=lambda option: float(np.mean(np.diag(option[1]) / np.diag(shape))))


def with_full_weight(
    equation: Equation, privacy: Floats, noise: float, slope: float, last: FullWeight
) -> tuple[float, Floats]:
    """How much of the `last` step to take, and what becomes of `privacy`, which holds `noise`.

    Averaging it in by its precision wins back its budget. The pull that it shows is allowed for
    whole: its own slope is unknown, and its limit may hide more.
    """
    share = noise / (noise + last.noise)
    saved = share * noise * equation.unsqueeze @ equation.unsqueeze.T / slope**2
    return share, privacy - saved + np.outer(last.shift, last.shift)


def _fieller(curvature: Curvature) -> Floats:
    """For each resolved direction: the widening for having divided by a noisy slope."""
    spectrum = curvature.spectrum
    relative = spectrum.sd / spectrum.floored
    return 1 / np.sqrt(1 - np.minimum((tuning.FIELLER * relative) ** 2, 0.75))


def drift(frame: Frame, move: Floats, privacy: Floats) -> tuple[Floats, Floats]:
    """How far each coordinate's `move` took a GLM's η from where its curvature was measured.

    The curvature can have changed by e to that power. A rare level's rows move by its whole jump.
    Also returns how far `privacy`, the noise's covariance, could have moved it by chance.
    """
    own_spread = 1 / np.linalg.norm(frame.whitening, axis=1) / math.sqrt(frame.mass)
    reach = np.maximum(frame.jump_sizes(), own_spread)
    own, noise = np.abs(move) * reach, np.sqrt(np.diag(privacy)) * reach
    # Columns that separate the rows only together each show a part of the move.
    overall = float(np.linalg.norm(np.linalg.solve(frame.whitening, move))) / math.sqrt(frame.mass)
    if overall > max(tuning.UNSETTLED_MOVE, tuning.UNSETTLED_SDS * float(np.linalg.norm(noise))):
        own = np.maximum(own, overall)
    return own, tuning.UNSETTLED_SDS * noise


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


def _wrong_slope(frame: Frame, curvature: Curvature, axes: Floats, path: Floats) -> Floats:
    """The covariance of E·d, where E is the slope's noise and d the distance that was to go.

    Along the axes, d is about the path taken. In the controls it is the error of earlier steps.
    """
    spectrum = curvature.spectrum
    inverse = 1 / spectrum.floored
    along = axes @ path
    controls = frame.error * float(inverse @ (1 - (axes**2).sum(axis=1)))
    distance = float(inverse @ along**2) + max(controls, 0.0)
    pulled = axes.T @ (inverse * along)
    return spectrum.sd**2 / 2 * (distance * (axes.T * inverse) @ axes + np.outer(pulled, pulled))
