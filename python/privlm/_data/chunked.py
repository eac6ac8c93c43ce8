"""Rows in a Dask array. Tasks are pure functions of chunks, and only their sums are collected.

A first pass takes each chunk's fingerprint, and a sample of rows. After that, each operation reads
the chunks that it needs once, and the first screen by medians also takes the first rounds of
`bracket.medians`. Columns and screening codes are kept if they fit, and are then not read again.
A piece of a split reads the same chunks as the whole.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, chain, islice, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.delayed import Delayed

from .._base.errors import InputError
from .._base.types import RESPONSE, Floats
from . import bracket, compiled, on_workers
from .blocks import Blocks
from .coded import by_medians, by_width
from .codes import STEPS
from .columns import Columns
from .dense import MAX_CACHED_CODES, DenseRows, plain
from .derived import ComputedRows
from .lazy import compute, discreetly, sized
from .memory import MAX_CACHED_COLUMNS
from .narrowed import Inside, Narrowed
from .on_workers import Conform, Selection
from .repeatable import DataChanged
from .rows import BlockFunction, Rows, SampledRows
from .split import Partition, sampled_positions
from .threads import reading
from .tiles import View

_FAN_IN = 8
# Sums of codes are not rounded, so a flatter tree saves a wait, if a worker can hold its parts.
_EXACT_FAN_IN, _FEW_SUMS = 32, 1 << 14
# Gathered columns stay in memory, which may be far smaller than X: this share of a cluster's,
# or this many bytes under any other scheduler.
_CLUSTER_SHARE = 0.2
_LOCAL_CACHE_BYTES = 1 << 28
# Columns this small in all are brought to the client, where a sum takes no round trip.
_CLIENT_BYTES = 1 << 27
# Kept columns of short bands are joined up to this height, since each task costs a millisecond.
_GROUP_ROWS = 32768
# The cells that might yet be medians are kept once they are this share of all.
_NARROW_SHARE = 0.02
# If they are no more than this, the client takes them and finishes the search.
_CLIENT_CELLS = 1 << 21
# A worker with less memory cannot spare what Numba takes to compile the kernels.
_COMPILING_BYTES = 1 << 30

# A few columns side by side, or their codes: the piece's rows, in a part for each group of bands.
Sheet = list[Delayed]


class _Chunk(NamedTuple):
    lazy: Delayed
    mark: int | None  # its fingerprint, unless it comes from the client's own memory
    conform: Conform = None


@dataclass(frozen=True)
class _Band:
    """The chunks that hold one run of rows, `n` of which belong to this piece."""

    y: _Chunk
    chunks: Sequence[_Chunk]
    n: int
    selection: Selection = ()

    def task(self, function: Callable[..., Any], chunk: _Chunk, *inputs: Delayed) -> Delayed:
        """Call `function` with a `View` of the piece's rows in `chunk`, then `inputs`."""
        work = partial(on_workers.on_unchanged, chunk.conform, chunk.mark, function, self.selection)
        return _task(work, chunk.lazy, *inputs)


def chunked_rows(y: Any, X: da.Array, conform: Conform) -> Rows:
    X, is_lazy = sized(X), isinstance(y, da.Array)
    y = sized(y) if is_lazy else plain(y)
    _check_length(y, len(X))
    here = {} if is_lazy else _responses(y)
    y = y if is_lazy else da.from_array(y, chunks=-1, name=False)
    # Optimized apart, a y and X with a common source would define the same task in two ways.
    y, X = dask.optimize(y.rechunk((X.chunks[0], *y.shape[1:])), X)
    responses, chunks = (array.to_delayed(optimize_graph=False) for array in (y, X))
    parts = np.column_stack([responses, chunks])
    step, looks = bracket.sample_step(*X.shape), []
    for row, start, n in zip(parts, accumulate(X.chunks[0], initial=0), X.chunks[0], strict=False):
        of_y = partial(on_workers.first_look, None, (n, *y.shape[1:]), slice(0))
        looks.append([_task(of_y, row[0]) if is_lazy else (None, None)])
        for chunk, width in zip(row[1:], X.chunks[1], strict=True):
            look = partial(
                on_workers.first_look, conform, (n, width), slice(-start % step, n, step)
            )
            looks[-1].append(_task(look, chunk))
    bands, seen = [], []
    for row, n, found in zip(parts, X.chunks[0], _at_once(dask.compute, looks), strict=True):
        marks, samples = zip(*found, strict=True)
        marked = [_Chunk(*each, conform) for each in zip(row[1:], marks[1:], strict=True)]
        bands.append(_Band(_Chunk(row[0], marks[0]), marked, n))
        seen.append(list(samples[1:]))
    return ChunkedRows(bands, np.cumsum([0, *X.chunks[1]]).tolist(), len(X), np.block(seen), here)


