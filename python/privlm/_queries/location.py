"""Where each column lies and how far it spreads, found on public grids. Built on counts alone.

Each count bounds what a row adds, so each reads one row of every unit.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import RESPONSE, Floats
from .._privacy.gate import Noisy
from . import bands
from .confidential import Confidential
from .tails import nested_totals


def median_cells(
    data: Confidential,
    columns: Sequence[int],
    edges: Sequence[Floats],
    log_priors: Sequence[Floats],
    rho_each: float,
) -> list[int]:
    """For each column, a cell between consecutive `edges` that is near its median.

    A cell scores min(rows at or below it, rows at or above it). Sensitivity 1: a replaced row
    moves each count by at most 1. The prior is public, and shifts both neighbours alike.
    """
    scale = 1 / math.sqrt(2 * rho_each)
    counts = _cell_counts(data, columns, edges)
    return [
        data.gate.picks("column centre", _depth(count)[1:-1] + scale * prior, 1.0, scale)[0]
        for count, prior in zip(counts, log_priors, strict=True)
    ]


def deviation_cells(
    data: Confidential,
    columns: Sequence[int],
    centres: Sequence[float],
    radii: Sequence[Floats],
    log_priors: Sequence[Floats],
    rho_each: float,
    evidence: float,
) -> list[int | None]:
    """A cell between consecutive `radii` near the median distance from each column's centre.

    Rows nearer than the first radius count as tied with the centre and are left out, so that a
    rare column shows the size of its rare values. The answer is None unless some cell beats
    `evidence` times the noise scale. Sensitivity 1, as for `median_cells`: each row falls in at
    most one cell.
    """
    scale = 1 / math.sqrt(2 * rho_each)
    edges = [
        np.concatenate([centre - radius[::-1], centre + radius])
        for centre, radius in zip(centres, radii, strict=True)
    ]
    cells: list[int | None] = []
    counts = _cell_counts(data, columns, edges)
    for count, prior in zip(counts, log_priors, strict=True):
        tied = count.size // 2
        by_distance = count[tied + 1 :] + count[tied - 1 :: -1]
        scores = _depth(by_distance)[:-1] + scale * prior
        picked = data.gate.picks("column spread", scores, 1.0, scale, stop_at=evidence * scale)
        cells.append(picked[0] if picked else None)
    return cells


def counts_outside(
    data: Confidential,
    columns: Sequence[int],
    ranges: Sequence[Floats],
    rho_each: float,
    exclusive: Sequence[Sequence[int]] = (),
) -> Floats:
    """How many rows of each column lie outside its range [low, high).

    A replaced row moves each count by at most 1. Within one of the disjoint `exclusive` sets of
    columns it moves at most two, since a row that is outside in several counts in none of them.
    So the sensitivity in L2 is the root of `counts_moved`.
    """
    low, high = np.transpose(ranges)
    place = {column: at for at, column in enumerate(columns)}
    sets = [[place[column] for column in each] for each in exclusive]
    if len(set().union(*sets)) < sum(map(len, sets)):
        raise RuntimeError("Exclusive sets of columns overlap. This is a bug in privlm.")

    def block_sum(block: Floats) -> Floats:
        outside = (block < low) | (block >= high)
        for at in sets:
            outside[:, at] &= outside[:, at].sum(axis=1, keepdims=True) == 1
        return outside.sum(axis=0)

    exact = data.single_rows().rows.total(block_sum, columns)
    moved = counts_moved(len(columns), exclusive)
    return data.gate.gaussian("column ties", exact, math.sqrt(moved), rho_each * moved).value


def counts_moved(columns: int, exclusive: Sequence[Sequence[int]]) -> int:
    return columns - sum(max(len(each) - 2, 0) for each in exclusive)


def untied_rows(
    data: Confidential, column: int, centre: float, radius: float, usual: Floats, rho: float
) -> Noisy:
    """How many rows lie beyond `radius` from `centre`, and how many of those not `usual` far.

    A row in the second count is in the first, and in each at most once. See `nested_totals`.
    """

    def block_sum(block: Floats) -> Floats:
        distances = np.abs(block[:, 0] - centre)
        untied = distances[distances > radius]
        return np.array([untied.size, np.count_nonzero((untied < usual[0]) | (untied > usual[1]))])

    exact = data.single_rows().rows.total(block_sum, [column])
    return nested_totals(data, "column ties", exact, rho)


def rows_far_out(
    data: Confidential,
    columns: Sequence[int],
    centres: Floats,
    reaches: Floats,
    further: float,
    rho: float,
) -> Noisy:
    """How many rows with a response lie beyond some column's reach, and `further` ≥ 1 reaches.

    A row in the second count is in the first, and in each at most once. See `nested_totals`.
    """

    def block_sum(block: Floats) -> Floats:
        sizes = np.fmax.reduce(np.abs(block[:, :-1] - centres) / reaches, axis=1)
        sizes = sizes[~np.isnan(block[:, -1])]
        return np.array([np.count_nonzero(sizes > each) for each in (1, max(further, 1))], float)

    return nested_totals(
        data, "far rows", data.single_rows().rows.total(block_sum, [*columns, RESPONSE]), rho
    )


def row_bands(
    data: Confidential, columns: Sequence[int], centres: Floats, reaches: Floats, rho: float
) -> bands.Histogram:
    """How far out those rows lie, by column.

    A row is marked only in the column in which it lies farthest out. See `bands.histogram`.
    """

    def block_sum(block: Floats) -> Floats:
        sizes = np.abs(block[:, :-1] - centres) / reaches
        sizes = np.fmax(sizes[(sizes > 1).any(axis=1) & ~np.isnan(block[:, -1])], 0.0)
        sums = np.zeros((len(columns), bands.CENTRES.size + 1))
        np.add.at(sums, sizes.argmax(axis=1), bands.marks(sizes.max(axis=1), 1.0))
        return sums

    exact = data.single_rows().rows.total(block_sum, [*columns, RESPONSE])
    return bands.histogram(data, "far group", exact, rho)


def _depth(counts: Floats) -> Floats:
    return np.minimum(np.cumsum(counts), np.cumsum(counts[::-1])[::-1])


def _cell_counts(
    data: Confidential, columns: Sequence[int], edges: Sequence[Floats]
) -> list[Floats]:
    """Rows below the first edge, in each cell, and from the last edge up. Missing rows: none."""
    closed = [np.concatenate([[-np.inf], each, [np.inf]]) for each in edges]

    def block_sum(block: Floats) -> Floats:
        ordered = np.sort(block.T, axis=1)  # NaN sorts after infinity.
        below = [np.searchsorted(values, at) for values, at in zip(ordered, closed, strict=True)]
        return np.concatenate(below).astype(float)

    below = data.single_rows().rows.total(block_sum, columns)
    return [np.diff(each) for each in np.split(below, np.cumsum([c.size for c in closed])[:-1])]
