"""A rough centre and spread for columns about which nothing is declared.

None of the constants bears on privacy. Those marked as fitted were chosen on the simulations of
`benchmarks/accuracy`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.schema import Schema
from .._base.types import RESPONSE, Floats
from .._queries.confidential import Confidential
from .._queries.location import (
    counts_moved,
    counts_outside,
    deviation_cells,
    median_cells,
    untied_rows,
)
from . import grids

_ATTEMPTS = 7  # derived: each zoom gains 12 bits or more, and a float has 53
_TIE_CELLS = 1.5  # derived: a row in the centre's cell or the next is tied with it
# Derived: counting values beyond this as ±0.707 gives a demeaned dummy's sd within about 40%.
_TYPED_TIES = 0.4
_MOST_EVIDENCE = 9.0  # fitted: log odds against an empty cell's passing for a column's spread
_TIES_SHARE = 0.4  # fitted: what counting a column's ties gets, relative to one pick
RELEASES_EACH = 2 + _TIES_SHARE  # derived: a centre, a spread and the ties, in picks
_AMPLE = 0.5  # derived: at this ρ a pick's noise is one row
ROWS_PER_SCALE = 30  # fitted: a pick is reliable when the rows are this many noise scales
_TALL = 200_000  # chosen for time: with fewer rows, a sample saves too little
_LEAST_SAMPLE, _SAMPLE_MARGIN = 30_000, 6  # chosen: a sample's picks are this much over reliable
_SAMPLE_SHARE = 0.25  # chosen: of the rows at most, and of what a pick on all rows would spend
FIRST_PICKS_SHARE = 0.62  # fitted: of the most that may be spent; the rest is for zooming
_CLOSER_COUNT = 0.02  # fitted: of the budget, to count the rows of columns that look constant
_CLOSER_PICK = (0.25, 0.08)  # fitted: the most for those rows' size, in the response and the rest
_GUESS_RANGE = np.array([0.25, 4.0])  # fitted: a guess of that size serves within these multiples
_SURE_SDS = 3.5  # derived: noise passes this about once in 4,000
_RARE_ROWS_PER_SCALE = 22  # fitted: as `ROWS_PER_SCALE`, for rows that are known to be there
_MOST_TRUST = 1.6  # fitted: the greatest power to which weak picks raise the prior
_CLEAR_SDS = 2.5  # derived: noise passes this about once in 160
_COARSEST_SHARE = 0.3  # fitted: the most that is assumed of a share too small to measure
_MOSTLY_TIED = 0.55  # fitted: with fewer untied rows, a column's other values are a jump
_JUMP_TIES = 6  # fitted: and they lie at least this many tie radii away
_GAUSSIAN_SDS = 1.48  # derived: a Gaussian's sd, over its median distance from the centre


@dataclass(frozen=True)
class Location:
    centre: float
    spread: float
    # For a column that is mostly one value: how far the other values lie from it. Else 0.
    jump: float = 0.0
    # False when too few rows were seen to differ from the centre; `spread` is then a guess.
    varies: bool = True
    untied: float = 1.0  # the share of rows that differ from the commonest value
    is_dummy: bool = False  # whether it seems to hold 0 and 1 alone, or differences of them


@dataclass
class _Hunt:
    """The search for one column: the grid to try next, and what has been found."""

    column: int
    bounds: tuple[float, float] | None = None
    centre: float = 0.0
    tie_radius: float = 0.0
    distance: float | None = None
    zooms: int = 0
    exhausted: bool = False  # zooming further would only magnify rounding error
    by_type: bool = False  # whether its type leaves only the share of ties to find
    untied: float | None = None  # the rows that a closer look counted

    @property
    def span(self) -> float:
        return math.inf if self.bounds is None else self.bounds[1] - self.bounds[0]

    @property
    def is_flat(self) -> bool:
        """Whether no spread was found, though the budget allowed zooming in."""
        return self.distance is None and (self.zooms > 1 or self.exhausted)

    @property
    def guess(self) -> float:
        """Of the distance. Most columns that hardly vary are rare codes."""
        return min(abs(self.centre) if abs(self.centre) > 2 * self.tie_radius else 1.0, self.span)

    def grid(self, trust: float) -> tuple[Floats, Floats]:
        if self.zooms:
            return grids.zoomed(self.centre, self.tie_radius)
        return grids.centres(self.bounds, trust)


def locate(
    data: Confidential,
    schema: Schema,
    columns: Sequence[int],
    rho: float,
    most: float,
    present: float = 1.0,
    vital: Sequence[int] = (),
) -> dict[int, Location]:
    """Spend about `rho`; more if the picks would be unreliable, but never over `most`.

    `present` is the share of units that are known to be complete. The response and the `vital`
    columns get a closer look if they seem constant.
    """
    data, rows, total = data.single_rows(), present * data.n, data.remaining
    typed = (
        schema.indicators | schema.steps | ({RESPONSE} if schema.family == "binomial" else set())
    )
    declared = {column for column in columns if schema.standardized and column >= 0} - typed
    found = {column: Location(0.0, 1.0) for column in declared}
    hunts = [_start(column, schema, typed) for column in columns if column not in declared]
    if not hunts:
        return found
    # The response comes first, in case the budget cannot zoom in on every column.
    unknown = sorted((h for h in hunts if not h.by_type), key=lambda h: h.column != RESPONSE)
    reliable = (ROWS_PER_SCALE / rows) ** 2 / 2
    hunted = {hunt.column for hunt in hunts}
    exclusive = [dummies for dummies in schema.exclusive if hunted >= set(dummies)]
    counts = counts_moved(len(hunts), exclusive)
    releases = 2 * len(unknown) + _TIES_SHARE * counts
    each = min(max(reliable, min(rho / releases, _AMPLE)), FIRST_PICKS_SHARE * most / releases)
    ties_rho = _TIES_SHARE * each
    keep = data.remaining - most + ties_rho * counts
    left = _left_by_sample(data, present, unknown, each, data.remaining - keep)
    _hunt(data, rows, left, each, data.remaining - keep)
    flat = [h for h in unknown if h.column in (RESPONSE, *vital) and h.is_flat]
    for hunt in flat:
        _look_closer(data, hunt, total / (1 if hunt.column == RESPONSE else len(flat)), keep)

    ties = [np.array([h.centre - h.tie_radius, h.centre + h.tie_radius]) for h in hunts]
    untied = counts_outside(data, [hunt.column for hunt in hunts], ties, ties_rho, exclusive)
    resolution = min(_COARSEST_SHARE, max(1.0, 1.0 / math.sqrt(2 * ties_rho)) / data.n)
    for hunt, count in zip(hunts, untied, strict=True):
        if hunt.untied is not None:
            found[hunt.column] = _of_measurement(hunt, min(hunt.untied / rows, 1.0))
            continue
        share = max(count / (rows if hunt.column == RESPONSE else data.n), resolution)
        if hunt.column in schema.steps:
            step = math.sqrt(0.5)
            found[hunt.column] = Location(
                0.0, step * math.sqrt(share), step, True, share, is_dummy=True
            )
        elif hunt.by_type:
            found[hunt.column] = _of_indicator(min(share, 1 - resolution))
        else:
            share = 1.0 if share > 1 - _CLEAR_SDS * resolution else share
            found[hunt.column] = _of_measurement(hunt, share)
    return found


def _start(column: int, schema: Schema, typed: frozenset[int]) -> _Hunt:
    if column in typed:
        return _Hunt(column, tie_radius=_TYPED_TIES, by_type=True)
    low, high = schema.bounds.get(column, (0.0, 0.0))
    return _Hunt(column, (low, high) if 0 < high - low < grids.LARGEST else None)


def _left_by_sample(
    data: Confidential, present: float, hunts: list[_Hunt], each: float, most: float
) -> list[_Hunt]:
    """Locate from some of very many rows the columns that plainly vary there. Returns the rest."""
    rho = _SAMPLE_SHARE * each
    rows = max(_LEAST_SAMPLE, _SAMPLE_MARGIN * ROWS_PER_SCALE / math.sqrt(2 * rho))
    is_ample = rows <= _SAMPLE_SHARE * present * data.n and most > 4 * each * len(hunts)
    if not (hunts and data.n >= _TALL and is_ample):
        return hunts
    tries = [replace(hunt) for hunt in hunts]
    _attempt(data.sample(math.ceil(rows / present)), tries, rho, ROWS_PER_SCALE, trust=1.0)
    for hunt, tried in zip(hunts, tries, strict=True):
        if tried.distance is not None:
            vars(hunt).update(vars(tried))
    return [hunt for hunt in hunts if hunt.distance is None]


def _hunt(data: Confidential, rows: float, hunts: list[_Hunt], each: float, most: float) -> None:
    """Zoom in while all rows look tied."""
    rows_per_scale = rows * math.sqrt(2 * each)
    # Weak picks lean harder on the prior, so that a miss is at least of a plausible size.
    trust = float(np.clip(ROWS_PER_SCALE / rows_per_scale, 1.0, _MOST_TRUST))
    for attempt in range(_ATTEMPTS):
        hunts = hunts[: int(most / (2 * each))]
        if not hunts:
            return
        most -= 2 * each * len(hunts)
        _attempt(data, hunts, each, _evidence(rows_per_scale), trust)
        hunts = [h for h in hunts if h.distance is None and not (attempt and h.exhausted)]


def _look_closer(data: Confidential, hunt: _Hunt, total: float, keep: float) -> None:
    """Counting a few untied rows is far cheaper than finding their size, so a guess comes first."""
    rho = min(_CLOSER_COUNT * total, (data.remaining - keep) / 4)
    if rho <= 0:
        return
    usual = hunt.guess * _GUESS_RANGE
    seen = untied_rows(data, hunt.column, hunt.centre, hunt.tie_radius, usual, rho)
    untied, unusual = seen.value
    if untied < _SURE_SDS * seen.sd:
        return
    if unusual < untied / 2:
        hunt.distance, hunt.untied = hunt.guess, untied
        return
    most = min(_CLOSER_PICK[hunt.column != RESPONSE] * total, (data.remaining - keep) / 2)
    rho = min(max((_RARE_ROWS_PER_SCALE / untied) ** 2 / 2, rho), most)
    _pick_distances(data, [hunt], rho, _evidence(untied * math.sqrt(2 * rho)), trust=1.0)
    hunt.untied = None if hunt.distance is None else untied


def _evidence(rows_per_scale: float) -> float:
    """The best cell scores half the rows, so this asks for half of that, less a margin."""
    return float(np.clip(rows_per_scale / 4 - 3, 0.0, _MOST_EVIDENCE))


def _attempt(
    data: Confidential, hunts: list[_Hunt], each: float, evidence: float, trust: float
) -> None:
    """Pick a median cell, then a distance from it."""
    columns = [hunt.column for hunt in hunts]
    edges, priors = zip(*(hunt.grid(trust) for hunt in hunts), strict=True)
    cells = median_cells(data, columns, edges, priors, each)
    for hunt, grid, cell in zip(hunts, edges, cells, strict=True):
        _zoom(hunt, float(grid[cell]), float(grid[cell + 1]))
    _pick_distances(data, hunts, each, evidence, trust)


def _pick_distances(
    data: Confidential, hunts: list[_Hunt], each: float, evidence: float, trust: float
) -> None:
    spreads = (grids.distances(hunt.tie_radius, hunt.span, trust) for hunt in hunts)
    radii, priors = zip(*spreads, strict=True)
    columns, centres = [hunt.column for hunt in hunts], [hunt.centre for hunt in hunts]
    picks = deviation_cells(data, columns, centres, radii, priors, each, evidence)
    for hunt, radius, pick in zip(hunts, radii, picks, strict=True):
        if pick is not None:
            hunt.distance = math.sqrt(radius[pick] * radius[pick + 1])


def _zoom(hunt: _Hunt, low: float, high: float) -> None:
    hunt.centre = (low + high) / 2
    resolvable = max(abs(hunt.centre) * 2.0**-50, grids.SMALLEST)
    hunt.tie_radius = max(_TIE_CELLS * (high - low), resolvable)
    hunt.zooms += 1
    hunt.exhausted = hunt.tie_radius <= resolvable


def _of_indicator(ones: float) -> Location:
    return Location(
        ones, math.sqrt(ones * (1 - ones)), jump=1.0, untied=min(ones, 1 - ones), is_dummy=True
    )


def _of_measurement(hunt: _Hunt, untied: float) -> Location:
    if hunt.distance is None:
        if not hunt.is_flat:
            # The budget allowed no closer look, and most such columns are just narrow.
            return Location(hunt.centre, hunt.tie_radius / 2, varies=False)
        jump = hunt.guess
        return Location(hunt.centre, jump * math.sqrt(untied), jump, varies=False, untied=untied)
    at_code = min(abs(hunt.centre), abs(hunt.centre - 1)) <= hunt.tie_radius
    if at_code and math.isclose(hunt.distance, 1) and untied < _MOSTLY_TIED:
        # Probably a 0/1 code, whose mean is a better centre than its median.
        return _of_indicator(untied if hunt.centre < 0.5 else 1 - untied)
    # The median distance is the whole jump of a rare column.
    spread = hunt.distance * math.sqrt(untied) * (1 + (_GAUSSIAN_SDS - 1) * untied)
    mostly_tied = untied < _MOSTLY_TIED and hunt.distance > _JUMP_TIES * hunt.tie_radius
    return Location(hunt.centre, spread, hunt.distance if mostly_tied else 0.0, untied=untied)
