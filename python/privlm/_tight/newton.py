"""Noisy Newton steps on the estimating equation: the sum of the units' scores is zero."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_moments, score_sum
from .._queries.rowwise import Batch, Score, Weighting
from . import tuning
from .frame import Frame
from .quantiles import handful, upper_size
from .spectrum import denoise
from .whiten import Curvature, squeeze

_ABOVE, _GAUSSIAN_SDS = 0.3, 1.04  # This share of a Gaussian lies beyond this many sds.


@dataclass(frozen=True)
class Equation:
    """The scores along some whitened `axes`, squeezed into the coordinates in which to clip."""

    score: Score
    axes: Floats
    moves: Floats  # takes a move along the axes to one in the coefficients
    unsqueeze: Floats  # takes a sum of scores to the axes
    emphasis: Floats | float = 1.0  # how far each of those coordinates was stretched for the terms

    @classmethod
    def of(cls, frame: Frame, curvature: Curvature, axes: Floats | None = None) -> "Equation":
        root = curvature.root
        axes = np.eye(root.shape[1]) if axes is None else axes
        moves = root @ axes
        longest = tuning.SCORE_JUMP * (axes.shape[1] + 2)
        longest = max(longest, tuning.SCORE_JUMP_OF_RADIUS * curvature.weighting.radius**2)
        squeezing = squeeze(frame, moves, longest)
        score = Score(curvature.weighting, moves @ squeezing, frame.coefficients)
        return cls(score, axes, moves, np.asarray(np.linalg.inv(squeezing).T, float))

    @property
    def size(self) -> int:
        return self.axes.shape[1]

    def weighted(self, weighting: Weighting) -> "Equation":
        return replace(self, score=replace(self.score, weighting=weighting))

    def evened(self, data: Confidential, limit: float, rho: float) -> "Equation":
        """Squeezed too where scores vary most, so that no direction sets the noise of the rest."""
        noisy = score_moments(data, "score covariance", self.score, limit, rho).squares
        spectrum = denoise(noisy.value, noisy.sd)
        usual = max(float(np.median(spectrum.values)), spectrum.edge)
        stretch = np.sqrt(np.maximum(spectrum.values / usual, 1.0))
        score = replace(self.score, directions=self.score.directions @ spectrum.vectors / stretch)
        return replace(self, score=score, unsqueeze=self.unsqueeze @ spectrum.vectors * stretch)

    def favouring(self, terms: Floats) -> "Equation":
        """Stretched where these contrasts look, so that the noise falls mostly where they do not.

        If a direction has a share λ of the interest, the mean variance is least when the scores
        are stretched there by λ^¼. Part of the interest is even, for predictions and joint tests.
        """
        loadings = terms @ self.moves @ self.unsqueeze
        loadings /= np.abs(loadings).max(axis=1, keepdims=True)
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(loadings.T @ loadings)
        even = tuning.EVEN_INTEREST
        squares = np.sqrt(even + (1 - even) * values / values.mean())
        stretch = np.sqrt(squares / squares.mean())
        score = replace(self.score, directions=self.score.directions @ vectors * stretch)
        unsqueeze = self.unsqueeze @ vectors / stretch
        return replace(self, score=score, unsqueeze=unsqueeze, emphasis=stretch)

    def noise(self, variance: float) -> Floats:
        """The covariance of the coefficients, from noise in each coordinate of the mean score."""
        carried = self.moves @ self.unsqueeze
        return variance * carried @ carried.T

    def length_above(
        self, data: Confidential, guess: float, above: float, rho: float, tilt: float = 0.0
    ) -> float:
        """A score length that about `above` units exceed."""
        scaling, sizes = self.score.weighting.scaling, self.score.lengths
        return upper_size(data, "score length", scaling, sizes, guess, above, rho, tilt)


def least_limit(frame: Frame, size: int) -> float:
    """Most residuals of a response that is mostly one value vanish, but its rare jumps count."""
    return tuning.JUMP_LIMIT * frame.jump * math.sqrt(size)


def typical_length(size: int, above: float) -> float:
    """In residual spreads: about the score length that a share `above` of Gaussian rows exceed."""
    return math.sqrt(size * max(-math.log(above), 1.0))


def slope_of(curvature: Curvature, clipped: float) -> float:
    """The slope of the score's sum, to which the `clipped` units add nothing."""
    return max(curvature.rows - tuning.LOST_SLOPE * clipped, curvature.rows * tuning.LEAST_SLOPE)


