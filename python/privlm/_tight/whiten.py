"""Noisy Gram matrices, each taken in the coordinates that the one before made round."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtr

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.moments import gram
from .._queries.rowwise import Batch, Weighting
from . import tuning
from .frame import Frame
from .quantiles import handful, upper_size
from .spectrum import Spectrum, denoise, noise_edge


@dataclass(frozen=True)
class Curvature:
    """The mean of weight·curvature·zz' over complete units: the slope of the weighted score."""

    weighting: Weighting
    spectrum: Spectrum
    rows: float

    @property
    def root(self) -> Floats:
        """B, where BB' inverts the slope. Along an unresolved direction, steps fall short."""
        return self.weighting.shape @ (self.spectrum.vectors / np.sqrt(self.spectrum.floored))

    @property
    def edge(self) -> float:
        """The spectral norm of the noise, over the mean slope."""
        return self.spectrum.edge / max(float(self.spectrum.values.mean()), 1e-300)

    @property
    def relative_noise(self) -> Floats:
        """The noise in each coefficient's own slope, over that slope."""
        squares = self.root**2
        return self.spectrum.sd * (squares @ (1 / self.spectrum.floored)) / squares.sum(axis=1)

    def damped(self) -> "Curvature":
        """For rough fits: no slope is taken as less than its noise, so steps are short but sure."""
        spectrum = self.spectrum
        floor = min(max(spectrum.edge, spectrum.ceiling), tuning.HOPELESS_EDGE)
        return replace(self, spectrum=replace(spectrum, ceiling=floor))


def relative_edge(size: int, rows: float, rho: float) -> float:
    """Spectral noise over signal for a Gram matrix of round data at the narrowest radius."""
    return (
        noise_edge(size / (rows * math.sqrt(rho)), size) / gaussian_share(size, size)
        if size
        else 0.0
    )


def rho_for_edge(size: int, rows: float, edge: float) -> float:
    return (relative_edge(size, rows, 1.0) / edge) ** 2


def squeeze(frame: Frame, directions: Floats, longest: float) -> Floats:
    """T such that no column's jump has a squared length over `longest` in t·`directions`·T.

    Whitening stretches a level with a share π of the rows to 1/√π. Its rows would then be clipped
    as outliers, or else set the noise of every term. Squeezed, it only makes its own term noisy.
    """
    moved, matrix = jumps(frame) @ directions, np.eye(directions.shape[1])
    squares = (moved**2).sum(axis=1)
    for at in np.argsort(-squares)[: np.count_nonzero(squares > longest)]:
        jump = moved[at] @ matrix
        if (squared := float(jump @ jump)) > longest:
            matrix -= np.outer(matrix @ jump, jump) * (1 - math.sqrt(longest / squared)) / squared
    return matrix


def jumps(frame: Frame) -> Floats:
    """For each column that is mostly one value: how t differs in the rows where it jumps.

    Other numbers follow it as their regression on it says, as a square or an interaction does.
    Other dummies stay as they are, so that a rare baseline or a rare cell is seen as well.
    """
    sizes = frame.jump_sizes() * np.sqrt(frame.mass * _curvature_left(frame))
    if not sizes.any():
        return np.zeros((0, frame.size))
    root = np.linalg.inv(frame.whitening)
    if frame.scaling.intercept:
        root -= np.outer(root[:, 0], root[:, 0] @ root) / (root[:, 0] @ root[:, 0])
    whitened = root.T / np.maximum((root**2).sum(axis=0), 1e-300)[:, None]
    dummies = frame.coordinates([j for j in frame.columns if j in frame.dummies])
    whitened[dummies] = np.linalg.pinv(root[:, dummies])
    return (sizes[:, None] * whitened)[sizes > 0] @ root


def for_rough_shape(data: Confidential, frame: Frame, rho: float) -> Confidential:
    """A random part of very tall data, if `rho` is ample even there and nothing is rare.

    Only for coordinates and starting points, whose errors later releases on all rows mend.
    """
    rows = data.n // tuning.SAMPLE_PARTS
    if rows < (tuning.LEAST_UNIT_SAMPLE if data.clustered else tuning.LEAST_SAMPLE):
        return data
    # To the budget, a level with a share π of the rows is as hard as 1/π columns.
    size = frame.size + math.ceil(max(frame.leverage, frame.jump**2))
    is_ample = relative_edge(size, frame.present * rows, rho) < tuning.SAMPLE_EDGE
    return data.sample(rows) if is_ample else data


def rescale(data: Confidential, frame: Frame, rho: float) -> Frame:
    """Find a unit's typical mass, which weights, offsets and many rows a unit leave unknown."""
    weighting = Weighting(frame.scaling, frame.whitening, frame.coefficients, math.inf)
    rows, usual = frame.present * data.n, math.sqrt(frame.size)

    def sizes(batch: Batch) -> Floats:
        return np.sqrt(weighting.leverages(batch))

    above = handful(math.inf, rho, rows)
    ratio = upper_size(data, "leverage", frame.scaling, sizes, usual, above, rho) / usual
    return replace(frame, whitening=frame.whitening / ratio, mass=frame.mass * ratio**2)


def measure(data: Confidential, frame: Frame, rho: float) -> tuple[Frame, Curvature]:
    """One Gram matrix: the slope under its own weights, and a better whitening."""
    weighting = weighting_for(frame, frame.present * data.n, rho)
    return _learn(data, frame, weighting, gram(data, weighting, rho))