def _responses(y: np.ndarray) -> dict[int, Floats]:
    """The columns of a response that is in memory, as `ChunkedRows` keeps them there."""
    if 8 * y.size > _CLIENT_BYTES:
        return {}
    places = list(range(y.shape[1] if y.ndim > 1 else 1))
    sheet = on_workers.on_view(partial(on_workers.take, places), (), y)
    return {RESPONSE - k: sheet[:, k] for k in places}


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
    `some_rows` are of the whole too, and affect nothing but speed. `here` are the columns that the
    client has already.
    """

    def __init__(
        self,
        bands: list[_Band],
        edges: list[int],
        whole: int,
        some_rows: Floats,
        here: dict[int, Floats],
    ) -> None:
        self._bands = [band for band in bands if band.n] or bands[:1]
        self._edges = edges
        self._spans = [slice(*pair) for pair in pairwise(edges)]
        self._whole, self._some_rows = whole, some_rows
        self._here: dict[int, Floats] | None = here  # None once they have outgrown the client
        self._codes: dict[float | None, list[Sheet]] = {}  # for the latest width only
        self._medians: Floats | None = None
        self._capacity = 0
        self._cache: dict[int, tuple[Sheet, int]] = {}
        self._scheduler: object = NotImplemented  # none has been seen yet
        self.n, self.p = sum(band.n for band in bands), edges[-1]

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._total(block_sum, columns)

    def blocks(self, columns: Sequence[int]) -> Blocks | None:
        here = self._fetched(columns)
        return None if here is None else here.blocks(range(here.p))

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        weighted = self._band_weights(weights, columns, np.asarray)
        return _stacked(
            [
                band.task(partial(on_workers.clipped, limit, rows), band.chunks[k], values)
                for band, (rows, values) in zip(self._bands, weighted, strict=True)
            ]
            for k in range(len(self._spans))
        )

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._coded_cross(width, weights, columns) / STEPS**2

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._coded_cross(None, weights, columns) / STEPS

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
        return [ChunkedRows(own, self._edges, self._whole, self._some_rows, {}) for own in pieces]

    def sample(self, size: int, seed: int) -> Rows:
        return _Sample(self, size, seed)

    def collect(self, columns: Sequence[int], positions: np.ndarray) -> Floats:
        if (here := self._fetched(columns)) is not None:
            return here.collect(range(here.p), positions)
        parts = self._on_columns(DenseRows.weights, np.asarray, columns)
        stored = np.concatenate([part.T for part in compute(*(p for _, p in parts))], axis=1)
        return stored.take(positions, axis=1).T

    def take(self, positions: np.ndarray) -> Rows:
        return ComputedRows(len(positions), self.p, partial(self.collect, positions=positions))

    def _total(
        self, block_sum: BlockFunction, columns: Sequence[int], sample: "_Sample | None" = None
    ) -> Floats:
        here = self._fetched(columns)
        if here is None:
            partition = None if sample is None else sample.partition
            sums = self._on_columns(DenseRows.total, block_sum, columns, partition)
            return compute(_reduce(on_workers.add, [part for _, part in sums]))[0]
        if sample is not None:
            here = here.take(sample.positions)
        return here.total(block_sum, range(here.p))

    def _fetched(self, columns: Sequence[int]) -> DenseRows | None:
        """These columns on the client, as predictors, while all that were asked for fit there."""
        here, wanted = self._here, set(map(int, columns))
        if here is None or 8 * self._whole * len(wanted | set(here)) > _CLIENT_BYTES:
            self._here = None
            return None
        if places := self._gather([[band] for band in self._bands], wanted - set(here), keep=False):
            lazy = {id(sheet): sheet for sheet, _ in places.values()}
            found = zip(lazy, _at_once(dask.compute, list(lazy.values())), strict=True)
            sheets = {key: on_workers.join(*parts) for key, parts in found}
            self._here = here = here | {j: sheets[id(s)][:, k] for j, (s, k) in places.items()}
        X = Columns.of([here[j] for j in columns], self.n)
        return DenseRows(np.broadcast_to(0.0, self.n), X, capacity=0)

    def _band_weights(
        self,
        weights: BlockFunction,
        columns: Sequence[int],
        stored: Callable[[Floats], np.ndarray],
    ) -> list[tuple[slice, Any]]:
        """For each band: its rows, within weights that may be lazy, as `stored` leaves them."""
        if (here := self._fetched(columns)) is not None:
            values = stored(here.weights(weights, range(here.p)))
            return [(slice(None), values[rows]) for rows in _rows_of(self._bands)]
        found = []
        for group, joined in self._on_columns(DenseRows.weights, weights, columns):
            lazy = _task(stored, joined)
            found += [(rows, lazy) for rows in _rows_of(group)]
        return found

    def _coded_cross(
        self, width: float | None, weights: BlockFunction, columns: Sequence[int]
    ) -> Floats:
        steps = self._band_weights(weights, columns, partial(on_workers.steps_of, width is None))
        parts = (
            [
                _task(partial(on_workers.crossed, rows), coded, values)
                for coded, (rows, values) in zip(span, steps, strict=True)
            ]
            for span in self._coded(width)
        )
        return _stacked(parts, _EXACT_FAN_IN if self.p <= _FEW_SUMS else _FAN_IN)

    def _coded(self, width: float | None) -> list[Sheet]:
        """For each span, its codes in each band. Workers keep them if they fit."""
        self._check_scheduler()
        if width in self._codes:
            return self._codes[width]
        keep = self._whole * self.p <= (_cluster_bytes(self._scheduler) or MAX_CACHED_CODES)
        if width is None:
            lazy = self._by_medians(keep)
        else:
            lazy = self._on_chunks(lambda _: partial(by_width, width))
        if not keep:
            return lazy
        self._codes = {width: _persisted(lazy)}
        return self._codes[width]

    def _on_chunks(self, function_for: Callable[[slice], Callable[[View], Any]]) -> list[Sheet]:
        """For each span, its function of each chunk."""
        return [
            [band.task(function, band.chunks[k]) for band in self._bands]
            for k, function in enumerate(map(function_for, self._spans))
        ]

    def _by_medians(self, keep: bool) -> list[Sheet]:
        narrowed: list[Sheet] = []
        brought: list[Inside] = []
        compiles = self.n * self.p >= compiled.LEAST_CELLS and _can_compile(self._scheduler)

        def on_chunks(function: Callable[..., Any], brackets: bracket.Brackets) -> list[Sheet]:
            def of_span(span: slice) -> Callable[[View], Any]:
                own = partial(function, brackets.of(span))
                return partial(on_workers.with_kernels, own) if compiles else own

            return self._on_chunks(of_span)

        def on_narrowed(method: Callable[..., Any], of: Callable[[slice], Any]) -> list[Sheet]:
            return [
                [_task(partial(on_workers.on_narrowed, method, given), part) for part in parts]
                for given, parts in zip(map(of, self._spans), narrowed, strict=True)
            ]

        def histogram(brackets: bracket.Brackets, inside: int) -> bracket.Histogram:
            if keep and not narrowed and inside <= _NARROW_SHARE * self.n * self.p:
                narrowed.extend(_persisted(on_chunks(Narrowed.of, brackets)))
                if inside <= _CLIENT_CELLS:
                    brought.extend(_brought(narrowed))
            if brought:
                with reading():
                    own = map(brackets.of, self._spans)
                    return bracket.stack(list(map(Inside.histogram, brought, own)))
            if narrowed:
                spans = on_narrowed(Narrowed.histogram, brackets.of)
            else:
                spans = on_chunks(bracket.histogram, brackets)
            merged = [
                _reduce(bracket.merge, parts)
                for span, parts in zip(self._spans, spans, strict=True)
                if not np.isnan(brackets.low[span]).all()
            ]
            return bracket.stack(compute(*merged))

        if self._medians is None:
            self._medians = bracket.medians(self.n, self._some_rows, histogram, coarse=keep)
        medians = self._medians
        if narrowed:
            return on_narrowed(Narrowed.coded, medians.__getitem__)
        return self._on_chunks(lambda span: partial(by_medians, medians[span]))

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
        work = partial(on_workers.on_sheets, method, function, order)
        cuts = pairwise(accumulate((sum(band.n for band in group) for group in groups), initial=0))
        works = (partial(work, b - a, sample and sample.stretch(a, b)) for a, b in cuts)
        return [
            (group, _task(own, *(sheet[i] for sheet in sheets)))
            for i, (group, own) in enumerate(zip(groups, works, strict=True))
        ]

    def _check_scheduler(self) -> None:
        """Forget what was kept if the scheduler has changed, or has lost it."""
        scheduler = get_scheduler()
        held = [sheet for sheet, _ in self._cache.values()]
        held += [sheet for spans in self._codes.values() for sheet in spans]
        if scheduler != self._scheduler or any(map(_is_lost, held)):
            self._cache, self._codes, self._scheduler = {}, {}, scheduler
            fitting = (_cluster_bytes(scheduler) or _LOCAL_CACHE_BYTES) // (8 * max(self._whole, 1))
            self._capacity = min(fitting, MAX_CACHED_COLUMNS)

    def _places(self, columns: list[int]) -> tuple[list[list[_Band]], list[tuple[Sheet, int]]]:
        """The groups, and each column's sheet and position. Workers keep the sheets that fit."""
        self._check_scheduler()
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
            take = partial(on_workers.take, places)
            parts = (
                [band.task(take, band.y if span is None else band.chunks[span]) for band in group]
                for group in groups
            )
            return [_task(on_workers.join, *part) if len(part) > 1 else part[0] for part in parts]

        sides = sorted(j for j in columns if j < 0)
        sheets = [(sides, sheet(None, [RESPONSE - j for j in sides]))] if sides else []
        for k, span in enumerate(self._spans):
            if inside := sorted(j for j in columns if span.start <= j < span.stop):
                sheets.append((inside, sheet(k, [j - span.start for j in inside])))
        if keep and sheets:
            kept = _persisted([lazy for _, lazy in sheets])
            sheets = [(names, own) for (names, _), own in zip(sheets, kept, strict=True)]
        return {j: (sheet, k) for names, sheet in sheets for k, j in enumerate(names)}


