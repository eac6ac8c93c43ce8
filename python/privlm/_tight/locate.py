"""A rough centre and spread for columns about which nothing is declared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._queries.confidential import Confidential
from .._queries.location import counts_outside, deviation_cells, median_cells
from .._schema import Schema
from .._types import RESPONSE, Floats

# Magnitudes from 2⁻²⁰⁰ to 2²⁰⁰, finely where data usually lie. Zooming refines the rest.
_OCTAVES = np.concatenate(
    [np.arange(-200, -16, 2.0), np.arange(-16, 32, 1 / 32), np.arange(32, 201, 2.0)]
)
_EDGES = np.concatenate([-(2.0 ** _OCTAVES[::-1]), 2.0**_OCTAVES])
_RADII = 2.0 ** np.arange(-197.125, 204, 0.25)  # 1 lies in the middle of a cell.
_ZOOM_CELLS = 4096
_BOUNDED_CELLS = 256
_ATTEMPTS = 7
_TIE_CELLS = 3  # A row this many cells from the centre, or nearer, is tied with it.
_EVIDENCE = (4.0, 9.0)  # Log odds against an empty cell's passing for a column's spread.
_AMPLE = 0.5  # At this ρ a pick's noise is one row.
# A pick is reliable when n is this many times its noise scale.
_ROWS_PER_SCALE = 30
_ROWS_PER_SCALE_BOUNDED = 22


@dataclass(frozen=True)
class Location:
    centre: float
    spread: float
    # For a column that is mostly one value: how far the other values lie from it. Else 0.
    jump: float = 0.0
    # False when too few rows were seen to differ from the centre; `spread` is then a guess.
    varies: bool = True


@dataclass
class _Hunt:
    """The search for one column: the grid to try next, and what has been found."""

    column: int
    edges: Floats
    log_prior: Floats
    widest: float = math.inf
    centre: float = 0.0
    tie_radius: float = 0.0
    distance: float | None = None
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
    unknown = [hunt for hunt in hunts if hunt.distance is None]
    releases = len(hunts) + 2 * len(unknown)
    bounded = all(hunt.column in schema.bounds for hunt in unknown)
    reliable = ((_ROWS_PER_SCALE_BOUNDED if bounded else _ROWS_PER_SCALE) / data.n) ** 2 / 2
    each = min(max(reliable, min(rho / releases, _AMPLE)), 0.75 * most / releases)
    _hunt(data, unknown, each, most - each * len(hunts))

    ties = [np.array([h.centre - h.tie_radius, h.centre + h.tie_radius]) for h in hunts]
    untied = counts_outside(data, [hunt.column for hunt in hunts], ties, each) / data.n
    resolution = min(0.5, max(1.0, 1.5 / math.sqrt(2 * each)) / data.n)
    for hunt, share in zip(hunts, untied, strict=True):
        if hunt.column in schema.indicators:
            found[hunt.column] = _of_indicator(min(max(share, resolution), 1 - resolution))
        else:
            found[hunt.column] = _of_measurement(hunt, min(max(share, resolution), 1.0))
    return found


def _start(column: int, schema: Schema) -> _Hunt:
    if column in schema.indicators:
        return _Hunt(column, _EDGES, _PRIOR, tie_radius=0.5, distance=1.0)
    low, high = schema.bounds.get(column, (0.0, 0.0))
    if not 0 < high - low < _EDGES[-1]:
        return _Hunt(column, _EDGES, _PRIOR)
    # The margin keeps values that sit on a bound inside the grid.
    margin = (high - low) / _BOUNDED_CELLS
    edges = np.linspace(low - margin, high + margin, _BOUNDED_CELLS + 1)
    return _Hunt(column, edges, np.zeros(_BOUNDED_CELLS), widest=4 * (high - low))


def _hunt(data: Confidential, hunts: list[_Hunt], each: float, most: float) -> None:
    """Pick a median cell, then a distance from it; zoom in while all rows look tied."""
    for attempt in range(_ATTEMPTS):
        if not hunts or 2 * each * len(hunts) > most:
            return
        most -= 2 * each * len(hunts)
        columns = [hunt.column for hunt in hunts]
        cells = median_cells(
            data, columns, [h.edges for h in hunts], [h.log_prior for h in hunts], each
        )
        for hunt, cell in zip(hunts, cells, strict=True):
            _zoom(hunt, cell)
        radii = [_radii(hunt) for hunt in hunts]
        priors = [_spread_prior(h, radius) for h, radius in zip(hunts, radii, strict=True)]
        centres = [hunt.centre for hunt in hunts]
        evidence = float(np.clip(data.n * math.sqrt(2 * each) / 6, *_EVIDENCE))
        picks = deviation_cells(data, columns, centres, radii, priors, each, evidence)
        for hunt, radius, pick in zip(hunts, radii, picks, strict=True):
            if pick is not None:
                hunt.distance = math.sqrt(radius[pick] * radius[pick + 1])
        hunts = [h for h in hunts if h.distance is None and not (attempt and h.exhausted)]


def _zoom(hunt: _Hunt, cell: int) -> None:
    low, high = hunt.edges[cell : cell + 2]
    hunt.centre = float(low + high) / 2
    resolvable = max(abs(hunt.centre) * 2.0**-50, _RADII[0])
    hunt.tie_radius = max(_TIE_CELLS * float(high - low), resolvable)
    hunt.exhausted = hunt.tie_radius <= resolvable
    hunt.edges = hunt.centre + hunt.tie_radius * np.linspace(-1, 1, _ZOOM_CELLS + 1)
    hunt.log_prior = np.zeros(_ZOOM_CELLS)


def _radii(hunt: _Hunt) -> Floats:
    widest = max(hunt.widest, 4 * hunt.tie_radius)
    beyond = _RADII[(hunt.tie_radius < _RADII) & (widest >= _RADII)]
    return np.concatenate([[hunt.tie_radius], beyond if beyond.size else [widest]])


def _spread_prior(hunt: _Hunt, radii: Floats) -> Floats:
    """Spreads are usually near 1, near the centre's size or just past the ties; any is possible."""
    octaves = np.log2(radii[1:])
    weights = 3 / (3 + np.abs(octaves)) ** 2 + 2 / (2 + octaves - octaves[0]) ** 2
    weights[np.abs(octaves - 0.125) < 0.01] += 2.0  # 0/1 and other whole-number codes
    return np.log(weights / weights.sum())


def _centre_prior() -> Floats:
    side = np.diff(_OCTAVES) / (4 + np.abs(_OCTAVES[1:])) ** 2
    return np.log(np.concatenate([side[::-1] / 2, [side.sum() / 2], side]))


_PRIOR = _centre_prior()


def _of_indicator(ones: float) -> Location:
    return Location(ones, math.sqrt(ones * (1 - ones)), jump=1.0)


def _of_measurement(hunt: _Hunt, untied: float) -> Location:
    if hunt.distance is None:
        guess = abs(hunt.centre) if abs(hunt.centre) > 2 * hunt.tie_radius else 1.0
        return Location(hunt.centre, guess * math.sqrt(untied), varies=False)
    # The median distance is 1/1.48 of a Gaussian's sd, and the whole jump of a rare column.
    spread = hunt.distance * math.sqrt(untied) * (1 + 0.48 * untied)
    mostly_tied = untied < 0.55 and hunt.distance > 4 * hunt.tie_radius
    return Location(hunt.centre, spread, hunt.distance if mostly_tied else 0.0)
