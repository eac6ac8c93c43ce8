"""Undo what a reader does to a whole Dask partition because of one of its cells.

One null turns a partition's integers into floats, and its booleans into objects and then into text.
One word turns its numbers or dates into text. Each cell is brought back to the declared type on its
own, so that it has the same value however the partition arrived.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._base.types import Floats
from .columns import DAYS, cells_of, column_type, finite, number_of, read_numbers, read_texts

_TRUTHS = {"true": 1.0, "false": 0.0}


def conformed(partition: pd.DataFrame, dtypes: Mapping[Any, Any]) -> pd.DataFrame:
    """The partition, with any column that strayed from its declared dtype brought back."""
    found = enumerate(partition.dtypes.items())
    strayed = {j: dtypes[label] for j, (label, dtype) in found if dtype != dtypes.get(label, dtype)}
    if strayed:
        partition = partition.copy(deep=False)
    for j, dtype in strayed.items():
        if (cells := _conformed(partition.iloc[:, j], dtype)) is not None:
            partition.isetitem(j, cells)
    return partition


def conformed_chunk(chunk: Any) -> Any:
    """A chunk of an array that was declared to hold numbers."""
    return chunk if chunk.dtype.kind in "iufb" else _numbers_of(np.asarray(chunk, dtype=object))


def _conformed(column: pd.Series, dtype: Any) -> Any:
    """None if the column reads alike as it is."""
    if isinstance(dtype, pd.CategoricalDtype):
        is_factor = isinstance(column.dtype, pd.CategoricalDtype)
        return None if is_factor else _conformed(column, dtype.categories.dtype)
    if column.dtype == dtype:
        return None
    type_ = column_type("", dtype)
    if type_.kind == "text" or (dtype.kind in "mM" and column.dtype.kind == dtype.kind):
        return None
    if dtype.kind in "mM":
        texts = read_texts(column)
        times = {text: _time_of(text, dtype, type_ == DAYS) for text in set(texts)}
        return pd.array([times[text] for text in texts], dtype=dtype)
    is_numeric = column.dtype.kind in "iufb"
    numbers = read_numbers(column) if is_numeric else _numbers_of(cells_of(column))
    if type_.kind == "logical":
        return pd.arrays.BooleanArray(numbers == 1, ~np.isin(numbers, (0, 1)))
    with np.errstate(all="ignore"):
        return numbers.astype(getattr(dtype, "numpy_dtype", dtype) if dtype.kind == "f" else float)


def _numbers_of(cells: np.ndarray) -> Floats:
    return finite(np.fromiter(map(_number_of, cells.flat), float, cells.size).reshape(cells.shape))


def _number_of(cell: Any) -> float:
    if not isinstance(cell, str):
        return number_of(cell)
    try:
        # Not `float`, which in some versions rounds otherwise than pandas' CSV reader.
        return _TRUTHS[cell.lower()] if cell.lower() in _TRUTHS else float(pd.to_numeric(cell))
    except Exception:  # No cell may raise.
        return math.nan


def _time_of(text: str | None, dtype: Any, is_date: bool) -> Any:
    # pandas would read "now" from the clock.
    if text is None or not any(map(str.isdigit, text)):
        return None
    try:
        time = pd.Timedelta(text) if dtype.kind == "m" else pd.Timestamp(text)
        return pd.array([time.date() if is_date else time], dtype=dtype)[0]
    except Exception:  # No cell may raise.
        return None
