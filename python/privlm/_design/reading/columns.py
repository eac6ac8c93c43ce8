"""Read one column as numbers or as text, by its dtype and one cell at a time.

A column's type comes from its dtype, which is public. No cell affects how another is read.
"""

import datetime
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.types import Floats

# Each cell is a str, or None where it is missing.
Texts = NDArray[np.object_]

NUMERIC_KINDS = ("number", "logical", "days", "seconds")
KINDS = (*NUMERIC_KINDS, "text")
ORIGINS = ("text", "integer", "float", "logical")
SECONDS_PER_DAY = 86400
# The units of R's durations, by R's names.
SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True)
class ColumnType:
    kind: str
    # The public levels of a text column, if it has any.
    levels: tuple[str, ...] | None = None
    ordered: bool = False
    # What its cells were before they became numbers or levels; it decides how levels are shown.
    origin: str = "text"
    # For a duration, what it is counted in: a key of `SECONDS_IN`.
    unit: str | None = None


NUMBER = ColumnType("number", origin="float")
DURATION = ColumnType("number", origin="float", unit="secs")
DAYS = ColumnType("days", origin="integer")
SECONDS = ColumnType("seconds", origin="integer")
TEXT = ColumnType("text")
_TYPE_BY_DTYPE_KIND = {
    "f": NUMBER,
    "m": DURATION,
    **dict.fromkeys("iu", ColumnType("number", origin="integer")),
    **dict.fromkeys("OUST", TEXT),
    "b": ColumnType("logical", origin="logical"),
    "M": SECONDS,
}


def column_type(name: str, dtype: Any) -> ColumnType:
    if isinstance(dtype, pd.CategoricalDtype):
        return type_with_levels(name, dtype.categories, bool(dtype.ordered))
    if isinstance(dtype, pd.ArrowDtype) and str(dtype).startswith("date"):
        return DAYS
    if is_decimal(dtype):
        return NUMBER
    if dtype.kind not in _TYPE_BY_DTYPE_KIND:
        raise InputError(
            f"Column {name!r} has type {dtype}, which a regression cannot use. "
            "Convert it to real numbers or to text."
        )
    return _TYPE_BY_DTYPE_KIND[dtype.kind]


def is_decimal(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype) and str(dtype).startswith("decimal")


def time_unit(type_: ColumnType) -> str | None:
    """What a column of dates, times or durations is counted in."""
    return {"days": "days", "seconds": "secs"}.get(type_.kind, type_.unit)


def type_with_levels(name: str, levels: Iterable[Any], ordered: bool = False) -> ColumnType:
    usable = [(text, level) for level in levels if (text := text_of(level)) is not None]
    texts = tuple(text for text, _ in usable)
    if len(set(texts)) < len(texts):
        raise InputError(f"The levels of {name!r} repeat. List each level once.")
    for origin, cls in (("logical", (bool, np.bool_)), ("integer", Integral), ("float", Real)):
        if all(isinstance(level, cls) for _, level in usable):
            return ColumnType("text", texts, ordered, origin)
    return ColumnType("text", texts, ordered)


def text_of(cell: Any) -> str | None:
    """The level that a cell belongs to. Equal numbers share one, whatever their type."""
    try:
        if isinstance(cell, str):
            text = str.__str__(cell)
        elif cell is None or cell is pd.NA or cell is pd.NaT or cell is np.ma.masked:
            return None
        elif isinstance(cell, bool | np.bool_):
            return str(bool(cell))
        elif isinstance(cell, np.datetime64 | np.timedelta64):
            return None if np.isnat(cell) else str(cell)
        elif isinstance(cell, Integral):
            return str(int(cell))
        elif isinstance(cell, Real | Decimal):
            return _text_of_number(cell)
        elif isinstance(cell, bytes):
            text = cell.decode("utf-8", "backslashreplace")
        elif isinstance(cell, np.ndarray | list | tuple | dict):
            text = _text_of_nested(cell)
        else:
            text = str(cell)
        # A lone surrogate would make printing or saving its level fail.
        return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()
    except Exception:  # No cell may raise, whatever object it holds.
        return None


