"""Rows in a Dask array. Tasks are pure functions of chunks, and only their sums are collected.

A first pass takes each chunk's fingerprint. After that, each operation reads the chunks that it
needs once, and the first screen by medians also takes a sample and the rounds of `bracket.medians`.
A piece of a split reads the same chunks as the whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, islice, pairwise
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.delayed import Delayed
from scipy import sparse

from .._base.errors import InputError
from .._base.types import RESPONSE, Floats
from . import bracket
from .codes import STEPS, TIE, side_sums, sides, weight_steps, width_codes, with_ones
from .dense import DenseRows, clipped_sums, plain
from .derived import ComputedRows
from .lazy import compute, discreetly, sized
from .memory import MAX_CACHED_COLUMNS
from .repeatable import DataChanged, first_fingerprint, unchanged
from .rows import BlockFunction, Rows, SampledRows
from .split import Partition, Stretch
from .threads import reading
from .tiles import View, exact_cross

_FAN_IN = 4
# Gathered columns stay in memory, which may be far smaller than X: this share of a cluster's,
# or this many bytes under any other scheduler.
_CLUSTER_SHARE = 0.2
_LOCAL_CACHE_BYTES = 1 << 28
# Kept columns of short bands are joined up to this height, since each task costs a millisecond.
_GROUP_ROWS = 32768

# One entry for each split that led to a piece: the labels of a band's rows, and the label to keep.
Selection = tuple[tuple[Stretch, int], ...]
# A few columns side by side in float64: the piece's rows, in an array for each group of bands.
Sheet = list[Delayed]


@dataclass(frozen=True)
class _Band:
    """The chunks that hold one run of rows, `n` of which belong to this piece."""

    y: Delayed
    chunks: Sequence[Delayed]
    n: int
    selection: Selection = ()

    def task(self, function: Callable[..., Any], chunk: Delayed, *inputs: Delayed) -> Delayed:
        """Call `function` with a `View` of the piece's rows in `chunk`, then `inputs`."""
        return _task(partial(_on_view, function, self.selection), chunk, *inputs)


def chunked_rows(y: Any, X: da.Array) -> Rows:
    X = sized(X)
    y = sized(y) if isinstance(y, da.Array) else da.from_array(plain(y), chunks=-1, name=False)
    _check_length(y, len(X))
    # Optimized apart, a y and X with a common source would define the same task in two ways.
    y, X = dask.optimize(y.rechunk((X.chunks[0], *y.shape[1:])), X)
    responses, chunks = (array.to_delayed(optimize_graph=False) for array in (y, X))
    parts = np.column_stack([responses, chunks])
    shapes = (
        shape
        for n in X.chunks[0]
        for shape in ((n, *y.shape[1:]), *((n, width) for width in X.chunks[1]))
    )
    marks = compute(
        *(
            _task(partial(first_fingerprint, shape), part)
            for shape, part in zip(shapes, parts.flat, strict=True)
        )
    )
    for at, mark in zip(np.ndindex(parts.shape), marks, strict=True):
        parts[at] = _task(partial(unchanged, mark), parts[at])
    bands = [_Band(row[0], row[1:], n) for row, n in zip(parts, X.chunks[0], strict=True)]
    return ChunkedRows(bands, np.cumsum([0, *X.chunks[1]]).tolist(), len(X))


def computed(y: da.Array, n: int) -> np.ndarray:
    """A Dask response in memory, to go beside `n` rows that are there already."""
    (values,) = compute(y)
    if not np.isnan(y.shape[0]) and len(values) != y.shape[0]:
        raise DataChanged
    _check_length(values, n)
    return values


def _check_length(y: Any, n: int) -> None:
    if len(y) != n:
        raise InputError(
            f"y has {len(y)} rows and X has {n}. Give them the same rows, in the same order."
        )


