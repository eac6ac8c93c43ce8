"""The data handed to `predict`. It is the caller's own, so errors may depend on its values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._base.errors import InputError, spelled, suggestion
from ..._base.types import Floats
from .columns import (
    NUMBER,
    SECONDS_IN,
    ColumnType,
    Texts,
    column_names,
    read_numbers,
    read_texts,
)
from .containers import UNITS, as_frame, as_series, is_dask, is_lazy_polars
from .dask_table import in_memory


class NewData:
    """The `wanted` columns, found by name or, in an array, by their place among `inputs`."""

    def __init__(self, data: Any, inputs: Sequence[str], wanted: Sequence[str]) -> None:
        if is_dask(data):
            data = in_memory(data)
        data = as_series(as_frame(data.collect() if is_lazy_polars(data) else data))
        if isinstance(data, pd.Series):
            data = _from_series(data, inputs, wanted)
        if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
            data = pd.DataFrame(data)
        if isinstance(data, Mapping):
            data = _from_mapping(data)
        if isinstance(data, pd.DataFrame) and not _is_unlabelled(data, inputs):
            self._frame = _by_name(data, wanted)
        else:
            self._frame = _by_position(data, inputs, wanted)
        self.n = len(self._frame)
        self._units = data.attrs.get(UNITS, {}) if isinstance(data, pd.DataFrame) else {}

    def numbers(self, names: Sequence[str]) -> Floats:
        numbers = np.empty((self.n, len(names)), order="F")
        for j, name in enumerate(names):
            numbers[:, j] = self._numbers(name, NUMBER)
        return numbers

    def read(self, name: str, type_: ColumnType) -> Floats | Texts:
        """A column, read as the type that it had at fitting."""
        if type_.kind == "text":
            return read_texts(self._frame[name])
        numbers = self._numbers(name, type_)
        if type_.kind == "logical" and not np.isin(np.nan_to_num(numbers), (0, 1)).all():
            raise InputError(f"Column {name!r} of {_argument()} must be logical, as at fitting.")
        return numbers

    def _numbers(self, name: str, type_: ColumnType) -> Floats:
        column = self._frame[name]
        if type_.unit is not None and name in self._units:
            return read_numbers(column) * SECONDS_IN[self._units[name]] / SECONDS_IN[type_.unit]
        if column.dtype.kind in "iufbmM":
            return read_numbers(column, type_)
        is_time = type_.kind in ("days", "seconds")
        try:
            cells = column.astype(object)
            if is_time:
                parsed = pd.to_datetime(cells, utc=True)
            elif type_.unit is not None and pd.api.types.infer_dtype(cells) == "timedelta":
                parsed = pd.to_timedelta(cells)
            else:
                parsed = pd.to_numeric(cells)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"Column {name!r} of {_argument()} must hold {'dates' if is_time else 'numbers'}, "
                f"as it did at fitting: {error}"
            ) from None
        return read_numbers(parsed, type_)


def _argument() -> str:
    return spelled("new_data", "newdata")


def _from_series(series: pd.Series, inputs: Sequence[str], wanted: Sequence[str]) -> Any:
    """One row if its index names variables; otherwise one column."""
    if any(isinstance(label, str) for label in series.index) and series.index.isin(inputs).any():
        return series.to_dict()
    return series.to_frame() if {series.name} == set(wanted) else series.to_numpy()


def _from_mapping(data: Mapping[Any, Any]) -> pd.DataFrame:
    one_row = all(pd.api.types.is_scalar(value) for value in data.values())
    try:
        columns = {name: _unindexed(column) for name, column in data.items()}
        return pd.DataFrame(columns, index=[0] if one_row else None)
    except (TypeError, ValueError) as error:
        raise InputError(f"{_argument()} must hold columns of one length: {error}") from None


def _unindexed(column: Any) -> Any:
    """polars and Arrow columns have no index, so they are matched to others by position."""
    series = as_series(column)
    return column if series is column else series.array


def _is_unlabelled(frame: pd.DataFrame, inputs: Sequence[str]) -> bool:
    return len(inputs) > 0 and frame.columns.equals(pd.RangeIndex(len(inputs)))


def _by_name(frame: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    names = pd.Index(column_names(frame.columns), dtype=object)
    repeated = set(names[names.duplicated()])
    for name in wanted:
        if name not in names:
            raise InputError(f"{_argument()} has no column {name!r}. {suggestion(name, names)}")
        if name in repeated:
            raise InputError(f"{_argument()} has two columns named {name!r}. Drop or rename one.")
    return frame.set_axis(names, axis=1)


def _by_position(data: Any, inputs: Sequence[str], wanted: Sequence[str]) -> pd.DataFrame:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(object), np.nan)
    elif not sparse.issparse(data):
        data = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if data.ndim == 1:
        data = data.reshape((-1, 1) if len(inputs) == 1 else (1, -1))
    if data.ndim != 2 or data.shape[1] != len(inputs):
        listed = ", ".join(inputs[:5]) + (", ..." if len(inputs) > 5 else "")
        raise InputError(
            f"{_argument()} has shape {data.shape}, but the model reads {len(inputs)} columns "
            f"({listed}). Pass those, without a column for the intercept, or a data frame."
        )
    place = {name: j for j, name in enumerate(inputs)}
    names = list(dict.fromkeys(wanted))
    picks = [place[name] for name in names]
    block = sparse.csc_array(data)[:, picks].toarray() if sparse.issparse(data) else data[:, picks]
    return pd.DataFrame(block, columns=pd.Index(names, dtype=object))
