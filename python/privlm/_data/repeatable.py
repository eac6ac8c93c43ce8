"""A Dask collection must give the same rows, in the same order, each time it is computed.

Rows are split, and columns from separate passes are matched, by position. Were the order to change,
one row could fall in both halves of a split, and the stated privacy would be false.
"""

import zlib
from typing import Any

import numpy as np
from scipy import sparse

from .._base.errors import InputError
from .._base.types import Floats
from .tiles import runs

CURE = "Call .persist() on it, or write it to Parquet and read that back."
_SAMPLED_ROWS = 256
_CELLS_AT_ONCE = 4096  # A worker gets fresh pages from the system for each larger copy.
_WIDE, _HASHED_CELLS = 256, 1 << 15  # Chosen for time.


class DataChanged(InputError):
    """A pass over a Dask collection found other rows than an earlier pass did."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The Dask data changed between two passes, as after an unseeded sample or a file "
            f"being rewritten, so the analysis was stopped. {CURE}"
        )


def has_pending_shuffle(collection: Any) -> bool:
    """Dask's disk and peer-to-peer shuffles order rows by arrival. Both wait at a barrier task."""
    from dask.utils import key_split

    if hasattr(collection, "expr") and hasattr(collection, "columns"):
        collection = collection.optimize(fuse=False)  # Only now is the kind of shuffle chosen.
    graph = collection.__dask_graph__()
    barriers = (graph[key] for key in graph if "barrier" in key_split(key))
    # Rechunking an array has a barrier too, but keeps the order.
    return any(
        type(getattr(task, "spec", None)).__name__ != "ArrayRechunkSpec" for task in barriers
    )


def fingerprint(chunk: Any) -> int:
    """A checksum of evenly spaced rows: enough to notice another order or another sample."""
    step = max(chunk.shape[0] // _SAMPLED_ROWS, 1)
    rows = chunk.tocsr()[::step].toarray() if sparse.issparse(chunk) else chunk[::step]
    if rows.dtype == np.float64 and rows.ndim == 2 and rows.shape[1] >= _WIDE:
        rows = _row_hashes(np.asarray(rows))
    mark: int = chunk.shape[0] % 2**32
    for some in runs(len(rows), _CELLS_AT_ONCE * len(rows) // max(rows.size, 1)):
        mark = zlib.crc32(np.ascontiguousarray(rows[some]).tobytes(), mark)
    return mark


def _row_hashes(rows: Floats) -> np.ndarray:
    """A word for each row, in half of the checksum's time. A change in any one cell changes it.

    Each cell's high bits are first folded onto its low ones, which are zero in a round number.
    Other changes then cancel about once in 2³², as in the checksum.
    """
    cells, width = rows.view(np.uint64), rows.shape[1]
    odd = np.random.PCG64(0).random_raw(width) | np.uint64(1)
    hashes = np.empty(len(cells), np.uint64)
    scratch = np.empty((max(_HASHED_CELLS // width, 1), width), np.uint64)
    for some in runs(len(cells), len(scratch)):
        folded = np.right_shift(cells[some], 32, out=scratch[: len(cells[some])])
        folded ^= cells[some]
        hashes[some] = np.einsum("ij,j->i", folded, odd)
    return hashes


def first_fingerprint(shape: tuple[int, ...], chunk: Any) -> int:
    """The shape was settled when the model was built, and a file may since have grown."""
    if chunk.shape != shape:
        raise DataChanged
    return fingerprint(chunk)


def unchanged(expected: int, chunk: Any) -> Any:
    """The chunk, unless it differs from the first pass. This catches what no task name shows."""
    if fingerprint(chunk) != expected:
        raise DataChanged
    return chunk
