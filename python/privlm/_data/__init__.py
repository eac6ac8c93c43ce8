"""Dense, sparse and Dask storage behind one small interface."""

from typing import Any

import numpy as np

from .dense import DenseRows
from .rows import Rows, summation_depth

__all__ = ["Rows", "rows_from", "summation_depth"]


def rows_from(y: Any, X: Any) -> Rows:
    """Wrap a response and its predictors, whose shapes the caller has checked."""
    return DenseRows(np.asarray(y), np.asarray(X))