class ChunkedRows(Rows):
    """`edges` are the first column of each chunk in a band, and then p.

    `whole` counts the rows before any split, so that the pieces share one allowance of memory.
    """

    def __init__(self, bands: list[_Band], edges: list[int], whole: int) -> None:
        self._bands = [band for band in bands if band.n] or bands[:1]
        self._edges = edges
        self._spans = [slice(*pair) for pair in pairwise(edges)]
        self._whole = whole
        self._capacity: int | None = None
        self._cache: dict[int, tuple[Sheet, int]] = {}
        self._scheduler: object = None
        self.n, self.p = sum(band.n for band in bands), edges[-1]

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        sums = self._on_columns(DenseRows.total, block_sum, columns)
        return compute(_reduce(_add, [part for _, part in sums]))[0]

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._cross([partial(_clipped, limit)] * len(self._spans), weights, columns)

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        crosses = [partial(_by_width, width)] * len(self._spans)
        return self._cross(crosses, weights, columns) / STEPS**2

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        crosses = [partial(_by_side, self._medians[span]) for span in self._spans]
        return self._cross(crosses, weights, columns) / STEPS

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        partition = Partition(self.n, sizes, seed)
        pieces: list[list[_Band]] = [[] for _ in sizes]
        start = 0
        for band in self._bands:
            stretch = partition.stretch(start, start + band.n)
            for label, count in enumerate(stretch.sizes().tolist()):
                selection = (*band.selection, (stretch, label))
                pieces[label].append(_Band(band.y, band.chunks, count, selection))
            start += band.n
        return [ChunkedRows(bands, self._edges, self._whole) for bands in pieces]

    def sample(self, size: int, seed: int) -> Rows:
        return _Sample(self, size, seed)

    def collect(self, columns: Sequence[int], positions: np.ndarray) -> Floats:
        parts = self._on_columns(DenseRows.weights, np.asarray, columns)
        stored = np.concatenate([part.T for part in compute(*(p for _, p in parts))], axis=1)
        return stored.take(positions, axis=1).T

    def take(self, positions: np.ndarray) -> Rows:
        return ComputedRows(len(positions), self.p, partial(self.collect, positions=positions))

    def _cross(
        self,
        crosses: Sequence[Callable[..., Floats]],
        weights: BlockFunction,
        columns: Sequence[int],
    ) -> Floats:
        """Apply each span's function to its chunks and their weights, and add up over bands."""
        bands = []
        for group, joined in self._on_columns(DenseRows.weights, weights, columns):
            cuts = pairwise(accumulate((band.n for band in group), initial=0))
            bands += [(band, slice(*cut), joined) for band, cut in zip(group, cuts, strict=True)]
        sums = [
            _reduce(
                _add,
                [
                    band.task(partial(_with_weights, cross, rows), band.chunks[k], joined)
                    for band, rows, joined in bands
                ],
            )
            for k, cross in enumerate(crosses)
        ]
        return np.concatenate(compute(*sums))

    @cached_property
    def _medians(self) -> Floats:
        step = bracket.sample_step(self.n, self.p)
        starts = accumulate((band.n for band in self._bands), initial=0)
        parts = [
            band.task(partial(bracket.sample, -start % step, step), chunk)
            for band, start in zip(self._bands, starts, strict=False)
            if -start % step < max(band.n, 1)
            for chunk in band.chunks
        ]
        found, across = compute(*parts), len(self._spans)
        sample = np.block([list(found[k : k + across]) for k in range(0, len(found), across)])
        return bracket.medians(self.n, sample, self._histogram)

    def _histogram(self, brackets: bracket.Brackets) -> bracket.Histogram:
        merged = []
        for k, span in enumerate(self._spans):
            if not np.isnan(brackets.low[span]).all():
                count = partial(bracket.histogram, brackets.of(span))
                parts = [band.task(count, band.chunks[k]) for band in self._bands]
                merged.append(_reduce(bracket.merge, parts))
        return bracket.stack(compute(*merged))

    def _on_columns(
        self,
        method: Callable[..., Floats],
        function: BlockFunction,
        columns: Sequence[int],
        sample: Partition | None = None,
    ) -> list[tuple[list[_Band], Delayed]]:
        """For each group of bands, call a `method` of `DenseRows` on the requested columns.

        With `sample`, it sees only the rows of the first piece.
        """
        groups, places = self._places([int(j) for j in columns])
        sheets = list({id(sheet): sheet for sheet, _ in places}.values())
        numbers = {id(sheet): number for number, sheet in enumerate(sheets)}
        order = [(numbers[id(sheet)], k) for sheet, k in places]
        work = partial(_on_sheets, method, function, order)
        cuts = pairwise(accumulate((sum(band.n for band in group) for group in groups), initial=0))
        works = (partial(work, b - a, sample and sample.stretch(a, b)) for a, b in cuts)
        return [
            (group, _task(own, *(sheet[i] for sheet in sheets)))
            for i, (group, own) in enumerate(zip(groups, works, strict=True))
        ]

    def _places(self, columns: list[int]) -> tuple[list[list[_Band]], list[tuple[Sheet, int]]]:
        """The groups, and each column's sheet and position. Workers keep the sheets that fit."""
        scheduler = get_scheduler()
        if (
            self._capacity is None
            or scheduler != self._scheduler
            or any(_is_lost(sheet) for sheet, _ in self._cache.values())
        ):
            self._cache, self._scheduler = {}, scheduler
            fitting = _cache_bytes(scheduler) // (8 * max(self._whole, 1))
            self._capacity = min(fitting, MAX_CACHED_COLUMNS)
        wanted = set(columns)
        if len(wanted) > self._capacity:
            groups = [[band] for band in self._bands]
            places = self._gather(groups, wanted, keep=False)
        else:
            groups = _grouped(self._bands)
            # A sheet is freed only as a whole, so there is no gain in dropping part of the cache.
            if len(wanted | set(self._cache)) > self._capacity:
                self._cache = {}
            absent = wanted - set(self._cache)
            self._cache = places = self._cache | self._gather(groups, absent, keep=True)
        return groups, [places[j] for j in columns]

    def _gather(
        self, groups: list[list[_Band]], columns: set[int], keep: bool
    ) -> dict[int, tuple[Sheet, int]]:
        def sheet(span: int | None, places: list[int]) -> Sheet:
            take = partial(_take, places)
            parts = (
                [band.task(take, band.y if span is None else band.chunks[span]) for band in group]
                for group in groups
            )
            return [_task(_join, *part) if len(part) > 1 else part[0] for part in parts]

        sides = sorted(j for j in columns if j < 0)
        sheets = [(sides, sheet(None, [RESPONSE - j for j in sides]))] if sides else []
        for k, span in enumerate(self._spans):
            if inside := sorted(j for j in columns if span.start <= j < span.stop):
                sheets.append((inside, sheet(k, [j - span.start for j in inside])))
        if keep and sheets:
            # One flat call: Dask would optimize the whole graph again for each list.
            kept = iter(discreetly(dask.persist, *(part for _, lazy in sheets for part in lazy)))
            sheets = [(names, list(islice(kept, len(groups)))) for names, _ in sheets]
        return {j: (sheet, k) for names, sheet in sheets for k, j in enumerate(names)}


