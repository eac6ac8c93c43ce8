"""Public grids on which to pick a column's centre and spread, each with its cells' log prior.

The priors only make usual sizes cheaper to find. Any size can be picked.
"""

import functools

import numpy as np

from .._base.types import Floats

# Magnitudes from 2⁻²⁰⁰ to 2²⁰⁰, finely where data usually lie. Zooming refines the rest.
_OCTAVES = np.concatenate(
    [np.arange(-200, -10, 2.0), np.arange(-10, 24, 1 / 64), np.arange(24, 201, 2.0)]
)
_EDGES = np.concatenate([-(2.0 ** _OCTAVES[::-1]), 2.0**_OCTAVES])
_RADII = 2.0 ** np.arange(-197.125, 204, 0.25)  # 1 lies in the middle of a cell.
_ZOOM_CELLS = 4096
_BOUNDED_CELLS = 256
SMALLEST, LARGEST = float(_RADII[0]), float(_EDGES[-1])


@functools.lru_cache(maxsize=16)
def centres(bounds: tuple[float, float] | None, trust: float) -> tuple[Floats, Floats]:
    """Centres are usually zero or of moderate size, and positive.

    Within `bounds`, half of the prior is spread evenly. The other half stays as it was, so that
    bounds which are true but loose cost nothing.
    """
    side = np.diff(_OCTAVES) * (4 + np.abs(_OCTAVES[1:] - 2)) ** (-2 * trust)
    masses = np.concatenate([side[::-1] / 3, [side.sum() / 2], side])
    if bounds is None:
        return _EDGES, np.log(masses)
    # The margin keeps values that sit on a bound inside the grid.
    margin = (bounds[1] - bounds[0]) / _BOUNDED_CELLS
    even = np.linspace(bounds[0] - margin, bounds[1] + margin, _BOUNDED_CELLS + 1)
    edges = np.union1d(even, _EDGES[(even[0] < _EDGES) & (even[-1] > _EDGES)])
    if edges.size < 2:  # The bounds are closer than floats can divide.
        return _EDGES, np.log(masses)
    within = np.clip(np.searchsorted(_EDGES, edges[:-1], "right") - 1, 0, masses.size - 1)
    widths = np.diff(edges)
    usual = masses[within] * widths / np.diff(_EDGES)[within]
    return edges, np.log(usual / usual.sum() + widths / widths.sum())


def zoomed(centre: float, radius: float) -> tuple[Floats, Floats]:
    return centre + radius * np.linspace(-1, 1, _ZOOM_CELLS + 1), np.zeros(_ZOOM_CELLS)


def distances(tie_radius: float, span: float, trust: float) -> tuple[Floats, Floats]:
    """Spreads are usually near 1, or a little past the ties, and are within a declared span."""
    widest = 4 * max(span, tie_radius)
    beyond = _RADII[(tie_radius < _RADII) & (widest >= _RADII)]
    radii = np.concatenate([[tie_radius], beyond if beyond.size else [widest]])
    octaves = np.log2(radii[1:])
    weights = (1 + np.abs(octaves) / 3) ** (-2 * trust)
    if tie_radius > 2 * SMALLEST:
        weights += (1 + np.abs(octaves - octaves[0] - 2) / 2) ** (-2 * trust)
    weights[np.abs(octaves - 0.125) < 0.01] += 6.0  # 0/1 and other whole-number codes
    return radii, np.log(weights / weights.sum())