def _text_of_number(cell: Any) -> str | None:
    number = float(str(cell)) if isinstance(cell, np.float32 | np.float16) else float(cell)
    if not math.isfinite(number):
        return None
    if isinstance(cell, Decimal) and cell == int(cell):  # A code, such as an absorbed person's.
        return str(int(cell))
    return str(int(number)) if number.is_integer() and abs(number) <= 2**53 else f"{number:.15g}"


def _text_of_nested(cell: Any) -> str:
    """Its numbers are read as floats, as Arrow makes them all if any list holds a null."""
    if isinstance(cell, dict):
        return "{" + ", ".join(f"{key!r}: {_text_of_nested(cell[key])}" for key in cell) + "}"
    if isinstance(cell, np.ndarray | list | tuple):
        members = ", ".join(map(_text_of_nested, cell))
        return f"({members})" if isinstance(cell, tuple) else f"[{members}]"
    if isinstance(cell, Integral) and not isinstance(cell, bool | np.timedelta64):
        cell = float(cell)
    return repr(str(cell)) if isinstance(cell, str) else str(text_of(cell))


def number_of(cell: Any) -> float:
    try:
        return float(cell) if isinstance(cell, Real | Decimal | str | np.bool_) else math.nan
    except Exception:  # No cell may raise, whatever object it holds.
        return math.nan


def seconds_of(cell: Any) -> float:
    """A date or time since 1970, taken to be in UTC if it names no zone; or a duration."""
    try:
        if isinstance(cell, np.datetime64 | np.timedelta64):
            cell = pd.Timestamp(cell) if isinstance(cell, np.datetime64) else pd.Timedelta(cell)
        if isinstance(cell, datetime.datetime):
            cell = cell - _EPOCH.replace(tzinfo=None if cell.tzinfo is None else datetime.UTC)
        elif isinstance(cell, datetime.date):
            cell = cell - _EPOCH.date()
        return cell.days * SECONDS_PER_DAY + cell.seconds + cell.microseconds / 1e6
    except Exception:  # No cell may raise, whatever object it holds.
        return math.nan


