"""A rough centre and spread for columns about which nothing is declared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.schema import Schema
from .._base.types import RESPONSE, Floats
from .._queries.confidential import Confidential
from .._queries.location import counts_outside, deviation_cells, median_cells

# Magnitudes from 2⁻²⁰⁰ to 2²⁰⁰, finely where data usually lie. Zooming refines the rest.
_OCTAVES = np.concatenate(
    [np.arange(-200, -10, 2.0), np.arange(-10, 24, 1 / 64), np.arange(24, 201, 2.0)]
)
_EDGES = np.concatenate([-(2.0 ** _OCTAVES[::-1]), 2.0**_OCTAVES])
_RADII = 2.0 ** np.arange(-197.125, 204, 0.25)  # 1 lies in the middle of a cell.
_ZOOM_CELLS = 4096
_BOUNDED_CELLS = 256
_ATTEMPTS = 7
_TIE_CELLS = 1.5  # A row this many cells from the centre, or nearer, is tied with it.
_EVIDENCE = (0.0, 9.0)  # Log odds against an empty cell's passing for a column's spread.
_TIES_SHARE = 0.4  # What counting a column's ties gets, relative to one pick.
_AMPLE = 0.5  # At this ρ a pick's noise is one row.
# A pick is reliable when n is this many times its noise scale.
_ROWS_PER_SCALE = 30
_ROWS_PER_SCALE_BOUNDED = 26


@dataclass(frozen=True)
class Location:
    centre: float
    spread: float
    # For a column that is mostly one value: how far the other values lie from it. Else 0.
    jump: float = 0.0
    # False when too few rows were seen to differ from the centre; `spread` is then a guess.
    varies: bool = True
    untied: float = 1.0  # the share of rows that differ from the commonest value


@dataclass
class _Hunt:
    """The search for one column: the grid to try next, and what has been found."""

    column: int
    edges: Floats
    span: float | None = None  # of the declared range
    centre: float = 0.0
    tie_radius: float = 0.0
    distance: float | None = None
    zooms: int = 0
    exhausted: bool = False  # zooming further would only magnify rounding error


def locate(
    data: Confidential, schema: Schema, columns: Sequence[int], rho: float, most: float
) -> dict[int, Location]:
    """Spend about `rho`; more if the picks would be unreliable, but never over `most`."""
    declared = {c for c in columns if schema.standardized and c != RESPONSE} - schema.indicators
    found = {column: Location(0.0, 1.0) for column in declared}
    hunts = [_start(column, schema) for column in columns if column not in declared]
    if not hunts:
        return found
    # The response comes first, in case the budget cannot zoom in on every column.
    unknown = sorted((h for h in hunts if h.distance is None), key=lambda h: h.column != RESPONSE)
    bounded = all(hunt.column in schema.bounds for hunt in unknown)
    reliable = ((_ROWS_PER_SCALE_BOUNDED if bounded else _ROWS_PER_SCALE) / data.n) ** 2 / 2
    releases = 2 * len(unknown) + _TIES_SHARE * len(hunts)
    each = min(max(reliable, min(rho / releases, _AMPLE)), 0.62 * most / releases)
    ties_rho = _TIES_SHARE * each
    keep = data.remaining - most + ties_rho * len(hunts)
    _hunt(data, unknown, each, data.remaining - keep)
    # Nothing can be fitted to a response that looks constant, so a rare one gets a closer look.
    flat = [hunt for hunt in unknown if hunt.column == RESPONSE and hunt.distance is None]
    if flat and (closer := min(12 * each, (data.remaining - keep) / 4)) > 2 * each:
        _hunt(data, flat, closer, 2.01 * closer)

    ties = [np.array([h.centre - h.tie_radius, h.centre + h.tie_radius]) for h in hunts]
    untied = counts_outside(data, [hunt.column for hunt in hunts], ties, ties_rho) / data.n
    resolution = min(0.3, max(1.0, 1.0 / math.sqrt(2 * ties_rho)) / data.n)
    for hunt, share in zip(hunts, untied, strict=True):
        if hunt.column in schema.indicators:
            found[hunt.column] = _of_indicator(min(max(share, resolution), 1 - resolution))
        else:
            share = 1.0 if share > 1 - 2.5 * resolution else max(share, resolution)
            found[hunt.column] = _of_measurement(hunt, share)
    return found


def _start(column: int, schema: Schema) -> _Hunt:
    if column in schema.indicators:
        return _Hunt(column, _EDGES, tie_radius=0.5, distance=1.0)
    low, high = schema.bounds.get(column, (0.0, 0.0))
    if not 0 < high - low < _EDGES[-1]:
        return _Hunt(column, _EDGES)
    # The margin keeps values that sit on a bound inside the grid.
    margin = (high - low) / _BOUNDED_CELLS
    edges = np.linspace(low - margin, high + margin, _BOUNDED_CELLS + 1)
    return _Hunt(column, edges, span=high - low)


def _hunt(data: Confidential, hunts: list[_Hunt], each: float, most: float) -> None:
    """Pick a median cell, then a distance from it; zoom in while all rows look tied."""
    rows_per_scale = data.n * math.sqrt(2 * each)
    evidence = float(np.clip(rows_per_scale / 4 - 3, *_EVIDENCE))
    # Weak picks lean harder on the prior, so that a miss is at least of a plausible size.
    trust = float(np.clip(_ROWS_PER_SCALE / rows_per_scale, 1.0, 1.6))
    for attempt in range(_ATTEMPTS):
        hunts = hunts[: int(most / (2 * each))]
        if not hunts:
            return
        most -= 2 * each * len(hunts)
        columns = [hunt.column for hunt in hunts]
        priors = [_centre_prior(hunt.edges, trust) for hunt in hunts]
        cells = median_cells(data, columns, [hunt.edges for hunt in hunts], priors, each)
        for hunt, cell in zip(hunts, cells, strict=True):
            _zoom(hunt, cell)
        radii = [_radii(hunt) for hunt in hunts]
        priors = [_spread_prior(radius, trust) for radius in radii]
        centres = [hunt.centre for hunt in hunts]
        picks = deviation_cells(data, columns, centres, radii, priors, each, evidence)
        for hunt, radius, pick in zip(hunts, radii, picks, strict=True):
            if pick is not None:
                hunt.distance = math.sqrt(radius[pick] * radius[pick + 1])
        hunts = [h for h in hunts if h.distance is None and not (attempt and h.exhausted)]


def _zoom(hunt: _Hunt, cell: int) -> None:
    low, high = hunt.edges[cell : cell + 2]
    hunt.centre = float(low + high) / 2
    resolvable = max(abs(hunt.centre) * 2.0**-50, (hunt.span or 0.0) * 2.0**-24, _RADII[0])
    hunt.tie_radius = max(_TIE_CELLS * float(high - low), resolvable)
    hunt.zooms += 1
    hunt.exhausted = hunt.tie_radius <= resolvable
    hunt.edges = hunt.centre + hunt.tie_radius * np.linspace(-1, 1, _ZOOM_CELLS + 1)


def _radii(hunt: _Hunt) -> Floats:
    widest = 4 * max(hunt.span or math.inf, hunt.tie_radius)
    beyond = _RADII[(hunt.tie_radius < _RADII) & (widest >= _RADII)]
    return np.concatenate([[hunt.tie_radius], beyond if beyond.size else [widest]])


def _spread_prior(radii: Floats, trust: float) -> Floats:
    """Spreads are usually near 1, or a little past the ties; any is possible."""
    octaves = np.log2(radii[1:])
    weights = (1 + np.abs(octaves) / 3) ** (-2 * trust)
    if radii[0] > 2 * _RADII[0]:
        weights += (1 + np.abs(octaves - octaves[0] - 2) / 2) ** (-2 * trust)
    weights[np.abs(octaves - 0.125) < 0.01] += 6.0  # 0/1 and other whole-number codes
    return np.log(weights / weights.sum())


def _centre_prior(edges: Floats, trust: float) -> Floats:
    """On the first grid, centres are usually zero or of moderate size. Later grids are flat."""
    if edges is not _EDGES:
        return np.zeros(edges.size - 1)
    side = np.diff(_OCTAVES) * (4 + np.abs(_OCTAVES[1:] - 2)) ** (-2 * trust)
    return np.log(np.concatenate([side[::-1] / 3, [side.sum() / 2], side]))


def _of_indicator(ones: float) -> Location:
    return Location(ones, math.sqrt(ones * (1 - ones)), jump=1.0, untied=min(ones, 1 - ones))


def _of_measurement(hunt: _Hunt, untied: float) -> Location:
    if hunt.distance is None:
        if hunt.zooms == 1 and not hunt.exhausted and hunt.span is None:
            # The budget allowed no closer look, and most such columns are just narrow.
            return Location(hunt.centre, hunt.tie_radius / 2, varies=False)
        guess = hunt.span or (abs(hunt.centre) if abs(hunt.centre) > 2 * hunt.tie_radius else 1.0)
        return Location(hunt.centre, guess * math.sqrt(untied), varies=False, untied=untied)
    # The median distance is 1/1.48 of a Gaussian's sd, and the whole jump of a rare column.
    spread = hunt.distance * math.sqrt(untied) * (1 + 0.48 * untied)
    mostly_tied = untied < 0.55 and hunt.distance > 6 * hunt.tie_radius
    return Location(hunt.centre, spread, hunt.distance if mostly_tied else 0.0, untied=untied)
