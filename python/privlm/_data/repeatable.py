"""A Dask collection must give the same rows, in the same order, each time it is computed.

Rows are split, and columns from separate passes are matched, by position. Were the order to change,
one row could fall in both halves of a split, and the stated privacy would be false.
"""

import zlib
from typing import Any

import numpy as np
from scipy import sparse

from .._base.errors import InputError

_CURE = "Call .persist() on it, or write it to Parquet and read that back."
_SAMPLED_ROWS = 256


def refuse_shuffles(collection: Any) -> None:
    """Dask's disk and peer-to-peer shuffles order rows by arrival. Both wait at a barrier task."""
    from dask.utils import key_split

    if hasattr(collection, "expr") and hasattr(collection, "columns"):
        collection = collection.optimize(fuse=False)  # Only now is the kind of shuffle chosen.
    steps = {key_split(key) for key in collection.__dask_graph__()}
    # Rechunking an array has a barrier too, but keeps the order.
    if any("barrier" in step for step in steps) and "rechunk-transfer" not in steps:
        raise InputError(
            "The Dask data come from a shuffle, merge, sort or set_index that has not run yet, so "
            f"their rows would change order from one pass to the next. {_CURE}"
        )


def fingerprint(chunk: Any) -> int:
    """A checksum of evenly spaced rows: enough to notice another order or another sample."""
    step = max(chunk.shape[0] // _SAMPLED_ROWS, 1)
    rows = chunk.tocsr()[::step].toarray() if sparse.issparse(chunk) else chunk[::step]
    return zlib.crc32(np.ascontiguousarray(rows).tobytes())


def unchanged(expected: int, chunk: Any) -> Any:
    """The chunk, unless it differs from the first pass. This catches what no task name shows."""
    if fingerprint(chunk) != expected:
        raise InputError(
            "The Dask data changed between two passes, as after an unseeded sample or a file "
            f"being rewritten, so the analysis was stopped. {_CURE}"
        )
    return chunk
