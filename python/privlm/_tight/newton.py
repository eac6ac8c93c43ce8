"""Noisy Newton steps, with scores clipped at a multiple of the shrinking residual spread."""

import math
from dataclasses import replace

from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.rowwise import Score
from .._queries.tails import residual_cell
from .frame import Frame
from .grid import RelativeGrid
from .whiten import Curvature

_ABOVE = 0.3  # The share of a Gaussian that lies beyond 1.04 standard deviations.
_ROWS_PER_SCALE = 36
_NARROWEST = 1.5


def track_spread(data: Confidential, frame: Frame, rho: float, most: float) -> Frame:
    """Measure the residual spread again, for `rho` or what a reliable pick needs, up to `most`."""
    rows = frame.present * data.n
    rho = min(max(rho, (_ROWS_PER_SCALE / rows) ** 2 / 2), most)
    grid = RelativeGrid(frame.residual_spread)
    prior = grid.log_prior()
    above = _ABOVE * rows
    cell = residual_cell(data, frame.scaling, frame.coefficients, grid.edges, prior, above, rho)
    # Most residuals of a mostly tied response vanish, though its rare jumps do not.
    least = min(0.5, frame.jump / 4)
    return replace(frame, residual_spread=max(grid.value(cell) / 1.04, least))


def step(
    data: Confidential, frame: Frame, curvature: Curvature, rho: float, limit: float | None = None
) -> tuple[Frame, float]:
    """One step, and its length in whitened coordinates after allowing for noise."""
    root, rows = curvature.root, curvature.rows
    size = root.shape[1]
    if not size:
        return frame, 0.0
    unit = frame.residual_spread * math.sqrt(size)
    if limit is None:
        # Wide enough that the noise is about half the sampling error, if the budget allows.
        limit = max(_NARROWEST * unit, 0.4 * frame.residual_spread * math.sqrt(rows * rho))
        limit = max(limit, frame.jump * math.sqrt(size) / 2)
    score = Score(curvature.weighting, root, frame.coefficients)
    noisy = score_sum(data, "Newton step", score, limit, rho)
    # Clipped rows add nothing to the slope.
    slope = rows * max(math.erf(limit / unit / math.sqrt(2)), 0.8)
    move, noise = noisy.value / slope, noisy.sd / slope
    length = math.sqrt(max(float(move @ move) - size * noise**2, 0.0))
    error = noise**2 + length**2 * (curvature.spectrum.sd**2 + 0.01 / size)
    return replace(frame, coefficients=frame.coefficients + root @ move, error=error), length


def converge(
    data: Confidential, frame: Frame, curvature: Curvature, rho: float, most: float
) -> Frame:
    """Step at `rho` each until the fit stops improving, or `most` is spent."""
    floor = data.remaining - most
    for _ in range(16):
        before = frame.residual_spread
        rho = min(rho, (data.remaining - floor) / 2)
        frame, length = step(data, frame, curvature, rho)
        frame = track_spread(data, frame, rho / 10, rho / 2)
        spread = frame.residual_spread
        if spread > 0.7 * before and length < 0.6 * spread:
            break
    return frame
