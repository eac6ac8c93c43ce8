"""Dense, sparse and Dask storage behind one small interface."""

import sys
from collections.abc import Callable
from typing import Any

from scipy.sparse import issparse

from .beside import MaskedRows, ResidualRows, with_sides
from .blocks import Blocks, KeptBlocks
from .chains import CHANGED_PER_CHAIN, ChainRows
from .columns import Columns
from .dense import DenseRows, plain
from .lazy import refuse_shuffles
from .rows import Rows, summation_depth
from .sparse import SparseRows, canonical
from .units import UnitRows, unit_depth

__all__ = [
    "CHANGED_PER_CHAIN",
    "Blocks",
    "ChainRows",
    "Columns",
    "KeptBlocks",
    "MaskedRows",
    "ResidualRows",
    "Rows",
    "UnitRows",
    "refuse_shuffles",
    "rows_from",
    "summation_depth",
    "unit_depth",
    "with_sides",
]


def rows_from(y: Any, X: Any, conform: Callable[[Any], Any] | None = None) -> Rows:
    """Wrap a response and its predictors, whose shapes the caller has checked.

    X decides the storage. Beside an X that is in memory, a Dask y is computed. Dask arrays of
    unknown length take a pass to measure, and raise `InputError` if their lengths then differ.
    Each chunk of a Dask X passes through `conform` as it is read, which spares a task for that.
    """
    # Dask is optional and slow to import; whoever holds a Dask array has imported it already.
    dask_array = sys.modules.get("dask.array")
    if dask_array is not None:
        from .chunked import chunked_rows, computed

        if isinstance(X, dask_array.Array):
            return chunked_rows(y, X, conform)
        if isinstance(y, dask_array.Array):
            y = computed(y, X.shape[0])
    if issparse(X):
        return SparseRows(plain(y), canonical(X))
    return DenseRows(plain(y), X if isinstance(X, Columns) else plain(X))
