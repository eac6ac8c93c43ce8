"""Any table or column as pandas, with dtypes that follow from its declared types alone.

Fitting and `predict` both come through here. The libraries' own conversions to pandas will not do:
they choose a dtype by whether a column holds a null, and raise on some cells.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._base.errors import InputError

# The key, in a frame's `attrs`, of the units of its columns that are durations held as numbers.
UNITS = "privlm.units"


def as_frame(data: Any) -> Any:
    """A polars or Arrow table, or a record array, as a pandas frame. All else is left as it is."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        return frame_of_columns({name: data[name] for name in data.dtype.names})
    if _is_from("polars", data, "DataFrame"):
        return _frame(data.columns, [_from_polars(column) for column in data.get_columns()])
    if _is_from("pyarrow", data, "Table", "RecordBatch"):
        index = (data.schema.pandas_metadata or {}).get("index_columns", ())
        # A pandas index, saved along with its frame, is not one of that frame's columns.
        kept = [j for j, name in enumerate(data.schema.names) if name not in index]
        return _frame([data.schema.names[j] for j in kept], [_from_arrow(data[j]) for j in kept])
    if is_lazy_polars(data):
        raise InputError(
            "A lazy polars frame cannot be read, as its query may give other rows each time it "
            "runs. Call .collect() on it first."
        )
    return data


def as_series(column: Any) -> Any:
    """A polars or Arrow column as a pandas series. All else is left as it is."""
    if _is_from("polars", column, "Series"):
        return _from_polars(column).rename(column.name or None)
    if _is_from("pyarrow", column, "Array", "ChunkedArray"):
        return _from_arrow(column)
    return column


def frame_of_columns(data: Mapping[Any, Any]) -> pd.DataFrame:
    indexes = [column.index for column in data.values() if isinstance(column, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise disagreeing_indexes("the columns of data")
    columns = [_typed_series(name, as_series(column)) for name, column in data.items()]
    # With units the number of rows is private, so the message gives none.
    if len({len(column) for column in columns}) > 1:
        raise InputError("The columns of data have different lengths. Give each every row.")
    return _frame(list(data), [column.copy() for column in columns])


def disagreeing_indexes(subject: str) -> InputError:
    return InputError(
        f"The indexes of {subject} disagree, so their rows may not match. Take them from one "
        "frame, or pass arrays to match rows by position."
    )


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "__dask_graph__")


def is_lazy_polars(data: Any) -> bool:
    return _is_from("polars", data, "LazyFrame")


def kind_of(argument: Any) -> str:
    return f"a {type(argument).__name__}"


def _is_from(library: str, data: Any, *classes: str) -> bool:
    """Whoever holds one of a library's objects has imported it already."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, c) for c in classes))


def _frame(names: list[Any], columns: list[pd.Series]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return frame.set_axis(pd.Index(names, dtype=object, tupleize_cols=False), axis=1)


def _from_arrow(column: Any) -> pd.Series:
    if str(column.type) in ("float", "double"):
        # Storage reads these in place. A null becomes NaN, in the same dtype.
        return pd.Series(column.to_numpy(zero_copy_only=False), copy=False)
    if str(column.type) == "string_view":  # pandas can do little with it.
        column = column.cast("large_string")
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


def _from_polars(column: Any) -> pd.Series:
    import polars as pl

    if column.dtype == pl.Enum:
        codes = column.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        return pd.Series(pd.Categorical.from_codes(codes, column.dtype.categories.to_list()))
    if column.dtype == pl.Object:
        return pd.Series(np.fromiter(column, object, len(column)), dtype=object)
    if str(column.dtype) in ("Int128", "UInt128"):  # Arrow has no such type.
        column = column.cast(pl.Decimal(38, 0), strict=False)
    try:
        return _from_arrow(column.to_arrow())
    except ImportError:
        raise InputError("Reading polars data needs pyarrow. Run pip install pyarrow.") from None


def _typed_series(name: Any, column: Any) -> pd.Series:
    if getattr(column, "ndim", None) != 1 or isinstance(column, np.ma.MaskedArray):
        raise InputError(
            f"Column {name!r} is {kind_of(column)}, whose type would have to be guessed from "
            "private values. Pass a data frame, or one-dimensional arrays."
        )
    if is_dask(column):
        raise InputError(f"Column {name!r} is in Dask. Pass the Dask data frame that holds it.")
    if isinstance(column, pd.Series):
        return column.reset_index(drop=True)
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return pd.Series(_in_pandas_units(column))
    # Left to itself, pandas would look inside an object array to choose a dtype.
    is_text = isinstance(column.dtype, np.dtype) and column.dtype.kind in "OUST"
    return pd.Series(column, dtype=object if is_text or str(column.dtype) == "object" else None)


def _in_pandas_units(times: np.ndarray) -> np.ndarray:
    """Days and other coarse units as seconds. pandas would raise on a time too far to convert."""
    if np.datetime_data(times.dtype)[0] not in ("Y", "M", "W", "D", "h", "m"):
        return times
    near = np.abs(times.astype(np.int64).astype(np.float64)) < 1e11
    return np.where(near, times, times.dtype.type("NaT")).astype(f"{times.dtype.kind}8[s]")