def advance(
    data: Confidential, frame: Frame, curvature: Curvature, rho: float
) -> tuple[Frame, float, bool]:
    """A step that clips only as many units as `rho` must.

    Also returns how far it moved a GLM's η, and whether another step would be in vain.
    """
    equation, pick_rho = Equation.of(frame, curvature), tuning.PICK_OF_STEP * rho
    if not equation.size:
        return frame, 0.0, True
    rows = curvature.rows
    clipped = max(handful(tuning.ROUGH_RANK, pick_rho, rows), tuning.ROUGH_ABOVE * rows)
    typical = typical_length(equation.size, clipped / rows)
    picked = equation.length_above(data, frame.residual_spread * typical, clipped, pick_rho)
    frame = replace(frame, residual_spread=picked / typical)
    limit = max(picked, _ample_limit(frame, rows, rho), least_limit(frame, equation.size))
    clipped *= (picked / limit) ** 2
    slope = slope_of(curvature, clipped)
    moved, pull, shift = _step(data, frame, equation, curvature, limit, slope, rho - pick_rho)
    # The share of the way that is still to go.
    left = curvature.spectrum.edge + (1 - slope / curvature.rows) + shift
    left = left if frame.scaling.family.linear else max(left, tuning.GLM_LEFT)
    # While a step removes most of the residual, the next can clip closer and so is less noisy.
    explained = 2 * pull / (rho - pick_rho) * (limit / slope / frame.residual_spread) ** 2
    return moved, shift, left**2 * pull < equation.size and explained < tuning.MOSTLY_EXPLAINED


def step(data: Confidential, frame: Frame, curvature: Curvature, rho: float) -> Frame:
    """A robust step for the search, clipped by the residual spread."""
    equation, rows = Equation.of(frame, curvature), curvature.rows
    if not equation.size:
        return frame
    typical = frame.residual_spread * math.sqrt(equation.size)
    limit = max(tuning.ROBUST_LIMIT * typical, _ample_limit(frame, rows, rho))
    limit = max(limit, least_limit(frame, equation.size))
    slope = slope_of(curvature, rows * math.erfc(limit / typical / math.sqrt(2)))
    return _step(data, frame, equation, curvature, limit, slope, rho)[0]


def track_spread(data: Confidential, frame: Frame, rho: float, most: float) -> Frame:
    """Measure the residual spread again, for `rho` or what a reliable pick needs, up to `most`."""
    rows, coefficients = frame.present * data.n, frame.coefficients
    rho = min(max(rho, (tuning.ROUGH_RANK / (_ABOVE * rows)) ** 2 / 2), most)

    def sizes(batch: Batch) -> Floats:
        return np.abs(batch.by_unit(batch.residuals(coefficients)))

    root, guess = math.sqrt(frame.mass), frame.residual_spread
    size = upper_size(
        data, "residual spread", frame.scaling, sizes, guess * root, _ABOVE * rows, rho
    )
    # Most residuals of a mostly tied response vanish, though its rare jumps do not.
    least = min(tuning.LEAST_SPREAD, tuning.LEAST_SPREAD * frame.jump / 2)
    return replace(frame, residual_spread=max(size / root / _GAUSSIAN_SDS, least))


def _ample_limit(frame: Frame, rows: float, rho: float) -> float:
    """The limit at which a step's noise is half the sampling error."""
    return frame.residual_spread * math.sqrt(rows * rho / 8)


def _step(
    data: Confidential,
    frame: Frame,
    equation: Equation,
    curvature: Curvature,
    limit: float,
    slope: float,
    rho: float,
) -> tuple[Frame, float, float]:
    """The new frame, the squared pull beyond noise in noise variances, and a GLM's change in η."""
    noisy = score_sum(data, "Newton step", equation.score, limit, rho)
    pull = max(float(noisy.value @ noisy.value) / noisy.sd**2 - equation.size, 0.0)
    move, noise = noisy.value / slope, noisy.sd / slope
    # Shrink what may be mere noise, as James and Stein do. A squeezed direction holds a rare
    # level, whose noise can exceed any plausible effect, so each is also judged alone.
    axes, stretch, back = np.linalg.svd(equation.unsqueeze)
    move = back @ move
    signal = np.maximum(pull / equation.size / stretch**2, (move / noise) ** 2 - tuning.OWN_SDS**2)
    taken = np.maximum(signal / (signal + 1), tuning.LEAST_STEP / stretch**2)
    move *= stretch * taken
    shift = 0.0
    if not frame.scaling.family.linear:
        shift = float(np.linalg.norm(move / stretch)) / math.sqrt(frame.mass)
        move *= min(1.0, tuning.LONGEST_MOVE / max(shift, 1e-300))
    # Shrinkage leaves the share taken of the noise, but so few numbers vouch for half at best.
    missed = pull * (curvature.spectrum.sd**2 + tuning.STEP_SHORTFALL**2 / equation.size)
    error = noise**2 * (max(float(taken.mean()), 0.5) + missed)
    coefficients = frame.coefficients + equation.moves @ (axes @ move)
    return replace(frame, coefficients=coefficients, error=error), pull, min(shift, 1.0)