def measure_in_two(data: Confidential, frame: Frame, rho: float) -> tuple[Frame, Curvature]:
    """For when a trial round would be dear: half of `rho` is the trial, and counts if it passes."""
    weighting = weighting_for(frame, frame.present * data.n, rho)
    first = gram(data, weighting, rho / 2)
    tried, curvature = _learn(data, frame, weighting, first)
    if not tried.settled and curvature.spectrum.edge < tuning.HOPELESS_EDGE:
        return measure(data, tried, rho)
    both = Noisy((first.value + gram(data, weighting, rho / 2).value) / 2, first.sd / math.sqrt(2))
    return _learn(data, frame, weighting, both)


def _learn(
    data: Confidential, frame: Frame, weighting: Weighting, noisy: Noisy
) -> tuple[Frame, Curvature]:
    rows, squared = frame.present * data.n, weighting.radius**2
    spectrum = denoise(noisy.value / rows, noisy.sd / rows)

    kept = gaussian_share(frame.size, squared)
    floor = min(
        max(tuning.FLOOR_SDS * spectrum.sd / kept, tuning.LEAST_EIGENVALUE), tuning.MOST_FLOOR
    )
    axes = weighting.shape @ spectrum.vectors
    stretch = np.linalg.norm(axes, axis=0) * math.sqrt(frame.mass) / tuning.MOST_STRETCH
    values = np.maximum(np.maximum(spectrum.values / kept, floor), stretch**2)
    whitened = replace(frame, whitening=axes / np.sqrt(values))
    if frame.scaling.intercept:
        whitened = _with_first_moments(whitened, data.clustered)

    change = np.linalg.solve(_weighting(whitened, squared).shape, weighting.shape)
    variances = np.linalg.svd(change, compute_uv=False) ** 2
    settled = bool(tuning.SETTLED[0] < variances.min() and variances.max() < tuning.SETTLED[1])
    # Weights change what is estimated if the model is wrong, so the scores get wider ones. That
    # raises their slope, but by little where the radius is already far beyond a typical unit.
    gain = float(np.clip(tuning.WIDENING * squared / frame.size, *tuning.WIDER_RADIUS))
    curvature = Curvature(weighting.widened(gain), spectrum, rows)
    if len(frame.columns) < data.p:  # A model that is taken as right needs no margin for weights.
        curvature = slope_of_scores(noisy, weighting, curvature.weighting, rows)
    return replace(whitened, settled=settled), curvature


def slope_of_scores(
    noisy: Noisy, of_gram: Weighting, of_scores: Weighting, rows: float
) -> Curvature:
    """Where the scores' radius is the wider, their slope is steeper, as for Gaussian rows."""
    kept = [gaussian_share(len(noisy.value), each.radius**2) for each in (of_gram, of_scores)]
    per_row = kept[1] / kept[0] / rows
    return Curvature(of_scores, denoise(noisy.value * per_row, noisy.sd * per_row), rows)


def settle(data: Confidential, frame: Frame, each: float, most: float) -> tuple[Frame, Curvature]:
    """Whiten until the data look round, at `each` a round and `most` in all."""
    frame, curvature = measure(data, frame, each)
    for _ in range(min(tuning.MOST_ROUNDS, int(most / each + 1e-9)) - 1):
        if frame.settled:
            break
        frame, curvature = measure(data, frame, each)
    return frame, curvature


def _curvature_left(frame: Frame) -> Floats:
    """The share of a GLM's curvature that is left after a number's jump, taken as upward.

    A row that the model already predicts with certainty has no leverage, however far out it is.
    """
    family, rises = frame.scaling.family, frame.coefficients * frame.jump_sizes()
    usual, jumped = (family.curvature(family.mean(frame.level + each)) for each in (0.0, rises))
    ratio = jumped / np.maximum(np.maximum(usual, jumped / tuning.MOST_JUMP_CURVATURE), 1e-300)
    return np.where(frame.has_two_values(), np.maximum(ratio, 1.0), ratio)


def _with_first_moments(frame: Frame, clustered: bool) -> Frame:
    """The Gram matrix's first row holds the mass, and the means while the curvature is even."""
    root, scaling = np.linalg.inv(frame.whitening), frame.scaling
    first = root[:, 0] @ root
    if clustered or scaling.usual_weight or not scaling.family.linear:
        frame = replace(frame, mass=float(first[0]))
    if not scaling.family.linear and frame.coefficients[1:].any():
        return frame
    return replace(frame, means=dict(zip(frame.columns, first[1:] / first[0], strict=True)))


def weighting_for(frame: Frame, rows: float, rho: float) -> Weighting:
    """For a Gram matrix that gets `rho`."""
    return _weighting(frame, min(_easy_square(frame.size, rows, rho), frame.most_leverage))


def _easy_square(size: int, rows: float, rho: float) -> float:
    """A squared radius that costs little noise. It grows more slowly than the budget allows."""
    drowning = rows * math.sqrt(rho / (2 * size))
    easy = min(tuning.EASY_EDGE * drowning, tuning.RADIUS_GROWTH * math.sqrt(size * drowning))
    easy = min(easy, tuning.MOST_SLOPE_NOISE * rows * math.sqrt(rho))
    harmless = tuning.HARMLESS_SLOPE_NOISE * rows * math.sqrt(rho)
    # Once whitened, no unit's leverage exceeds the number of units.
    return max(size, min(max(easy, harmless), 2 * rows))


def _weighting(frame: Frame, squared_radius: float) -> Weighting:
    longest = max(tuning.GRAM_JUMP * (frame.size + 2), squared_radius - frame.size)
    shape = frame.whitening @ squeeze(frame, frame.whitening, longest)
    return Weighting(frame.scaling, shape, frame.coefficients, math.sqrt(squared_radius))


def gaussian_share(size: int, squared_radius: float) -> float:
    """E min(χ², radius²) / size: the share of a Gaussian's variance that the weights keep."""
    inside = chdtr(size + 2, squared_radius)
    return float(inside + squared_radius / size * (1 - chdtr(size, squared_radius)))
