"""What Dask's workers run: pure functions of chunks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._base.types import Floats
from . import compiled
from .bracket import sample
from .coded import Coded
from .codes import weight_steps, with_ones
from .dense import DenseRows, clipped_sums, plain
from .narrowed import Narrowed
from .repeatable import first_fingerprint, unchanged
from .rows import BlockFunction
from .split import Stretch
from .threads import reading
from .tiles import View

# One entry for each split that led to a piece: the labels of a band's rows, and the label to keep.
Selection = tuple[tuple[Stretch, int], ...]
Conform = Callable[[Any], Any] | None


def first_look(
    conform: Conform, shape: tuple[int, ...], rows: slice, chunk: Any
) -> tuple[int, Floats]:
    """The chunk's fingerprint, and some of its rows, which will suggest where the medians lie."""
    chunk = conform(chunk) if conform else chunk
    mark = first_fingerprint(shape, chunk)
    return mark, on_view(sample, (), (chunk.tocsr() if sparse.issparse(chunk) else chunk)[rows])


def on_unchanged(
    conform: Conform,
    mark: int | None,
    function: Callable[..., Any],
    selection: Selection,
    chunk: Any,
    *inputs: Any,
) -> Any:
    """`on_view`, once the chunk is seen to have its fingerprint, if it needs one."""
    chunk = conform(chunk) if conform else chunk
    return on_view(function, selection, chunk if mark is None else unchanged(mark, chunk), *inputs)


def on_view(function: Callable[..., Any], selection: Selection, chunk: Any, *inputs: Any) -> Any:
    positions = None
    for stretch, label in selection:
        kept = np.flatnonzero(stretch.labels() == label)
        positions = kept if positions is None else positions[kept]
    with reading():
        values = plain(chunk.toarray() if sparse.issparse(chunk) else chunk)
        return function(View(values[:, None] if values.ndim == 1 else values, positions), *inputs)


def with_kernels(function: Callable[[View], Any], view: View) -> Any:
    compiled.load()
    return function(view)


def on_narrowed(method: Callable[..., Any], argument: Any, narrowed: Narrowed) -> Any:
    with reading():
        return method(narrowed, argument)


def take(columns: list[int], view: View) -> Floats:
    values = View(view.array[:, columns], view.positions).read()
    return np.asfortranarray(values, dtype=np.float64)


def join(*parts: Floats) -> Floats:
    return np.asfortranarray(np.concatenate(parts))


def on_sheets(
    method: Callable[..., Floats],
    function: BlockFunction,
    order: list[tuple[int, int]],
    n: int,
    sampled: Stretch | None,
    *sheets: Floats,
) -> Floats:
    X = np.array([sheets[sheet][:, k] for sheet, k in order]).reshape(len(order), n).T
    if sampled is not None:
        X = X[sampled.labels() == 0]
    return method(DenseRows(np.empty(len(X)), X, capacity=0), function, range(len(order)))


def add(*parts: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.sum(parts, axis=0))


def clipped(limit: float, rows: slice, view: View, weights: Floats) -> Floats:
    return clipped_sums(view, limit, weights[rows])


def steps_of(counted: bool, weights: Floats) -> np.ndarray:
    """One byte for each weight, and if `counted` a last weight of 1."""
    with reading():
        steps = weight_steps(weights)
    return (with_ones(steps) if counted else steps).astype(np.int8)


def crossed(rows: slice, coded: Coded, steps: np.ndarray) -> Floats:
    with reading():
        return coded.cross(steps[rows])