def finite(values: Any) -> Floats:
    """A float64 copy with NaN in place of infinities."""
    with np.errstate(all="ignore"):
        numbers = np.asarray(values, dtype=np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def numbers_of(cells: NDArray[Any]) -> Floats:
    flat = np.fromiter(map(number_of, cells.ravel()), np.float64, cells.size)
    return finite(flat.reshape(cells.shape))


def texts_of(cells: NDArray[Any]) -> Texts:
    if cells.dtype == object:
        return np.fromiter(map(text_of, cells), object, len(cells))
    if cells.dtype in (np.int64, np.int32, np.float64):  # Hashing is ten times as fast as sorting.
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    else:
        distinct, codes = np.unique(cells, return_inverse=True)
    if distinct.dtype != np.float64:
        return _spread(distinct, codes)
    # Identifiers can be many, and whole numbers need none of the tests in `text_of`.
    with np.errstate(all="ignore"):
        whole = (np.abs(distinct) <= 2**53) & (distinct == np.rint(distinct))
    texts = np.empty(len(distinct), dtype=object)
    texts[whole] = list(map(str, distinct[whole].astype(np.int64).tolist()))
    texts[~whole] = list(map(text_of, distinct[~whole]))
    return texts[codes]


def read_numbers(column: pd.Series, type_: ColumnType = NUMBER) -> Floats:
    """Times count from 1970 in UTC, in days or seconds; durations are in the type's unit."""
    dtype = column.dtype
    unit = time_unit(type_)
    if dtype.kind in "mM":
        return _seconds(column) / SECONDS_IN[unit or "secs"]
    if dtype.kind not in "iufb":
        cells = cells_of(column)
        if unit is None:
            return numbers_of(cells)
        return np.fromiter(map(seconds_of, cells), np.float64, len(cells)) / SECONDS_IN[unit]
    with np.errstate(all="ignore"):
        if isinstance(dtype, np.dtype):
            return finite(column.to_numpy())
        if isinstance(dtype, pd.SparseDtype):
            return read_numbers(column.sparse.to_dense())
        return finite(column.to_numpy(dtype=np.float64, na_value=np.nan))


def read_texts(column: pd.Series) -> Texts:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _spread(dtype.categories, column.cat.codes.to_numpy())
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb":
        return texts_of(column.to_numpy())
    if isinstance(dtype, pd.ArrowDtype) or getattr(dtype, "storage", None) == "pyarrow":
        chunks = column.array.__arrow_array__().chunks
        return np.concatenate([np.empty(0, object), *map(_arrow_texts, chunks)])
    # Not factorized: pandas would merge True with 1, under whichever comes first.
    return texts_of(cells_of(column))


def level_codes(texts: Texts, levels: Iterable[str], otherwise: int) -> NDArray[np.intp]:
    """The position of each cell among `levels`; -1 where it is missing."""
    codes: dict[str | None, int] = {level: code for code, level in enumerate(levels)}
    codes[None] = -1
    return np.fromiter((codes.get(text, otherwise) for text in texts), np.intp, len(texts))


def column_names(labels: Iterable[Any]) -> list[str]:
    """Numbered columns are named as those of an array are."""
    return [
        label if type(label) is str else f"x{label}" if isinstance(label, Integral) else str(label)
        for label in labels
    ]


def is_mapping(argument: Any) -> bool:
    return isinstance(argument, Mapping | pd.Series)


def _spread(distinct: Iterable[Any], codes: NDArray[Any]) -> Texts:
    return np.array([*map(text_of, distinct), None], dtype=object)[codes]


def _arrow_texts(array: Any) -> Texts:
    import pyarrow as pa

    if str(array.type) in ("string", "large_string", "string_view"):
        # As bytes, because a file can hold text that is not UTF-8, on which Arrow would raise.
        encoded = array.cast(pa.large_string()).cast(pa.large_binary()).dictionary_encode()
        distinct = [*map(text_of, encoded.dictionary.to_pylist())]
    elif pa.types.is_dictionary(array.type):
        encoded, distinct = array, [*_arrow_texts(array.dictionary)]
    else:
        return texts_of(cells_of(pd.Series(pd.arrays.ArrowExtensionArray(array))))
    codes = encoded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    return np.array([*distinct, None], dtype=object)[codes]


def cells_of(column: pd.Series) -> NDArray[np.object_]:
    if column.dtype == object:
        return column.to_numpy(dtype=object)
    # Converted whole, one null would turn Arrow's integers to floats, and one far date may raise.
    array = column.array
    return np.fromiter((_cell(array, i) for i in range(len(array))), object, len(array))


def _cell(array: Any, position: int) -> Any:
    try:
        return array[position]
    except Exception:  # A column can store what Python cannot represent.
        return None


def _seconds(column: pd.Series) -> Floats:
    if isinstance(column.dtype, pd.ArrowDtype):
        times = column.array.__arrow_array__().to_numpy()
    elif isinstance(column.dtype, pd.DatetimeTZDtype):
        times = column.dt.tz_convert(None).to_numpy()
    else:
        times = column.to_numpy()
    ticks = times.view(np.int64)
    unit, _ = np.datetime_data(times.dtype)
    if unit == "D":
        return np.where(np.isnat(times), np.nan, ticks) * SECONDS_PER_DAY
    # In two parts, so that a time has the same bits in whichever unit a reader chose to store it.
    whole, rest = np.divmod(ticks, _TICKS_PER_SECOND[unit])
    return np.where(np.isnat(times), np.nan, whole + rest / _TICKS_PER_SECOND[unit])
