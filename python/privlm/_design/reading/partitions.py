"""Undo what a reader does to a whole Dask partition because of one of its cells.

One null turns a partition's integers into floats, and its booleans into objects and then into text.
One word turns its numbers or dates into text. Each cell is brought back to the declared type on its
own, so that it has the same value however the partition arrived.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._base.types import Floats
from .columns import DAYS, cells_of, column_type, finite, number_of, read_numbers, read_texts

_TRUTHS = {"true": 1.0, "false": 0.0}
_CSV_READERS = (pd.read_csv, pd.read_table)
# Steps of a Dask expression that hand on the columns of their first operand untouched.
_PASSING_ON = {
    *("Projection", "Filter", "Assign", "Drop", "DropnaFrame", "RenameFrame", "ResetIndex"),
    *("Partitions", "Repartition", "ToFrame"),
}


def conformed(partition: pd.DataFrame, dtypes: list[Any]) -> pd.DataFrame:
    """The partition, with any column that strayed from its declared dtype brought back."""
    strayed = [j for j, dtype in enumerate(partition.dtypes) if dtype != dtypes[j]]
    if strayed:
        partition = partition.copy(deep=False)
    for j in strayed:
        if (cells := _conformed(partition.iloc[:, j], dtypes[j])) is not None:
            partition.isetitem(j, cells)
    return partition


def conformed_chunk(chunk: Any) -> Any:
    """A chunk of an array that was declared to hold numbers."""
    return chunk if chunk.dtype.kind in "iufb" else _numbers_of(np.asarray(chunk, dtype=object))


def without_guesses(frame: Any) -> Any:
    """The same frame, without the steps that lose what no later step could bring back.

    A CSV reader takes the code 007 for the number 7 unless its partition also holds a word, and
    Dask prints a list as [1] or [1.] by whether any list in its partition holds a null.
    """
    from dask.dataframe.dask_expr import new_collection

    expression = frame.expr
    for step in list(expression.walk()):
        if type(step).__name__.startswith("FromMap") and (stated := _stating_text(step)):
            expression = expression.substitute(step, step.substitute_parameters(stated))
    return new_collection(_keeping_objects(expression))


def _conformed(column: pd.Series, dtype: Any) -> Any:
    """None if the column reads alike as it is."""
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


def _stating_text(step: Any) -> dict[str, Any] | None:
    """New operands for a step that reads CSV, which tell it which columns are text."""
    reader = step.operand("func")
    if isinstance(reader, partial) and reader.keywords.get("reader") in _CSV_READERS:
        options = _with_text_stated(reader.keywords["kwargs"], step._meta)
        return {"func": partial(reader, kwargs=options)}
    if any(getattr(reader, "func", reader) is each for each in _CSV_READERS):
        options = getattr(reader, "keywords", {}) | (step.operand("kwargs") or {})
        return {"kwargs": _with_text_stated(options, step._meta)}
    return None


def _with_text_stated(options: dict[str, Any], meta: pd.DataFrame) -> dict[str, Any]:
    stated = options.get("dtype")
    if stated is not None and not isinstance(stated, Mapping):
        return options
    settled = {*(options.get("converters") or ()), *(stated or ())}
    texts = {
        name: object
        for place, (name, dtype) in enumerate(meta.dtypes.items())
        if pd.api.types.is_string_dtype(dtype) and settled.isdisjoint((name, place))
    }
    return options | {"dtype": {**texts, **(stated or {})}} if texts else options


def _keeping_objects(step: Any) -> Any:
    name = type(step).__name__
    if name == "ArrowStringConversion":
        return _keeping_objects(step.frame)
    if name == "FromPandas":
        return step.substitute_parameters({"pyarrow_strings_enabled": False})
    if name in _PASSING_ON:
        return type(step)(_keeping_objects(step.frame), *step.operands[1:])
    return step
