"""Copies of a data set that differ in one row, in the storage and the dtypes of the original."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._base.errors import InputError
from .._design.reading.containers import as_frame, as_series, is_dask
from .attacks import Attack

# From a column's name and its position among all columns, whether it is the response.
IsResponse = Callable[[Any, int], bool]

_NEW_LEVELS = ("a level of one row", "another level of one row")


@dataclass(frozen=True)
class Roles:
    """What the columns are for. `unit` and `weights` are their names."""

    is_response: IsResponse
    family: str = "gaussian"
    unit: Any = None
    weights: Any = None


def neighbours(data: Any, attack: Attack, seed: int, roles: Roles) -> tuple[Any, Any]:
    """`data` is an array, a series, a frame, or a tuple or mapping of those with the same rows."""
    one, other = (Editor(attack, side, seed, roles).edited(data) for side in (0, 1))
    return one, other


class Editor:
    """Rewrites one row, or a unit's `rows`, by column. Editors with one seed agree on the signs."""

    def __init__(
        self, attack: Attack, side: int, seed: int, roles: Roles, rows: np.ndarray | None = None
    ) -> None:
        self._attack, self._side, self._roles, self._rows = attack, side, roles, rows
        self._rng = np.random.default_rng(seed)
        self._place = self._rng.random()
        self._position = 0
        self._to_empty = attack.empties_column

    def edited(self, data: Any, name: Any = None) -> Any:
        if isinstance(data, tuple):
            return tuple(self.edited(part) for part in data)
        if isinstance(data, Mapping):
            return {key: self.edited(part, key) for key, part in data.items()}
        if is_dask(data):
            return like_dask(self.edited(data.compute(), name), data)
        data = as_series(data if isinstance(data, np.ndarray) else as_frame(data))
        if not (np.shape(data)[:1] or (0,))[0] or np.ndim(data) > 2:
            raise InputError(
                f"The audit needs a data frame or an array with rows, not this "
                f"{type(data).__name__}. Convert it first."
            )
        if isinstance(data, pd.DataFrame):
            columns = [self.edited(column) for _, column in data.items()]
            return pd.concat(columns, axis=1).set_axis(data.columns, axis=1) if columns else data
        if isinstance(data, pd.Series):
            return self._series(data.copy(), data.name if name is None else name)
        if sparse.issparse(data):
            return self._sparse(data)
        array = np.array(data, subok=isinstance(data, np.ma.MaskedArray))
        if array.dtype.kind in "US":
            array = array.astype(object)  # A fixed width would cut a new level short.
        fields = [(field, array[field]) for field in array.dtype.names or ()]
        for label, column in fields or [(name, c) for c in array.reshape(len(array), -1).T]:
            self._write(column, label)
        return array

    def _series(self, series: pd.Series, name: Any) -> pd.Series:
        if isinstance(series.dtype, pd.SparseDtype):
            return self._series(series.sparse.to_dense(), name).astype(series.dtype)
        plain = isinstance(series.dtype, np.dtype)
        values = series.to_numpy(copy=True) if plain else series.array
        self._write(values, name)
        return pd.Series(values, series.index, series.dtype, series.name)

    def _sparse(self, matrix: Any) -> Any:
        by_column = sparse.csc_array(matrix)
        n, p = matrix.shape
        rows, values = [], []
        for start, stop in zip(by_column.indptr, by_column.indptr[1:], strict=False):
            column = np.zeros(n, matrix.dtype)
            np.add.at(column, by_column.indices[start:stop], by_column.data[start:stop])
            self._write(column, None)
            rows.append(np.flatnonzero(column))
            values.append(column[rows[-1]])
        starts = np.cumsum([0, *map(len, rows)])
        parts = np.concatenate(values), np.concatenate(rows), starts
        return type(matrix)(sparse.csc_array(parts, shape=(n, p)))

    def _write(self, column: Any, name: Any) -> None:
        """Change, in place, a NumPy or pandas array of one dimension."""
        roles, rows = self._roles, self._rows
        is_response = roles.is_response(name, self._position)
        self._position += 1
        if rows is None:
            rows = np.array([int(self._place * len(column))])
        elif name == roles.unit:
            column[rows] = _identifier(column, rows[0]) if self._side else column[rows[0]]
            return
        sign = (1.0 if self._rng.random() < 0.5 else -1.0) * (-1) ** (is_response and self._side)
        numeric, is_weight = column.dtype.kind in "iufb", name is not None and name == roles.weights
        if self._to_empty and numeric and not (is_response or is_weight):
            column[:], self._to_empty = _fitted(0.0, column.dtype), False
        with np.errstate(all="ignore"):
            value = self._attack.fills[self._side](_finite(column if numeric else []), sign)
        if _is_text(column.dtype) and self._attack.new_levels:
            # Half of a unit's rows share one level, and the others have one each.
            for at, row in enumerate(rows.tolist()):
                column[row] = _NEW_LEVELS[self._side] + f" {at}" * (at % 2)
            return
        if value is None:
            return
        if self._attack.in_range and not np.isnan(value):
            if is_response and roles.family == "binomial":
                value = float(sign > 0)
            elif is_weight or (is_response and roles.family == "poisson"):
                value = abs(value)
        # Every second row stays as it is, so that a unit's rows differ among themselves.
        column[rows[::2]] = _cell(value, column)


