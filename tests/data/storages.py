"""Every way of storing one table, and a slow oracle for what each must compute."""

import math
from fractions import Fraction

import dask.array as da
import numpy as np
from privlm._data import Columns, rows_from
from privlm._queries.screening import balanced_sums
from scipy import sparse


def _strided(X):
    wider = np.zeros((2 * X.shape[0], 3 * X.shape[1]), dtype=X.dtype)
    view = wider[::-2, ::3]
    view[:] = X
    return view


def _with_explicit_zeros(X):
    rows, columns = np.indices(X.shape).reshape(2, -1)
    return sparse.coo_matrix((X.ravel(), (rows, columns)), shape=X.shape)


def _unevenly(y, X):
    """Chunks of y and X that do not line up, one of them empty."""
    n, p = X.shape
    heights = (n // 5, 0, n // 2, n - n // 5 - n // 2)
    return da.from_array(y, n // 3 + 1), da.from_array(X, (heights, p // 2 + 1))


def _unknown_sizes(y, X):
    kept = da.from_array(np.arange(2 * len(y)) % 2 == 0, len(y) // 2 + 1)
    y, X = (da.from_array(a.repeat(2, axis=0), (kept.chunks[0], *a.shape[1:])) for a in (y, X))
    return y[kept], X[kept]


STORAGES = {
    "c": lambda y, X: (y, np.ascontiguousarray(X)),
    "fortran": lambda y, X: (y, np.asfortranarray(X)),
    "strided": lambda y, X: (y, _strided(X)),
    "columns": lambda y, X: (y, Columns.of([column.copy() for column in X.T], len(X))),
    "csc": lambda y, X: (y, sparse.csc_array(X)),
    "coo": lambda y, X: (y, _with_explicit_zeros(X)),
    "dask": _unevenly,
    "dask-unsized": _unknown_sizes,
}


def stored(storage, y, X):
    return rows_from(*STORAGES[storage](y, X))


def cleaned(values):
    with np.errstate(all="ignore"):
        values = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def median_code(column):
    """The documented code, about the textbook median, in exact arithmetic."""
    values = [Fraction(x) if math.isfinite(x) else None for x in cleaned(column).tolist()]
    present = sorted(x for x in values if x is not None)
    if not present:
        return np.zeros(len(values))
    median = (present[(len(present) - 1) // 2] + present[len(present) // 2]) / 2
    below, above = sum(x < median for x in present), sum(x > median for x in present)
    tie = (below - above) / max(present.count(median), 1)
    return np.array(
        [0 if x is None else tie if x == median else 1 if x > median else -1 for x in values],
        dtype=np.float64,
    )


def median_code_by_sorting(X):
    """The same for tables too large for fractions."""
    codes = np.zeros(X.shape)
    for j, column in enumerate(cleaned(X).T):
        present = np.sort(column[~np.isnan(column)])
        if len(present):
            median = present[len(present) // 2]
            codes[:, j] = 1.0 * (column > median) - (column < median)
            codes[column == median, j] = -codes[:, j].sum() / (column == median).sum()
    return codes


def clipped(X, limit):
    return np.nan_to_num(np.clip(cleaned(X), -limit, limit))


def screened(rows, width, weights):
    """Sums against the clipped code, or without a width against the balanced median code."""
    if width is None:
        return balanced_sums(rows.sides(weights, [-1]))
    return rows.screen(width, weights, [-1])


def codes_of(rows, width):
    """u itself, rows × p, from a table whose response numbers its rows."""
    return screened(rows, width, lambda block: 1.0 * (block == np.arange(rows.n))).T


def response_of(rows, n):
    """How often each of 0, …, n − 1 is the response."""
    return rows.total(lambda block: np.bincount(block[:, 0].astype(int), minlength=n), [-1])