class _Sample(SampledRows):
    """Drawn from the columns that are kept for all rows, so that it takes no pass of its own."""

    def __init__(self, rows: ChunkedRows, size: int, seed: int) -> None:
        self.n, self.p = size, rows.p
        self._rows, self._seed = rows, seed
        self.partition = Partition(rows.n, [size, rows.n - size], seed)

    @cached_property
    def positions(self) -> np.ndarray:
        return sampled_positions(self._rows.n, self.n, self._seed)

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows._total(block_sum, columns, self)


def _rows_of(bands: list[_Band]) -> list[slice]:
    return [slice(*cut) for cut in pairwise(accumulate((band.n for band in bands), initial=0))]


def _at_once(run: Callable[..., Any], lists: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """`run` in one flat call, since Dask would optimize the whole graph again for each list."""
    found = iter(discreetly(run, *chain.from_iterable(lists)))
    return [list(islice(found, len(each))) for each in lists]


def _persisted(sheets: list[Sheet]) -> list[Sheet]:
    return _at_once(dask.persist, sheets)


def _brought(narrowed: list[Sheet]) -> list[Inside]:
    """Joined on the workers, since each part has counts for every column."""
    lazy = [[_task(attrgetter("inside"), part) for part in span] for span in narrowed]
    return list(compute(*(_reduce(Inside.joined, parts) for parts in lazy)))


def _stacked(spans: Iterable[list[Delayed]], fan_in: int = _FAN_IN) -> Floats:
    """Each span's sum over the bands, one after another."""
    return np.concatenate(compute(*(_reduce(on_workers.add, parts, fan_in) for parts in spans)))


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


def _cluster_info(scheduler: Any) -> dict[str, Any]:
    client: Any = getattr(scheduler, "__self__", None)
    return client.scheduler_info() if hasattr(client, "scheduler_info") else {}


def _can_compile(scheduler: Any) -> bool:
    limits = (each["memory_limit"] for each in _cluster_info(scheduler).get("workers", {}).values())
    return all(not limit or limit >= _COMPILING_BYTES for limit in limits)


def _cluster_bytes(scheduler: Any) -> int:
    """What a cluster may keep of columns, and again of codes. 0 if its memory is not known."""
    info = _cluster_info(scheduler)
    # Newer schedulers list only a few workers, and state the total.
    limits = (worker["memory_limit"] or 0 for worker in info.get("workers", {}).values())
    return int(_CLUSTER_SHARE * (info.get("total_memory") or sum(limits)))


def _is_lost(sheet: Sheet) -> bool:
    """Whether the cluster that held it has closed or restarted, or failed to compute it."""
    held = sheet[0].dask.values()
    return any(getattr(future, "status", None) in ("cancelled", "error") for future in held)


def _task(function: Callable[..., Any], *inputs: Any) -> Delayed:
    # Not `pure`, which would pickle and hash `function` only to name the task.
    return dask.delayed(function, pure=False)(*inputs)


def _reduce(combine: Callable[..., Any], parts: list[Delayed], fan_in: int = _FAN_IN) -> Delayed:
    """A fixed tree, so that the result does not depend on the order in which tasks finish."""
    while len(parts) > 1:
        # Dask would optimize the whole graph again for each list given as an argument.
        parts = [_task(combine, *parts[k : k + fan_in]) for k in range(0, len(parts), fan_in)]
    return parts[0]