def _cell(value: float, column: Any) -> Any:
    if column.dtype.kind in "iufb":
        return _fitted(value, column.dtype)
    if np.isnan(value):
        return None
    if isinstance(column, pd.Categorical) and len(column.categories):
        return column.categories[-1 if value > 0 else 0]
    return column[-1 if value > 0 else 0]


def _identifier(column: Any, row: int) -> Any:
    """One that no row has, if the type allows it; else the row's own."""
    if _is_text(column.dtype):
        return "a new unit"
    if column.dtype.kind in "iuf":
        taken = _finite(column)
        fresh = _fitted(float(taken.max()) + 1, column.dtype)
        return column[row] if fresh in taken else fresh
    return column[row]


def _is_text(dtype: Any) -> bool:
    return isinstance(dtype, pd.StringDtype) or str(dtype) == "object" or dtype.kind in "UT"


def _finite(column: Any) -> Any:
    if isinstance(column, pd.api.extensions.ExtensionArray):
        column = column.to_numpy(dtype=float, na_value=np.nan)
    values = np.asarray(column, dtype=float)
    return values[np.isfinite(values)]


def _fitted(value: float, dtype: Any) -> Any:
    """The nearest that a numeric dtype can hold, without turning a small value into zero."""
    plain = np.dtype(getattr(dtype, "numpy_dtype", dtype))
    if np.isnan(value) and not isinstance(dtype, np.dtype):
        return pd.NA
    if plain.kind == "b":
        return bool(value > 0)
    if plain.kind == "f":
        if value and np.isfinite(value):
            sizes = float(np.finfo(plain).smallest_subnormal), float(np.finfo(plain).max)
            value = np.copysign(np.clip(abs(value), *sizes), value)
        return plain.type(value)
    value, limits = np.nan_to_num(value), np.iinfo(plain)
    return min(max(int(value) or int(np.sign(value)), limits.min), limits.max)


def like_dask(computed: Any, original: Any) -> Any:
    """In the original's chunks or partitions, because they decide the order of every sum."""
    if isinstance(computed, np.ndarray):
        import dask.array as da

        heights, *widths = original.copy().compute_chunk_sizes().chunks
        heights = tuple(np.diff(_cuts(heights, len(computed))).tolist())
        return da.from_array(computed, (heights, *widths))
    import dask.dataframe as dd

    cuts = _cuts(list(original.map_partitions(len).compute()), len(computed))
    parts = [computed.iloc[start:stop] for start, stop in pairwise(cuts)]
    # The original's meta, in which categories that Dask did not know stay unknown.
    return dd.from_map(lambda at: parts[at], range(len(parts)), meta=original._meta)


def _cuts(heights: Any, n: int) -> list[int]:
    """Where parts of these heights begin and end, the last making up any change to n rows."""
    return [0, *np.minimum(np.cumsum(heights[:-1], dtype=int), n).tolist(), n]