class _Sample(SampledRows):
    """Drawn from the columns that are kept for all rows, so that it takes no pass of its own."""

    def __init__(self, rows: ChunkedRows, size: int, seed: int) -> None:
        self.n, self.p = size, rows.p
        self._rows, self._partition = rows, Partition(rows.n, [size, rows.n - size], seed)

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        sums = self._rows._on_columns(DenseRows.total, block_sum, columns, self._partition)
        return compute(_reduce(_add, [part for _, part in sums]))[0]


def _grouped(bands: list[_Band]) -> list[list[_Band]]:
    groups: list[list[_Band]] = []
    height = 0
    for band in bands:
        if not groups or height + band.n > _GROUP_ROWS:
            groups.append([])
            height = 0
        groups[-1].append(band)
        height += band.n
    return groups


def _cache_bytes(scheduler: Any) -> int:
    client: Any = getattr(scheduler, "__self__", None)
    if not hasattr(client, "scheduler_info"):
        return _LOCAL_CACHE_BYTES
    info = client.scheduler_info()
    # Newer schedulers list only a few workers, and state the total.
    limits = (worker["memory_limit"] or 0 for worker in info.get("workers", {}).values())
    return int(_CLUSTER_SHARE * (info.get("total_memory") or sum(limits))) or _LOCAL_CACHE_BYTES


def _is_lost(sheet: Sheet) -> bool:
    """Whether the cluster that held it has closed or restarted, or failed to compute it."""
    held = sheet[0].dask.values()
    return any(getattr(future, "status", None) in ("cancelled", "error") for future in held)


def _task(function: Callable[..., Any], *inputs: Any) -> Delayed:
    # Not `pure`, which would pickle and hash `function` only to name the task.
    return dask.delayed(function, pure=False)(*inputs)


def _reduce(combine: Callable[..., Any], parts: list[Delayed]) -> Delayed:
    """A fixed tree, so that the result does not depend on the order in which tasks finish."""
    while len(parts) > 1:
        # Dask would optimize the whole graph again for each list given as an argument.
        parts = [_task(combine, *parts[k : k + _FAN_IN]) for k in range(0, len(parts), _FAN_IN)]
    return parts[0]


# The rest runs on the workers.


def _on_view(function: Callable[..., Any], selection: Selection, chunk: Any, *inputs: Any) -> Any:
    positions = None
    for stretch, label in selection:
        kept = np.flatnonzero(stretch.labels() == label)
        positions = kept if positions is None else positions[kept]
    with reading():
        values = plain(chunk.toarray() if sparse.issparse(chunk) else chunk)
        return function(View(values[:, None] if values.ndim == 1 else values, positions), *inputs)


def _take(columns: list[int], view: View) -> Floats:
    values = View(view.array[:, columns], view.positions).read()
    return np.asfortranarray(values, dtype=np.float64)


def _join(*parts: Floats) -> Floats:
    return np.asfortranarray(np.concatenate(parts))


def _with_weights(cross: Callable[..., Floats], rows: slice, view: View, joined: Floats) -> Floats:
    return cross(view, joined[rows])


def _on_sheets(
    method: Callable[..., Floats],
    function: BlockFunction,
    order: list[tuple[int, int]],
    n: int,
    sample: Stretch | None,
    *sheets: Floats,
) -> Floats:
    X = np.array([sheets[sheet][:, k] for sheet, k in order]).reshape(len(order), n).T
    if sample is not None:
        X = X[sample.labels() == 0]
    return method(DenseRows(np.empty(len(X)), X, capacity=0), function, range(len(order)))


def _add(*parts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.sum(parts, axis=0))


def _clipped(limit: float, view: View, weights: Floats) -> Floats:
    return clipped_sums(view, limit, weights)


def _by_width(width: float, view: View, weights: Floats) -> Floats:
    codes = view.to_int8(lambda values, _: width_codes(values, width))
    return exact_cross(codes, weight_steps(weights))


def _by_side(medians: Floats, view: View, weights: Floats) -> Floats:
    """The sums for signs and for ties."""

    def both(values: np.ndarray, columns: slice) -> np.ndarray:
        signs, ties = sides(values, medians[columns])
        return signs + TIE * ties

    codes, steps = view.to_int8(both), with_ones(weight_steps(weights))
    return side_sums(codes, steps)
